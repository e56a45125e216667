"""A linear program with its last point, as plain data. `first_order` and `simplex` move that."""

import copy

import numpy as np
from scipy import sparse

from gsp.arrays import Array
from gsp.solvers.exact.formulation.reasons import Record, Step
from gsp.solvers.exact.formulation.rows import Rows, stack
from gsp.solvers.tolerances import SUM_ERROR

NEW = -1  # stands for the idle rounds of a row that has had no round yet


class LinearProgram:
    """min c·x with rows a·x ≥ b and 0 ≤ x ≤ 1.

    Rows are known on all columns, but only the active columns move. Arrays are replaced and never
    changed, so that copies can share them.
    """

    def __init__(self, costs: Array, rows: Rows, active: Array, lasting: int = 0) -> None:
        self.costs = costs
        self.rows = rows
        self.active = active
        self.values = np.zeros(len(costs))
        self.duals = np.zeros(len(rows.rhs))
        self.is_basic = np.zeros(len(costs), bool)  # by column, for the simplex method
        self.idle = np.full(len(rows.rhs), NEW)  # by row: rounds since it was last binding
        self.work = 0  # matrix entries that the last round went through
        self.lasting = lasting  # the first rows, which are never forgotten
        self.record: Record | None = None  # of its node, in a plain proof

    def add_rows(self, rows: Rows, idle_rounds: int) -> Array:
        """Add cuts, and forget the rows idle for so many rounds. Return a mask of the others."""
        keep = self.idle < idle_rounds
        keep[: self.lasting] = True
        self.rows = stack([self.rows.take(keep), rows])
        self.duals = np.append(self.duals[keep], np.zeros(len(rows.rhs)))
        self.idle = np.append(self.idle[keep], np.full(len(rows.rhs), NEW))
        return keep

    def note_binding(self, is_binding: Array) -> None:
        """End a round, in which these rows were binding."""
        self.idle = np.where(is_binding, 0, np.maximum(self.idle, 0) + 1)

    def add_columns(self, costs: Array, entries: sparse.csr_array) -> None:
        """Add active columns at 0, given their entries in all rows."""
        self.rows = Rows(sparse.hstack([self.rows.matrix, entries], format="csr"), self.rows.rhs)
        self.active = np.append(self.active, np.ones(len(costs), bool))
        self.values = np.pad(self.values, (0, len(costs)))
        self.is_basic = np.pad(self.is_basic, (0, len(costs)))
        self.costs = np.append(self.costs, costs)

    def with_row(self, row: Rows) -> "LinearProgram":
        """Return a copy that has one more lasting row, and starts from the same point."""
        other = copy.copy(self)
        other.rows = stack([row, self.rows])
        other.duals = np.append(0.0, self.duals)
        other.idle = np.append(NEW, self.idle)
        other.lasting += 1
        if self.record and row.reasons is not None:
            other.record = self.record.side(row.reasons[0])
        return other

    def keep_columns(self, usable: Array) -> None:
        """Fix all other columns at 0 for good."""
        self.rows = self.rows.on(usable)
        self.active = self.active & usable
        self.values = np.where(usable, self.values, 0)

    def on_columns(self, columns: Array) -> "LinearProgram":
        """Return a copy that has only the columns of these ids."""
        other = copy.copy(self)
        other.rows = self.rows._replace(matrix=self.rows.matrix[:, columns])
        other.costs = self.costs[columns]
        other.active = self.active[columns]
        other.values = self.values[columns]
        other.is_basic = self.is_basic[columns]
        return other

    def active_part(self) -> tuple[Array, sparse.csr_array]:
        """Return the ids of the active columns, and the matrix on those."""
        columns = np.flatnonzero(self.active)
        return columns, self.rows.matrix if self.active.all() else self.rows.matrix[:, columns]

    def lagrangian_bound(self) -> tuple[float, Array]:
        """Return the bound of the duals, over all columns, and their reduced costs.

        For y ≥ 0 and a feasible x, c·x ≥ y·b + (c − yA)·x. The last term is least with x = 1 where
        it is negative.
        """
        reduced = self.costs - self.duals @ self.rows.matrix
        paid = self.duals * self.rows.rhs
        bound = paid.sum() + np.minimum(reduced, 0).sum() - SUM_ERROR * np.abs(paid).sum()
        return float(bound), reduced

    def noted(self, bound: float) -> Step | None:
        """Enter the duals and their bound in the record, if there is one."""
        if self.record is None or self.rows.reasons is None:
            return None
        return self.record.note(bound, self.rows.reasons, self.duals)
