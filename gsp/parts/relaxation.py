"""`gsp.relaxation`: the linear relaxation of `exact`, on all links of the instance as it is."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gsp.arrays import Array
from gsp.errors import InputError
from gsp.model.instance import Instance, checked_instance
from gsp.model.limits import checked_number
from gsp.model.rules.decided import Hubs
from gsp.parts.arguments import check_solvable
from gsp.solvers.algorithms.proving import EXACT
from gsp.solvers.exact.attempt import Attempt
from gsp.solvers.exact.cuts.forks import FORK_ROWS
from gsp.solvers.exact.cuts.point import Point
from gsp.solvers.exact.cuts.separate import FEASIBILITY_CUTS, separate
from gsp.solvers.exact.formulation.rows import stack
from gsp.solvers.exact.relaxation import cutting_planes
from gsp.solvers.exact.relaxation.reduced_costs import Duals
from gsp.solvers.exact.relaxation.simplex import Simplex
from gsp.solvers.exact.tuning import Separation
from gsp.solvers.lns.improver import first_design
from gsp.solvers.problem import Problem
from gsp.solvers.runs.budget import OutOfTime
from gsp.solvers.runs.run import Run

FIRST_ORDER_SHARE = 0.6  # of the time limit, at most
MOST_FIRST_ORDER_ROUNDS = 100
IDLE_ROUNDS = 10
# Parity cuts never run out. They end once so many rounds have gained under this share of the bound.
PATIENCE = 4
PROGRESS = 2e-4
FINE = Separation(margin=1e-6, dust=1e-9, rounded_from=2**31)


class Relaxation(NamedTuple):
    """No design costs less than `bound`, and none with link e less than that + reduced_costs[e]."""

    bound: float
    values: Array
    reduced_costs: Array


def relaxation(instance: Instance, *, time_limit: float = 60) -> Relaxation:
    """Solve the relaxation. At the time limit, the bound holds, but the values may break cuts."""
    check_solvable(checked_instance(instance, "relaxation"), "relaxation")
    time_limit = checked_number("time_limit", time_limit, float, 1e-6, 10**9)
    if instance.rule(Hubs):
        raise InputError(f"{instance.name} has several hubs, and relaxation knows only one.")
    # Further rules only raise the optimum. Fork rows hold for one optimal design, not for all.
    plain = replace(instance.part(instance.all_links()), rules=())
    run = Run.start(plain, 0, time_limit, without=[FORK_ROWS.name])
    problem = Problem.of(plain)
    with suppress(OutOfTime):
        first_design(problem, run)
        if not run.best.cost:
            values = np.isin(plain.all_links(), np.asarray(run.best.links)).astype(float)
            return Relaxation(0.0, values, problem.costs.copy())
        return _solve(Attempt(problem, run, EXACT, lambda *_: None))
    raise InputError(f"{time_limit:g} s is too short to start on {instance.name}. Allow more time.")


def _solve(attempt: Attempt) -> Relaxation:
    """First-order steps find most rows, and pivots make the point exact. No column is fixed."""
    rounds, steps, _ = attempt.method
    attempt.method = attempt.method._replace(
        rounds=replace(rounds, fixing_period=None, most=MOST_FIRST_ORDER_ROUNDS),
        steps=replace(steps, first_rounding=math.inf),
    )
    rough = attempt.relaxation
    kept_seconds = (1 - FIRST_ORDER_SHARE) * attempt.run.budget.limit
    rough.tighten(lambda: rough.is_done(kept_seconds))
    exact = _Pivoting(attempt)
    exact.tighten(lambda: exact.is_solved)

    # The rows hold for each design without spare links. One with a link to spare costs at least
    # the bound and that link, so no reduced cost may be above the link's cost.
    formulation = attempt.formulation
    by_column = np.where(formulation.usable, exact.duals.reduced, np.inf)
    reduced = attempt.problem.costs.copy()
    np.minimum.at(reduced, formulation.link, formulation.in_layers(by_column).min(axis=0))
    values = formulation.link_values(exact.values).clip(0, 1)
    return Relaxation(exact.bound, values, reduced.clip(min=0))


class _Pivoting(cutting_planes.Relaxation):
    """Goes on from the first-order method, until no cut between terminals is violated."""

    def __init__(self, attempt: Attempt) -> None:
        rough = attempt.relaxation
        simplex = Simplex(attempt.incumbent, stops_early=False)
        super().__init__(rough.for_simplex(), simplex, attempt.run, attempt.incumbent)
        self.values = rough.values
        self.duals = rough.duals
        self.is_solved = False
        self._attempt = attempt
        self._bounds = [rough.bound]
        self._wants_parity = attempt.formulation.meshed

    def add_cuts(self) -> None:
        attempt = self._attempt
        formulation = attempt.formulation
        demands = formulation.demands(self._run.rng)
        point = Point(formulation, self._run, FINE, self.values, demands, FINE.least_work)
        if self.round_count > PATIENCE:
            gain = self.bound - self._bounds[-1 - PATIENCE]
            self._wants_parity &= gain > PROGRESS * self.bound
        if self._wants_parity:
            known_rows = stack([attempt.first_rows, self._program.rows])
            cuts = separate(point._replace(known_rows=known_rows))
        else:
            cuts = separate(point, FEASIBILITY_CUTS)
        self.is_solved = not len(cuts.rhs)
        self._program.add_rows(cuts, IDLE_ROUNDS)

    def _price(self) -> float:
        program = self._program
        bound, reduced = program.lagrangian_bound()
        if bound >= self.bound * (1 - 1e-9):
            self.duals = Duals(bound, reduced)
        if self._run.over:  # the pivots were cut short
            return self.duals.bound
        entering = (reduced < 0) & self._attempt.formulation.usable & ~program.active
        program.active = program.active | entering
        self.is_solved &= not entering.any() and np.allclose(program.values, self.values)
        self.values = program.values
        return self.duals.bound
