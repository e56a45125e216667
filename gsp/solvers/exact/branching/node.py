"""The relaxation at a node of the tree, by the simplex method. Its cuts and fixings are its own."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gsp.arrays import Array
from gsp.solvers.exact.attempt import Attempt
from gsp.solvers.exact.cuts.point import Point
from gsp.solvers.exact.cuts.separate import separate
from gsp.solvers.exact.formulation.rows import Rows, no_rows, stack
from gsp.solvers.exact.relaxation.cutting_planes import Relaxation
from gsp.solvers.exact.relaxation.program import LinearProgram
from gsp.solvers.exact.relaxation.reduced_costs import Duals, affordable
from gsp.solvers.exact.relaxation.simplex import Simplex
from gsp.solvers.runs.run import Run

IDLE_ROUNDS = 4  # after which a row is forgotten
KEPT_ROUNDS = 2  # the same, for the rows that an open node keeps
# In shares of a column's cost: the reduced cost above which it rests, and below which it moves.
RESTING_COST = 0.3
WAKING_COST = 0.05
NEGATIVE = 1e-15  # of the design's cost: a reduced cost that is more than a rounding error
FIXED_SHARE = 0.02  # of the columns, from which it pays to take them out of the rows
PARTITION_PERIOD = 2  # rounds
CREEP_WORK = 300_000
WHOLE = 1e-6


class Node(NamedTuple):
    """An open node, as plain data."""

    bound: float
    usable: Array
    program: LinearProgram

    def with_row(self, row: Rows) -> "Node":
        """Return the node of those designs that also meet a row."""
        return self._replace(program=self.program.with_row(row.on(self.usable)))


class NodeRelaxation(Relaxation):
    """The bound holds for those designs of the node that beat the incumbent."""

    def __init__(self, attempt: Attempt, node: Node, run: Run) -> None:
        super().__init__(node.program, Simplex(attempt.incumbent), run, attempt.incumbent)
        self.usable = node.usable
        self._attempt = attempt
        self._bounds = [node.bound]
        self._is_priced = True  # whether no resting column has a negative reduced cost
        self._has_cuts = True

    def settled(self, patience: int, progress: float, stop: Callable[[], bool] = bool) -> Node:
        """Take rounds until the node is ruled out, or has stalled at a point to branch on."""

        def is_done() -> bool:
            is_whole = self._take_design()
            if stop() or self._proof.rules_out(self.bound):
                return True
            return not is_whole and (not self._has_cuts or self.has_stalled(patience, progress))

        self.tighten(is_done)
        self._program.add_rows(no_rows(len(self.usable)), KEPT_ROUNDS)
        return Node(self.bound, self.usable, self._program)

    def _take_design(self) -> bool:
        """Return whether the point is whole. If it is a design, offer it and cut it off.

        No design that holds all its links is cheaper. Mostly the bound shows that too, but it can
        fall short by a rounding error.
        """
        formulation = self._attempt.formulation
        values = formulation.link_values(self._program.values)
        choices = self._program.values[formulation.layers * formulation.width :]
        if any((np.abs(one - np.rint(one)) > WHOLE).any() for one in (values, choices)):
            return False
        design = values > 0.5
        if formulation.problem.is_met_by(design):
            self._attempt.incumbent.offer(design)
            if formulation.names:  # the checker has no such row
                return self._has_cuts
            self._proof.assume_cutoff()
            not_all = Rows(sparse.csr_array(-1.0 * design[None]), np.array([1.0 - design.sum()]))
            self._program = self._program.with_row(formulation.on(self.usable).on_columns(not_all))
        return True

    def take_steps(self) -> None:
        """Solve the program, again and again while columns price in."""
        while True:
            self._solver.solve(self._program, self._run)
            bound = self._price()
            if self._proof.rules_out(bound) or self._run.over:
                break
            if self._is_priced:
                program = self._program
                if program.rows.slack(program.values).min(initial=0) < -WHOLE:
                    # It has stopped early, on a bound that rounding errors then ate up.
                    Simplex(self._proof, stops_early=False).solve(program, self._run)
                break
        self._bounds.append(bound)

    def _price(self) -> float:
        program = self._program
        bound, reduced = program.lagrangian_bound()
        duals = Duals(bound, reduced, program.noted(bound))
        if self._proof.rules_out(duals.bound):
            return duals.bound
        self._fix_columns(duals)
        is_negative = reduced < -NEGATIVE * self._proof.upper
        new = np.flatnonzero(is_negative & self.usable & ~program.active)
        self._is_priced = not len(new)
        if self._is_priced:
            most = np.where(program.active, RESTING_COST, WAKING_COST) * program.costs
            is_in_use = program.is_basic | (program.values > 0)
            program.active = self.usable & (is_in_use | (reduced <= most))
        else:
            cheapest = np.argsort(reduced[new], kind="stable")[: self._attempt.problem.nodes]
            program.active = program.active.copy()
            program.active[new[cheapest]] = True
        return max(duals.bound, self.bound)

    def _fix_columns(self, duals: Duals) -> None:
        """The columns of the basis stay, so that the next pivots start from it."""
        formulation = self._attempt.formulation.on(self.usable)
        stays = affordable(formulation, self._proof, duals) | self._program.is_basic
        if (self.usable & ~stays).sum() > FIXED_SHARE * self.usable.sum():
            self.usable = self.usable & stays
            self._program.keep_columns(self.usable)

    def add_cuts(self) -> None:
        program = self._program
        formulation = self._attempt.formulation.on(self.usable)
        separation = self._attempt.tuning.separation
        demands = formulation.demands(self._run.rng)
        point = Point(formulation, self._run, separation, program.values, demands, CREEP_WORK)
        if formulation.meshed:
            is_due = self.round_count % PARTITION_PERIOD == 0 or not self._has_cuts
            wants_partitions = formulation.is_of_levels and is_due
            known_rows = stack([self._attempt.first_rows.on(self.usable), program.rows])
            point = point._replace(known_rows=known_rows, wants_partitions=wants_partitions)
        cuts = separate(point)
        self._has_cuts = len(cuts.rhs) > 0
        program.add_rows(cuts, IDLE_ROUNDS)
