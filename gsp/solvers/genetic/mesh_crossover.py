"""The edge assembly crossover, carried over from tours to designs with r paths at every node.

The links in which two designs A and B differ fall into trails that take links of A and B in turn.
A child is A with the links of one trail exchanged, which keeps r links at each node. Cuts that
have become too small are then mended by the cheapest 2-exchanges. A child takes a flow for each
link that it sells.

The child is valid once the ends of each sold link have had r disjoint paths. For if it had a cut of
fewer than r links or nodes, take the last link across it that was sold for good: when that was
tested, nothing else crossed the cut than does now.
"""

import math
from typing import NamedTuple

import numpy as np

from gsp.arrays import Array
from gsp.solvers.kernels.compiling import inline, kernel, wide
from gsp.solvers.kernels.graph import Design, Graph, buy, make_design, sell
from gsp.solvers.kernels.paths import REACHED, STAMP, Demands, Flow, Goal, count_paths, make_flow
from gsp.solvers.kernels.random import below, make_stream
from gsp.solvers.problem import Problem

MOST_REPAIRS = 6  # of one child


class Workshop(NamedTuple):
    """The design A, and the work space for its children."""

    graph: Graph
    design: Design
    demands: Demands  # only for the kind of disjointness
    flow: Flow
    paths: int
    unused: tuple[Design, Design]  # the links of A alone and of B alone that are in no trail yet
    walk: Array  # its nodes
    walk_links: Array
    walk_place: Array  # by node and parent of the next link: where the walk last met it
    trails: Array  # their links, one trail after another
    trail_start: Array
    changes: Array  # the links that turn A into the child
    stream: Array


def make_workshop(problem: Problem, rng: np.random.Generator) -> Workshop:
    """Return the work space, with no links bought."""
    graph = problem.graph
    nothing = np.zeros(problem.link_count, bool)
    paths = problem.spanning_level
    room = 2 * paths * problem.nodes + 4 * MOST_REPAIRS  # for two designs of up to rn links
    walk, walk_links, trails, trail_start, changes = np.zeros((5, room), np.int64)
    return Workshop(
        graph=graph,
        design=make_design(graph, nothing),
        demands=problem.demands(rng),
        flow=make_flow(graph),
        paths=paths,
        unused=(make_design(graph, nothing), make_design(graph, nothing)),
        walk=walk,
        walk_links=walk_links,
        walk_place=np.zeros((problem.nodes, 2), np.int64),
        trails=trails,
        trail_start=trail_start,
        changes=changes,
        stream=make_stream(rng),
    )


@kernel
def find_trails(shop: Workshop) -> int:
    """Use up the unused links by random walks, and return the number of trails.

    Open trails come first. They start and end where one parent has more links than the other.
    """
    of_a, of_b = shop.unused
    nodes = len(of_a.degree)
    offset = below(shop.stream, nodes)
    count = wide(0)
    for at in range(2 * nodes):
        node = (at + offset) % nodes
        while of_a.degree[node] != of_b.degree[node] or (at >= nodes and of_a.degree[node]):
            count = _walk_from(shop, node, wide(of_a.degree[node] < of_b.degree[node]), count)
    return count


@inline
def _walk_from(shop: Workshop, node: int, parent: int, count: int) -> int:
    """Walk until stuck or back at the start. Each closed stretch is a trail, and so is the rest."""
    graph = shop.graph
    first_parent = parent
    shop.walk[0] = node
    shop.walk_place[node, parent] = 0
    length = 0
    while shop.unused[parent].degree[node]:
        unused = shop.unused[parent]
        arc = unused.arcs[graph.start[node] + below(shop.stream, unused.degree[node])]
        sell(graph, unused, wide(arc >> 1))
        shop.walk_links[length] = arc >> 1
        node = wide(graph.head[arc])
        parent ^= 1
        length += 1
        shop.walk[length] = node
        met = shop.walk_place[node, parent]
        if met < length and shop.walk[met] == node and (met & 1) ^ first_parent == parent:
            count = _add_trail(shop, met, length, count)
            length = met
            if not length:
                return count
        else:
            shop.walk_place[node, parent] = length
    return _add_trail(shop, wide(0), length, count)


@inline
def _add_trail(shop: Workshop, first: int, end: int, count: int) -> int:
    start = shop.trail_start[count]
    for at in range(first, end):
        shop.trails[start + at - first] = shop.walk_links[at]
    shop.trail_start[count + 1] = start + end - first
    return count + 1


