"""The rows on the links at one node that a point of a directed model violates.

`formulation.degrees` says why they hold. An undirected model has the fork rows instead.
"""

from weakref import WeakKeyDictionary

import numpy as np

from gsp.arrays import Array
from gsp.solvers.exact.cuts.point import CutKind, Point
from gsp.solvers.exact.formulation.degrees import NodeRows, Stars, lazy_rows, mesh_rows
from gsp.solvers.exact.formulation.rows import Rows, no_rows, stack
from gsp.solvers.problem import Problem
from gsp.solvers.rules import SURVIVAL

# The copies of a model, in which branching fixes columns, have its problem and its rows.
_known: WeakKeyDictionary[Problem, tuple[Stars, list[NodeRows]]] = WeakKeyDictionary()


def _find(point: Point) -> Rows:
    formulation = point.formulation
    if point.problem not in _known:
        _known[point.problem] = Stars(formulation), lazy_rows(formulation)
    stars, lazy = _known[point.problem]
    candidates = list(lazy)
    if formulation.meshed and len(arcs := _doubtful_arcs(point, stars)):
        candidates += mesh_rows(formulation, stars, arcs)
    return stack([_violated(point, rows) for rows in candidates])


def _doubtful_arcs(point: Point, stars: Stars) -> Array:
    """Return the arcs of the mesh whose heads have little more of it, or a bridge into them."""
    formulation = point.formulation
    head = point.problem.graph.head
    is_doubtful = np.zeros(len(head), bool)
    for values in formulation.in_layers(point.values)[point.layers]:
        own = values[formulation.arcs :].repeat(2)
        is_dead_end = (stars.mesh @ values)[head] < 2 * own - point.margin
        is_entered = (own > 0) & ((stars.inward @ values)[head] + own > 1 + point.margin)
        is_doubtful |= is_dead_end | is_entered
    return np.flatnonzero(is_doubtful)


def _violated(point: Point, candidates: NodeRows) -> Rows:
    formulation = point.formulation
    layers = np.array(point.layers, int)
    groups = np.where(candidates.group < 0, layers[:, None], candidates.group)
    serving = formulation.serving(point.values)[layers[:, None], groups]
    activity = candidates.rows.matrix @ formulation.in_layers(point.values)[layers].T
    slack = activity.T - candidates.rows.rhs * serving
    layer, row = np.nonzero(slack < -point.margin)
    if not len(row):
        return no_rows(len(point.values))
    return candidates.placed(formulation, layers[layer], row)


DEGREE_ROWS = CutKind(
    "degree rows", _find, lambda point: point.formulation.directed, SURVIVAL, by_flows=False
)
