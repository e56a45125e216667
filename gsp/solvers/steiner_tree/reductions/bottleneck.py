"""The bottleneck distance test (Duin and Volgenant 1989), on Voronoi regions, in O(m log m)."""

import math
from typing import NamedTuple

import numpy as np

from gsp.arrays import Array, stable_order
from gsp.solvers.kernels.compiling import entry, wide
from gsp.solvers.kernels.graph import Graph
from gsp.solvers.kernels.heap import Heap, make_heap, pop, push
from gsp.solvers.kernels.union_find import find
from gsp.solvers.problem import Problem


class Voronoi(NamedTuple):
    """For each node: its nearest terminal, the distance, and the first link on the way, or -1."""

    base: Array
    distance: Array
    link: Array


def voronoi_regions(problem: Problem) -> Voronoi:
    """Return the regions of the terminals."""
    return regions_of(problem.graph, problem.least_degree > 0)


def regions_of(graph: Graph, is_base: Array) -> Voronoi:
    """Return the regions of the nodes in a mask."""
    nodes = len(is_base)
    regions = Voronoi(np.arange(nodes), np.where(is_base, 0.0, math.inf), np.full(nodes, -1))
    _grow_regions(graph, regions, make_heap(nodes + len(graph.arcs)))
    return regions


@entry
def _grow_regions(graph: Graph, regions: Voronoi, heap: Heap) -> None:
    size = 0
    for node in range(len(regions.base)):
        if regions.distance[node] == 0:
            size = push(heap, size, 0.0, node)
    while size:
        distance = heap.key[0]
        node = heap.item[0]
        size = pop(heap, size)
        if distance > regions.distance[node]:
            continue
        for slot in range(graph.start[node], graph.start[node + 1]):
            link = graph.arcs[slot] >> 1
            head = wide(graph.head[graph.arcs[slot]])
            if distance + graph.cost[link] < regions.distance[head]:
                regions.distance[head] = distance + graph.cost[link]
                regions.base[head] = regions.base[node]
                regions.link[head] = link
                size = push(heap, size, regions.distance[head], head)


def passing_links(problem: Problem, regions: Voronoi) -> Array:
    """Return the links that the bottleneck distance test cannot rule out.

    The witnesses are the Voronoi forest and the bridges of a minimum spanning tree over the
    terminals. Another link can go if witnesses join its ends with no stretch between terminals
    longer than itself: such a stretch can replace it in any tree. Witnesses always
    stay, which makes ties safe.
    """
    costs = problem.costs
    to_u, to_v = regions.distance[problem.ends].T
    span = to_u + costs + to_v
    keep = (np.maximum(to_u, to_v) > costs) & (span < math.inf)
    keep[regions.link[regions.link >= 0]] = True
    parts = int(np.count_nonzero(problem.least_degree))
    orders = stable_order(span), stable_order(costs)
    _keep_bottlenecks(
        problem.graph, regions.base, span, *orders, np.arange(problem.nodes), parts, keep
    )
    return keep


@entry
def _keep_bottlenecks(
    graph: Graph,
    base: Array,
    span: Array,
    by_span: Array,
    by_cost: Array,
    leader: Array,
    parts: int,
    keep: Array,
) -> None:
    """Run Kruskal's method on the regions.

    Mark its bridges, and the links that are cheaper than what joins them.
    """
    at = 0
    for bridge in by_span:
        if parts == 1 or span[bridge] == math.inf:
            return
        while at < len(by_cost) and graph.cost[by_cost[at]] < span[bridge]:
            link = by_cost[at]
            one = find(leader, base[graph.head[2 * link]])
            other = find(leader, base[graph.head[2 * link + 1]])
            apart = one != other
            keep[link] |= apart and span[link] < math.inf
            at += 1
        a = find(leader, base[graph.head[2 * bridge]])
        b = find(leader, base[graph.head[2 * bridge + 1]])
        if a != b:
            keep[bridge] = True
            leader[a] = b
            parts -= 1
