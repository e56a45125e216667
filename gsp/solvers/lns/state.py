"""A design under change: its links, the routes that prove it feasible, and a log to undo a step.

Every link has a list of the demands routed over it, so a step rechecks only the demands that it
touched. The lists share one pool that only grows at the top. A new route for a demand outdates its
older entries, and undoing a step just lowers the top.
"""

from typing import NamedTuple

import numpy as np

from gsp.arrays import Array
from gsp.solvers.kernels.compiling import entry, inline, kernel, wide
from gsp.solvers.kernels.graph import Design, Graph, buy, make_design, sell
from gsp.solvers.kernels.heap import Heap, make_heap
from gsp.solvers.kernels.paths import TRAIL_SIZE, Demands, Flow, make_flow
from gsp.solvers.kernels.random import make_stream
from gsp.solvers.problem import Problem

STEP, CHANGES, TOP, BASE, LIVE, BROKEN, ROUND, OVERFLOW = range(8)
DELTA, COST, BEST = range(3)
DEMAND, LINK, NEXT, OLD_FIRST = range(4)


class Routes(NamedTuple):
    """Which demand uses which link."""

    pool: Array  # rows (DEMAND, LINK, NEXT entry of the link, OLD_FIRST of the demand)
    newest: Array  # by link: its newest entry, or -1
    first: Array  # by demand: its entries below this one are out of date
    broken: Array  # the demands that lost a link
    noted: Array  # by demand: the round in which it was last put in `broken`


class Scratch(NamedTuple):
    """The work space of a step."""

    heap: Heap
    label: Array  # by node: the least price known to reach it
    labelled: Array  # by node: the search that set the label
    cursor: Array  # by node: its next arc to look at
    nodes: Array
    picked: Array  # by node: the round in which it was last put in `nodes`
    listed: Array  # by link: the round in which it last became a candidate for dropping


class State(NamedTuple):
    """All that the search changes."""

    design: Design
    routes: Routes
    least_degree: Array
    log: Array  # the links that this step bought or sold
    sold_in: Array  # by link: the step that last sold it
    counters: Array
    value: Array
    stream: Array


class Space(NamedTuple):
    """A problem with a design under change."""

    graph: Graph
    demands: Demands
    state: State
    flow: Flow
    scratch: Scratch


def make_space(
    problem: Problem, demands: Demands, chosen: Array, room: int, rng: np.random.Generator
) -> Space:
    """Return a design without routes, with `room` entries for them."""
    graph = problem.graph
    nodes = problem.nodes
    links = problem.link_count
    routes = Routes(
        pool=np.empty((room, 4), np.int32),
        newest=np.full(links, -1, np.int32),
        first=np.zeros(len(demands.need), np.int32),
        broken=np.zeros(len(demands.need), np.int32),
        noted=np.zeros(len(demands.need), np.int64),
    )
    state = State(
        design=make_design(graph, chosen),
        routes=routes,
        least_degree=problem.least_degree,
        log=np.empty(3 * links + 8, np.int32),
        sold_in=np.full(links, -1, np.int64),
        counters=np.zeros(8, np.int64),
        value=np.array([0.0, problem.cost(chosen), problem.cost(chosen)]),
        stream=make_stream(rng),
    )
    scratch = Scratch(
        heap=make_heap(2 * links + nodes),
        label=np.zeros(nodes),
        labelled=np.zeros(nodes, np.int64),
        cursor=np.zeros(nodes, np.int64),
        nodes=np.zeros(nodes, np.int64),
        picked=np.zeros(nodes, np.int64),
        listed=np.zeros(links, np.int64),
    )
    return Space(graph, demands, state, make_flow(graph), scratch)


@inline
def begin_step(state: State) -> None:
    """Start an empty log."""
    state.counters[STEP] += 1
    state.counters[CHANGES] = 0
    state.counters[BASE] = state.counters[TOP]
    state.value[DELTA] = 0.0
    begin_round(state)


@inline
def begin_round(state: State) -> None:
    """Start an empty list of broken demands."""
    state.counters[ROUND] += 1
    state.counters[BROKEN] = 0


