"""A linear program by the dual simplex method of HiGHS, from the basis of its last point.

Its duals are exact enough for the last millionth of a gap, and a branch takes few pivots. As with
any duals, the bound is worked out from them, so it rests on none of HiGHS's tolerances.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from highspy import (
    Highs,
    HighsBasis,
    HighsBasisStatus,
    HighsStatus,
    MatrixFormat,
    ObjSense,
    kHighsIInf,
)
from scipy import sparse

from gsp.arrays import Array
from gsp.solvers.exact.relaxation.program import LinearProgram
from gsp.solvers.runs.proof import Proof
from gsp.solvers.runs.run import Run

OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "simplex_scale_strategy": 0,
    "dual_feasibility_tolerance": 1e-9,
}
DEVEX = 1  # the pricing rule that needs no set-up for a given basis
DESIGN_COST = 1e6  # what costs are scaled to, so that this tolerance is below that of any proof
# The cost of a column that alone meets all rows, in designs. With it the program always has duals,
# and they price in what the active columns lack.
ARTIFICIAL_COST = 10_000
STATUS = np.array([HighsBasisStatus.kLower, HighsBasisStatus.kUpper, HighsBasisStatus.kBasic])
BASIC = 2


@dataclass(frozen=True)
class Simplex:
    """It may stop early, once the active columns cannot beat the proof's design."""

    proof: Proof
    stops_early: bool = True

    def solve(self, program: LinearProgram, run: Run) -> None:
        """Pivot until the point is optimal on the active columns, or the run ends."""
        columns, part = program.active_part()
        highs, scale = self._load(program, columns, part, run)
        pivots = _pivot(highs, kHighsIInf)
        solution = highs.getSolution()
        has_basis, basic = highs.getBasicVariables()
        if not solution.dual_valid or has_basis == HighsStatus.kError:
            program.is_basic = np.zeros(len(program.costs), bool)  # the next round starts afresh
            return
        program.values = np.zeros(len(program.costs))
        program.values[columns] = np.clip(solution.col_value[:-1], 0, 1)
        program.duals = np.maximum(solution.row_dual, 0) / scale
        program.is_basic = np.zeros(len(program.costs), bool)
        program.is_basic[columns[basic[(basic >= 0) & (basic < len(columns))]]] = True
        is_binding = np.ones(len(program.duals), bool)
        is_binding[-1 - basic[basic < 0]] = False
        program.note_binding(is_binding)
        run.log.gain("pivots", pivots)

    def probe(
        self, program: LinearProgram, sums: sparse.csr_array, pivots: int, run: Run
    ) -> Iterator[tuple[float, float]]:
        """Yield for each sum of columns a guess of the bounds with it rounded down, and up."""
        columns, part = program.active_part()
        highs, scale = self._load(program, columns, part, run)
        part = sums[:, columns]
        free = np.full(part.shape[0], math.inf)
        highs.addRows(len(free), -free, free, part.nnz, part.indptr[:-1], part.indices, part.data)
        _pivot(highs, kHighsIInf)
        basis = highs.getBasis()

        def bound(row: int, least: float, most: float) -> float:
            highs.changeRowBounds(row, least, most)
            highs.setBasis(basis)
            _pivot(highs, pivots)
            value = highs.getObjectiveValue() / scale
            highs.changeRowBounds(row, -math.inf, math.inf)
            return value

        for row, below in enumerate(np.floor(sums @ program.values), len(program.duals)):
            yield bound(row, -math.inf, below), bound(row, below + 1, math.inf)

    def _load(
        self, program: LinearProgram, columns: Array, part: sparse.csr_array, run: Run
    ) -> tuple[Any, float]:
        """Return the program in HiGHS, with the artificial column last, and its costs' factor."""
        scale = DESIGN_COST / self.proof.upper
        rhs = program.rows.rhs
        count = len(columns) + 1
        ends = part.indptr[1:]
        highs: Any = Highs()
        for name, value in OPTIONS.items():
            highs.setOptionValue(name, value)
        highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(run.over))
        highs.passModel(
            count,
            len(rhs),
            part.nnz + len(rhs),
            MatrixFormat.kRowwise,
            ObjSense.kMinimize,
            0.0,  # the offset
            np.append(scale * program.costs[columns], ARTIFICIAL_COST * DESIGN_COST),
            np.zeros(count),
            np.ones(count),
            rhs,
            np.full(len(rhs), math.inf),
            part.indptr + np.arange(len(rhs) + 1),
            np.insert(part.indices, ends, len(columns)),
            np.insert(part.data, ends, np.maximum(rhs, 0)),
            np.zeros(count, np.int32),  # no column must be whole
        )
        # Without a basis, HiGHS presolves; and it has no duals if it is then stopped.
        if program.is_basic.any() and self.stops_early:
            highs.setOptionValue("objective_bound", DESIGN_COST * (1 + 1e-9))
        if program.is_basic.any():
            highs.setOptionValue("simplex_dual_edge_weight_strategy", DEVEX)
            highs.setBasis(_basis(program, columns))
        return highs, scale


def _basis(program: LinearProgram, columns: Array) -> HighsBasis:
    """If fixing has taken basic columns away, HiGHS completes what is left."""
    of_columns = np.where(program.is_basic[columns], BASIC, program.values[columns] > 0.5)
    of_rows = np.where(program.idle == 0, 0, BASIC)
    basis = HighsBasis()
    basis.col_status = STATUS[np.append(of_columns, 0)].tolist()
    basis.row_status = STATUS[of_rows].tolist()
    basis.alien = np.count_nonzero(of_columns == BASIC) != np.count_nonzero(of_rows == 0)
    basis.valid = True
    return basis


def _pivot(highs: Highs, most: int) -> int:
    highs.setOptionValue("simplex_iteration_limit", most)
    if highs.run() == HighsStatus.kError:
        # Another user of HiGHS in this process may have fixed another number of threads.
        highs.setOptionValue("threads", 0)
        highs.run()
    return max(0, highs.getInfo().simplex_iteration_count)
