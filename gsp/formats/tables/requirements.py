"""Requirements given apart from the links: as pairs, a level for each node, or a matrix."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from gsp.arrays import Array
from gsp.errors import InputError, quoted, remark, warn
from gsp.formats.meaning import headings
from gsp.formats.meaning.flags import flags_of
from gsp.formats.meaning.headings import key_of
from gsp.formats.meaning.hints import Hints
from gsp.formats.meaning.names import Directory, cell_name
from gsp.formats.meaning.numbers import Place, is_blank, is_number, to_numbers, to_paths
from gsp.formats.network import Stated, Unused, check_levels, check_pairs
from gsp.formats.tables import matrices, strays
from gsp.formats.tables.cells.sheets import Sheet, widest
from gsp.formats.tables.header import find_headers, only
from gsp.formats.tables.links import ends_of
from gsp.formats.tables.matrices import Matrix
from gsp.formats.tables.table import Table

_FORMS = "Give from, to and paths; node and level; or a matrix."


def from_mapping(mapping: Mapping[Any, Any], known: Directory) -> Stated:
    """Read {node: level} or {(u, v): paths}."""
    keys = list(mapping)
    values = list(mapping.values())

    def place(i: int) -> str:
        return f"requirements[{keys[i]!r}]"

    are_pairs = all(isinstance(key, tuple) and len(key) == 2 for key in keys)
    if keys and are_pairs and all(known.get(key) is None for key in keys):
        return of_pairs([key[0] for key in keys], [key[1] for key in keys], values, known, place)
    return of_levels(keys, values, known, place)


def paths_heading(hints: Hints, texts: list[str]) -> str | None:
    """Return the heading of the numbers of paths."""
    spare = (text for text in texts if key_of(text) in ("rij", "required", "req"))
    return None if hints.sets_aside("paths") else hints.find("paths", texts) or next(spare, None)


def has_cost(texts: list[str]) -> bool:
    """Return whether one of these headings is that of a cost or a length."""
    has_money = any(headings.money_rank(one) is not None for one in texts)
    return has_money or any(headings.length_rank(one) is not None for one in texts)


def header_rank(hints: Hints, texts: list[str]) -> int | None:
    """Return 0 for pairs, 1 for levels, 2 for terminals, and 3 for pairs with some other column."""
    has_paths = paths_heading(hints, texts)
    has_ends = any(pair.rank < 2 for pair in hints.ends(texts))
    name = hints.find("name", texts)
    terminal = hints.find("terminal", texts)
    if has_paths and (hints.ends(texts) or name or terminal):
        return 0 if has_ends or not name else 1
    if has_ends:
        return 3 if len(texts) in (2, 3) else None
    return 2 if name and terminal else None


def from_sheets(
    candidates: list[Sheet], unused: list[Unused], known: Directory, terminals: Array
) -> Stated:
    """Read a text, or the one sheet that holds requirements.

    A matrix without names follows `terminals`.
    """
    squares = [sheet for sheet in candidates if matrices.has_names(sheet)]
    if len(squares) > 1 and squares[0].title:
        of_paths = [sheet for sheet in squares if headings.resemblance(sheet.title) == "paths"]
        squares = of_paths or squares
    hints = candidates[0].source.hints
    lists = [one for one in candidates if one not in squares]
    found = find_headers(lists, partial(header_rank, hints))
    if squares and not (squares[0].title and found and found[0].rank == 0):
        if len(squares) > 1 and squares[0].title:
            raise InputError(
                f"{squares[0].source.place}: several sheets hold a matrix. "
                'Give --sheet "requirements=NAME".'
            )
        return _of_matrix(matrices.with_names(squares[0]), unused, known, terminals)
    if header := only(found, "requirements"):
        return _of_table(header.table(), unused, known)
    sheet = widest(candidates) or candidates[0]
    matrix = matrices.plain_square(sheet)
    fits_terminals = matrix is not None and len(matrix.codes) == len(terminals)
    if not fits_terminals and matrices.has_names(sheet, is_expected=True):
        first = next(cells for _, cells in sheet.head if len(cells) > 1)
        if known.get(first[0]) is None or len(first) < max(len(cells) for _, cells in sheet.head):
            matrix = matrices.with_names(sheet)
    if matrix:
        return _of_matrix(matrix, unused, known, terminals)
    return _without_header(sheet, known)


def _without_header(sheet: Sheet, known: Directory) -> Stated:
    rows = [row for row in sheet.rows() if len(row[1]) > 1]
    if not rows:
        cure = f"{_FORMS} For a list of terminals, use --terminals."
        raise InputError(f"{sheet.place}: no requirements were found. {cure}")
    if len(rows) > 1 and not any(map(is_number, rows[0][1])) and known.get(rows[0][1][0]) is None:
        remark(f"The first row of {sheet.place} is taken as a header.")
        rows = rows[1:]
    widths = {len(cells) for _, cells in rows}
    *names, values = ([cells[i] for _, cells in rows] for i in range(min(widths)))
    names = [list(map(cell_name, column)) for column in names]

    def place(i: int) -> str:
        return sheet.at(rows[i][0])

    if widths == {2}:
        remark(f"The columns of {sheet.place} are taken as node and level.")
        return of_levels(names[0], values, known, place, sheet.decimal)
    if widths == {3}:
        remark(f"The columns of {sheet.place} are taken as from, to and paths.")
        return of_pairs(names[0], names[1], values, known, place, sheet.decimal)
    raise InputError(
        f"{place(0)}: this is no known list, and no square matrix with names or a diagonal of 0. "
        f"{_FORMS}"
    )


def _of_table(table: Table, unused: list[Unused], known: Directory) -> Stated:
    hints = table.hints
    texts = list(table.columns)
    name = hints.find("name", texts)
    flag = hints.find("terminal", texts)
    value = paths_heading(hints, texts)
    is_pairs = any(pair.rank < 2 or not (name or flag) for pair in hints.ends(texts))
    keys = list(ends_of(table)[1:]) if is_pairs else [str(name or flag)]
    flag = None if is_pairs or not name else flag
    others = [text for text in texts if text not in keys]
    if is_pairs and not value and others and not hints.sets_aside("paths"):
        value = others[0]
        cure = f'If it counts paths, give --column "paths={others[0]}".'
        if has_cost(others) or "(" in value or "[" in value:
            raise InputError(
                f"{table.place}: no column holds numbers of paths, "
                f'and "{value}" does not seem to. {cure}'
            )
        warn(
            f"{table.place}: no column is headed paths, "
            f'so "{value}" is taken as the number of paths. {cure}'
        )
    table = table.without(strays.commented(table, keys))
    numbered_cells = (entry for key in keys for entry in enumerate(table.cells(key)))
    open_rows = sorted({row for row, cell in numbered_cells if is_blank(cell)})
    table = table.without([row for row in open_rows if strays.is_stray(table, row, keys, ())])
    if flag:
        is_terminal = flags_of(table.cells(flag), table.row_place)
        table = table.without(np.flatnonzero(~is_terminal).tolist())
    used = [heading for heading in (*keys, flag, value) if heading]
    remark(f"The requirements are {quoted(used)} of {table.place}.")
    unused += table.unused
    unused += [Unused(f'column "{one}" of the requirements') for one in texts if one not in used]
    names = [[cell_name(cell) for cell in table.cells(key)] for key in keys]
    values = table.cells(value) if value else [1] * len(table)
    if is_pairs:
        return of_pairs(names[0], names[1], values, known, table.row_place, table.decimal)
    return of_levels(names[0], values, known, table.row_place, table.decimal)


def of_levels(
    names: list[Any], values: list[Any], known: Directory, place: Place, decimal: str = "point"
) -> Stated:
    """Check a level for each of some nodes."""
    nodes = known.find(names, place)
    levels = to_paths(to_numbers(values, "requirement", place, decimal), place)
    check_levels(nodes, levels, known.nodes, place)
    return Stated(nodes[levels > 0], levels=levels[levels > 0])


def of_pairs(
    a: list[Any],
    b: list[Any],
    values: list[Any],
    known: Directory,
    place: Place,
    decimal: str = "point",
) -> Stated:
    """Check a number of paths for each of some pairs."""
    paths = to_paths(to_numbers(values, "requirement", place, decimal), place)
    pairs = np.column_stack([known.find(a, place), known.find(b, place), paths])
    check_pairs(pairs, known.nodes, place)
    return Stated(np.unique(pairs[:, :2]), pairs=pairs)


def _of_matrix(matrix: Matrix, unused: list[Unused], known: Directory, terminals: Array) -> Stated:
    """A triangle may be left empty or 0, and the diagonal is ignored."""
    sheet = matrix.sheet
    size = len(matrix.codes)
    if matrix.names is None and size != len(terminals):
        cause = (
            f"a matrix without names needs a row for each of the {len(terminals)} terminals, "
            f"and this has {size}"
        )
        raise InputError(f"{matrix.at(0)}: {cause}. Put node names above and beside it.")
    nodes = terminals if matrix.names is None else known.find(matrix.names, matrix.at)
    if len(np.unique(nodes)) < size:
        raise InputError(f"{sheet.place}: two rows of the matrix name the same node. Keep one.")
    remark(
        "The requirements are the matrix in "
        f"{sheet.place}{', in the order of the terminals' * (not matrix.names)}."
    )
    unused += matrix.unused

    def paths_in(cells: Any, at: Any) -> Array:
        return to_paths(to_numbers(cells, "requirement", at, sheet.decimal), at)

    values = matrix.values(paths_in, -1)
    paths = values.astype(np.int16)[matrix.codes]
    upper = np.triu(np.ones((size, size), dtype=bool), 1)
    for triangle in (upper, upper.T):
        if paths[triangle].max(initial=0) == 0:
            paths[triangle] = -1
            break
    if (clash := (paths != paths.T) & (paths >= 0) & (paths.T >= 0) & upper).any():
        i, j = divmod(int(clash.argmax()), size)
        pair = f"{known.nodes[nodes[j]]}–{known.nodes[nodes[i]]}"
        cause = (
            f"the requirement {paths[j, i]} of {pair} conflicts with {paths[i, j]} "
            f"at {matrix.at(i)}"
        )
        raise InputError(f"{matrix.at(j)}: {cause}. Keep one.")
    order = np.argsort(nodes)
    paths = np.maximum(paths, paths.T)[order][:, order]
    ids = nodes[order].astype(np.int32)
    listed = upper & (paths >= 0)
    columns = (np.broadcast_to(one, paths.shape)[listed] for one in (ids[:, None], ids, paths))
    return Stated(nodes, pairs=np.column_stack(list(columns)))


def terminal_list(sheet: Sheet, known: Directory) -> Array:
    """Read terminals from a table that marks or lists them, or from names one after another."""
    hints = sheet.source.hints
    rows = list(sheet.rows())
    texts = [cell_name(cell) for cell in rows[0][1]] if rows else []
    heading = hints.find("name", texts) or hints.find("terminal", texts)
    if heading and known.get(heading) is None:
        table = sheet.table(texts, rows[0][0])
        flag = hints.find("terminal", [text for text in texts if text != heading])
        if flag:
            is_terminal = flags_of(table.cells(flag), table.row_place)
            table = table.without(np.flatnonzero(~is_terminal).tolist())
        if others := [text for text in table.columns if text not in (heading, flag)]:
            remark(
                f"The terminals are those under {quoted([heading])} in {sheet.place}, "
                f"whatever {quoted(others)} says."
            )
        return known.find(map(cell_name, table.cells(heading)), table.row_place)
    names = []
    for line, cells in rows:
        whole = sheet.delimiter.join(cells) if sheet.delimiter else None
        parts = [
            part
            for part in (whole, whole and whole.replace(",", ", "))
            if part and known.get(part) is not None
        ]
        names += [(line, cell_name(cell)) for cell in parts[:1] or cells if not is_blank(cell)]
    words = []
    for line, name in names:
        parts = [name] if known.get(name) is not None else name.split()
        words += [(line, word) for word in parts]
    names = words if all(known.get(word) is not None for _, word in words) else names
    return known.find((name for _, name in names), lambda i: sheet.at(names[i][0]))
