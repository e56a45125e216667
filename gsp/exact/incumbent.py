"""The upper side of a proof: the design to beat, and the ways to a better one."""

from dataclasses import replace

import numpy as np

from gsp.arrays import Array
from gsp.exact import scale
from gsp.lns.algorithm import Improver
from gsp.lns.annealing import Annealer
from gsp.lns.parameters import LnsParameters
from gsp.problem import Problem
from gsp.search import Search
import os
COOL = LnsParameters(temperature=float(os.environ.get("TP",0.05)))  # a design drawn from the relaxation is good already, and heat would melt it


class Incumbent:
    """Costs and bounds here are those of `problem`, without its offset.

    The problem holds a design as cheap as any that beats the run's best, so its bounds count for the whole instance.
    """

    def __init__(self, problem: Problem, search: Search, effort: float) -> None:
        self.problem, self.search, self.effort = problem, search, effort
        self.improver = Improver(problem, LnsParameters(), search)
        self.unit = scale.common_unit(problem.costs)

    @property
    def upper(self) -> float:
        """The cost of the best design of this problem."""
        return self.problem.cost(self.improver.best)

    @property
    def cutoff(self) -> float:
        """What a design may cost at most to be of interest."""
        # The run's best may have lost links to the reductions. Its cost less the offset has the offset's rounding.
        elsewhere = self.search.cost - self.problem.offset
        if elsewhere < self.upper and self.problem.offset < 1e3 * elsewhere:
            return max(scale.cutoff(self.upper, self.unit) if self.upper - elsewhere < self.unit / 2 else 0, min(scale.cutoff(self.upper, self.unit), elsewhere))
        return scale.cutoff(self.upper, self.unit)

    def raise_bound(self, bound: float) -> None:
        """Report a lower bound; one above the cutoff ends the run with a proof."""
        if bound > self.cutoff or self.upper == 0:
            self.search.raise_bound(np.inf)
        else:
            self.search.raise_bound(min(self.problem.offset + scale.round_up(bound, self.unit), np.nextafter(self.search.cost, 0)))

    def search_more(self, steps: float) -> None:
        """Anneal the best design for `steps` times the effort."""
        self.improver.improve(int(self.effort * steps))

    def follow(self, values: Array, steps: float) -> None:
        """Build a design on costs that fall with the links' values in a relaxation, and anneal it."""
        problem, improver = self.problem, self.improver
        guided = replace(problem, costs=problem.costs * (1.02 - np.minimum(values, 1)))
        sketch = Annealer(guided, values > 0.9, LnsParameters(), self.search)
        sketch.prune()
        if self.effort:
            sketch.anneal(int(self.effort * steps / 4))
        improver.parameters = COOL
        improver.adopt(sketch.best, int(self.effort * steps))
        improver.parameters = LnsParameters()
