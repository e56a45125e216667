"""A linear program by a first-order method, which here is many times faster than the simplex.

It is the primal-dual hybrid gradient method with diagonal steps (Pock and Chambolle 2011),
reflected and anchored after Halpern. A step costs two passes over the matrix. Its answers are
approximate, but any duals give a valid bound.
"""

import copy
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gsp.arrays import Array
from gsp.solvers.exact.formulation.rows import Rows, stack
from gsp.solvers.kernels.compiling import entry
from gsp.solvers.runs.run import Run

ENTRIES_PER_CALL = 10_000_000
WHOLE_SHARE = 0.01  # how much a column at 0 or 1 counts for its rows' scales; one at ½ has 0.25
LEAST_COST = 5e-5  # that any column counts with, in typical costs


class Matrix(NamedTuple):
    """A sparse matrix by rows."""

    start: Array
    column: Array
    value: Array


class Side(NamedTuple):
    """The primal or the dual variables."""

    point: Array
    anchor: Array  # where the round began
    image: Array  # the feasible point that the last step led to
    step: Array  # the step sizes
    target: Array  # the costs, or the right-hand sides


class LinearProgram:
    """min c·x with rows a·x ≥ b and 0 ≤ x ≤ 1.

    Rows are known on all columns, but only the active columns move. `weight` balances the primal
    and the dual step sizes.
    """

    def __init__(
        self,
        costs: Array,
        rows: Rows,
        active: Array,
        weight: float,
        typical_cost: float,
        lasting: int = 0,
    ) -> None:
        self.rows = rows
        self.active = active
        self.values = np.zeros(len(costs))
        self.duals = np.zeros(len(rows.rhs))
        self.work = 0  # matrix entries that the last round went through
        self._costs = costs
        self._weight = weight
        self._typical_cost = float(typical_cost)
        self._idle = np.zeros(len(rows.rhs), np.int64)  # by row: rounds without a dual value
        self._lasting = lasting  # the first rows, which are never forgotten

    def add_rows(self, rows: Rows, idle_rounds: int) -> Array:
        """Add cuts, and forget the rows idle for so many rounds. Return a mask of the others."""
        keep = self._idle < idle_rounds
        keep[: self._lasting] = True
        zeros = np.zeros(len(rows.rhs), np.int64)
        self.rows = stack([self.rows.take(keep), rows])
        self.duals = np.concatenate([self.duals[keep], zeros])
        self._idle = np.concatenate([self._idle[keep], zeros])
        return keep

    def add_columns(self, costs: Array, entries: sparse.csr_array) -> None:
        """Add active columns at 0, given their entries in all rows."""
        self.rows = Rows(sparse.hstack([self.rows.matrix, entries], format="csr"), self.rows.rhs)
        self.active = np.append(self.active, np.ones(len(costs), bool))
        self.values = np.pad(self.values, (0, len(costs)))
        self._costs = np.append(self._costs, costs)

    def with_row(self, row: Rows) -> "LinearProgram":
        """Return a copy that has one more lasting row, and starts from the same point."""
        other = copy.copy(self)
        other.rows = stack([row, self.rows])
        other.active = self.active.copy()
        other.values = self.values.copy()
        other.duals = np.append(0.0, self.duals)
        other._idle = np.append(0, self._idle)
        other._lasting += 1
        return other

    def keep_columns(self, usable: Array) -> None:
        """Fix all other columns at 0 for good."""
        self.rows = self.rows.on(usable)
        self.active = self.active & usable
        self.values = np.where(usable, self.values, 0)

    def take_steps(self, count: int, run: Run) -> None:
        """Take a round of so many steps from the last point."""
        columns = np.flatnonzero(self.active)
        part = self.rows.matrix if self.active.all() else self.rows.matrix[:, columns]
        matrix = Matrix(
            start=part.indptr.astype(np.uint64),
            column=part.indices.astype(np.uint32),
            value=part.data.astype(np.float32),
        )
        sizes = sparse.csr_array((np.abs(part.data), part.indices, part.indptr), part.shape)
        # Any positive scales give steps that converge, by Schur's test.
        scales = self._row_scales(sizes, columns)
        primal_steps = 1 / np.maximum(scales @ sizes, LEAST_COST * self._typical_cost / 10)
        dual_steps = scales / np.maximum(sizes @ np.ones(len(columns)), 1)
        x = self.values[columns]
        y = self.duals
        primal = Side(x.copy(), x, x.copy(), primal_steps, self._costs[columns])
        dual = Side(y.copy(), y, y.copy(), dual_steps, self.rows.rhs)

        per_call = max(1, ENTRIES_PER_CALL // max(1, part.nnz))
        for first in range(0, count, per_call):
            if not run.over:
                last = min(first + per_call, count)
                _iterate(matrix, primal, dual, np.zeros(len(x)), first, last)
        self.values[columns] = primal.image
        self.duals = dual.image
        self.work = count * part.nnz
        self._idle = np.where(self.duals > 0, 0, self._idle + 1)

    def _row_scales(self, sizes: sparse.csr_array, columns: Array) -> Array:
        """Return how far each row's dual may have to move.

        A dual ends where a column's reduced cost does, so this is its own size plus a harmonic
        mean of the row's costs, in which the fractional columns count most. The links of a town
        differ in cost by 10⁴, and one scale for all would leave the cheap ones in a fog.
        """
        values = self.values[columns]
        shares = values * (1 - values) + WHOLE_SHARE
        costs = self._costs[columns]
        shares[costs == 0] = 0  # a free column takes up no dual
        inverse_costs = sizes @ (shares / np.maximum(costs, LEAST_COST * self._typical_cost))
        mean_costs = np.full(len(self.duals), self._typical_cost)
        np.divide(sizes @ shares, inverse_costs, out=mean_costs, where=inverse_costs > 0)
        return self._weight * (mean_costs + self.duals)

    def lagrangian_bound(self) -> tuple[float, Array]:
        """Return the bound of the duals, over all columns, and their reduced costs.

        For y ≥ 0 and a feasible x, c·x ≥ y·b + (c − yA)·x. The last term is least with x = 1 where
        it is negative.
        """
        reduced = self._costs - self.duals @ self.rows.matrix
        bound = (self.duals * self.rows.rhs).sum() + np.minimum(reduced, 0).sum()
        return float(bound), reduced


@entry
def _iterate(matrix: Matrix, primal: Side, dual: Side, work: Array, first: int, last: int) -> None:
    """`work` holds the reduced costs, and then the reflected primal point."""
    for step in range(first, last):
        pull = 1 / (step + 2)
        for column in range(len(work)):
            work[column] = primal.target[column]
        for row in range(len(dual.point)):
            price = dual.point[row]
            if price != 0:
                for at in range(matrix.start[row], matrix.start[row + 1]):
                    work[matrix.column[at]] -= price * matrix.value[at]
        for column in range(len(work)):
            image = min(1.0, max(0.0, primal.point[column] - primal.step[column] * work[column]))
            primal.image[column] = image
            work[column] = 2 * image - primal.point[column]
            primal.point[column] = (1 - pull) * work[column] + pull * primal.anchor[column]
        for row in range(len(dual.point)):
            missing = dual.target[row]
            for at in range(matrix.start[row], matrix.start[row + 1]):
                missing -= work[matrix.column[at]] * matrix.value[at]
            image = max(0.0, dual.point[row] + dual.step[row] * missing)
            dual.image[row] = image
            dual.point[row] = (1 - pull) * (2 * image - dual.point[row]) + pull * dual.anchor[row]
