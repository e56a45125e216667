"""The matrices R and M of the article: paths required, and paths still missing.

Neither is stored. An entry of M is a maximum flow in the bought links, worked out when it is read.
"""

from typing import NamedTuple

import numpy as np

from gsp.arrays import Array
from gsp.model.requirements import Requirements
from gsp.solvers.kernels.compiling import inline, kernel, wide
from gsp.solvers.kernels.graph import Design, Graph
from gsp.solvers.kernels.paths import Demands, Flow, Goal, count_paths, make_flow
from gsp.solvers.kernels.union_find import find


class Matrix(NamedTuple):
    """Terminals are numbered by their position in `terminals`."""

    terminals: Array
    position: Array  # by node; -1 for a Steiner node
    level: Array
    # The pairs with a requirement of their own, as in Requirements.keys, then a sentinel.
    keys: Array
    values: Array
    group: Array  # row k: a union-find of terminals known to have k + 1 edge-disjoint paths
    partner: Array  # all partners before this one are served
    open_at: Array  # the version of the design in which the terminal was last found open
    version: Array
    flow: Flow


def initialize_requirements(wanted: Requirements, graph: Graph) -> Matrix:
    """Return M for an empty design: M ← R (Figure 1)."""
    count = len(wanted.terminals)
    position = np.full(len(graph.start) - 1, -1, np.int32)
    position[wanted.terminals] = np.arange(count)
    keys = np.append(wanted.keys, 2**62)
    values = np.append(wanted.pairs[:, 2], 0).astype(np.int32)
    group = np.tile(np.arange(count, dtype=np.int32), (max(wanted.highest, 1), 1))
    progress = np.zeros(count, np.int64), np.zeros(count, np.int64), np.ones(1, np.int64)
    return Matrix(
        wanted.terminals.copy(),
        position,
        wanted.levels.copy(),
        keys,
        values,
        group,
        *progress,
        make_flow(graph),
    )


@inline
def required(matrix: Matrix, i: int, j: int) -> int:
    """Return r_ij."""
    key = wide(matrix.terminals[min(i, j)]) << 32 | matrix.terminals[max(i, j)]
    low = 0
    high = len(matrix.keys) - 1
    while low < high:
        middle = (low + high) >> 1
        if matrix.keys[middle] < key:
            low = middle + 1
        else:
            high = middle
    return matrix.values[low] if matrix.keys[low] == key else min(matrix.level[i], matrix.level[j])


@kernel
def update_matrix(
    graph: Graph, design: Design, demands: Demands, matrix: Matrix, i: int, j: int
) -> int:
    """Return M_ij = max(0, r_ij - maximum flow).

    If it is positive, ``matrix.flow`` holds that flow.
    """
    need = wide(required(matrix, i, j))
    if i == j or need == 0 or find(matrix.group[need - 1], i) == find(matrix.group[need - 1], j):
        return 0
    goal = Goal(wide(matrix.terminals[i]), wide(matrix.terminals[j]), wide(0))
    have = count_paths(graph, design, demands, matrix.flow, goal, wide(0), need)
    # Having k paths is transitive for edge-disjoint paths, and for node-disjoint ones only if k is
    # 1.
    for row in range(min(have, 1) if demands.node_disjoint else have):
        matrix.group[row, find(matrix.group[row], i)] = find(matrix.group[row], j)
    return need - have


@kernel
def is_open(graph: Graph, design: Design, demands: Demands, matrix: Matrix, i: int) -> bool:
    """Return whether row i of M has a positive entry."""
    while matrix.partner[i] < len(matrix.terminals) and matrix.open_at[i] != matrix.version[0]:
        if update_matrix(graph, design, demands, matrix, i, matrix.partner[i]) > 0:
            matrix.open_at[i] = matrix.version[0]
        else:
            matrix.partner[i] += 1
    return matrix.partner[i] < len(matrix.terminals)
