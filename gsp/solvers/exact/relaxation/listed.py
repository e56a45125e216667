"""The linear relaxation of a problem whose links are listed."""

import copy
import math
from functools import partial
from typing import NamedTuple

import numpy as np

from gsp.arrays import Array
from gsp.solvers.exact.cuts.point import CutKind, Point
from gsp.solvers.exact.cuts.separate import separate
from gsp.solvers.exact.formulation.degrees import first_rows
from gsp.solvers.exact.formulation.model import Formulation
from gsp.solvers.exact.formulation.rows import Rows, no_rows, stack
from gsp.solvers.exact.incumbent import Incumbent
from gsp.solvers.exact.relaxation.cutting_planes import Relaxation
from gsp.solvers.exact.relaxation.first_order import FirstOrder
from gsp.solvers.exact.relaxation.program import LinearProgram
from gsp.solvers.exact.relaxation.reduced_costs import Duals, affordable
from gsp.solvers.exact.tuning import Rounds, Separation, Steps, Tuning
from gsp.solvers.runs.run import Run

WHOLE = 0.05  # a column this near to 0 or 1 is not fractional
PROMISING = 0.1  # of its cost: the reduced cost below which a column starts in the simplex method
MOST_ROUNDING_STEPS = 10_000  # of annealing, beyond which the next round's point gains more


class Method(NamedTuple):
    """How a relaxation goes about its rounds."""

    rounds: Rounds
    steps: Steps
    kinds: tuple[CutKind, ...] | None = None  # of cuts, if not the usual ones


