"""A table of links."""

from typing import Any

import numpy as np

from gsp.arrays import Array
from gsp.errors import InputError, listing, remark, warn
from gsp.formats.meaning.headings import Ends, same_ends
from gsp.formats.meaning.names import (
    cell_name,
    clean_name,
    natural_names,
    warn_of_twins,
    whole_numbers,
)
from gsp.formats.meaning.numbers import cell_fault
from gsp.formats.network import Network
from gsp.formats.tables import strays
from gsp.formats.tables.table import Table
from gsp.formats.tables.tips import warn_of_split_nodes, wkt_tips
from gsp.model import limits

MOST_SHAPES = 100_000  # of the lines whose ends are compared


def ends_of(table: Table) -> Ends:
    """Return the headings of the two ends."""
    if table.ends:
        return table.ends
    if not (pairs := table.hints.ends(list(table.columns))):
        table.hints.check(table.place, ("from", "to"))
        cause = f"no columns name the ends of the links among {listing(table.columns, 12)}"
        raise InputError(
            f"{table.place}: {cause}. Name them with --column from=NAME --column to=NAME."
        )
    # Such as the species of two proteins.
    pairs = [pair for pair in pairs if not _are_alike(table, pair)] or pairs if pairs[1:] else pairs
    best = pairs[0]
    as_good = [pair for pair in pairs[1:] if pair.rank <= max(1, best.rank)]
    rivals = [pair for pair in as_good if not same_ends(best, pair)]
    for rival in [pair for pair in rivals if not {*pair[1:]} & {*best[1:]}][:1]:
        cure = f'give --column "from={rival.first}" --column "to={rival.second}"'
        warn(
            f'{table.place}: the ends are "{best.first}" and "{best.second}". '
            f"If that is wrong, {cure}."
        )
    return best


def _are_alike(table: Table, ends: Ends) -> bool:
    """Return whether most rows would be links from a node to itself."""
    rows = list(zip(table.cells(ends.first, 1000), table.cells(ends.second, 1000), strict=True))
    return 2 * sum(a == b for a, b in rows) > len(rows)


def links_of(table: Table, name: str, keep_names: bool = False) -> Network:
    """Return the network of a table of links. With `keep_names`, cells are names as they stand."""
    _, first, second = ends_of(table)
    limits.check_size(table.place, links=len(table))
    if not keep_names and (dropped := strays.commented(table, (first, second))):
        table = table.without(dropped)
    if (numbered := _numbered(table.columns[first], table.columns[second])) is None:
        table, names, ids = _complete_rows(table, first, second, keep_names)
        numbered = _in_order(table.place, names if keep_names else natural_names(names), ids)
    nodes, ids = numbered
    rest = {
        heading: column
        for heading, column in table.columns.items()
        if heading not in (first, second)
    }
    network = Network(
        table.place, name, nodes, ids.reshape(2, -1).T, table.row_place, rest, table.decimal
    )
    network.format = "a table"
    network.end_headings = [first, second]
    network.in_rows = True
    network.cost_column = table.cost
    network.unused = list(table.unused)
    for heading in rest:
        if wkt_tips(table.cells(heading, 5)) is not None:
            tips = wkt_tips(table.cells(heading, MOST_SHAPES))
            assert tips is not None
            warn_of_split_nodes(network, tips)
    return network


def _complete_rows(
    table: Table, first: str, second: str, keep_names: bool
) -> tuple[Table, list[Any], Array]:
    """Return the rows that are links, the nodes, and the ids of all first and then second ends."""
    cells, ids = _distinct(table.columns[first], table.columns[second])
    names, is_tidy = (_as_first_given(cells), False) if keep_names else _cleaned(cells)
    if not is_tidy:
        names, merged = _distinct(names, [])
        ids = merged[ids]
    ends = ids.reshape(2, -1)
    for node, name in () if is_tidy else enumerate(names):
        if fault := cell_fault(name, "node"):
            raise InputError(
                f"{table.row_place(int((ends == node).any(axis=0).argmax()))}: {fault}"
            )
    stray = []
    if not is_tidy and "" in names:
        is_open = (ends == names.index("")).any(axis=0)
        linked = {cell_name(names[node]) for node in np.unique(ends[:, ~is_open]).tolist()}
        stray = np.flatnonzero(is_open).tolist()
        for row in stray:
            if not strays.is_stray(table, row, (first, second), linked):
                raise InputError(
                    f"{table.row_place(row)}: a node is missing. Give both ends, or delete the row."
                )
    elif len(table) and any(strays.says_total(names[node]) for node in ends[:, -1]):
        is_apart = not np.isin(ends[:, :-1], ends[:, -1]).any()
        sums = (strays.adds_up(table, len(table) - 1, heading) for heading in table.columns)
        if is_apart and any(sums):
            remark("The total in the last row is left out.")
            stray = [len(table) - 1]
    if stray:
        return _complete_rows(table.without(stray), first, second, keep_names)
    return table, names, ids


