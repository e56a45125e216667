"""First cuts for the relaxation, by one dual ascent in each layer."""

import math

import numpy as np

from gsp.solvers.exact.attempt import Attempt, Stage
from gsp.solvers.exact.dual_ascent import Ascent, ascend
from gsp.solvers.exact.formulation.model import ACROSS, INWARD, Formulation
from gsp.solvers.exact.formulation.rows import Rows, stack
from gsp.solvers.rules import ANY_REQUIREMENTS
from gsp.solvers.runs.run import Run

MOST_ENTRIES = 6_000_000  # of the cuts that the first layer keeps
ENTRIES_PER_ARC = 200


class DualAscent(Stage):
    """With one layer, the ascent is a bound too."""

    name = "dual ascent"
    holds_under = ANY_REQUIREMENTS

    def run(self, attempt: Attempt) -> None:
        formulation = attempt.formulation
        for layer in range(formulation.layers):
            if attempt.run.over:
                return
            ascent, rows = ascend_in_layer(formulation, layer, attempt.run)
            attempt.first_cuts.append(rows)
            if formulation.layers == 1:
                attempt.incumbent.raise_bound(ascent.bound)


def ascend_in_layer(formulation: Formulation, layer: int, run: Run) -> tuple[Ascent, Rows]:
    """Return the ascent on the terminals that a layer may serve, and its cuts as rows.

    An undirected model takes the terminals of its first group.
    """
    problem = formulation.problem
    groups = formulation.groups
    root = groups.roots[layer]
    terminal = groups.of >= layer if formulation.directed else groups.of == 0
    weights = problem.costs.repeat(2)
    if formulation.layers > 1:
        columns = formulation.in_layers(formulation.usable)[layer]
        is_usable = np.bincount(formulation.link, columns) > 0
        weights = np.where(is_usable.repeat(2), weights, math.inf)
    room = min(MOST_ENTRIES // (layer + 1), ENTRIES_PER_ARC * len(weights))
    ascent = ascend(problem.graph, weights, terminal, root, run, room)

    _, _, owners = ascent.cuts.filled()
    terminals = owners.astype(int)
    # A level counts towards the root only if that has one too.
    level = problem.needs.level
    paths = np.maximum(1, np.minimum(level[terminals], level[root]))

    def rows(way: int) -> Rows:
        return formulation.rows_of(ascent.cuts, way, layer, groups.of[terminals], paths)

    if not formulation.directed:
        return ascent, rows(ACROSS)
    blocks = [rows(INWARD).take(paths == 1)]
    if (paths > 1).any():
        blocks.append(rows(ACROSS).take(paths > 1))
    return ascent, stack(blocks)