class ListedRelaxation(Relaxation):
    """The relaxation with its best bound so far, and that bound's reduced costs.

    Columns are ruled out as the gap closes. The bound then holds for all designs that beat the
    incumbent, which is all that the incumbent asks of it.
    """

    def __init__(
        self,
        formulation: Formulation,
        cuts: list[Rows],
        incumbent: Incumbent,
        run: Run,
        separation: Separation,
        method: Method,
    ) -> None:
        self.formulation = formulation
        self._incumbent = incumbent
        self._separation = separation
        self._rounds, self._steps, self._kinds = method

        self._first_rows = first_rows(formulation)
        rows = stack([self._first_rows, *(block.on(formulation.usable) for block in cuts)])
        first_links = formulation.near | incumbent.design
        active = formulation.usable & formulation.columns_within(first_links)
        typical_cost = incumbent.upper / incumbent.design.sum()
        program = LinearProgram(formulation.costs, rows.distinct(), active)
        program.record = incumbent.record
        solver = FirstOrder(self._steps.count, self._steps.primal_weight, typical_cost)
        super().__init__(program, solver, run, incumbent)

        self.duals = Duals(0.0, formulation.costs)
        self._reduced_costs = formulation.costs  # of the last round
        self._next_rounding: float = self._steps.first_rounding
        self._new_cuts = 0  # in the last round

    @property
    def values(self) -> Array:
        """The last point, by column."""
        return self._program.values

    @property
    def link_values(self) -> Array:
        """The last point, by link."""
        return self.formulation.link_values(self.values)

    @property
    def rows(self) -> Rows:
        """The rows that are in the program now."""
        return self._program.rows

    def start_at(self, values: Array) -> None:
        """Let the first round start from a point, and not from 0."""
        self._program.values = values

    def for_simplex(self) -> LinearProgram:
        """Return the program with only its binding rows, and few active columns."""
        program = copy.copy(self._program)
        program.add_rows(no_rows(len(program.costs)), idle_rounds=1)
        program.keep_columns(self.formulation.usable)
        is_promising = self.duals.reduced < PROMISING * program.costs
        program.active = program.active & (is_promising | (program.values > self._separation.dust))
        return program

    def _has_shrunk(self, links: Array) -> bool:
        """Return whether a mask has few enough links, or terminals and forks, for a subproblem."""
        if not self._rounds.shrunk_share or self.has_few_columns():
            return False
        problem = self.formulation.problem
        degree = np.bincount(problem.ends[links].ravel(), minlength=problem.nodes)
        stays = (degree > 2) | (problem.least_degree > 0)
        return bool(min(stays.mean(), 2 * links.mean()) < self._rounds.shrunk_share)

    def is_done(self, kept_seconds: float) -> bool:
        """Return whether more rounds would not pay, or only `kept_seconds` of the run are left."""
        if self._run.over or self._run.budget.remaining <= kept_seconds:
            return True
        rounds = self._rounds
        count = self.round_count
        if count >= rounds.few_columns_from:
            useful_links = self.formulation.links_of(self.formulation.usable)
            is_near = self._incumbent.links_above(self.bound) < rounds.near_links
            if is_near or self.has_few_columns() or self._has_shrunk(useful_links):
                return True
        patience = max(rounds.patience, int(rounds.patience_share * count))
        if self._new_cuts < rounds.few_cuts_share * len(self.rows.rhs):
            patience = 1
        is_fractional = (self.values > WHOLE) & (self.values < 1 - WHOLE)
        if np.count_nonzero(is_fractional) > rounds.branchable_columns:
            return self.has_stalled(patience, rounds.least_progress)
        return count >= rounds.most or self.has_stalled(patience, rounds.progress)

    def raise_bound(self, kept_seconds: float) -> None:
        """Take rounds until `is_done`, and now and then round the point to a design."""

        def after_round() -> bool:
            self._incumbent.raise_bound(self.bound)  # each time: it may prove a new design
            if self.is_done(kept_seconds):
                return True
            self._round_to_design()
            return False

        self._round_to_design()
        self.tighten(after_round)

    def _price(self) -> float:
        formulation = self.formulation
        program = self._program
        bound, reduced = program.lagrangian_bound()
        self._reduced_costs = reduced
        if bound > self.bound:
            self.duals = Duals(bound, reduced, program.noted(bound))
        if self._steps.resting_cost is not None:
            is_promising = reduced < self._steps.resting_cost * formulation.costs
            program.active = formulation.usable & (is_promising | (self.values > 0))
        program.active = program.active | ((reduced < 0) & formulation.usable)
        return self.duals.bound

    def add_cuts(self) -> None:
        """Cut the point off, and now and then rule out columns."""
        formulation = self.formulation
        rounds = self._rounds
        count = self.round_count + 1
        if rounds.fixing_period and count % rounds.fixing_period == 0:
            formulation.usable &= affordable(formulation, self._incumbent, self.duals)
            self._program.keep_columns(formulation.usable)

        known_rows = None
        if formulation.meshed and count >= rounds.first_zero_half:
            known_rows = stack([self._first_rows.on(formulation.usable), self.rows])

        work = self._program.work
        least_work = self._separation.least_work
        flow_share = self._steps.flow_share * (1 + count / 10)
        if formulation.meshed and self.has_stalled(2, rounds.least_progress):
            flow_share = math.inf  # the far-reaching demands may be what holds the bound back
        point = Point(
            formulation,
            self._run,
            self._separation,
            self.values,
            formulation.demands(self._run.rng),
            creep_work=self._steps.creep_share * work + least_work,
            flow_work=flow_share * max(work, 1) + least_work,
            known_rows=known_rows,
            wants_partitions=known_rows is not None and count >= rounds.first_partition,
            reduced_costs=self._reduced_costs,
        )
        cuts = separate(point, self._kinds)
        self._new_cuts = len(cuts.rhs)
        self._program.add_rows(cuts, self._steps.idle_rounds)

    def has_few_columns(self) -> bool:
        """Return whether so few columns are left that the simplex method is quicker."""
        usable = self.formulation.usable
        few = min(self._rounds.few_columns, self._rounds.few_columns_share * len(usable))
        return bool(np.count_nonzero(usable) <= few)

    def _round_to_design(self) -> None:
        if self.round_count + 1 < self._next_rounding:
            return
        self._next_rounding *= self._steps.rounding_growth
        steps = self._steps.rounding_steps * self.formulation.problem.terminal_count
        if steps > MOST_ROUNDING_STEPS:
            steps = 0
        rounding = partial(Incumbent.round_point, values=self.link_values, steps=steps)
        if not self._incumbent.try_in_background(rounding):
            rounding(self._incumbent)


def usual_method(formulation: Formulation, tuning: Tuning) -> Method:
    """Return the rounds and steps that suit a model."""
    problem = formulation.problem
    rounds = tuning.long_rounds if tuning.needs_long_rounds(problem) else tuning.short_rounds
    steps = tuning.steps
    if formulation.is_of_levels and tuning.is_dense(problem):
        rounds = tuning.dense_mesh_rounds
    elif formulation.is_of_levels:
        rounds = tuning.mesh_rounds
        steps = tuning.mesh_steps
    return Method(rounds, tuning.large_scale_steps if tuning.is_large_scale(problem) else steps)
