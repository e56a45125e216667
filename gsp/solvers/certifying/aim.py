"""What a plain proof has in place of an incumbent."""

import copy

from gsp.arrays import LinkIds, LinkMask
from gsp.solvers import tolerances
from gsp.solvers.certifying.model import Frame
from gsp.solvers.exact.formulation.reasons import Record
from gsp.solvers.exact.incumbent import Incumbent
from gsp.solvers.problem import Problem
from gsp.solvers.runs.best import Best
from gsp.solvers.runs.proof import Proof
from gsp.solvers.runs.run import Run
from gsp.verification.verdict import check_links

PRECISION = 1e-10  # to which an optimum is certified, unless the costs have a coarser unit


def cutoff_below(cost: float, unit: float) -> float:
    """Return what a bound must pass to certify a cost."""
    return tolerances.cutoff(cost, unit, 0) if unit else cost * (1 - PRECISION)


class Aim(Incumbent):
    """A cost to certify. It looks for no designs, and its bounds go to a `Best` of its own.

    Any design that a relaxation hits on goes to `found`, whose cost is the aim from then on.
    """

    record: Record

    def __init__(
        self,
        problem: Problem,
        design: LinkIds,
        best: Best,
        unit: float,
        record: Record,
        frame: Frame,
        found: Best,
    ) -> None:
        Proof.__init__(self, best, unit)
        self.record = record
        self.frame = frame
        self._problem = problem
        self._links = design
        self._design = problem.design_of(design)
        self._found = found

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
        if self._problem.cost(design) > self.cutoff:
            return
        instance = self._found.instance
        links = self._problem.expand(design)
        links = self.frame.core[links] if instance.places else links[links < len(instance.costs)]
        if check_links(instance, links, most=1).valid:
            self._found.offer(links)
        self.catch_up()

    def catch_up(self) -> None:
        self._best.cost = self._found.cost
