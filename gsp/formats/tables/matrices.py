"""Square matrices, of costs or of requirements."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import dropwhile, islice
from typing import Any

import numpy as np

from gsp.arrays import Array
from gsp.errors import InputError, listing, quoted, remark, warn
from gsp.formats.meaning.headings import length_rank, money_rank
from gsp.formats.meaning.hints import Hints
from gsp.formats.meaning.names import cell_name, likenesses, natural_names, warn_of_twins
from gsp.formats.meaning.numbers import is_blank, is_number, to_number
from gsp.formats.meaning.units import to_amounts
from gsp.formats.network import Network, Unused
from gsp.formats.tables import nodes
from gsp.formats.tables.cells.sheets import Row, Sheet
from gsp.formats.tables.header import is_amount
from gsp.model import limits

_NOTHING = ("-", "–", "—", "x", "X")


class _Codes(dict[Any, int]):
    """Numbers the distinct cells, so that each is parsed once."""

    def __missing__(self, cell: Any) -> int:
        self[cell] = len(self)
        return len(self) - 1


@dataclass
class Matrix:
    """Rows and columns are in the same order.

    `codes` are places in `cells`, and 0 is an empty cell.
    """

    sheet: Sheet
    names: list[str] | None
    lines: list[int]
    codes: Array
    cells: list[Any]
    unused: list[Unused]

    def values(
        self, convert: Callable[[list[Any], Callable[[int], str]], Array], empty: float
    ) -> Array:
        """Return the number for each code. What stands only on the diagonal is ignored."""
        np.fill_diagonal(self.codes, 0)
        present = np.zeros(len(self.cells), dtype=bool)
        for row in self.codes:
            present[row] = True
        filled = [
            i
            for i in np.flatnonzero(present).tolist()
            if cell_name(self.cells[i]) not in ("", *_NOTHING[:3])
        ]
        numbers = np.full(len(self.cells), empty)
        numbers[filled] = convert(
            [self.cells[i] for i in filled],
            lambda i: self.at(int((self.codes == filled[i]).any(axis=1).argmax())),
        )
        return numbers

    def at(self, row: int) -> str:
        """Name a row."""
        return self.sheet.at(self.lines[row])


def _below_titles(rows: Iterable[Row]) -> Iterable[Row]:
    return dropwhile(lambda row: len(row[1]) < 2, rows)


def _top(sheet: Sheet, is_expected: bool = False) -> Row | None:
    """Return the row above a matrix, whose own rows start with its names and go on with numbers.

    Links between numbered nodes can have that shape by chance. So unless a matrix `is_expected`,
    numbers as names need a diagonal without values, and a corner without a number. And below the
    header of a table, there is no matrix.
    """
    for at, (line, header) in enumerate(sheet.head[:10]):
        body = [cells for _, cells in sheet.head[at + 1 :]]
        if len(header) < 2 or len(body) < 2:
            continue
        corner = len(header) >= max(map(len, body)) or is_blank(header[0])
        across = likenesses(map(cell_name, header[corner:]))
        down = likenesses(cell_name(cells[0]) for cells in body)
        found = [
            (cells, across.index(name))
            for cells, name in zip(body, down, strict=False)
            if name in across
        ]
        are_distinct = len({place for _, place in found}) == len(found)
        is_square = are_distinct and len(found) >= max(2, len(body) / 2)
        if _heads_table(sheet.source.hints, header, body, is_square):
            return None
        if not is_square:
            continue
        diagonal = [cell_name(cell) for cells, place in found for cell in cells[place + 1 :][:1]]
        places = [place for _, place in found[:5]]
        inner = [cells[at + 1] for cells, _ in found[:5] for at in places if at + 1 < len(cells)]
        are_amounts = all(is_amount(cell) or cell_name(cell) in ("", *_NOTHING) for cell in inner)
        if not are_amounts and not is_blank(header[0]):
            continue
        filled = [cell for cell in diagonal if cell not in ("", *_NOTHING)]
        is_hollow = all(to_number(cell.replace(",", ".")) == 0 for cell in filled)
        if is_expected:
            fits = not at or not is_number(header[0]) or not corner
        elif all(map(is_number, across[:3])):
            fits = is_hollow and not (corner and is_number(header[0]))
        else:
            fits = any(map(is_amount, inner))
        if fits:
            return line, header[corner:]
    return None


def _heads_table(hints: Hints, row: list[Any], body: list[list[Any]], is_square: bool) -> bool:
    """Return whether a row has the headings of links or of nodes.

    A matrix may have nodes called A and B.
    """
    texts = [cell_name(cell) for cell in row[:500]]
    if any(map(is_number, texts[:3])):
        return False
    pairs = hints.ends(texts)
    if pairs and pairs[0].rank < 0:
        return True
    below = {cell_name(cells[0]) for cells in body}
    no_names = [text for text in texts if text not in below]
    has_cost = any(money_rank(text) == 0 or length_rank(text) == 0 for text in no_names)
    if is_square:
        return bool(pairs) and has_cost and not {*pairs[0][1:]} & below
    is_known = bool(pairs) or nodes.header_rank(hints, texts) is not None
    return is_known and (has_cost or len(texts) >= max(map(len, body)))


def has_names(sheet: Sheet, is_expected: bool = False) -> bool:
    """Return whether the sheet holds a matrix with names above and beside it."""
    return _top(sheet, is_expected) is not None


def with_names(sheet: Sheet) -> Matrix:
    """Read a matrix with names. Totals and notes may stand to its right and below it."""
    top, header = _top(sheet) or _top(sheet, is_expected=True) or (0, [])
    coder = _Codes({"": 0})
    across = [cell_name(cell) for cell in header]
    names = []
    lines = []
    rows = []
    for line, cells in sheet.rows():
        if line > top:
            beyond = len(across) + 1
            if sheet.delimiter and len(cells) > beyond and is_number(cells[beyond]):
                raise InputError(
                    f"{sheet.at(line)}: the row has more cells than the matrix has columns. "
                    "Remove them."
                )
            rows.append(np.zeros(len(across), np.int32))
            rows[-1][: len(cells) - 1] = list(map(coder.__getitem__, cells[1 : len(across) + 1]))
            names.append(cell_name(cells[0]))
            lines.append(line)
    exact = len({*names} & {*across}) >= len({*likenesses(names)} & {*likenesses(across)})
    down_keys, keys = (names, across) if exact else (likenesses(names), likenesses(across))
    shared = {*down_keys} & {*keys} - {""}
    shared -= {key for key in down_keys[-1:] if key.casefold() in ("total", "sum")}
    size = len(shared)
    places = {key: at for at, key in enumerate(keys)}
    margins = across[size:], names[size:]
    come_first = {*down_keys[:size]} == shared == {*keys[:size]}
    if not come_first or shared & {*down_keys[size:], *keys[size:]}:
        odd = listing(sorted({*across} ^ {*names})) or "a repeated name"
        raise InputError(
            f"{sheet.at(top)}: the rows and columns of the matrix differ in {odd}. Name them alike."
        )
    unused = []
    for kind, margin in zip(("column", "row"), margins, strict=True):
        unused += [Unused(f'{kind} "{name[:40]}"') for name in margin if name]
    cells = list(coder)
    beside = [
        across[at]
        for at in range(size, len(across))
        if any(is_amount(cells[row[at]]) for row in rows[:size])
    ]
    beside += [name for name, row in zip(names[size:], rows[size:], strict=True) if row.any()]
    no_totals = [name for name in beside if "total" not in name.casefold()]
    if odd_ones := [name for name in no_totals if name.casefold() != "sum"]:
        cause = f"{quoted(odd_ones)} has numbers, but is not both a row and a column of the matrix"
        raise InputError(f"{sheet.at(top)}: {cause}. Name them alike, or delete it.")
    order = np.array([places[key] for key in down_keys[:size]])
    codes = np.empty((size, size), np.int32)
    for at in range(size):
        codes[at] = rows[at][order]
    return Matrix(sheet, names[:size], lines[:size], codes, cells, unused)


def plain_square(sheet: Sheet) -> Matrix | None:
    """Read a square of numbers whose diagonal is 0, if that is what the sheet holds.

    Names may stand above it.
    """
    head = [cells for _, cells in _below_titles(sheet.head)]
    size = len(head[0]) if head else 0
    is_headed = head[1:] and not any(map(is_number, head[0]))
    names = [cell_name(cell) for cell in head.pop(0)] if is_headed else None
    hollow = (len(cells) == size > i and to_number(cells[i]) == 0 for i, cells in enumerate(head))
    if size < 2 or not all(hollow):
        return None
    coder = _Codes({"": 0})
    lines = []
    rows = list[Array]()
    for line, cells in islice(_below_titles(sheet.rows()), bool(names), size + 2):
        if len(cells) != size or len(rows) == size or to_number(cells[len(rows)]) != 0:
            return None
        rows.append(np.array(list(map(coder.__getitem__, cells)), np.int32))
        lines.append(line)
    if len(rows) != size:
        return None
    return Matrix(sheet, names, lines, np.array(rows), list(coder), [])


def cost_network(matrix: Matrix) -> Network:
    """Return the links of a matrix of costs.

    An empty cell, a dash or inf is no link; without those, 0 is none.
    """
    sheet = matrix.sheet
    size = len(matrix.codes)
    units = [""]
    limits.check_size(sheet.place, links=size * (size - 1) // 2)

    def amounts(cells: list[Any], place: Callable[[int], str]) -> Array:
        numbers, units[0] = to_amounts(cells, place, sheet.decimal)
        return numbers

    costs = matrix.values(amounts, np.nan)[matrix.codes]
    u, v = np.triu_indices(size, 1)
    halves = [np.where(np.isposinf(half), np.nan, half) for half in (costs[u, v], costs[v, u])]
    # One triangle may be left out.
    halves = [half for half in halves if (np.nan_to_num(half) != 0).any()] or halves[:1]
    if not all(np.isnan(half).any() for half in halves) and (zeros := int((halves[0] == 0).sum())):
        halves = [np.where(half == 0, np.nan, half) for half in halves]
        if zeros < 0.1 * len(u) or len(np.unique(np.nan_to_num(costs), axis=0)) < size:
            warn(
                f"{sheet.place}: a 0 in the matrix is taken as no link. "
                "For a free link, list the links in rows."
            )
        remark("A 0 in the matrix is no link.")
    both_ways = len(halves) == 2 and not np.array_equal(halves[0], halves[1], equal_nan=True)
    ends = np.column_stack([np.append(u, v), np.append(v, u)] if both_ways else [u, v])
    values = np.concatenate(halves) if both_ways else halves[0]
    ends = ends[~np.isnan(values)]
    values = values[~np.isnan(values)]
    names = range(size) if matrix.names is None else natural_names(matrix.names)
    if matrix.names is None:
        remark("The nodes are numbered from 0.")
    else:
        warn_of_twins(sheet.place, names)
    heading = f"cost ({units[0]})" if units[0] else "cost"
    network = Network(
        sheet.place,
        sheet.source.stem,
        names,
        ends,
        lambda i: matrix.at(ends[i, 0]),
        {heading: values},
    )
    network.format = "a matrix of costs"
    network.unused = matrix.unused
    network.cost_column = heading
    network.arcs = np.ones(len(ends), dtype=bool) if both_ways else None
    return network
