"""Choose and remove the links of a small region."""

from gsp.arrays import Array
from gsp.kernels.compiling import inline, kernel
from gsp.kernels.graph import Graph
from gsp.kernels.random import below, uniform
from gsp.lns.state import ROUND, Space, State, flip, note_broken, trim


@kernel
def ruin(space: Space, seeds: Array, size: int, insertion: float, K: Array) -> None:
    """Remove links at up to `size` nodes of the design that lie near a random one of `seeds`."""
    graph, _, state, _, scratch = space
    design, stream = state.design, state.stream
    node = seeds[0]
    for _ in range(100):
        node = seeds[below(stream, len(seeds))]
        if design.degree[node] > 0:
            break
    if design.degree[node] == 0:
        return
    count = 1 + below(stream, size)
    if uniform(stream) < insertion:
        count = _insert(space, node, K)
    else:
        count = _gather(space, node, count, uniform(stream) < K[0])
    share = K[1] * uniform(stream)
    for at in range(count):
        node = scratch.nodes[at]
        certain = below(stream, design.degree[node])
        for place in range(design.degree[node] - 1, -1, -1):
            if place < design.degree[node] and (place == certain or uniform(stream) < share):
                link = design.arcs[graph.start[node] + place] >> 1
                if scratch.listed[link] != state.count[ROUND]:
                    flip(graph, state, link)
                    note_broken(state.routes, state.count, link)
                    trim(graph, state, link)


@inline
def _cheap_arc(graph: Graph, state: State, node: int) -> int:
    """Draw one of a node's candidate arcs, the cheaper ones more often."""
    degree = graph.start[node + 1] - graph.start[node]
    place = below(state.stream, min(degree, 4))
    while uniform(state.stream) < 0.4:
        place += 4
    return graph.arcs[graph.start[node] + place % degree]


@kernel
def _gather(space: Space, node: int, count: int, along_design: bool) -> int:
    """Collect design nodes by short random walks from those collected so far. Return how many there are."""
    graph, _, state, _, scratch = space
    design, found = state.design, 1
    scratch.nodes[0], scratch.picked[node] = node, state.count[ROUND]
    for _ in range(3 * count):
        if found == count:
            break
        node = scratch.nodes[below(state.stream, found)]
        for _ in range(12):
            if along_design:
                node = graph.head[design.arcs[graph.start[node] + below(state.stream, design.degree[node])]]
            else:
                node = graph.head[_cheap_arc(graph, state, node)]
            is_key = design.degree[node] > 2 or state.least_degree[node] > 0 or not along_design
            if design.degree[node] > 0 and is_key and scratch.picked[node] != state.count[ROUND]:
                scratch.nodes[found], scratch.picked[node] = node, state.count[ROUND]
                found += 1
                break
    return found


@kernel
def _insert(space: Space, node: int, K: Array) -> int:
    """Buy a new link at a design node; if it leads to an unused node, also buy some links from there to the design.

    Collect the design nodes that gained a link, and return how many there are.
    """
    graph, _, state, _, scratch = space
    design, found = state.design, 1
    scratch.nodes[0] = node
    arc = _cheap_arc(graph, state, node)
    for _ in range(4):
        if design.bought[arc >> 1]:
            arc = _cheap_arc(graph, state, node)
    if design.bought[arc >> 1]:
        return found
    centre = graph.head[arc]
    if design.degree[centre] > 0:
        scratch.nodes[1] = centre
        flip(graph, state, arc >> 1)
        scratch.listed[arc >> 1] = state.count[ROUND]
        return 2
    flip(graph, state, arc >> 1)
    scratch.listed[arc >> 1] = state.count[ROUND]
    wanted = 2 + below(state.stream, int(K[2]))
    for slot in range(graph.start[centre], min(graph.start[centre + 1], graph.start[centre] + 16)):
        arc = graph.arcs[slot]
        if found < min(wanted, len(scratch.nodes)) and design.degree[graph.head[arc]] > 0 and not design.bought[arc >> 1]:
            if uniform(state.stream) < 0.8:
                scratch.nodes[found] = graph.head[arc]
                found += 1
                if K[3] > 0:
                    flip(graph, state, arc >> 1)
                    scratch.listed[arc >> 1] = state.count[ROUND]
    return found
