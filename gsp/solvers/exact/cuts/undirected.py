"""Menger's cuts, by one maximum flow for each demand. They alone make a whole point a design.

A set that parts a pair is crossed by r links: x(δ(S)) ≥ r. If paths are node-disjoint, each of some
other nodes W can carry one of them across instead: x(δ_{G−W}(S)) ≥ r − |W|.
"""

from functools import partial

import numpy as np

from gsp.solvers.exact.cuts.flows import Flows, violated_cuts
from gsp.solvers.exact.cuts.point import CutKind, Point
from gsp.solvers.exact.formulation.model import ACROSS
from gsp.solvers.exact.formulation.rows import Rows, no_rows, stack
from gsp.solvers.rules import SURVIVAL


def _find(point: Point, splits_nodes: bool) -> Rows:
    formulation = point.formulation
    demands = point.demands
    paths = demands.need
    if splits_nodes or formulation.directed:
        # A single path shares no node with another, and need not lie in the mesh.
        paths = np.where(paths >= 2, paths, 0)
    found = [no_rows(len(point.values))]
    for layer in point.layers:
        values = formulation.in_layers(point.values)[layer, formulation.arcs :]
        usable = formulation.in_layers(formulation.usable)[layer, formulation.arcs :]
        flows = Flows(
            layer,
            demands,
            need=paths * point.serving(layer, demands.source),
            capacity=np.column_stack([values, values]),
            usable=np.column_stack([usable, usable]),
            way=ACROSS,
            splits_nodes=splits_nodes,
        )
        found.append(violated_cuts(point, flows))
    return stack(found)


def _needs_link_cuts(point: Point) -> bool:
    """Node cuts include these, but only for the demands of two paths or more."""
    formulation = point.formulation
    return formulation.meshed and not (
        formulation.has_bridgeless_mesh and _has_node_disjoint_paths(point)
    )


def _has_node_disjoint_paths(point: Point) -> bool:
    return point.demands.node_disjoint and bool((point.demands.need >= 2).any())


LINK_CUTS = CutKind("link cuts", partial(_find, splits_nodes=False), _needs_link_cuts, SURVIVAL)
NODE_CUTS = CutKind(
    "node cuts", partial(_find, splits_nodes=True), _has_node_disjoint_paths, SURVIVAL
)
