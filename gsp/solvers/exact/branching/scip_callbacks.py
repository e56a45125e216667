"""What SCIP calls back: the handler of the cut constraints, and a watcher."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from pyscipopt import SCIP_EVENTTYPE, SCIP_RESULT, Conshdlr, Eventhdlr

from gsp.arrays import Array
from gsp.solvers import tolerances
from gsp.solvers.exact.branching.scip_model import Program
from gsp.solvers.exact.cuts.point import Point
from gsp.solvers.exact.cuts.separate import separate
from gsp.solvers.exact.formulation.degrees import first_rows
from gsp.solvers.exact.formulation.model import Formulation
from gsp.solvers.exact.tuning import Separation
from gsp.solvers.runs.run import Run

MARGIN = 0.01  # by which a cut must be violated
CREEP_WORK = 300_000  # on sparse cuts, for each point


class CutHandler(Conshdlr):
    """Accepts designs that meet all needs, and cuts off other points.

    `visit` gets the link values of each point, and `keep` the designs that SCIP must not have.
    """

    def __init__(
        self,
        formulation: Formulation,
        program: Program,
        run: Run,
        separation: Separation,
        visit: Callable[[Array], None],
        keep: Callable[[Array], None],
    ) -> None:
        self.formulation = formulation
        self.problem = formulation.problem
        self.run = run
        self.separation = replace(separation, margin=MARGIN)
        self.first_rows = first_rows(formulation).on(formulation.usable)
        self.visit = visit
        self.keep = keep
        self.unit = program.unit
        self.columns = list(program.columns)
        self.usable = np.flatnonzero(formulation.usable)
        self.originals = [self.columns[column] for column in self.usable]
        self.variables = self.originals  # until SCIP has transformed them
        self.failure: BaseException | None = None
        program.model.includeConshdlr(
            self,
            "cuts",
            "disjoint paths",
            sepafreq=1,
            needscons=False,
            sepapriority=1000,
            enfopriority=-1,  # integrality comes first
            chckpriority=-2_000_000,
        )

    def guarded(self, action: Callable[[], Any], fallback: int) -> dict[str, int]:
        """Run a callback. An exception cannot pass through SCIP: keep it, and stop the solve."""
        try:
            return {"result": action()}
        except BaseException as failure:
            self.failure = failure
            self.model.interruptSolve()
            return {"result": fallback}

    def design(self, solution: Any) -> Array:
        """Return the links of a solution, or of the current node's point for None."""
        values = np.zeros(len(self.columns))
        values[self.usable] = [self.model.getSolVal(solution, one) for one in self.originals]
        return self.formulation.links_of(values > 0.5)

    def price(self, solution: Any) -> float:
        """Return what SCIP takes a solution to cost, or the current node's point for None."""
        return float(self.model.getSolObjVal(solution))

    def _check(self, solution: Any) -> int:
        design = self.design(solution)
        accepted = self.problem.is_met_by(design) and not self._is_underpriced(design, solution)
        return SCIP_RESULT.FEASIBLE if accepted else SCIP_RESULT.INFEASIBLE

    def _is_underpriced(self, design: Array, solution: Any) -> bool:
        """An almost whole point can cost less than its design, and SCIP would prune by that."""
        cost = self.problem.cost(design)
        forgiven = min(tolerances.TOLERANCE * cost, self.run.best.tolerance) / 2
        return bool(self.price(solution) < (cost - forgiven) / self.unit)

    def _separate(self, otherwise: int) -> int:
        values = np.zeros(len(self.columns))
        values[self.usable] = [variable.getLPSol() for variable in self.variables]
        demands = self.formulation.demands(self.run.rng)
        point = Point(
            self.formulation, self.run, self.separation, values.clip(0, 1), demands, CREEP_WORK
        )
        is_shallow = self.model.getDepth() <= self.separation.partition_depth
        if self.formulation.is_of_levels and is_shallow and otherwise == SCIP_RESULT.DIDNOTFIND:
            point = point._replace(known_rows=self.first_rows, wants_partitions=True)
        rows = separate(point)
        result = SCIP_RESULT.SEPARATED if len(rows.rhs) else otherwise
        for row in rows.each():
            if self._add_cut(*row, forced=otherwise == SCIP_RESULT.INFEASIBLE):
                result = SCIP_RESULT.CUTOFF
        self.visit(self.formulation.link_values(values))
        return result

    def _add_cut(
        self, columns: list[int], coefficients: list[float], rhs: float, forced: bool
    ) -> bool:
        """Return whether the cut leaves the current node empty."""
        row = self.model.createEmptyRowUnspec(lhs=rhs, rhs=None, local=False, removable=True)
        self.model.cacheRowExtensions(row)
        for column, coefficient in zip(columns, coefficients, strict=True):
            self.model.addVarToRow(row, self.columns[column], coefficient)
        self.model.flushRowExtensions(row)
        is_empty = self.model.addCut(row, forcecut=forced)
        self.model.addPoolCut(row)
        self.model.releaseRow(row)
        return bool(is_empty)

    def _enforce(self) -> int:
        design = self.design(None)
        if not self.problem.is_met_by(design):
            return self._separate(SCIP_RESULT.INFEASIBLE)
        if not self._is_underpriced(design, None):
            return SCIP_RESULT.FEASIBLE
        # Keep the design at its true cost. None that holds all its links is cheaper: cut those off.
        self.keep(design)
        held = np.flatnonzero(self.formulation.by_column(design) & self.formulation.usable).tolist()
        is_empty = self._add_cut(held, [-1.0] * len(held), 1.0 - design.sum(), forced=True)
        return SCIP_RESULT.CUTOFF if is_empty else SCIP_RESULT.SEPARATED

    def consinitsol(self, constraints: Any) -> None:
        self.variables = [self.model.getTransformedVar(variable) for variable in self.originals]
        for column, variable in zip(self.usable, self.variables, strict=True):
            self.columns[column] = variable

    def conssepalp(self, constraints: Any, nusefulconss: Any) -> Any:
        return self.guarded(lambda: self._separate(SCIP_RESULT.DIDNOTFIND), SCIP_RESULT.DIDNOTRUN)

    def consenfolp(self, *_: Any, **__: Any) -> Any:
        return self.guarded(self._enforce, SCIP_RESULT.INFEASIBLE)

    def consenfops(self, *_: Any, **__: Any) -> Any:
        return self.guarded(lambda: self._check(None), SCIP_RESULT.INFEASIBLE)

    def conscheck(self, constraints: Any, solution: Any, *_: Any, **__: Any) -> Any:
        return self.guarded(lambda: self._check(solution), SCIP_RESULT.INFEASIBLE)

    def conslock(self, constraint: Any, locktype: Any, nlockspos: Any, nlocksneg: Any) -> None:
        locks = nlockspos + nlocksneg
        for variable in self.variables:
            self.model.addVarLocksType(variable, locktype, locks, locks)


class Watcher(Eventhdlr):
    """Calls back after every LP and every node."""

    def __init__(self, handler: CutHandler, watch: Callable[[], None]) -> None:
        self.handler = handler
        self.watch = watch
        handler.model.includeEventhdlr(self, "watcher", "limits and progress")

    def eventinit(self) -> None:
        self.model.catchEvent(SCIP_EVENTTYPE.LPEVENT | SCIP_EVENTTYPE.NODESOLVED, self)

    def eventexec(self, event: Any) -> None:
        self.handler.guarded(self.watch, 0)
