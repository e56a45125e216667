"""Reductions for the Steiner tree problem, where one path joins any two terminals (Duin and Volgenant 1989)."""

import math
from typing import NamedTuple

import numpy as np

from gsp.arrays import Array
from gsp.demands import Needs
from gsp.kernels.compiling import entry, wide
from gsp.kernels.graph import Graph
from gsp.kernels.heap import Heap, make_heap, pop, push
from gsp.kernels.union_find import find
from gsp.problem import DROPPED, FORCED, Problem


class Voronoi(NamedTuple):
    """For each node: its nearest terminal, the distance to it, and the first link on the way (-1 at a terminal)."""

    base: Array
    distance: Array
    link: Array


def shrink_tree(problem: Problem) -> Problem:
    """Apply the bottleneck distance test, then the nearest vertex test."""
    graph, terminal, nodes = problem.graph, problem.least_degree > 0, problem.nodes
    regions = Voronoi(np.arange(nodes), np.where(terminal, 0.0, math.inf), np.full(nodes, -1))
    _grow_regions(graph, regions, make_heap(nodes + 2 * len(problem.costs)))
    span = regions.distance[problem.ends[:, 0]] + problem.costs + regions.distance[problem.ends[:, 1]]
    keep = np.zeros(len(span), dtype=bool)
    orders = np.argsort(span), np.argsort(problem.costs)
    _keep_short_links(graph, regions, span, *orders, np.arange(nodes), keep)
    leader, forced = np.arange(nodes), np.zeros(len(span), dtype=bool)
    _force_nearest(graph, regions, terminal, keep, leader, forced)
    ends = leader[problem.ends]
    keep &= ends[:, 0] != ends[:, 1]
    level = np.zeros(nodes, np.int32)
    level[leader[terminal]] = 1
    if level.sum() == 1:
        level[:], keep[:] = 0, False
    into = np.where(forced, FORCED, np.where(keep, np.cumsum(keep) - 1, DROPPED))
    return problem.merged(into, ends[keep], problem.costs[keep], Needs(level, problem.needs.pairs))


@entry
def _grow_regions(graph: Graph, regions: Voronoi, heap: Heap) -> None:
    size = 0
    for node in range(len(regions.base)):
        if regions.distance[node] == 0:
            size = push(heap, size, 0.0, node)
    while size:
        distance, node = heap.key[0], heap.item[0]
        size = pop(heap, size)
        if distance > regions.distance[node]:
            continue
        for slot in range(graph.start[node], graph.start[node + 1]):
            link, head = graph.arcs[slot] >> 1, wide(graph.head[graph.arcs[slot]])
            if distance + graph.cost[link] < regions.distance[head]:
                regions.distance[head] = distance + graph.cost[link]
                regions.base[head], regions.link[head] = regions.base[node], link
                size = push(heap, size, regions.distance[head], head)


@entry
def _keep_short_links(
    graph: Graph, regions: Voronoi, span: Array, by_span: Array, by_cost: Array, leader: Array, keep: Array
) -> None:
    """Mark the links that the bottleneck distance test cannot rule out.

    The witnesses are the Voronoi forest and the bridges of a minimum spanning tree over the terminals. Another link
    can go if witnesses join its ends with no stretch between terminals longer than itself: such a stretch can replace
    it in any tree. Witnesses always stay, which makes ties safe.
    """
    joined = 0
    for link in regions.link:
        if link >= 0:
            keep[link] = True
    for at in range(len(by_cost) + 1):
        link = by_cost[min(at, len(by_cost) - 1)]
        cost = graph.cost[link] if at < len(by_cost) else math.inf
        while joined < len(by_span) and span[by_span[joined]] <= cost and span[by_span[joined]] < math.inf:
            bridge = by_span[joined]
            a = find(leader, regions.base[graph.head[2 * bridge]])
            b = find(leader, regions.base[graph.head[2 * bridge + 1]])
            keep[bridge] |= a != b
            leader[a] = b
            joined += 1
        if at < len(by_cost) and span[link] < math.inf:
            u, v = graph.head[2 * link], graph.head[2 * link + 1]
            near = max(regions.distance[u], regions.distance[v]) <= cost
            keep[link] |= not (near and find(leader, regions.base[u]) == find(leader, regions.base[v]))


@entry
def _force_nearest(graph: Graph, regions: Voronoi, terminal: Array, keep: Array, leader: Array, forced: Array) -> None:
    """Contract a terminal's cheapest link if its second cheapest costs as much as reaching another terminal by it.

    A contraction outdates what is known of the merged nodes, so a terminal is tested only while it is untouched.
    Distances only shrink, so they stay valid as upper bounds.
    """
    for node in range(len(terminal)):
        if not terminal[node] or leader[node] != node:
            continue
        nearest, second, untouched = -1, math.inf, True
        for slot in range(graph.start[node], graph.start[node + 1]):
            arc = graph.arcs[slot]
            untouched &= not forced[arc >> 1]
            if keep[arc >> 1] and nearest >= 0:
                second = min(second, graph.cost[arc >> 1])
            elif keep[arc >> 1]:
                nearest = arc
        if nearest < 0 or not untouched:
            continue
        head = wide(graph.head[nearest])
        onward = regions.distance[head] if regions.base[head] != node else math.inf
        if graph.cost[nearest >> 1] + onward <= second:
            forced[nearest >> 1], leader[node] = True, find(leader, head)
    for node in range(len(terminal)):
        leader[node] = find(leader, node)
