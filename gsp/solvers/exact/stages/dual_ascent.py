"""First cuts for the relaxation, by one dual ascent in each layer."""

import math

import numpy as np

from gsp.arrays import Array
from gsp.solvers.exact.attempt import Attempt, Stage
from gsp.solvers.exact.dual_ascent import Ascent, ascend
from gsp.solvers.exact.formulation.model import ACROSS, INWARD, Formulation
from gsp.solvers.exact.formulation.rows import Rows, stack
from gsp.solvers.rules import SURVIVAL
from gsp.solvers.runs.run import Run

MOST_ENTRIES = 6_000_000  # of the cuts that the first layer keeps
ENTRIES_PER_ARC = 200
MOST_NODES = 20_000_000  # of the sets that a plain proof keeps


class DualAscent(Stage):
    """With one layer, the ascent is a bound too."""

    name = "dual ascent"
    holds_under = SURVIVAL

    def run(self, attempt: Attempt) -> None:
        bounds = find_first_cuts(attempt)
        if bounds and attempt.formulation.layers == 1:
            attempt.incumbent.raise_bound(bounds[0])


def find_first_cuts(attempt: Attempt) -> list[float]:
    """Add the cuts of each layer to the attempt's, and return the ascents' bounds."""
    bounds = []
    for layer in range(attempt.formulation.layers):
        if not attempt.run.over:
            ascent, rows = ascend_in_layer(attempt.formulation, layer, attempt.run)
            attempt.first_cuts.append(rows)
            bounds.append(ascent.bound)
    return bounds


def node_room(formulation: Formulation) -> int:
    """Return how many nodes of its sets an ascent may keep."""
    return MOST_NODES if formulation.names else 0


def ascend_in_layer(
    formulation: Formulation,
    layer: int,
    run: Run,
    weights: Array | None = None,
    guide: Array | None = None,
) -> tuple[Ascent, Rows]:
    """Return the ascent on the terminals that a layer may serve, and its cuts as rows.

    An undirected model takes the terminals of its first group.
    """
    problem = formulation.problem
    groups = formulation.groups
    root = groups.roots[layer]
    terminal = groups.of >= layer if formulation.directed else groups.of == 0
    if weights is None:
        weights = problem.costs.repeat(2)
    if formulation.layers > 1:
        columns = formulation.in_layers(formulation.usable)[layer]
        is_usable = np.bincount(formulation.link, columns) > 0
        weights = np.where(is_usable.repeat(2), weights, math.inf)
    room = min(MOST_ENTRIES // (layer + 1), ENTRIES_PER_ARC * len(weights))
    ascent = ascend(
        problem.graph,
        weights,
        terminal,
        root,
        run,
        room,
        node_room=node_room(formulation),
        guide=guide,
    )

    _, _, owners = ascent.cuts.filled()
    terminals = owners.astype(int)
    # A level counts towards the root only if that has one too.
    level = problem.needs.level
    paths = np.maximum(1, np.minimum(level[terminals], level[root]))

    def rows(way: int) -> Rows:
        return formulation.rows_of(ascent.cuts, way, layer, terminals, paths, ascent.sets())

    if not formulation.directed:
        return ascent, rows(ACROSS)
    blocks = [rows(INWARD).take(paths == 1)]
    if (paths > 1).any():
        blocks.append(rows(ACROSS).take(paths > 1))
    return ascent, stack(blocks)