def _as_first_given(cells: list[Any]) -> list[Any]:
    """pandas reads a column as numbers, and another as text if one name in it is.

    So 2 and "2" are one node.
    """
    first: dict[str, Any] = {"None": ""}
    spelled = (cell if isinstance(cell, str) else clean_name(cell) for cell in cells)
    return [
        cell if cell == "None" else first.setdefault(text, cell)
        for text, cell in zip(spelled, cells, strict=True)
    ]


def _cleaned(cells: list[Any]) -> tuple[list[str], bool]:
    """Return the names in distinct cells, and whether they needed no change and are all plain."""
    try:
        text = "\0".join(["", *cells, ""])
    except TypeError:
        text = "\0\0"
    codes = np.frombuffer(text.encode(errors="replace"), np.uint8)
    breaks = np.flatnonzero(codes == 0)
    edges = np.concatenate([codes[breaks[:-1] + 1], codes[breaks[1:] - 1]])
    # Blanks and # are lower than the apostrophe, which may guard a formula.
    if text.isascii() and (edges > ord("'")).all() and "Err:" not in text and "'" not in text:
        names = whole_numbers(cells) if "." in text else cells
        return names, names is cells
    return whole_numbers([cell_name(cell) for cell in cells]), False


def _in_order(place: str, nodes: list[Any], ids: Array) -> tuple[list[Any], Array]:
    """Numbered nodes come in their order."""
    if all(type(node) is int for node in nodes):
        return sorted(nodes), np.argsort(np.argsort(nodes))[ids]
    warn_of_twins(place, nodes)
    return nodes, ids


def _numbered(first: Any, second: Any) -> tuple[list[Any], Array] | None:
    """Return nodes and ids without hashing, if the columns are PyArrow's and hold small numbers."""
    if not hasattr(first, "chunks") or not len(first) or not first[0].as_py().isdecimal():
        return None
    numbers = []
    for chunk in first.chunks + second.chunks:
        try:
            numbers.append(chunk.cast("uint32").to_numpy())
        except ValueError:
            return None
        offsets = np.frombuffer(chunk.buffers()[1], np.int32)
        starts = offsets[chunk.offset : chunk.offset + len(chunk) + 1]
        first_letters = np.frombuffer(chunk.buffers()[2], np.uint8)[starts[:-1]]
        if ((first_letters < ord("1")) & (np.diff(starts) > 1)).any():
            return None  # "007" is a name, and not the number 7
    ends = np.concatenate(numbers)
    if ends.max() > 4 * len(ends):
        return None
    used = np.zeros(ends.max() + 1, dtype=bool)
    used[ends] = True
    return np.flatnonzero(used).tolist(), (np.cumsum(used, dtype=np.int32) - 1).take(ends)


def _distinct(first: Any, second: Any) -> tuple[list[Any], Array]:
    """Return the distinct cells of two columns as they appear, and each cell's place among them."""
    if hasattr(first, "chunks") and len(first):
        import pyarrow as pa

        coded = pa.concat_arrays(first.chunks + second.chunks).dictionary_encode()
        return coded.dictionary.to_numpy(zero_copy_only=False).tolist(), coded.indices.to_numpy()
    positions: dict[Any, int] = {}
    ids = [positions.setdefault(cell, len(positions)) for cell in (*first, *second)]
    return list(positions), np.array(ids, dtype=np.int32)
