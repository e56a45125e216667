"""The upper side of a proof: the design to beat, and the ways to a better one."""

import math
from collections.abc import Callable

import numpy as np

from gsp.arrays import Array, LinkMask
from gsp.solvers import tolerances
from gsp.solvers.exact.formulation.reasons import Record
from gsp.solvers.exact.tuning import Annealing
from gsp.solvers.kernels.shortest_path_heuristic import greedy_tree
from gsp.solvers.lns.improver import Improver
from gsp.solvers.lns.parameters import LnsParameters
from gsp.solvers.lns.pruning import annealer_for, is_large
from gsp.solvers.lns.survivor import step_weight
from gsp.solvers.problem import Problem
from gsp.solvers.runs.budget import Budget
from gsp.solvers.runs.proof import Proof
from gsp.solvers.runs.run import Run


class Incumbent(Proof):
    """A proof on a reduced problem, with that problem's own best design.

    The problem holds a design as cheap as any that beats the run's best, so its bounds count for
    the whole instance.
    """

    record: Record | None = None  # of the root, in a plain proof

    def __init__(self, problem: Problem, run: Run, annealing: Annealing) -> None:
        unit = tolerances.common_unit(problem.costs)
        super().__init__(run.best, unit, problem.offset, problem.cutoff)
        self._problem = problem
        self._run = run
        self._annealing = annealing
        self._effort = annealing.effort / step_weight(problem)
        self._improver = Improver(problem, LnsParameters(), run)

    def on(self, problem: Problem, run: Run) -> "Incumbent":
        """Return the incumbent of a restricted problem, or of another thread."""
        other = Incumbent(problem, run, self._annealing)
        other.assumed = self.assumed
        return other

    @property
    def design(self) -> LinkMask:
        """The best design of this problem, as a mask of its links."""
        return self._improver.best

    @property
    def upper(self) -> float:
        """The cost of that design."""
        return self._problem.cost(self.design)

    def links_above(self, bound: float) -> float:
        """Return the gap from a bound to the cutoff, in typical links of the design."""
        return (self.cutoff - bound) * self.design.sum() / self.upper if self.upper else 0.0

    def offer(self, design: LinkMask) -> None:
        """Make a valid design the incumbent if it is no dearer."""
        self._improver.keep(design)

    def anneal(self, steps: float, budget: Budget | None = None) -> None:
        """Anneal the best design for `steps` times the effort."""
        self._improver.improve(int(self._effort * steps), budget=budget)

    def round_point(self, values: Array, steps: float) -> None:
        """Build a design on costs that fall with the links' values in a point, and anneal it."""
        annealing = self._annealing
        factors = 1 + annealing.least_price - np.minimum(values, 1)
        if self._problem.is_tree and not steps:
            prices = (self._problem.costs * factors).repeat(2)
            terminal = self._problem.least_degree > 0
            root = self._run.rng.choice(np.flatnonzero(terminal))
            self.offer(greedy_tree(self._problem.graph, prices, terminal, root, self._run.is_over))
            return
        guided = self._problem.at_costs(self._problem.costs * factors)
        sketch = annealer_for(guided, values > annealing.bought_value, LnsParameters(), self._run)
        sketch.prune()
        if annealing.effort and not is_large(sketch.best):
            sketch.anneal(int(self._effort * steps * annealing.guided_share))
        true_steps = int(self._effort * steps)
        self._improver.adopt(sketch.best, true_steps, annealing.rounded_temperature)

    def polish(self) -> None:
        """Anneal the best design until the time is up.

        Threads share a large design by windows, and else each anneals a copy.
        """
        if not is_large(self.design):
            self.polish_in_background()
        elif self._run.budget.pool:
            self._run.budget.pool.dismiss()
            self.catch_up()
        self._improver.improve(math.inf, self._annealing.last_temperature)

    def polish_in_background(self) -> None:
        """Let all idle threads anneal for the rest of the run."""
        if self._annealing.effort:
            for _ in range(self._run.budget.free_threads - 1):
                self.try_in_background(Incumbent.polish)

    def try_in_background(self, work: Callable[["Incumbent"], None]) -> bool:
        """Hand some work on designs to an idle thread, and return whether there is one."""
        pool = self._run.budget.pool
        if not pool or not pool.idle:
            return False
        pool.submit(lambda run: work(self.on(self._problem, run)))
        return True

    def catch_up(self) -> None:
        """Take up a better design that another thread has found."""
        own_cost = self._problem.offset + self.upper
        if own_cost > self._run.best.cost + self._run.best.tolerance:
            self._improver.catch_up()
