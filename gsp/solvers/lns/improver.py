"""Large neighbourhood search (Shaw 1998): ever longer rounds of annealing, from the best design.

A step takes tens of microseconds, whatever the size of the graph.
"""

import math
from dataclasses import replace

import numpy as np

from gsp import clock
from gsp.arrays import Array
from gsp.solvers.kernels.shortest_path_heuristic import completed_tree
from gsp.solvers.lns.annealing import Annealer
from gsp.solvers.lns.parameters import LnsParameters
from gsp.solvers.lns.pruning import annealer_for, is_large, offer
from gsp.solvers.lns.survivor import Survivor
from gsp.solvers.lns.sweep import Sweep, suits_windows
from gsp.solvers.problem import Problem
from gsp.solvers.runs.budget import Budget
from gsp.solvers.runs.run import Run

FIRST_ROUND = 24  # steps for each terminal
LAST_ROUND_SECONDS = 6  # a round is the last if less time is left than so many times the one before
LAST_ROUND_STEPS = 3  # or fewer steps than so many times its own


def first_design(problem: Problem, run: Run, prune: bool = True) -> None:
    """Offer the design of greedy insertion. It may overrun a little, so that any run has one."""
    with run.log.stage("first design"):
        run = run.in_overtime()
        no_links = np.zeros(problem.link_count, dtype=bool)
        annealer = annealer_for(problem, no_links, LnsParameters(), run)
        offer(run, problem.expand(annealer.best))
        if (prune and run.budget.iterations != 0) or not is_large(annealer.best):
            annealer.prune()
            offer(run, problem.expand(annealer.best))


class Improver:
    """Keeps the best design of one problem, starting from what that holds of the run's best."""

    def __init__(self, problem: Problem, parameters: LnsParameters, run: Run) -> None:
        self.problem = problem
        self.parameters = parameters
        self.run = run
        self.steps = 0
        self.best = np.ones(problem.link_count, dtype=bool)
        self.catch_up()

    def keep(self, design: Array) -> None:
        """Make a valid design the best one if it is no dearer."""
        if self.problem.cost(design) <= self.problem.cost(self.best):
            self.best = design.copy()
            offer(self.run, self.problem.expand(design))

    def catch_up(self) -> None:
        """Try what the problem holds of the run's best design."""
        problem = self.problem
        links = self.run.best.links
        held = problem.design_of(np.zeros(0, int) if links is None else links)
        if problem.is_tree:
            terminal = problem.least_degree > 0
            self.keep(completed_tree(problem.graph, terminal, held, self.run.is_over))
        elif problem.terminal_count:
            self.adopt(held)
        else:
            self.keep(np.zeros_like(held))

    def adopt(self, links: Array, steps: int = 0, temperature: float | None = None) -> None:
        """Complete a mask of links to a design, prune and anneal it, and keep it if no dearer."""
        annealer = self._annealer(links, temperature, self.run)
        if steps or not is_large(annealer.best):
            annealer.prune()
        self.keep(annealer.best)
        if steps:
            self._round(annealer, steps, math.inf)

    def improve(
        self, steps: float, temperature: float | None = None, budget: Budget | None = None
    ) -> None:
        """Anneal for `steps` in all. If infinite, the last round cools as the time runs out."""
        run = self.run.spending(budget or self.run.budget)
        end = self.steps + steps
        length = FIRST_ROUND * self.problem.terminal_count
        seconds = 0.0  # of the round before
        while length and self.steps < end and not run.over:
            start = clock.now()
            annealer = self._annealer(self.best, temperature, run)
            left = end - self.steps
            if steps == math.inf and LAST_ROUND_SECONDS * seconds > run.budget.remaining:
                self._round(
                    annealer, length / 2 * run.budget.remaining / seconds, run.budget.remaining
                )
            else:
                is_last = left < LAST_ROUND_STEPS * length
                self._round(annealer, left if is_last else length, math.inf)
            length *= 2
            seconds = clock.now() - start

    def _annealer(self, links: Array, temperature: float | None, run: Run) -> Annealer | Survivor:
        """Without a temperature, that of the parameters holds."""
        parameters = self.parameters
        if temperature is not None:
            parameters = replace(parameters, temperature=temperature)
        return annealer_for(self.problem, links, parameters, run)

    def _round(self, annealer: Annealer | Survivor, steps: float, seconds: float) -> None:
        try:
            if isinstance(annealer, Annealer) and suits_windows(annealer):
                Sweep(annealer, self.keep).run(steps)
            else:
                annealer.anneal(steps if seconds == math.inf else math.inf, seconds, self.keep)
        finally:
            self.steps += max(1, annealer.steps)
        self.keep(annealer.best)
