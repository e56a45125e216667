"""Zero-half cuts (Caprara and Fischetti 1996), by Gaussian elimination modulo 2 on tight rows.

Add up some rows with whole coefficients, and -x ≥ -1 for some columns. Halve the sum and round
everything up: that is valid, since the columns are whole and not negative. Where the right-hand
side was odd, it gains a half. Blossoms, partition and F-partition inequalities are all of this
form, with cuts and degree rows as the rows. With k fractional columns, a row takes O(k² / 64).
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from gsp.arrays import Array
from gsp.model.rules.survival import Survival
from gsp.solvers.exact.cuts.point import CutKind, Point
from gsp.solvers.exact.cuts.tight import tight_cuts
from gsp.solvers.exact.formulation.rows import Rows, no_rows, stack
from gsp.solvers.kernels.compiling import entry
from gsp.solvers.rules import SURVIVAL

WHOLE = 0.03  # a column this near to 0 or 1 counts as whole
MOST_LOSS = 0.8  # by slack and by odd columns; the cut is violated by half of what this leaves of 1
CANDIDATES = 450  # sums that are worked out
FAR_SHORT = 0.1  # by which a grown cut must be violated to be added itself
MOST_OPEN = 4000  # fractional columns; the others are taken for whole, which can only cost cuts
ONE = np.uint64(1)


class Limits(NamedTuple):
    """Which rows are used, and how many cuts are kept."""

    slack: float  # of a row. More gives more sums to try, and fewer of them violated.
    entries: int  # of a row. Sums of long rows make long cuts that move the bound little.
    cuts: int  # more raise the bound sooner, and slow each step


QUICK = Limits(slack=0.25, entries=100, cuts=150)
THOROUGH = Limits(slack=0.6, entries=200, cuts=100)


class Basis(NamedTuple):
    """By column: a sum of rows in which it is the last odd one. An extra sum is being reduced."""

    sums: Array  # bits: the odd columns, and then the columns whose `row` is a member
    is_odd: Array
    row: Array  # that joined the basis here, or -1


def _from_known_rows(point: Point) -> Rows:
    assert point.known_rows is not None
    return _deepest(_cuts_from(point.known_rows, point, QUICK), point, QUICK.cuts)


def _from_grown_cuts(point: Point) -> Rows:
    """The grown cuts also get a search alone: among other rows they seldom form a partition."""
    assert point.known_rows is not None
    grown = tight_cuts(point, THOROUGH.slack)
    from_all = _cuts_from(stack([point.known_rows, grown]), point, THOROUGH)
    from_grown = _cuts_from(grown, point, THOROUGH)
    derived = stack([from_all, from_grown]).distinct()
    violated = grown.take(grown.slack(point.values) < -FAR_SHORT)
    return stack([_deepest(cuts, point, THOROUGH.cuts) for cuts in (derived, violated)])


def _deepest(cuts: Rows, point: Point, count: int) -> Rows:
    depth = cuts.slack(point.values) / np.sqrt(np.diff(cuts.matrix.indptr) + 1)
    return cuts.take(np.argsort(depth, kind="stable")[:count])


def _cuts_from(known: Rows, point: Point, limits: Limits) -> Rows:
    values = point.values
    rows, factors = _tight_rows(
        known, values, limits.slack, limits.entries * point.formulation.density
    )
    sums = odd_sums(rows, values, point.run.rng)
    if not sums.shape[0]:
        return no_rows(len(values))
    total = Rows(sums @ rows.matrix, sums @ rows.rhs)
    cuts = _halved(total, values > 0.5)
    violated = np.flatnonzero(cuts.slack(values) < -(1 - MOST_LOSS) / 2)

    def facts(cut: np.integer) -> tuple[Array, Array, Array]:
        """Return the rows that were added up, their factors, and the columns rounded down."""
        assert rows.reasons is not None
        members = sums.indices[sums.indptr[cut] : sums.indptr[cut + 1]]
        entries = slice(*total.matrix.indptr[cut : cut + 2])
        odd = total.matrix.indices[entries][total.matrix.data[entries] % 2 == 1]
        return rows.reasons[members], factors[members], odd[values[odd] > 0.5]

    return point.formulation.explained(cuts.take(violated), "half", map(facts, violated))


def odd_sums(rows: Rows, values: Array, rng: np.random.Generator) -> sparse.csr_array:
    """Return sets of whole rows, as rows of 0 and 1, whose halved sum a point may well violate."""
    odd = _with_entries(rows.matrix, rows.matrix.data % 2)
    loss = np.minimum(values, 1 - values)
    is_odd = (rows.rhs + odd @ (values > 0.5).astype(float)) % 2 == 1
    open_columns = np.flatnonzero(loss > WHOLE)
    open_columns = open_columns[np.argsort(loss[open_columns], kind="stable")][-MOST_OPEN:]
    slack = np.maximum(rows.slack(values), 0)
    noise = rng.uniform(0.5, 1.5, len(slack))
    order = np.lexsort((np.diff(odd.indptr) * noise, np.floor(slack / WHOLE)))
    odd = odd[:, open_columns]
    order = order[np.diff(odd.indptr)[order] > 0]
    sums = _eliminated(odd[order], is_odd[order], loss[open_columns])
    parts = sums.data, order[sums.indices], sums.indptr
    return sparse.csr_array(parts, (sums.shape[0], len(rows.rhs)))


def _tight_rows(
    rows: Rows, values: Array, most_slack: float, most_entries: float
) -> tuple[Rows, Array]:
    """Return the short rows with little slack and small coefficients, and their factors.

    A row with halves is doubled.
    """
    is_plain = _row_sums(rows.matrix, np.abs(rows.matrix.data) > 2) == 0
    is_short = np.diff(rows.matrix.indptr) <= most_entries
    matrix, rhs, reasons = rows.take((rows.slack(values) < most_slack) & is_short & is_plain)
    factor = np.where(_row_sums(matrix, matrix.data % 1) > 0, 2.0, 1.0)
    entries = matrix.data * np.repeat(factor, np.diff(matrix.indptr))
    return Rows(_with_entries(matrix, entries), rhs * factor, reasons), factor


def _with_entries(matrix: sparse.csr_array, entries: Array) -> sparse.csr_array:
    parts = entries.astype(float), matrix.indices, matrix.indptr
    changed = sparse.csr_array(parts, matrix.shape, copy=True)
    changed.eliminate_zeros()
    return changed


def _row_sums(matrix: sparse.csr_array, entries: Array) -> Array:
    return np.diff(np.append(0, np.cumsum(entries))[matrix.indptr])


def _eliminated(odd: sparse.csr_array, is_odd: Array, loss: Array) -> sparse.csr_array:
    """Return sets of rows, as rows of 0 and 1, with an odd rhs and next to no odd columns."""
    words = len(loss) // 64 + 1
    basis = Basis(
        sums=np.zeros((len(loss) + 1, 2 * words), np.uint64),
        is_odd=np.zeros(len(loss) + 1, bool),
        row=np.full(len(loss), -1),
    )
    members = np.zeros((len(is_odd), words), np.uint64)
    found = np.zeros(len(is_odd), bool)
    start = odd.indptr.astype(np.int64)
    _eliminate(start, odd.indices.astype(np.int64), is_odd, loss, basis, members, found)

    last = np.flatnonzero(found)  # the last row of each sum
    sizes = np.bitwise_count(members[last]).sum(axis=1)
    last = last[np.argsort(sizes, kind="stable")[:CANDIDATES]]
    member_bytes = members[last].astype("<u8").view(np.uint8)
    sums, pivots = np.nonzero(np.unpackbits(member_bytes, axis=1, bitorder="little"))
    where = np.append(sums, np.arange(len(last))), np.append(basis.row[pivots], last)
    return sparse.csr_array((np.ones(len(where[0])), where), (len(last), len(is_odd)))


@entry
def _eliminate(
    start: Array,
    columns: Array,
    is_odd: Array,
    loss: Array,
    basis: Basis,
    members: Array,
    found: Array,
) -> None:
    """Eliminate the columns of most loss first. Mark each row that then has an odd sum."""
    words = members.shape[1]
    sums = basis.sums
    own = len(loss)
    for row in range(len(is_odd)):
        for word in range(2 * words):
            sums[own, word] = 0
        for at in range(start[row], start[row + 1]):
            sums[own, columns[at] >> 6] ^= ONE << np.uint64(columns[at] & 63)
        parity = is_odd[row]
        lost = 0.0
        leading = -1
        column = len(loss) - 1
        while column >= 0 and lost < MOST_LOSS:
            if sums[own, column >> 6] == 0:
                column &= ~63  # on to the next word
            elif sums[own, column >> 6] >> np.uint64(column & 63) & ONE:
                if basis.row[column] < 0:
                    leading = max(leading, column)
                    lost = lost + loss[column]
                else:
                    parity ^= basis.is_odd[column]
                    for word in range(2 * words):
                        sums[own, word] ^= sums[column, word]
            column -= 1
        found[row] = parity and lost < MOST_LOSS
        for word in range(words):
            members[row, word] = sums[own, words + word]
        if leading >= 0:
            for word in range(2 * words):
                sums[leading, word] = sums[own, word]
            sums[leading, words + (leading >> 6)] ^= ONE << np.uint64(leading & 63)
            basis.row[leading] = row
            basis.is_odd[leading] = parity


def _halved(sums: Rows, is_high: Array) -> Rows:
    """Round an odd coefficient down, by its upper bound, where the column is high; else up."""
    matrix = sums.matrix
    lowered = np.where(is_high[matrix.indices], matrix.data % 2, 0.0)
    rhs = sums.rhs - _row_sums(matrix, lowered)
    return Rows(_with_entries(matrix, np.ceil((matrix.data - lowered) / 2)), np.ceil(rhs / 2))


def _wants_plain_cuts(point: Point) -> bool:
    return point.known_rows is not None and not point.wants_partitions


def _wants_partitions(point: Point) -> bool:
    """Under a backup limit, the covering rows and branching make better use of the time."""
    rule = point.problem.ruled and point.problem.ruled.rule(Survival)
    return point.wants_partitions and not (rule and rule.backup)


ZERO_HALF_CUTS = CutKind(
    "zero-half cuts", _from_known_rows, _wants_plain_cuts, SURVIVAL, by_flows=False
)
PARTITION_CUTS = CutKind(
    "partition cuts",
    _from_grown_cuts,
    _wants_partitions,
    SURVIVAL,
    by_flows=False,
)
