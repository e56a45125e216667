"""The groups of terminals that the requirements tie together.

A design holds each group within one component.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from gsp.arrays import Array
from gsp.solvers.kernels.distances import distances
from gsp.solvers.problem import Problem
from gsp.solvers.runs.run import Run


class Groups(NamedTuple):
    """Groups are numbered by falling span."""

    of: Array  # by node; -1 for a Steiner node
    roots: Array  # by group: a terminal of the highest level
    spans: Array  # by group: no component that holds it costs less


def find_groups(problem: Problem, run: Run) -> Groups:
    """Return the groups.

    A span is the distance from the root to the farthest member. It is 0 for a single group, where
    nothing needs it.
    """
    level = problem.needs.level
    graph = problem.graph
    by_merit = np.lexsort((np.diff(graph.start), problem.least_degree, level))[::-1]
    terminals = by_merit[problem.least_degree[by_merit] > 0]
    if not len(problem.needs.pairs):
        return Groups(np.where(level > 0, 0, -1), terminals[:1], np.zeros(1))
    component = tied_together(problem, 1)
    _, first_members = np.unique(component[terminals], return_index=True)
    roots = terminals[first_members]
    spans = np.zeros(len(roots))
    weights = problem.costs.repeat(2)
    for group, root in enumerate(roots):
        if len(roots) > 1 and not run.over:
            members = terminals[component[terminals] == component[root]]
            spans[group] = distances(graph, weights, root, members)[members].max()
    order = np.argsort(-spans, kind="stable")
    number = np.full(problem.nodes, -1)
    number[component[roots[order]]] = np.arange(len(roots))
    return Groups(number[component], roots[order], spans[order])


def needs_bridges(problem: Problem) -> bool:
    """Return whether a design without spare links may have a bridge.

    That parts a pair, but none of r ≥ 2. Two rings with one path between them have a bridge,
    though each terminal needs two paths.
    """
    if not len(problem.needs.pairs):
        return bool((problem.least_degree == 1).any())
    return bool(tied_together(problem, 1).max() < tied_together(problem, 2).max())


def tied_together(problem: Problem, paths: int) -> Array:
    """Return each node's component in the graph of the pairs that need so many paths."""
    level, pairs = problem.needs
    levelled = np.flatnonzero(level >= paths)
    pairs = pairs[pairs[:, 2] >= paths]
    tails = np.append(pairs[:, 0], levelled[:-1])
    heads = np.append(pairs[:, 1], levelled[1:])
    ties = sparse.csr_array((np.ones(len(tails)), (tails, heads)), (problem.nodes, problem.nodes))
    return csgraph.connected_components(ties, directed=False)[1]
