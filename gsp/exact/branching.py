"""Branch-and-cut in SCIP, which looks only for designs cheaper than the incumbent."""

import math

import numpy as np

from gsp.arrays import Array
from gsp.errors import SolverError
from gsp.exact import scale
from gsp.exact.formulation import Formulation
from gsp.exact.incumbent import Incumbent
from gsp.exact.rows import Rows
from gsp.exact.scip_model import build_model,O
from gsp.lns.annealing import OutOfTime

RESCALE_BELOW = 1e-2  # tolerances are set for the incumbent's cost, so a far cheaper design calls for a fresh start
STEPS_PER_VISIT = O.get("spv",40)


class Tree:
    """One solve of SCIP. The heuristics run at fixed counts of visits, never by the clock, so that runs repeat."""

    def __init__(self, formulation: Formulation, rows: Rows, allowed: Array, incumbent: Incumbent) -> None:
        self.incumbent, self.search = incumbent, incumbent.search
        self.first_upper, self.unit = incumbent.upper, scale.lp_unit(incumbent.upper, incumbent.unit)
        self.visits, self.next_search, self.solutions, self.limit = 0, 8, 0, math.inf
        self.model, self.handler = build_model(formulation, rows, allowed, self.unit, self._visit, self._watch)

    @property
    def needs_rescaling(self) -> bool:
        """Whether the incumbent has become too cheap for this model's tolerances."""
        return self.incumbent.upper < RESCALE_BELOW * self.first_upper

    def solve(self) -> None:
        """Search until there is a proof, a limit is reached, or `needs_rescaling`."""
        model, search = self.model, self.search
        try:
            self._tighten()
            if self.unit == self.incumbent.unit:
                model.setObjIntegral()
            model.setParam("limits/time", min(1e9, search.remaining))
            model.setParam("limits/totalnodes", -1 if search.iterations is None else search.iterations)
            if search.over:
                return
            model.optimize()
            if self.handler.failure:
                raise self.handler.failure
            self._collect()
            if O.get("s"): print("   scip", model.getNVars(False), model.getNConss(False), "nodes", model.getNNodes(), "visits", self.visits, "piv",model.getNLPIterations(), round(model.getSolvingTime(),2))
            if O.get("v"): model.printStatistics()
            if model.getStatus() in ("optimal", "infeasible") and not self.needs_rescaling:
                self.incumbent.raise_bound(math.inf)
            else:
                self._report_bound()
        finally:
            self.handler.visit = None
            model.freeProb()

    def _tighten(self) -> None:
        if self.incumbent.cutoff < self.limit:
            self.limit = self.incumbent.cutoff
            self.model.setObjlimit(self.limit / self.unit)

    def _collect(self) -> None:
        if self.model.getNBestSolsFound() > self.solutions:
            self.solutions = self.model.getNBestSolsFound()
            self.incumbent.improver.keep(self.handler.design(self.model.getBestSol()))

    def _report_bound(self) -> None:
        if not self.needs_rescaling:
            self.incumbent.raise_bound(min(self.model.getDualbound() * self.unit, self.limit))

    def _watch(self) -> None:
        self._collect()
        self._report_bound()
        if self.search.over or self.needs_rescaling:
            self.model.interruptSolve()

    def _visit(self, values: Array) -> None:
        self.visits += 1
        if self.visits >= self.next_search:
            steps, self.next_search = STEPS_PER_VISIT * self.visits / 3, self.visits * 3 // 2
            self.incumbent.follow(values, steps / 2)
            self.incumbent.search_more(steps / 2)
            self._collect()
            self._tighten()
