"""Groups of links that fail together: from a column of names, or a table risk, from, to."""

import os
import re
from collections.abc import Mapping
from os import PathLike
from typing import Any

import numpy as np

from gsp.errors import InputError, suggest
from gsp.formats.meaning import headings
from gsp.formats.meaning.hints import Hints
from gsp.formats.meaning.names import Directory, cell_name
from gsp.formats.meaning.numbers import Place, is_blank
from gsp.formats.source import Source
from gsp.formats.tables.cells.sheets import sheets
from gsp.formats.tables.header import find_headers
from gsp.model.instance import Instance
from gsp.model.rules.survival import Risks
from gsp.verification.verdict import links_between

_NAME = r"(shared)?risks?(group|name|id)?|srlg(id|name)?|group|duct|name|id"
_NONE = ("", "-", "no", "none", "false", "n/a")


def from_cells(cells: list[Any]) -> Risks:
    """Take each link's names, which a cell parts by semicolons, commas or bars."""
    parts = (
        one if isinstance(one, list | tuple) else re.split("[;,|]", cell_name(one)) for one in cells
    )
    return _build([(cell_name(name), link) for link, names in enumerate(parts) for name in names])


def from_mapping(given: Mapping[Any, Any], instance: Instance) -> Risks:
    """Take the links (u, v) of each name."""
    try:
        rows = [(name, u, v) for name, links in given.items() for u, v, *_ in links]
    except (TypeError, ValueError):
        raise InputError("risks must be a column, a file, or {name: [(u, v), …]}.") from None
    return _of_rows(rows, instance, lambda row: f'the risk "{rows[row][0]}"')


def from_file(path: Any, instance: Instance, hints: Hints, columns: list[str]) -> Risks:
    """Read the table. `columns` are those of the links, which the option may have meant."""
    if not isinstance(path, str | PathLike) or not os.path.exists(path):
        hint = suggest(path, columns) or "Check the path."
        raise InputError(f'--risks "{path}" is no column of the links, and no file. {hint}')
    found = find_headers(sheets(Source.open(path, hints)), lambda row: 0 if _roles(row) else None)
    if len(found) != 1:
        raise InputError(f"{path}: expected one table, headed risk, from and to.")
    table = found[0].table()
    cells = zip(*map(table.cells, _roles(list(table.columns))), strict=True)
    return _of_rows(list(cells), instance, table.row_place)


def _roles(row: list[str]) -> tuple[str, ...]:
    ends = headings.end_pairs(row)
    names = [one for one in row if re.fullmatch(_NAME, headings.key_of(one))]
    names.sort(key=lambda one: headings.key_of(one) in ("name", "id"))
    return (names[0], *ends[0][1:]) if ends and names else ()


def _of_rows(rows: list[tuple[Any, ...]], instance: Instance, place: Place) -> Risks:
    """A row stands for all links between its two nodes."""
    known = Directory(instance.nodes, loose=True)
    members = []
    for number, (name, *ends) in enumerate(rows):
        if any(map(is_blank, (name, *ends))):
            raise InputError(f"{place(number)}: a row needs a risk and two nodes. Fill it in.")
        u, v = (instance.nodes[node] for node in known.find(ends, lambda _, at=number: place(at)))  # type: ignore[misc]
        if (
            not (links := links_between(instance, u, v))
            and (u, v) not in instance.presentation.forbidden
        ):
            raise InputError(f"{place(number)}: {u}–{v} is no candidate link. Correct the row.")
        members += [(cell_name(name), link) for link in links]
    return _build(members, keeps_all=True)


def _build(members: list[tuple[str, int]], keeps_all: bool = False) -> Risks:
    """Names that differ only in case or in their blanks are one."""
    members = [(" ".join(name.split()), link) for name, link in members]
    members = [one for one in members if keeps_all or one[0].casefold() not in _NONE]
    spelled = {name.casefold(): name for name, _ in reversed(members)}
    number = {key: at for at, key in enumerate(sorted(spelled))}
    groups = np.array([number[name.casefold()] for name, _ in members], int)
    return Risks.build(
        [spelled[key] for key in number], groups, np.array([link for _, link in members], int)
    )
