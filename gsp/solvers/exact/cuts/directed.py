"""Directed cuts (Wong 1984), by one maximum flow for each terminal and layer.

A set that holds a terminal but not the root of its layer is entered by a bridge, or by two links of
the mesh.
"""

import numpy as np

from gsp.arrays import Array
from gsp.solvers.demands import UNRANKED
from gsp.solvers.exact.cuts.flows import Flows, violated_cuts
from gsp.solvers.exact.cuts.point import CutKind, Point
from gsp.solvers.exact.formulation.model import INWARD, Formulation
from gsp.solvers.exact.formulation.rows import Rows, no_rows, stack
from gsp.solvers.kernels.paths import Demands
from gsp.solvers.rules import SURVIVAL

SERVING_STEPS = 50  # terminals that are served alike to within one such step come in random order


def _find(point: Point) -> Rows:
    formulation = point.formulation
    found = [no_rows(len(point.values))]
    for layer in point.layers:
        demands = _demands(point, layer)
        need = point.serving(layer, demands.source)
        capacity = _against_the_arcs(formulation, layer, point.values)
        usable = _against_the_arcs(formulation, layer, formulation.usable) > 0
        found.append(violated_cuts(point, Flows(layer, demands, need, capacity, usable, INWARD)))
    return stack(found)


def _demands(point: Point, layer: int) -> Demands:
    """Each terminal sends what it is served with to those served as much or more, or the root."""
    least_degree = point.problem.least_degree
    root = point.formulation.groups.roots[layer]
    order = point.run.rng.permutation(np.flatnonzero(least_degree))
    order = order[(point.serving(layer, order) > point.margin) & (order != root)]
    served = np.rint(SERVING_STEPS * point.serving(layer, order))
    order = order[np.lexsort((-least_degree[order], -served))]
    rank = np.full(point.problem.nodes, UNRANKED, np.int32)
    rank[root] = 0
    rank[order] = np.arange(1, len(order) + 1)
    if point.formulation.has_one_mesh:  # the cuts across the mesh then see to the others
        order = order[least_degree[order] == 1]
    return Demands(
        source=order.astype(np.int32),
        target=np.full(len(order), -1, np.int32),
        need=np.ones(len(order), np.int32),
        rank=rank,
        node_disjoint=False,
    )


def _against_the_arcs(formulation: Formulation, layer: int, values: Array) -> Array:
    """Return the capacities for flows that start at the terminals."""
    columns = formulation.in_layers(values)[layer]
    bridges = columns[: formulation.arcs].reshape(-1, 2)[:, ::-1]
    return bridges + columns[formulation.arcs :, None] / 2 if formulation.meshed else bridges


DIRECTED_CUTS = CutKind("directed cuts", _find, lambda point: point.formulation.directed, SURVIVAL)
