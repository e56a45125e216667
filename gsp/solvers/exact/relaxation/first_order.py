"""A linear program by a first-order method, which here is many times faster than the simplex.

It is the primal-dual hybrid gradient method with diagonal steps (Pock and Chambolle 2011),
reflected and anchored after Halpern. A step costs two passes over the matrix. Its answers are
approximate, but any duals give a valid bound.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gsp.arrays import Array
from gsp.solvers.exact.relaxation.program import LinearProgram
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


@dataclass(frozen=True)
class FirstOrder:
    """Rounds of `count` steps. `weight` balances the primal and the dual step sizes."""

    count: int
    weight: float
    typical_cost: float

    def solve(self, program: LinearProgram, run: Run) -> None:
        """Take a round of steps from the last point."""
        columns, part = program.active_part()
        matrix = Matrix(
            start=part.indptr.astype(np.uint64),
            column=part.indices.astype(np.uint32),
            value=part.data.astype(np.float32),
        )
        sizes = sparse.csr_array((np.abs(part.data), part.indices, part.indptr), part.shape)
        # Any positive scales give steps that converge, by Schur's test.
        scales = self._row_scales(program, sizes, columns)
        primal_steps = 1 / np.maximum(scales @ sizes, LEAST_COST * self.typical_cost / 10)
        dual_steps = scales / np.maximum(sizes @ np.ones(len(columns)), 1)
        x = program.values[columns]
        y = program.duals
        primal = Side(x.copy(), x, x.copy(), primal_steps, program.costs[columns])
        dual = Side(y.copy(), y, y.copy(), dual_steps, program.rows.rhs)

        per_call = max(1, ENTRIES_PER_CALL // max(1, part.nnz))
        for first in range(0, self.count, per_call):
            if not run.over:
                last = min(first + per_call, self.count)
                _iterate(matrix, primal, dual, np.zeros(len(x)), first, last)
        program.values = program.values.copy()
        program.values[columns] = primal.image
        program.duals = dual.image
        program.work = self.count * part.nnz
        program.note_binding(program.duals > 0)

    def _row_scales(self, program: LinearProgram, sizes: sparse.csr_array, columns: Array) -> Array:
        """Return how far each row's dual may have to move.

        A dual ends where a column's reduced cost does, so this is its own size plus a harmonic
        mean of the row's costs, in which the fractional columns count most. The links of a town
        differ in cost by 10⁴, and one scale for all would leave the cheap ones in a fog.
        """
        values = program.values[columns]
        shares = values * (1 - values) + WHOLE_SHARE
        costs = program.costs[columns]
        shares[costs == 0] = 0  # a free column takes up no dual
        inverse_costs = sizes @ (shares / np.maximum(costs, LEAST_COST * self.typical_cost))
        mean_costs = np.full(len(program.duals), self.typical_cost, float)
        np.divide(sizes @ shares, inverse_costs, out=mean_costs, where=inverse_costs > 0)
        return self.weight * (mean_costs + program.duals)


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