@kernel
def flip(graph: Graph, state: State, link: int) -> None:
    """Buy or sell a link, and log that."""
    if state.design.bought[link]:
        sell(graph, state.design, link)
        state.value[DELTA] -= graph.cost[link]
        state.sold_in[link] = state.counters[STEP]
    else:
        buy(graph, state.design, link)
        state.value[DELTA] += graph.cost[link]
    state.log[state.counters[CHANGES]] = link
    state.counters[CHANGES] += 1


@kernel
def remove(graph: Graph, state: State, arc: int) -> int:
    """Sell an arc's link and the Steiner chains that then dangle.

    Return where that ends on the head's side.
    """
    flip(graph, state, arc >> 1)
    node = 0
    for side in range(1, -1, -1):
        node = graph.head[arc ^ side]
        while state.design.degree[node] == 1 and state.least_degree[node] == 0:
            onward = state.design.arcs[graph.start[node]]
            flip(graph, state, onward >> 1)
            node = graph.head[onward]
    return node


@kernel
def note_broken(routes: Routes, count: Array, link: int) -> None:
    """Add the demands that use a link to the broken ones, which have the most local first."""
    row = routes.newest[link]
    while row >= 0:
        demand = routes.pool[row, DEMAND]
        if row >= routes.first[demand] and routes.noted[demand] != count[ROUND]:
            routes.noted[demand] = count[ROUND]
            at = count[BROKEN]
            while at > 0 and routes.broken[at - 1] < demand:
                routes.broken[at] = routes.broken[at - 1]
                at -= 1
            routes.broken[at] = demand
            count[BROKEN] += 1
        row = routes.pool[row, NEXT]


@inline
def store_route(routes: Routes, count: Array, flow: Flow, demand: int) -> bool:
    """Make the flow the demand's route. Return False if the pool is full."""
    top = count[TOP]
    old_first = routes.first[demand]
    pool = routes.pool
    if top + flow.counters[TRAIL_SIZE] > len(pool):
        count[OVERFLOW] = 1
        return False
    routes.first[demand] = top
    for at in range(flow.counters[TRAIL_SIZE]):
        link = flow.trail[at]
        if flow.on[2 * link] or flow.on[2 * link + 1]:
            pool[top, DEMAND] = demand
            pool[top, LINK] = link
            pool[top, NEXT] = routes.newest[link]
            pool[top, OLD_FIRST] = old_first
            routes.newest[link] = top
            top += 1
    count[TOP] = top
    return True


@entry
def list_routes_over(routes: Routes, top: int, links: Array, touched: Array, found: Array) -> int:
    """Mark the demands that use any of the links. List their routes' entries, and count those."""
    count = 0
    for link in links:
        at = routes.newest[link]
        while at >= 0:
            demand = routes.pool[at, DEMAND]
            if at >= routes.first[demand] and not touched[demand]:
                touched[demand] = True
                member = wide(routes.first[demand])
                while member < top and routes.pool[member, DEMAND] == demand:
                    found[count] = member
                    count += 1
                    member += 1
            at = routes.pool[at, NEXT]
    return count


@kernel
def undo(graph: Graph, state: State) -> None:
    """Take back the step."""
    routes = state.routes
    pool = state.routes.pool
    for at in range(state.counters[CHANGES] - 1, -1, -1):
        link = wide(state.log[at])
        if state.design.bought[link]:
            sell(graph, state.design, link)
        else:
            buy(graph, state.design, link)
    for row in range(state.counters[TOP] - 1, state.counters[BASE] - 1, -1):
        routes.newest[pool[row, LINK]] = pool[row, NEXT]
        routes.first[pool[row, DEMAND]] = pool[row, OLD_FIRST]
    state.counters[TOP] = state.counters[BASE]


@kernel
def compact(routes: Routes, count: Array) -> None:
    """Drop the outdated entries of the pool once they are the majority."""
    if count[TOP] < min(2 * count[LIVE], (len(routes.pool) + count[LIVE]) // 2):
        return
    pool = routes.pool
    top = 0
    for row in range(count[TOP]):
        routes.newest[pool[row, LINK]] = -1
    for row in range(count[TOP]):
        demand = pool[row, DEMAND]
        link = pool[row, LINK]
        if row >= routes.first[demand]:
            routes.first[demand] = min(routes.first[demand], top)
            pool[top, DEMAND] = demand
            pool[top, LINK] = link
            pool[top, NEXT] = routes.newest[link]
            routes.newest[link] = top
            top += 1
    count[TOP] = count[LIVE] = top
