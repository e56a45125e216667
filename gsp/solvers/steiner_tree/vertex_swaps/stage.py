"""Anneal the set of Steiner nodes of a tree on a dense graph. That gives a design, and no bound."""

from dataclasses import dataclass

import numpy as np

from gsp.solvers.exact.attempt import Attempt, Stage
from gsp.solvers.rules import STEINER_TREE
from gsp.solvers.runs.run import Run
from gsp.solvers.steiner_tree.vertex_swaps.annealing import Swapper


@dataclass(frozen=True)
class VertexSwaps(Stage):
    """Rounds of annealing, each three times as long as the one before."""

    name = "vertex swaps"
    holds_under = STEINER_TREE
    # It pays from so many links a node, if the design has at most so many nodes, and a path merely
    # passes through at most this share of them.
    least_density: float = 2.5
    most_nodes: int = 3000
    most_passed: float = 0.35
    # The temperatures of a round, in typical links.
    hottest: float = 0.15
    coldest: float = 0.01
    # The slices of work in the first round and at most, and the share of the limit for all.
    first_slices: int = 40
    most_slices: int = 1500
    time_share: float = 0.25

    def applies(self, attempt: Attempt) -> bool:
        problem = attempt.problem
        if not attempt.anneals or problem.link_count < self.least_density * problem.nodes:
            return False
        ends = problem.ends[attempt.incumbent.design]
        degree = np.bincount(ends.ravel(), minlength=problem.nodes)
        used = np.count_nonzero(degree)
        passed = np.count_nonzero((degree == 2) & (problem.least_degree == 0))
        return bool(used <= self.most_nodes and passed <= self.most_passed * used)

    def run(self, attempt: Attempt) -> None:
        slices = self.first_slices
        run = attempt.run.within(self.time_share)
        while slices <= min(self.most_slices, 2 * attempt.problem.nodes) and not run.over:
            self._cool_down(attempt, run, slices)
            slices *= 3

    def _cool_down(self, attempt: Attempt, run: Run, slices: int) -> None:
        incumbent = attempt.incumbent
        swapper = Swapper(attempt.problem, incumbent.design, run.rng)
        for temperature in np.geomspace(self.hottest, self.coldest, slices).tolist():
            if not run.over:
                swapper.advance(temperature)
            if swapper.cost <= incumbent.cutoff:
                incumbent.offer(swapper.tree())
                incumbent.raise_bound(attempt.duals.bound)  # it may prove the new design
