"""Take off the part of its links' cost that a terminal pays in every design.

Group Steiner problems are written with each terminal on very dear links. Temperatures and
tolerances that are set by the whole cost would then see nothing else.

It takes one run of Dijkstra's algorithm for each such terminal.
"""

import math
from dataclasses import replace

import numpy as np

from gsp.solvers.exact.attempt import Attempt, Stage
from gsp.solvers.kernels.distances import distances
from gsp.solvers.problem import Problem
from gsp.solvers.rules import STEINER_TREE

DEAR = 20  # times the median cost, from which a terminal's cheapest link makes it worth a search
MOST_WORK = 2e7  # terminals × arcs


class DearTerminals(Stage):
    """The discount as a stage, for graphs that are first made much smaller."""

    name = "dear terminals"
    holds_under = STEINER_TREE

    def run(self, attempt: Attempt) -> Problem | None:
        discounted = discount_dear_terminals(attempt.problem)
        return None if discounted is attempt.problem else discounted


def discount_dear_terminals(problem: Problem) -> Problem:
    """Lower the links of dear terminals, but not so far that a second one could pay.

    If any two neighbours are closer to each other than a link of the terminal costs, a tree with
    two of its links gets cheaper by trading one for that way. So every optimal tree has exactly
    one, before the discount and after it.
    """
    graph = problem.graph
    costs = problem.costs
    terminals = np.flatnonzero(problem.least_degree)
    among_steiner_nodes = costs[~problem.least_degree[problem.ends].any(axis=1)]
    usual = min(
        (float(np.median(some)) for some in (costs[costs > 0], among_steiner_nodes) if len(some)),
        default=0.0,
    )
    dear = terminals[costs[graph.arcs[graph.start[terminals]] >> 1] > DEAR * usual]
    if len(terminals) < 2 or not len(dear) or not usual or len(dear) * len(graph.arcs) > MOST_WORK:
        return problem
    is_dear = np.isin(np.arange(problem.nodes), dear)
    weights = np.where(is_dear[problem.ends].any(axis=1), math.inf, costs).repeat(2)
    discount = np.zeros(problem.nodes)
    spare = costs[costs <= usual].max()
    for terminal in dear.tolist():
        arcs = graph.arcs[graph.start[terminal] : graph.start[terminal + 1]]
        neighbours = graph.head[arcs]
        least = costs[arcs[0] >> 1]
        if not is_dear[neighbours].any():
            distance = distances(graph, weights, neighbours[len(arcs) // 2], neighbours)
            width = 2 * distance[neighbours].max()
            # What stays is itself made of costs, so that whole costs stay whole. It must be far
            # above rounding errors.
            stays = width + spare
            discount[terminal] = least - stays if width + 1e-9 * least < stays < least / 2 else 0.0
    if not discount.any():
        return problem
    return replace(
        problem,
        costs=costs - discount[problem.ends].sum(axis=1),
        offset=problem.offset + math.fsum(discount),
    )
