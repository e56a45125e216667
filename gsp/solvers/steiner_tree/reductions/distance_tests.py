"""The nearest vertex and bottleneck distance tests (Duin and Volgenant 1989), in O(m log m)."""

import math

import numpy as np

from gsp.arrays import Array
from gsp.solvers.demands import Needs
from gsp.solvers.kernels.compiling import entry, wide
from gsp.solvers.kernels.graph import Graph
from gsp.solvers.kernels.union_find import find
from gsp.solvers.lineage import DROPPED, FORCED
from gsp.solvers.problem import Problem
from gsp.solvers.steiner_tree.reductions.bottleneck import Voronoi, passing_links, voronoi_regions


def apply_distance_tests(problem: Problem) -> Problem:
    """Apply the bottleneck distance test, then the nearest vertex test."""
    graph = problem.graph
    terminal = problem.least_degree > 0
    nodes = problem.nodes
    regions = voronoi_regions(problem)
    keep = passing_links(problem, regions)
    leader = np.arange(nodes)
    forced = np.zeros(len(keep), dtype=bool)
    _force_nearest(graph, regions, terminal, keep, leader, forced)
    ends = leader[problem.ends]
    keep &= ends[:, 0] != ends[:, 1]
    level = np.zeros(nodes, np.int32)
    level[leader[terminal]] = 1
    if level.sum() == 1:
        level[:] = 0
        keep[:] = False
    into = np.where(forced, FORCED, np.where(keep, np.cumsum(keep) - 1, DROPPED))
    return problem.merged(into, ends[keep], problem.costs[keep], Needs(level, problem.needs.pairs))


@entry
def _force_nearest(
    graph: Graph, regions: Voronoi, terminal: Array, keep: Array, leader: Array, forced: Array
) -> None:
    """Contract a terminal's cheapest link if that leads to another for no more than its second.

    A tree without that link can drop the terminal's link towards that other terminal, and take this
    way for no more. A contraction outdates what is known of the merged nodes, so a terminal is
    tested only while it is untouched. Distances only shrink, so they stay valid as upper bounds.
    """
    for node in range(len(terminal)):
        if not terminal[node] or leader[node] != node:
            continue
        nearest = -1
        second = math.inf
        untouched = True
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
            forced[nearest >> 1] = True
            leader[node] = find(leader, head)
    for node in range(len(terminal)):
        leader[node] = find(leader, node)
