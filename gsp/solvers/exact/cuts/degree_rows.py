"""The rows on the links at one node that a point violates, by one product with their matrix.

`formulation.degrees` says why they hold.
"""

from weakref import WeakKeyDictionary

import numpy as np

from gsp.solvers.exact.cuts.point import CutKind, Point
from gsp.solvers.exact.formulation.degrees import NodeRows, lazy_rows
from gsp.solvers.exact.formulation.rows import Rows
from gsp.solvers.problem import Problem
from gsp.solvers.rules import ANY_REQUIREMENTS

# The copies of a model, in which branching fixes columns, have its problem and its rows.
_known: WeakKeyDictionary[Problem, dict[int, NodeRows]] = WeakKeyDictionary()


def _violated(point: Point) -> Rows:
    formulation = point.formulation
    by_width = _known.setdefault(point.problem, {})
    if formulation.width not in by_width:
        by_width[formulation.width] = lazy_rows(formulation)
    candidates = by_width[formulation.width]
    layers = np.array(point.layers, int)
    groups = np.where(candidates.group < 0, layers[:, None], candidates.group)
    serving = formulation.serving(point.values)[layers[:, None], groups]
    activity = candidates.rows.matrix @ formulation.in_layers(point.values)[layers].T
    slack = activity.T - candidates.rows.rhs * serving
    layer, row = np.nonzero(slack < -point.margin)
    return candidates.placed(formulation, layers[layer], row)


def _applies(point: Point) -> bool:
    """With two links at every node, the first rows imply these."""
    return bool(point.problem.least_degree.min() < 2)


DEGREE_ROWS = CutKind("degree rows", _violated, _applies, ANY_REQUIREMENTS, by_flows=False)
