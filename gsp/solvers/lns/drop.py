"""Drop key paths that the design can do without.

A key path is a chain of links through Steiner nodes of degree 2.
"""

import math

from gsp.solvers.kernels.compiling import inline, kernel, wide
from gsp.solvers.kernels.graph import Graph, buy, sell
from gsp.solvers.kernels.heap import pop, push
from gsp.solvers.lns.repair import Prices, reroute
from gsp.solvers.lns.state import (
    BROKEN,
    CHANGES,
    DELTA,
    ROUND,
    Scratch,
    Space,
    State,
    begin_round,
    note_broken,
    remove,
)


@inline
def key_path_cost(graph: Graph, state: State, scratch: Scratch, link: int) -> float:
    """List the links of a link's key path. Return its cost, or -1 if an end cannot spare it."""
    design = state.design
    cost = graph.cost[link]
    spare = True
    scratch.listed[link] = state.counters[ROUND]
    for side in range(2):
        arc = 2 * link + side
        node = graph.head[arc]
        while design.degree[node] == 2 and state.least_degree[node] == 0:
            first = design.arcs[graph.start[node]]
            second = design.arcs[graph.start[node] + 1]
            arc = second if first == arc ^ 1 else first
            if arc >> 1 == link:
                return cost
            scratch.listed[arc >> 1] = state.counters[ROUND]
            cost += graph.cost[arc >> 1]
            node = graph.head[arc]
        spare &= design.degree[node] > state.least_degree[node]
    return cost if spare else -1.0


@kernel
def try_drop(space: Space, link: int) -> None:
    """Sell a link's key path if every demand on it has another way."""
    graph, _, state, _, scratch = space
    if not state.design.bought[link] or key_path_cost(graph, state, scratch, link) < 0:
        return
    begin_round(state)
    note_broken(state.routes, state.counters, link)
    sell(graph, state.design, link)
    at = 0
    no_buying = Prices(0.0, 1.0, -math.inf)
    broken = state.routes.broken
    while at < state.counters[BROKEN] and reroute(space, wide(broken[at]), no_buying):
        at += 1
    buy(graph, state.design, link)
    if at == state.counters[BROKEN]:
        remove(graph, state, 2 * link)


@kernel
def drop_around_changes(space: Space, threshold: float) -> None:
    """Try the key paths at the nodes that the step changed, dearest first.

    This ends when the step can no longer get under `threshold`.
    """
    graph, _, state, _, scratch = space
    design = state.design
    heap = scratch.heap
    size = 0
    hope = 0.0
    begin_round(state)
    for at in range(2 * state.counters[CHANGES]):
        node = graph.head[2 * state.log[at >> 1] + (at & 1)]
        if design.degree[node] > state.least_degree[node]:
            for slot in range(graph.start[node], graph.start[node] + design.degree[node]):
                link = design.arcs[slot] >> 1
                if scratch.listed[link] != state.counters[ROUND]:
                    cost = key_path_cost(graph, state, scratch, link)
                    if cost >= 0:
                        size = push(heap, size, -cost, link)
                        hope = hope + cost
    while size > 0 and state.value[DELTA] - hope <= threshold:
        link = wide(heap.item[0])
        hope = max(0.0, hope + heap.key[0])
        size = pop(heap, size)
        try_drop(space, link)