@kernel
def make_child(shop: Workshop, trail: int) -> tuple[int, float]:
    """Turn A into a trail's child. Return the number of changes, and the saving or else 0."""
    graph = shop.graph
    size = wide(0)
    saving = 0.0
    for link in shop.trails[shop.trail_start[trail] : shop.trail_start[trail + 1]]:
        saving += graph.cost[link] if shop.design.bought[link] else -graph.cost[link]
        size = _flip(shop, size, link)
    repairs = 0
    tested = 0
    while tested < size and saving > 0:
        link = shop.changes[tested]
        if shop.design.bought[link] or _has_paths(shop, 2 * link):
            tested += 1
            continue
        if repairs == MOST_REPAIRS:
            return size, 0.0
        if 2 * shop.flow.counters[REACHED] > len(shop.design.degree):
            _has_paths(shop, 2 * link + 1)  # for the smaller side of the cut
        size, extra = _mend_cut(shop, size, saving)
        saving -= extra
        repairs += 1
    return size, max(saving, 0.0)


@kernel
def undo_child(shop: Workshop, size: int) -> None:
    """Turn the child back into A."""
    for at in range(size):
        _flip(shop, at, shop.changes[at])


@kernel
def _flip(shop: Workshop, size: int, link: int) -> int:
    if shop.design.bought[link]:
        sell(shop.graph, shop.design, link)
    else:
        buy(shop.graph, shop.design, link)
    shop.changes[size] = link
    return size + 1


@kernel
def _has_paths(shop: Workshop, arc: int) -> bool:
    graph = shop.graph
    goal = Goal(wide(graph.head[arc ^ 1]), wide(graph.head[arc]), wide(0))
    found = count_paths(graph, shop.design, shop.demands, shop.flow, goal, wide(0), shop.paths)
    return found == shop.paths


@kernel
def _mend_cut(shop: Workshop, size: int, budget: float) -> tuple[int, float]:
    """Buy a link a–c across the last flow's cut. Return the new size and the extra cost.

    It may sell a–b and c–d on either side, if b and d can spare them or if it also buys b–d.
    """
    graph = shop.graph
    design = shop.design
    seen = shop.flow.seen
    stamp = shop.flow.counters[STAMP]
    least = budget
    best = (-1, -1, -1, -1)
    for a in shop.flow.queue[: shop.flow.counters[REACHED]]:
        longest = 0.0
        for ab in design.arcs[graph.start[a] : graph.start[a] + design.degree[a]]:
            longest = max(longest, graph.cost[ab >> 1])
        for ac in graph.arcs[graph.start[a] : graph.start[a + 1]]:
            # A 2-exchange within the budget meets this test at a or at b, as a rule.
            if graph.cost[ac >> 1] >= least + longest:
                break
            c = graph.head[ac]
            if seen[c] == stamp or design.bought[ac >> 1]:
                continue
            for at_a in range(-1, design.degree[a]):
                ab = wide(design.arcs[graph.start[a] + at_a]) if at_a >= 0 else -1
                if ab >= 0 and seen[graph.head[ab]] != stamp:
                    continue
                for at_c in range(-1, design.degree[c]):
                    cd = wide(design.arcs[graph.start[c] + at_c]) if at_c >= 0 else -1
                    if cd >= 0 and seen[graph.head[cd]] == stamp:
                        continue
                    extra, bd = _price(shop, wide(ac), ab, cd, least)
                    if extra < least:
                        least = extra
                        best = (wide(ac), ab, cd, bd)
    for arc in best:
        if arc >= 0:
            size = _flip(shop, size, arc >> 1)
    return size, least


@inline
def _price(shop: Workshop, ac: int, ab: int, cd: int, budget: float) -> tuple[float, int]:
    """Return the extra cost of an exchange, and the arc b–d if it needs one. -1 is no arc."""
    graph = shop.graph
    extra = graph.cost[ac >> 1]
    is_short = False
    for sold in (ab, cd):
        if sold >= 0:
            extra -= graph.cost[sold >> 1]
            is_short |= shop.design.degree[graph.head[sold]] <= shop.paths
    if not is_short:
        return extra, -1
    if ab >= 0 and cd >= 0:
        b = graph.head[ab]
        for bd in graph.arcs[graph.start[b] : graph.start[b + 1]]:
            if extra + graph.cost[bd >> 1] >= budget:
                break
            if graph.head[bd] == graph.head[cd] and not shop.design.bought[bd >> 1]:
                return extra + graph.cost[bd >> 1], wide(bd)
    return math.inf, -1
