"""Steiner trees and forests on t terminals in O(3^t n + 2^t m log n) (Dreyfus and Wagner 1971).

A cheapest tree on a set of terminals and a node is a path from that node to where it splits into
two such trees. A cheapest forest shares its groups of terminals out among such trees.
"""

import math
from functools import cache
from itertools import combinations

import numpy as np

from gsp.arrays import Array
from gsp.solvers.kernels.compiling import entry, wide
from gsp.solvers.kernels.graph import Graph
from gsp.solvers.kernels.heap import Heap, make_heap, pop, push
from gsp.solvers.problem import Problem
from gsp.solvers.runs.run import Run

WORK_PER_CALL = 5_000_000
MOST_CELLS = 20_000_000
WORK_PER_ARC = 10  # of a shortest-path search, in additions


def table_work(problem: Problem) -> float:
    """Return about how many additions `cheapest_forest` takes; infinite if it has no room."""
    others = problem.terminal_count - 1
    if problem.nodes << others > MOST_CELLS:
        return math.inf
    return 3.0**others * problem.nodes / 2 + 2.0**others * WORK_PER_ARC * problem.ends.size


def cheapest_forest(problem: Problem, run: Run) -> Array | None:
    """Return an optimal design, or None if the time ran out. Sets of terminals are bit masks."""
    graph = problem.graph
    terminals = np.flatnonzero(problem.least_degree)
    others = terminals[:-1]
    # By subset of the others and node: the cost of a tree on both, and the arc by which that tree
    # reaches the node, if it has one branch there.
    cost = np.full((2 ** len(others), problem.nodes), math.inf)
    arrival = np.full(cost.shape, -1, np.int32)
    cost[2 ** np.arange(len(others)), others] = 0
    heap = make_heap(problem.nodes + len(graph.arcs))
    subset = 1
    while subset < len(cost):
        if run.over:
            return None
        subset = _fill_table(graph, cost, arrival, heap, subset)

    def cell(members: int) -> tuple[int, int]:
        last = members.bit_length() - 1
        return members - (1 << last), terminals[last]

    @cache
    def split(groups: tuple[int, ...]) -> tuple[float, list[int]]:
        """Return the cheapest way to share groups out among trees: its cost, and their sets."""
        best: tuple[float, list[int]] = (math.inf if groups else 0.0, [])
        for size in range(len(groups)):
            for joined in combinations(groups[1:], size):  # with the first group, in its tree
                members = groups[0] + sum(joined)
                rest, trees = split(tuple(one for one in groups[1:] if one not in joined))
                best = min(best, (cost[cell(members)] + rest, [members, *trees]))
        return best

    _, trees = split(_groups(problem, terminals))
    return _read_table(graph, cost, arrival, [cell(members) for members in trees])


def _groups(problem: Problem, terminals: Array) -> tuple[int, ...]:
    """Return the sets of terminals that must be connected."""
    groups: list[int] = []
    for together in (np.flatnonzero(problem.needs.level), *problem.needs.pairs[:, :2]):
        members = int((1 << np.searchsorted(terminals, together)).sum())
        merged = members | sum(group for group in groups if group & members)
        groups = [group for group in groups if not group & members] + [merged]
    return tuple(group for group in groups if group)


def _read_table(graph: Graph, cost: Array, arrival: Array, todo: list[tuple[int, int]]) -> Array:
    chosen = np.zeros(len(graph.cost), dtype=bool)
    while todo:
        subset, node = todo.pop()
        if (arc := arrival[subset, node]) >= 0:
            chosen[arc >> 1] = True
            todo.append((subset, graph.head[arc ^ 1]))
        elif subset & (subset - 1):
            parts = np.arange(1, subset)
            parts = parts[parts & subset == parts]
            part = int(parts[np.argmin(cost[parts, node] + cost[subset - parts, node])])
            todo += [(part, node), (subset - part, node)]
    return chosen


@entry
def _fill_table(graph: Graph, cost: Array, arrival: Array, heap: Heap, subset: int) -> int:
    work = 0
    nodes = cost.shape[1]
    while subset < len(cost) and work < WORK_PER_CALL:
        part = (subset - 1) & subset
        while part > subset - part:
            for node in range(nodes):
                joined = cost[part, node] + cost[subset - part, node]
                cost[subset, node] = min(cost[subset, node], joined)
            part = (part - 1) & subset
            work = work + nodes
        size = 0
        for node in range(nodes):
            if cost[subset, node] < math.inf:
                size = push(heap, size, cost[subset, node], node)
        while size:
            reached = heap.key[0]
            node = heap.item[0]
            size = pop(heap, size)
            if reached > cost[subset, node]:
                continue
            for slot in range(graph.start[node], graph.start[node + 1]):
                arc = graph.arcs[slot]
                head = wide(graph.head[arc])
                total = reached + graph.cost[arc >> 1]
                if total < cost[subset, head]:
                    cost[subset, head] = total
                    arrival[subset, head] = arc
                    size = push(heap, size, total, head)
        subset += 1
        work = work + WORK_PER_ARC * len(graph.arcs)
    return subset
