"""Reduced-cost fixing: a design costs at least the bound plus its columns' reduced costs.

The reduced costs of whole paths count (Duin 1993), which takes up to three searches for shortest
paths in each layer.
"""

import math
from typing import NamedTuple

import numpy as np

from gsp.arrays import Array
from gsp.solvers.exact.formulation.model import Formulation
from gsp.solvers.exact.formulation.reasons import Step
from gsp.solvers.kernels.distances import distances
from gsp.solvers.kernels.graph import reversed_arcs
from gsp.solvers.problem import Problem
from gsp.solvers.runs.proof import Proof

WORTH_A_STEP = 0.25  # the share of the columns that a fixing must take, to get into a certificate


class Duals(NamedTuple):
    """A lower bound, and for each column at least how much more a design that uses it costs."""

    bound: float
    reduced: Array
    step: Step | None = None  # in a plain proof


def affordable(formulation: Formulation, proof: Proof, duals: Duals) -> Array:
    """Return the columns that a design without spare links may use, to beat the incumbent."""
    if not formulation.names:
        return proof.admits(duals.bound + least_extra(formulation, duals.reduced))
    # The checker knows no paths, and goes over all rows for each fixing.
    stays = formulation.usable & proof.admits(duals.bound + duals.reduced)
    if not duals.step or stays.sum() > (1 - WORTH_A_STEP) * formulation.usable.sum():
        return formulation.usable
    duals.step.note_fixing()
    return stays


def least_extra(formulation: Formulation, reduced: Array) -> Array:
    """Return for each column how much any such design that uses it costs above the bound.

    A path leads from the layer's root to each of its links, and another from each bridge on to a
    terminal. These paths, the link and the layer's own z are all different columns, so their
    reduced costs add up.
    """
    extra = np.where(formulation.usable, np.maximum(reduced, 0), math.inf)
    problem = formulation.problem
    if not formulation.directed:
        return _between(problem, extra, problem.least_degree > 0)
    graph = problem.graph
    groups = formulation.groups
    if formulation.layers > 1:
        serving = formulation.serving(extra)
    else:
        serving = np.zeros((1, len(groups.roots)))
    for layer, columns in enumerate(formulation.in_layers(extra)):
        opening = serving[layer, layer]
        if opening == math.inf:
            columns[:] = serving[layer] = math.inf
            continue
        root = groups.roots[layer]
        bridges = columns[: formulation.arcs]
        mesh = columns[formulation.arcs :]
        weights = np.minimum(bridges, mesh.repeat(2)) if formulation.meshed else bridges
        terminals = np.flatnonzero((groups.of >= layer) & (serving[layer, groups.of] < math.inf))
        from_root = opening + distances(graph, weights, root)
        to_terminal = distances(graph, reversed_arcs(weights), terminals[terminals != root])
        bridges += from_root[problem.ends.ravel()] + to_terminal[graph.head]
        if formulation.meshed:
            on_a_cycle = opening + _between(problem, mesh, problem.least_degree > 1)
            mesh[:] = np.maximum(on_a_cycle, mesh + from_root[problem.ends].min(axis=1))
        farthest = np.zeros(len(groups.roots))  # to serve a group, the layer must reach all of it
        np.maximum.at(farthest, groups.of[terminals], from_root[terminals])
        serving[layer] += farthest
        serving[layer, layer] = farthest[layer]
    return extra


def _between(problem: Problem, extra: Array, is_terminal: Array) -> Array:
    """Add to each link the ways from both its ends to the nearest of some terminals.

    A link that cannot be spared lies on a path of the pair that needs it. For a link of the mesh,
    that pair has r ≥ 2, since the link is no bridge; and so the whole path lies in the mesh.
    """
    if is_terminal.all():
        return extra
    to_terminal = distances(problem.graph, extra.repeat(2), np.flatnonzero(is_terminal))
    return extra + to_terminal[problem.ends[:, 0]] + to_terminal[problem.ends[:, 1]]
