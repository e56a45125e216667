"""Flows that someone else has found, which are quicker to check than to find.

Nothing of a witness is trusted. One that fails proves nothing either way, and its question goes to
SciPy.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gsp.arrays import Array

ANY_EARLIER = -1


class Questions(NamedTuple):
    """Has ``source[q]`` ``need[q]`` disjoint paths to ``target[q]``?

    The target ANY_EARLIER stands for the nodes of lower rank.
    """

    source: Array
    target: Array
    need: Array
    rank: Array  # by node


# Answers with rows (question, arc) of unit flows. Arc 2e runs along link e of the design, and arc
# 2e + 1 against it.
Witness = Callable[[Questions], Array]


def confirmed(ends: Array, node_disjoint: bool, questions: Questions, flows: Array) -> Array:
    """Return for each question whether its flow proves a yes.

    It does if no link is used twice, only the source gives out flow, at least `need`, and only
    sinks take it in. Such a flow splits into disjoint paths. They share no node either, if no node
    but a single target is entered twice.
    """
    source, target, need, rank = questions
    question, arc = flows.T
    if len(flows) and (flows.min() < 0 or question.max() >= len(need) or arc.max() >= ends.size):
        return np.zeros(len(need), dtype=bool)

    def count(items: Array) -> sparse.csr_array:
        shape = len(need), len(rank) + len(ends)
        return sparse.csr_array((np.ones(len(arc), np.int64), (question, items)), shape)

    uses = count(arc // 2).tocoo()
    entries = count(ends.ravel()[arc ^ 1])
    surplus = (entries - count(ends.ravel()[arc])).tocoo()
    asked = surplus.row
    node = surplus.col
    is_source = node == source[asked]
    is_sink = np.where(
        target[asked] == ANY_EARLIER, rank[node] < rank[source[asked]], node == target[asked]
    )
    proven = np.zeros(len(need), dtype=bool)
    proven[asked[is_source & (-surplus.data >= need[asked])]] = True
    proven[asked[~is_source & ((surplus.data < 0) | ((surplus.data > 0) & ~is_sink))]] = False
    proven[uses.row[uses.data > 1]] = False
    if node_disjoint:
        crowd = entries.tocoo()
        proven[crowd.row[(crowd.data > 1) & (crowd.col != target[crowd.row])]] = False
    return proven
