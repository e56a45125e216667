"""Four ways to disturb a design near a node.

A ruin marks the links that it buys, and never sells those.
"""

from gsp.arrays import Array
from gsp.solvers.kernels.compiling import inline, kernel, wide
from gsp.solvers.kernels.graph import Graph
from gsp.solvers.kernels.random import below, uniform
from gsp.solvers.lns.state import (
    DELTA,
    DEMAND,
    LINK,
    NEXT,
    ROUND,
    STEP,
    TOP,
    Space,
    State,
    flip,
    note_broken,
    remove,
)

ALONG_DESIGN = 0.45  # how often a region follows the design's links rather than all candidate links
MOST_EXCHANGES = 4
EXCHANGE_CHOICES = 6
MOST_NEIGHBOURS = 5  # of a node that is inserted
NEIGHBOURS_SEEN = 16
NEIGHBOUR_TAKEN = 0.8
MOST_SHARERS = 5  # the most demands on a link that goes with a released route
CHEAP_ARCS = 4  # a node's arcs are drawn in ranks of so many
DEARER_ARCS = 0.4  # the chance to go on to the next rank
WALKS_PER_NODE = 3  # to gather a region
WALK_LENGTH = 12
NODE_DRAWS = 100  # before giving up
NEW_LINK_DRAWS = 5
OLD_LINK_DRAWS = 9


@inline
def draw_node(state: State, seeds: Array) -> int:
    """Draw one of the seeds that is in the design, or return -1 after many misses."""
    for _ in range(NODE_DRAWS):
        node = seeds[below(state.stream, len(seeds))]
        if state.design.degree[node] > 0:
            return node
    return -1


@inline
def _cheap_arc(graph: Graph, state: State, node: int) -> int:
    """Draw one of a node's candidate arcs, the cheaper ones more often."""
    degree = graph.start[node + 1] - graph.start[node]
    place = below(state.stream, min(degree, CHEAP_ARCS))
    while uniform(state.stream) < DEARER_ARCS:
        place += CHEAP_ARCS
    return graph.arcs[graph.start[node] + place % degree]


@inline
def _bought_arc(graph: Graph, state: State, node: int) -> int:
    return state.design.arcs[graph.start[node] + below(state.stream, state.design.degree[node])]


@kernel
def gather_region(space: Space, node: int, count: int) -> int:
    """Collect up to `count` design nodes by short random walks from those collected so far.

    Return how many.
    """
    graph, _, state, _, scratch = space
    design = state.design
    found = 1
    along_design = uniform(state.stream) < ALONG_DESIGN
    scratch.nodes[0] = node
    scratch.picked[node] = state.counters[ROUND]
    for _ in range(WALKS_PER_NODE * count):
        if found == count:
            break
        node = scratch.nodes[below(state.stream, found)]
        for _ in range(WALK_LENGTH):
            if along_design:
                node = graph.head[_bought_arc(graph, state, node)]
            else:
                node = graph.head[_cheap_arc(graph, state, node)]
            is_key = design.degree[node] > 2 or state.least_degree[node] > 0 or not along_design
            if design.degree[node] > 0 and is_key and scratch.picked[node] != state.counters[ROUND]:
                scratch.nodes[found] = node
                scratch.picked[node] = state.counters[ROUND]
                found += 1
                break
    return found


@kernel
def insert_link(space: Space, node: int) -> int:
    """Buy a new link at a node.

    Collect its ends, or if it leads to an unused node, that node's neighbours.
    """
    graph, _, state, _, scratch = space
    design = state.design
    found = 1
    scratch.nodes[0] = node
    for _ in range(NEW_LINK_DRAWS):
        arc = _cheap_arc(graph, state, node)
        if not design.bought[arc >> 1]:
            break
    else:
        return found
    centre = graph.head[arc]
    flip(graph, state, arc >> 1)
    scratch.listed[arc >> 1] = state.counters[ROUND]
    if design.degree[centre] > 1:
        scratch.nodes[1] = centre
        return 2
    wanted = min(2 + below(state.stream, MOST_NEIGHBOURS - 1), len(scratch.nodes))
    end = min(graph.start[centre + 1], graph.start[centre] + NEIGHBOURS_SEEN)
    for slot in range(graph.start[centre], end):
        head = graph.head[graph.arcs[slot]]
        is_candidate = found < wanted and head != node and design.degree[head] > 0
        if is_candidate and uniform(state.stream) < NEIGHBOUR_TAKEN:
            scratch.nodes[found] = head
            found += 1
    return found


