"""What a plain proof has in place of an incumbent."""

import copy
from collections.abc import Callable

from gsp.arrays import LinkIds, LinkMask
from gsp.solvers import tolerances
from gsp.solvers.exact.formulation.reasons import Record
from gsp.solvers.exact.incumbent import Incumbent
from gsp.solvers.problem import Problem
from gsp.solvers.runs.best import Best
from gsp.solvers.runs.proof import Proof
from gsp.solvers.runs.run import Run

PRECISION = 1e-10  # to which an optimum is certified, unless the costs have a coarser unit


def cutoff_below(cost: float, unit: float) -> float:
    """Return what a bound must pass to certify a cost."""
    return tolerances.cutoff(cost, unit, 0) if unit else cost * (1 - PRECISION)


class Aim(Incumbent):
    """A cost to certify. It looks for no designs, and its bounds go to a `Best` of its own.

    `way_back` gets any design that a relaxation hits on, and returns the cost to aim for then.
    """

    record: Record

    def __init__(
        self,
        problem: Problem,
        design: LinkIds,
        best: Best,
        unit: float,
        record: Record,
        way_back: Callable[[LinkIds], float],
    ) -> None:
        Proof.__init__(self, best, unit)
        self.record = record
        self._problem = problem
        self._links = design
        self._design = problem.design_of(design)
        self._way_back = way_back

    def on(self, problem: Problem, run: Run) -> "Aim":
        other = copy.copy(self)
        other._problem = problem
        other._design = problem.design_of(self._links)
        return other

    @property
    def design(self) -> LinkMask:
        return self._design

    @property
    def upper(self) -> float:
        return self._best.cost

    @property
    def cutoff(self) -> float:
        return cutoff_below(self.upper, self.unit)

    def offer(self, design: LinkMask) -> None:
        if self._problem.cost(design) <= self.cutoff:
            self._best.cost = self._way_back(self._problem.expand(design))
