"""One solve of SCIP, which looks only for designs cheaper than the incumbent."""

import math

from gsp.arrays import Array
from gsp.solvers import tolerances
from gsp.solvers.exact.branching.pace import AnnealingPace
from gsp.solvers.exact.branching.scip_callbacks import CutHandler, Watcher
from gsp.solvers.exact.branching.scip_model import build_program
from gsp.solvers.exact.formulation.model import Formulation
from gsp.solvers.exact.formulation.rows import Rows
from gsp.solvers.exact.incumbent import Incumbent
from gsp.solvers.exact.tuning import Tuning
from gsp.solvers.runs.run import Run

# Tolerances are set for the incumbent's cost, so a far cheaper design calls for a fresh start.
RESCALE_BELOW = 1e-2


class ScipSearch:
    """Keeps SCIP and the incumbent in step: designs and bounds go one way, the cutoff the other."""

    def __init__(
        self,
        formulation: Formulation,
        rows: Rows,
        incumbent: Incumbent,
        run: Run,
        tuning: Tuning,
        pace: AnnealingPace,
    ) -> None:
        self._incumbent = incumbent
        self._run = run
        self._hopeless_gap = tuning.annealing.hopeless_gap
        self._pace = pace
        self._first_upper = incumbent.upper
        self._unit = tolerances.lp_unit(incumbent.upper, incumbent.unit)
        self._cutoff = math.inf  # that SCIP has been told
        self._solutions = 0  # that have been taken from SCIP
        self._points = 0
        self._next_annealing = pace.first_point
        self._steps_taken = 0.0

        start = run.budget.elapsed
        program = build_program(formulation, rows, self._unit, run)
        # SCIP's steps that ignore its time limit take about as long as building did.
        self._overrun_seconds = run.budget.elapsed - start
        self._model = program.model
        self._handler = CutHandler(
            formulation, program, run, tuning.separation, self._visit, self._keep
        )
        Watcher(self._handler, self._watch)

    @property
    def needs_rescaling(self) -> bool:
        """Whether the incumbent has become too cheap for this model's tolerances."""
        return self._incumbent.upper < RESCALE_BELOW * self._first_upper

    def solve(self, kept_seconds: float, most_nodes: int) -> int:
        """Search until there is a proof, a limit is reached, or `needs_rescaling`.

        With `kept_seconds` of the run left, stop if a proof is still far off. `most_nodes` is -1
        for no limit. Return the number of nodes.
        """
        model = self._model
        run = self._run
        first_bound = run.best.bound or 0.0
        try:
            self._lower_cutoff()
            if self._unit == self._incumbent.unit:
                model.setObjIntegral()
            model.setParam("limits/totalnodes", most_nodes)
            has_paused = self._optimize(run.budget.remaining - kept_seconds)
            gap = run.best.cost - (run.best.bound or 0.0)
            if has_paused and gap < self._hopeless_gap * (run.best.cost - first_bound):
                self._optimize(run.budget.remaining)
            return int(model.getNTotalNodes()) if model.getSolvingTime() else 0
        finally:
            model.free()  # at once: the callbacks form cycles, which would keep SCIP's memory

    def _optimize(self, seconds: float) -> bool:
        """Let SCIP work, and return whether it was these seconds that stopped it."""
        model = self._model
        seconds -= self._overrun_seconds
        if self._run.over or seconds <= 0:
            return False
        model.setParam("limits/time", min(1e9, model.getSolvingTime() + seconds))
        model.optimizeNogil()
        if self._handler.failure:
            raise self._handler.failure
        self._collect()
        if model.getStatus() in ("optimal", "infeasible") and not self.needs_rescaling:
            self._incumbent.close()
        return bool(model.getStatus() == "timelimit")

    def _keep(self, design: Array) -> None:
        """Take a design that is then cut off, so that SCIP's bound speaks only of cheaper ones."""
        self._incumbent.offer(design)
        self._incumbent.assume_cutoff()

    def _lower_cutoff(self) -> None:
        if self._incumbent.cutoff < self._cutoff:
            self._cutoff = self._incumbent.assume_cutoff()
            self._model.setObjlimit(self._cutoff / self._unit)

    def _collect(self) -> None:
        """Take over SCIP's best design and its bound."""
        model = self._model
        if model.getNBestSolsFound() > self._solutions:
            self._solutions = model.getNBestSolsFound()
            self._incumbent.offer(self._handler.design(model.getBestSol()))
        if not self.needs_rescaling:
            self._incumbent.raise_bound(min(model.getDualbound() * self._unit, self._cutoff))

    def _watch(self) -> None:
        self._collect()
        if self._run.over or self.needs_rescaling:
            self._model.interruptSolve()

    def _visit(self, values: Array) -> None:
        """Now and then, anneal: half of the steps from SCIP's point, half from the incumbent."""
        self._points += 1
        if self._points < self._next_annealing:
            return
        due = self._pace.steps_due(self._points, self._model.getNLPIterations(), len(values))
        half = (due - self._steps_taken) / 2
        self._incumbent.round_point(values, half)
        self._incumbent.anneal(half)
        self._steps_taken = due
        self._next_annealing = self._points * 3 // 2
        self._collect()
        self._lower_cutoff()
