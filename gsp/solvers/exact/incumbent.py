"""The upper side of a proof: the design to beat, and the ways to a better one."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gsp.arrays import Array
from gsp.solvers import tolerances
from gsp.solvers.exact.tuning import Annealing
from gsp.solvers.kernels.shortest_path_heuristic import greedy_tree
from gsp.solvers.lns.annealing import Annealer
from gsp.solvers.lns.improver import Improver
from gsp.solvers.lns.parameters import LnsParameters
from gsp.solvers.lns.pruning import is_large
from gsp.solvers.problem import Problem
from gsp.solvers.search import Search


class Incumbent:
    """Costs and bounds here are those of `problem`, without its offset.

    The problem holds a design as cheap as any that beats the run's best, so its bounds count for
    the whole instance.
    """

    def __init__(self, problem: Problem, search: Search, annealing: Annealing) -> None:
        self._problem = problem
        self._search = search
        self._annealing = annealing
        self._improver = Improver(problem, LnsParameters(), search)
        self.unit = tolerances.common_unit(problem.costs)

    @property
    def design(self) -> Array:
        """The best design of this problem, as a mask of its links."""
        return self._improver.best

    @property
    def upper(self) -> float:
        """The cost of that design."""
        return self._problem.cost(self.design)

    @property
    def cutoff(self) -> float:
        """What a design may cost at most to be of interest."""
        upper = self.upper
        tolerance = self._search.tolerance
        noise = tolerances.TOLERANCE * self._search.cost
        # The run's best design may have lost links to the reductions, and be cheaper than ours.
        elsewhere = self._search.cost - self._problem.offset
        if elsewhere >= upper - 10 * noise:
            return tolerances.cutoff(upper, self.unit, tolerance)
        # The unit of our costs helps only if that design's cost is plainly a multiple of it too.
        is_unit_plain = noise < 1e-5 * self.unit
        is_multiple = is_unit_plain and abs(math.remainder(elsewhere, self.unit)) <= noise
        return tolerances.cutoff(elsewhere, self.unit if is_multiple else 0.0, tolerance)

    @property
    def rounding_error(self) -> float:
        """What a test against the cutoff forgives, for errors in sums of reduced costs."""
        return tolerances.REDUCED_COST_SLACK * self.upper

    def offer(self, design: Array) -> None:
        """Make a valid design the incumbent if it is no dearer."""
        self._improver.keep(design)

    def raise_bound(self, bound: float) -> None:
        """Report a lower bound. One above the cutoff ends the run with a proof."""
        if bound > self.cutoff or self.upper == 0:
            self._search.raise_bound(math.inf)
            return
        whole_bound = self._problem.offset + tolerances.round_up(bound, self.unit)
        just_below_cost = math.nextafter(self._search.cost, 0)
        self._search.raise_bound(min(whole_bound, just_below_cost))

    def anneal(self, steps: float) -> None:
        """Anneal the best design for `steps` times the effort."""
        self._improver.improve(int(self._annealing.effort * steps))

    def round_point(self, values: Array, steps: float) -> None:
        """Build a design on costs that fall with the links' values in a point, and anneal it."""
        annealing = self._annealing
        factors = 1 + annealing.least_price - np.minimum(values, 1)
        if self._problem.is_tree and not steps:
            prices = (self._problem.costs * factors).repeat(2)
            terminal = self._problem.least_degree > 0
            root = self._search.rng.choice(np.flatnonzero(terminal))
            self.offer(
                greedy_tree(self._problem.graph, prices, terminal, root, self._search.is_over)
            )
            return
        guided = replace(self._problem, costs=self._problem.costs * factors)
        sketch = Annealer(guided, values > annealing.bought_value, LnsParameters(), self._search)
        sketch.prune()
        if annealing.effort and not is_large(sketch.best):
            sketch.anneal(int(annealing.effort * steps * annealing.guided_share))
        true_steps = int(annealing.effort * steps)
        self._improver.adopt(sketch.best, true_steps, annealing.rounded_temperature)

    def polish(self) -> None:
        """Anneal the best design until the time is up.

        Threads share a large design by windows, and else each anneals a copy.
        """
        if not is_large(self.design):
            self.polish_in_background()
        elif self._search.pool:
            self._search.pool.dismiss()
            self.catch_up()
        self._improver.improve(math.inf, self._annealing.last_temperature)

    def polish_in_background(self) -> None:
        """Let all idle threads anneal for the rest of the run."""
        if self._annealing.effort:
            for _ in range(self._search.free_threads - 1):
                self.try_in_background(Incumbent.polish)

    def try_in_background(self, work: Callable[["Incumbent"], None]) -> bool:
        """Hand some work on designs to an idle thread, and return whether there is one."""
        pool = self._search.pool
        if not pool or not pool.idle:
            return False
        pool.submit(lambda search: work(Incumbent(self._problem, search, self._annealing)))
        return True

    def catch_up(self) -> None:
        """Take up a better design that another thread has found."""
        own_cost = self._problem.offset + self.upper
        if own_cost > self._search.cost + self._search.tolerance:
            self._improver.catch_up()
