"""Rows of a table that are not its entries: totals, notes, and rows that were commented out."""

import math
import re
from collections.abc import Collection, Sequence
from typing import Any

from gsp.errors import counted, remark, warn
from gsp.formats.meaning.names import cell_name
from gsp.formats.meaning.numbers import cell_fault, is_blank, to_number
from gsp.formats.meaning.units import split_amount
from gsp.formats.tables.header import is_amount
from gsp.formats.tables.table import Table

_TOTAL = re.compile(
    r"(?i)\W*((grand|sub)\W?)?(totals?|totale?|sum|summe|gesamt|suma|合計|合计|итого)\b"
)


def says_total(cell: Any) -> bool:
    """Return whether a cell announces a sum."""
    return isinstance(cell, str) and bool(_TOTAL.match(cell))


def is_total(cell: Any) -> bool:
    """Return whether a cell is just a word for a sum."""
    return isinstance(cell, str) and bool(_TOTAL.fullmatch(cell.strip(" :")))


def is_stray(table: Table, row: int, keys: Sequence[str], names: Collection[Any]) -> bool:
    """Return whether a row that lacks one of its `keys` is a total or a note, and say so."""
    cells = {heading: cell for heading, cell in table.row(row).items() if not is_blank(cell)}
    place = table.row_place(row)
    texts = [cell_name(cell) for cell in cells.values()]
    if all(re.fullmatch(r"column \d+", heading) for heading in cells):
        return True  # a note beside the table runs on below it
    others = {heading: cell for heading, cell in cells.items() if heading not in keys}
    numbers = [heading for heading, cell in others.items() if is_amount(cell)]
    is_named = any(cell_name(cells[key]) in names for key in keys if key in cells)
    sums = (adds_up(table, row, heading) for heading in numbers)
    if not is_named and (any(map(says_total, texts)) or any(sums)):
        remark(f"The total in {place.rpartition(', ')[2]} is left out.")
        return True
    if not is_named and len(texts) == 1 and re.search(r":|\S+ \S+ \S+|^\*", texts[0]):
        warn(f'{place}: "{texts[0][:40]}" is taken for a note. If it is not one, complete the row.')
        return True
    return False


def adds_up(table: Table, row: int, heading: str) -> bool:
    """Return whether a cell is the sum of at least two above it."""
    for mark in ("point", "comma"):
        down_to_row = table.cells(heading, row + 1)
        *above, own = (to_number(split_amount(cell)[0], mark) for cell in down_to_row)
        if own and len(above) > 1 and math.isclose(own, sum(filter(None, above)), rel_tol=1e-4):
            return True
    return False


def commented(table: Table, keys: Sequence[str]) -> list[int]:
    """Return the rows that # has put out of use.

    A name may start with #, so each doubt gets a warning.
    """
    first = next(iter(table.columns))
    column = table.columns[first]
    chunk_texts = (chunk.buffers()[2].to_pybytes() for chunk in getattr(column, "chunks", ()))
    if hasattr(column, "chunks") and not any(b"#" in text for text in chunk_texts):
        return []
    starts = table.cells(first)
    marked = [
        row
        for row, cell in enumerate(starts)
        if str(cell).startswith("#") and not cell_fault(cell, "")
    ]
    if not marked or len(marked) == len(starts):
        return []
    others = {cell_name(cell) for key in keys if key != first for cell in table.cells(key)}
    names = others | {cell_name(cell) for cell in starts}
    dropped = list[int]()
    rows = list[int]()
    kept = list[int]()
    for row in marked:
        name = cell_name(starts[row])
        cells = table.row(row)
        if name in others:
            continue
        is_comment = name.startswith("# ") and not any(map(is_amount, cells.values()))
        if is_comment or any(is_blank(cells[key]) for key in keys):
            dropped.append(row)
        else:
            (rows if first in keys and name.lstrip("# ") in names else kept).append(row)
    if rows:
        cause = f"{counted(len(rows), 'row')} starting with # taken as commented out"
        warn(f"{table.row_place(rows[0])}: {cause}. To use such a row, delete the #.")
    if kept:
        cause = (
            f'"{starts[kept[0]]}" starts with #, '
            f"and its row is used all the same ({len(kept):,} in all)"
        )
        warn(f"{table.row_place(kept[0])}: {cause}. If it is a comment, delete it.")
    return dropped + rows
