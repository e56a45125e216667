"""Reductions that hold for all requirements and both kinds of disjointness.

These are the degree tests of Duin and Volgenant (1989), in O(m), and a sort of the links.
"""

import numpy as np

from gsp.arrays import Array
from gsp.solvers.kernels.compiling import entry
from gsp.solvers.kernels.graph import Graph
from gsp.solvers.lineage import DROPPED
from gsp.solvers.problem import Problem


def contract_chains(problem: Problem) -> Problem:
    """Drop dangling Steiner nodes, and join the two links of a Steiner node of degree 2 into one.

    A path between terminals enters no dead end, and takes both links of such a node or neither.
    """
    graph = problem.graph
    steiner = problem.least_degree == 0
    degree = np.diff(graph.start)
    if not (steiner & (degree <= 2)).any():
        return problem
    into = np.zeros(problem.link_count, np.int64)
    ends = np.zeros((problem.link_count, 2), np.int32)
    count = _follow_chains(graph, steiner, degree, into, ends)
    is_kept = into >= 0
    costs = np.bincount(into[is_kept], problem.costs[is_kept], minlength=count)
    return problem.merged(into, ends[:count], costs.astype(np.float64))


@entry
def _follow_chains(graph: Graph, steiner: Array, degree: Array, into: Array, ends: Array) -> int:
    waiting = len(into)  # marks a link that is alive and in no chain yet
    for link in range(len(into)):
        into[link] = waiting
    for first in range(len(degree)):
        node = first
        while steiner[node] and degree[node] == 1:
            slot = graph.start[node]
            while into[graph.arcs[slot] >> 1] != waiting:
                slot += 1
            into[graph.arcs[slot] >> 1] = DROPPED
            degree[node] = 0
            node = graph.head[graph.arcs[slot]]
            degree[node] -= 1
    count = 0
    for first in range(2 * len(into)):
        tail = graph.head[first ^ 1]
        node = graph.head[first]
        if into[first >> 1] != waiting or (steiner[tail] and degree[tail] == 2):
            continue
        into[first >> 1] = count
        while steiner[node] and degree[node] == 2:
            slot = graph.start[node]
            while into[graph.arcs[slot] >> 1] != waiting:
                slot += 1
            into[graph.arcs[slot] >> 1] = count
            node = graph.head[graph.arcs[slot]]
        ends[count, 0] = tail
        ends[count, 1] = node
        count += 1
    for link in range(len(into)):
        if into[link] == waiting:  # a ring of Steiner nodes
            into[link] = DROPPED
    return count


def drop_spare_parallels(problem: Problem) -> Problem:
    """Drop loops, and keep between two nodes only the r cheapest links, for the highest r.

    No pair's paths use more of them than that, and a path on a dearer one can move to a cheaper one
    that is free. Under the rule of survival they differ in more than their cost, and all stay.
    """
    low = np.minimum(*problem.ends.T).astype(np.int64)
    high = np.maximum(*problem.ends.T)
    key = low << 32 | high
    keep = low != high
    if problem.ruled:
        return problem if keep.all() else problem.restricted(keep)
    most = max(1, int(problem.least_degree.max(initial=0)))
    ordered = np.sort(key)
    crowded = np.flatnonzero(np.isin(low, ordered[most:][ordered[most:] == ordered[:-most]] >> 32))
    order = crowded[np.lexsort((problem.costs[crowded], key[crowded]))]
    keep[order[most:][key[order[most:]] == key[order[:-most]]]] = False
    return problem if keep.all() else problem.restricted(keep)
