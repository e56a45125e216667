"""Give a demand its paths back along cheapest augmenting paths, on which bought links are free.

These are successive shortest paths (Suurballe 1974). Each takes one run of Dijkstra's algorithm,
which mostly ends within a few nodes.
"""

import math
from typing import NamedTuple

from gsp.solvers.kernels.compiling import kernel, wide
from gsp.solvers.kernels.heap import pop, push
from gsp.solvers.kernels.paths import (
    REACHED,
    STAMP,
    WORK,
    Goal,
    augment,
    count_paths,
    flood,
    goal_of,
    is_sink,
    landing,
)
from gsp.solvers.kernels.random import uniform
from gsp.solvers.lns.state import DELTA, STEP, Space, flip, store_route

# A node offers its links a batch at a time, up to this multiple of the cheapest one left.
BATCH = 1.3


class Prices(NamedTuple):
    """How a repair sees the cost of a link."""

    noise: float  # a random share up to this is added
    sold: float  # the factor for a link that this step sold
    budget: float  # the step's change in cost may not pass this


@kernel
def reroute(space: Space, demand: int, prices: Prices) -> bool:
    """Route a demand anew, buying links if it has too few paths.

    Return False if that exceeds the budget.
    """
    graph, demands, state, flow, _ = space
    goal = goal_of(demands, demand)
    need = wide(demands.need[demand])
    have = count_paths(graph, state.design, demands, flow, goal, wide(0), need)
    while have < need:
        sink = _cheapest_path(space, goal, prices) if state.value[DELTA] <= prices.budget else -1
        if sink < 0:
            return False
        node = sink
        while node != goal.source:
            arc = flow.parent[node]
            if not state.design.bought[arc >> 1]:
                flip(graph, state, arc >> 1)
            node = graph.head[arc ^ 1]
        augment(graph, flow, goal, sink, demands.node_disjoint)
        have = count_paths(graph, state.design, demands, flow, goal, have + 1, need)
    return store_route(state.routes, state.counters, flow, demand)


@kernel
def _cheapest_path(space: Space, goal: Goal, prices: Prices) -> int:
    """Go on with a failed search by Dijkstra's algorithm. Return the sink reached, or -1.

    The heap holds arcs to take, and as ``-1 - node`` the nodes with dearer links still to offer. So
    on a dense graph only links cheaper than the answer are ever looked at (Spira 1973).
    """
    graph, demands, state, flow, scratch = space
    heap = scratch.heap
    stamp = flow.counters[STAMP]
    limit = prices.budget - state.value[DELTA]
    size = 0
    opened = 0
    distance = 0.0
    while True:
        if opened < flow.counters[REACHED]:
            node = wide(flow.queue[opened])
            opened += 1
            scratch.label[node] = distance
            scratch.cursor[node] = graph.start[node]
        elif size == 0:
            return -1
        else:
            distance = heap.key[0]
            item = heap.item[0]
            size = pop(heap, size)
            if item >= 0:
                node = wide(landing(graph, flow, item))
                if flow.seen[node] != stamp:
                    flow.parent[node] = item
                    if is_sink(demands, goal, node):
                        return node
                    sink = flood(graph, state.design, demands, flow, goal, node)
                    if sink >= 0:
                        return sink
                continue
            node = -1 - item
        slot = scratch.cursor[node]
        end = graph.start[node + 1]
        base = scratch.label[node]
        if slot == end:
            continue
        dearest = BATCH * graph.cost[graph.arcs[min(slot + 2, end - 1)] >> 1]
        while slot < end and graph.cost[graph.arcs[slot] >> 1] <= dearest:
            arc = graph.arcs[slot]
            slot += 1
            onward = landing(graph, flow, arc)
            known = scratch.label[onward] if scratch.labelled[onward] == stamp else math.inf
            is_no_nearer = base + graph.cost[arc >> 1] >= known
            if flow.seen[onward] == stamp or is_no_nearer or state.design.bought[arc >> 1]:
                continue
            factor = 1 + prices.noise * uniform(state.stream)
            factor *= prices.sold if state.sold_in[arc >> 1] == state.counters[STEP] else 1.0
            price = base + factor * graph.cost[arc >> 1]
            if price <= limit and price < known:
                scratch.labelled[onward] = stamp
                scratch.label[onward] = price
                size = push(heap, size, price, wide(arc))
                limit = price if is_sink(demands, goal, onward) else limit
        flow.counters[WORK] += slot - scratch.cursor[node]
        scratch.cursor[node] = slot
        if slot < end and base + graph.cost[graph.arcs[slot] >> 1] <= limit:
            size = push(heap, size, base + graph.cost[graph.arcs[slot] >> 1], -1 - node)
