"""Directed cuts for a tree, by a dual ascent on the relaxation's reduced costs.

A flow finds one cut around a part that is not connected, and the next point then pays for just that
one. The ascent gives the whole nest of cuts from there outwards, and so halves the rounds. Each of
its sets holds a terminal and not the root, so every tree enters it.
"""

import math

import numpy as np

from gsp.solvers.exact.cuts.point import CutKind, Point
from gsp.solvers.exact.dual_ascent import ascend
from gsp.solvers.exact.formulation.model import INWARD
from gsp.solvers.exact.formulation.rows import Rows
from gsp.solvers.exact.stages.dual_ascent import node_room
from gsp.solvers.rules import STEINER_TREE

NOISE = 0.2  # the most of its cost that chance adds to an arc's reduced cost
ENTRIES_PER_ARC = 50  # of the cuts that are kept


def _find(point: Point) -> Rows:
    assert point.reduced_costs is not None
    formulation = point.formulation
    run = point.run
    # Arcs of reduced cost 0 reach all terminals already, so each gets some of its cost back.
    shares = run.rng.uniform(0, NOISE, len(formulation.costs))
    weights = np.maximum(point.reduced_costs, 0) + shares * formulation.costs
    weights[~formulation.usable] = math.inf
    terminal = point.problem.least_degree > 0
    root = formulation.groups.roots[0]
    room = ENTRIES_PER_ARC * len(weights)
    graph = point.problem.graph
    ascent = ascend(graph, weights, terminal, root, run, room, node_room=node_room(formulation))
    owners = ascent.cuts.filled()[2].astype(int)
    rows = formulation.rows_of(ascent.cuts, INWARD, 0, owners, np.ones_like(owners), ascent.sets())
    return rows.take(rows.slack(point.values) < -point.margin)


def _applies(point: Point) -> bool:
    return point.reduced_costs is not None


ASCENT_CUTS = CutKind("ascent cuts", _find, _applies, STEINER_TREE, by_flows=False)