@kernel
def strip_nodes(space: Space, count: int) -> None:
    """Sell one key path at each collected node, and a random share of its others."""
    graph, _, state, _, scratch = space
    design = state.design
    share = uniform(state.stream)
    for at in range(count):
        node = scratch.nodes[at]
        certain = below(state.stream, design.degree[node])
        for place in range(design.degree[node] - 1, -1, -1):
            if place < design.degree[node] and (place == certain or uniform(state.stream) < share):
                arc = wide(design.arcs[graph.start[node] + place])
                if scratch.listed[arc >> 1] != state.counters[ROUND]:
                    note_broken(state.routes, state.counters, arc >> 1)
                    remove(graph, state, arc)


@kernel
def exchange_links(space: Space, node: int, slack: float) -> None:
    """Sell a key path and buy a link at its far end, in turn, while the gain lasts.

    This is the chain of Lin and Kernighan (1973), with random choices.
    """
    graph, _, state, _, scratch = space
    design = state.design
    for left in range(1 + below(state.stream, MOST_EXCHANGES), -1, -1):
        for _ in range(OLD_LINK_DRAWS):
            arc = wide(_bought_arc(graph, state, node))
            if scratch.listed[arc >> 1] != state.counters[ROUND]:
                break
        else:
            return
        note_broken(state.routes, state.counters, arc >> 1)
        node = remove(graph, state, arc)
        chosen = -1
        choices = 0
        for slot in range(graph.start[node], graph.start[node + 1]):
            arc = wide(graph.arcs[slot])
            is_too_dear = state.value[DELTA] + graph.cost[arc >> 1] > slack
            if left == 0 or choices == EXCHANGE_CHOICES or is_too_dear:
                break
            is_new = not design.bought[arc >> 1] and state.sold_in[arc >> 1] != state.counters[STEP]
            if is_new and design.degree[graph.head[arc]] > 0:
                choices += 1
                chosen = arc if below(state.stream, choices) == 0 else chosen
        if chosen < 0:
            return
        flip(graph, state, chosen >> 1)
        scratch.listed[chosen >> 1] = state.counters[ROUND]
        node = wide(graph.head[chosen])


@kernel
def release_route(space: Space, node: int) -> None:
    """Sell the route of a demand that passes a node, but for the links that many others share.

    Its ends may then join another component or leave their own, which no change of a few links
    would bring about.
    """
    graph, _, state, _, _ = space
    routes = state.routes
    pool = state.routes.pool
    demand = -1
    seen = 0
    entry = routes.newest[_bought_arc(graph, state, node) >> 1]
    while entry >= 0:
        if entry >= routes.first[pool[entry, DEMAND]]:
            seen += 1
            demand = pool[entry, DEMAND] if below(state.stream, seen) == 0 else demand
        entry = pool[entry, NEXT]
    if demand < 0:
        return
    most_users = 1 + below(state.stream, MOST_SHARERS)
    at = routes.first[demand]
    while at < state.counters[TOP] and pool[at, DEMAND] == demand:
        link = wide(pool[at, LINK])
        users = 0
        entry = routes.newest[link]
        at += 1
        while entry >= 0:
            if entry >= routes.first[pool[entry, DEMAND]]:
                users += 1
            entry = pool[entry, NEXT]
        if state.design.bought[link] and users <= most_users:
            note_broken(routes, state.counters, link)
            remove(graph, state, 2 * link)
