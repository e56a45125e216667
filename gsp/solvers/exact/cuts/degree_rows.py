"""The rows on the links at one node that a point violates, by one product with their matrix.

`formulation.degrees` says why they hold.
"""

from weakref import WeakKeyDictionary

import numpy as np

from gsp.solvers.exact.cuts.point import CutKind, Point
from gsp.solvers.exact.formulation.degrees import NodeRows, lazy_rows
from gsp.solvers.exact.formulation.rows import Rows
from gsp.solvers.problem import Problem

# A problem has one directed model, since its groups and their order follow from it alone.
_known: WeakKeyDictionary[Problem, NodeRows] = WeakKeyDictionary()


def _violated(point: Point) -> Rows:
    formulation = point.formulation
    if point.problem not in _known:
        _known[point.problem] = lazy_rows(formulation)
    candidates = _known[point.problem]
    layers = np.array(point.layers, int)
    groups = np.where(candidates.group < 0, layers[:, None], candidates.group)
    serving = formulation.serving(point.values)[layers[:, None], groups]
    activity = candidates.rows.matrix @ formulation.in_layers(point.values)[layers].T
    slack = activity.T - candidates.rows.rhs * serving
    layer, row = np.nonzero(slack < -point.margin)
    return candidates.placed(formulation, layers[layer], row)


DEGREE_ROWS = CutKind(
    "degree rows", _violated, applies=lambda point: point.formulation.directed, by_flows=False
)
