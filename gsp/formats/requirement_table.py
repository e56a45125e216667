"""Requirements given apart from the network: as a list of pairs, a level for each node, or a matrix."""

from collections.abc import Mapping
from itertools import dropwhile
from typing import Any, NamedTuple

import numpy as np

from gsp.arrays import Array
from gsp.errors import InputError, listing
from gsp.formats.link_table import LEVEL_HEADINGS, NAME_HEADINGS, cell_name, end_headings, has_ends
from gsp.formats.network import Directory, check_levels, check_pairs, key_of
from gsp.formats.numbers import Place, is_blank, to_number, to_numbers, to_paths
from gsp.formats.source import Source
from gsp.formats.tables import Row, Sheet, Table, find_table, sheets, widest

VALUE_HEADINGS = (*LEVEL_HEADINGS, "rij", "required", "requirements", "req")


class Stated(NamedTuple):
    """The nodes that a source names, with either a level for each or rows (a, b, r)."""

    nodes: Array
    levels: Array | None = None
    pairs: Array | None = None


def from_mapping(mapping: Mapping[Any, Any], known: Directory) -> Stated:
    """Read {node: level} or {(u, v): paths}."""
    keys, values = list(mapping), list(mapping.values())

    def place(i: int) -> str:
        return f"requirements[{keys[i]!r}]"

    if keys and all(isinstance(key, tuple) and len(key) == 2 and known.get(key) is None for key in keys):
        return _pairs([key[0] for key in keys], [key[1] for key in keys], values, known, place)
    return _levels(keys, values, known, place)


def from_file(source: Source, known: Directory, terminals: Array) -> Stated:
    """Read a file in any of the three forms. A matrix without names follows the order of `terminals`."""
    candidates = sheets(source)
    if table := find_table(candidates, _is_header):
        return _from_table(table, known)
    sheet = widest(candidates)
    rows = [row for row in sheet.rows() if len(row[1]) > 1] if sheet else []
    if not sheet or not rows:
        raise source.error(1, "no requirements were found. Give from, to and paths; node and level; or a matrix.")
    widths = {len(cells) for _, cells in rows}
    columns = [[cells[i] for _, cells in rows] for i in range(min(widths))]

    def place(i: int) -> str:
        return sheet.at(rows[i][0])

    square = widths == {len(rows)} and all(to_number(cells[i]) == 0 for i, (_, cells) in enumerate(rows))
    if square and len(rows) == len(terminals):
        return _matrix(sheet, rows, terminals, terminals, known)
    if matrix := _named_matrix(sheet, known):
        return matrix
    if widths == {2} and not square:
        return _levels(list(map(cell_name, columns[0])), columns[1], known, place, sheet.decimal)
    if widths == {3} and not square:
        return _pairs(
            list(map(cell_name, columns[0])), list(map(cell_name, columns[1])), columns[2], known, place, sheet.decimal
        )
    cause = f"a matrix without names needs {len(terminals)} rows and columns, one a terminal, and a diagonal of 0"
    raise InputError(
        f"{place(0)}: {cause}. Put node names above and beside it, or use the headings from, to and paths."
    )


def _is_header(keys: list[str]) -> bool:
    named = has_ends(keys) or any(key in (*NAME_HEADINGS, "terminal") for key in keys)
    is_list = any(key in VALUE_HEADINGS for key in keys) or (len(keys) == 3 and {"from", "source"} & {keys[0]})
    return named and bool(is_list) and sum(len(key) == 1 for key in keys) <= 3


def _from_table(table: Table, known: Directory) -> Stated:
    is_pairs = has_ends([key_of(heading) for heading in table.columns])
    named = end_headings(table) if is_pairs else [str(table.heading((*NAME_HEADINGS, "terminal")))]
    values = table.cells(table.heading(VALUE_HEADINGS) or list(table.columns)[-1])
    names = [[cell_name(cell) for cell in table.cells(heading)] for heading in named]
    if is_pairs:
        return _pairs(names[0], names[1], values, known, table.row_place, table.decimal)
    return _levels(names[0], values, known, table.row_place, table.decimal)


def _levels(names: list[Any], values: list[Any], known: Directory, place: Place, decimal: str = "point") -> Stated:
    nodes, levels = known.find(names, place), to_paths(to_numbers(values, "requirement", place, decimal), place)
    check_levels(nodes, levels, known.nodes, place)
    return Stated(nodes[levels > 0], levels=levels[levels > 0])


def _pairs(
    a: list[Any], b: list[Any], values: list[Any], known: Directory, place: Place, decimal: str = "point"
) -> Stated:
    paths = to_paths(to_numbers(values, "requirement", place, decimal), place)
    pairs = np.column_stack([known.find(a, place), known.find(b, place), paths])
    check_pairs(pairs, known.nodes, place)
    return Stated(np.unique(pairs[:, :2]), pairs=pairs)


def _named_matrix(sheet: Sheet, known: Directory) -> Stated | None:
    """Read a matrix if the first row below any titles names the nodes that the other rows start with."""
    (line, header), *body = dropwhile(lambda row: len(row[1]) < 2, sheet.rows())
    across, down = [cell_name(cell) for cell in header[-len(body) :]], [cell_name(cells[0]) for _, cells in body]
    has_corner = len(header) == len(body) + 1 and known.get(header[0]) is None
    if len(body) < 2 or not (has_corner or len(header) == len(body) == max(len(cells) for _, cells in body) - 1):
        return None
    if sorted(map(str.casefold, across)) == sorted(map(str.casefold, down)) and len(set(down)) == len(down):
        nodes = known.find(down, lambda i: sheet.at(body[i][0])), known.find(across, lambda _: sheet.at(line))
        return _matrix(sheet, [(number, cells[1:]) for number, cells in body], *nodes, known)
    if is_blank(header[0]):
        odd = listing(sorted(set(across) ^ set(down))) or "a repeated name"
        raise InputError(f"{sheet.at(line)}: the rows and columns of the matrix differ in {odd}. Name them alike.")
    return None


def _matrix(sheet: Sheet, rows: list[Row], down: Array, across: Array, known: Directory) -> Stated:
    """A triangle may be left empty or 0, and the diagonal is ignored."""
    for line, cells in rows:
        if len(cells) > len(across):
            raise InputError(f"{sheet.at(line)}: the row has more cells than the matrix has columns. Remove the rest.")
    filled = [
        (i, j)
        for i, (_, cells) in enumerate(rows)
        for j, cell in enumerate(cells)
        if down[i] != across[j] and not is_blank(cell)
    ]
    for triangle in ([(i, j) for i, j in filled if i < j], [(i, j) for i, j in filled if i > j]):
        if all(to_number(rows[i][1][j]) == 0 for i, j in triangle):
            filled = sorted(set(filled) - set(triangle))
            break
    a, b = [known.nodes[down[i]] for i, _ in filled], [known.nodes[across[j]] for _, j in filled]
    values = [rows[i][1][j] for i, j in filled]
    stated = _pairs(a, b, values, known, lambda at: sheet.at(rows[filled[at][0]][0]), sheet.decimal)
    return stated._replace(nodes=down)
