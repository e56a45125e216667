"""Best known costs. They serve summaries, reports and targets, and never reach an algorithm."""

import filecmp
import math
import os
from pathlib import Path
from typing import Any, NamedTuple

from gsp.errors import InputError, counted, listing, warn
from gsp.formats.meaning.flags import YES
from gsp.formats.meaning.headings import key_of
from gsp.formats.meaning.names import cell_name, clean_name
from gsp.formats.meaning.numbers import to_numbers
from gsp.formats.source import Source
from gsp.formats.tables.cells.sheets import sheets
from gsp.formats.tables.header import find_headers

NAMES = ("file", "instance", "name", "path")
COSTS = ("best", "optimum", "optimal", "cost", "reference")
PROVEN = "proven"
BOUND = "lower_bound"
HASH = "instance_hash"
MOST_NAMED = 20  # rows, in a warning


class Known(NamedTuple):
    """What a row says."""

    cost: float
    is_proven: bool
    bound: float | None


def heading_for(headings: list[str], *keys: str) -> str:
    """Return the heading that stands for the first of some keys, or ""."""
    return next((one for key in keys for one in headings if key_of(one) == key_of(key)), "")


class Reference:
    """A table of files or instance names, their costs, and perhaps bounds and proofs of those."""

    def __init__(self, path: Path, source: Source | None = None) -> None:
        self.path = path
        found = find_headers(
            sheets(source or Source.open(path)),
            lambda row: 0 if heading_for(row, *NAMES) and heading_for(row, *COSTS) else None,
        )
        if len(found) != 1:
            raise InputError(
                f"{path}: expected one table, headed file (or instance), best and, optionally, "
                "proven."
            )
        self.header = found[0]
        self._table = self.header.table()
        self.names = list(map(cell_name, self.cells(*NAMES)))
        self.costs = self.numbers(*COSTS)
        self.bounds = self.numbers(BOUND)
        self.digests = list(map(cell_name, self.cells(HASH)))
        headings = self.header.headings
        flags = [heading_for(headings, *COSTS).lower().startswith("opt")] * len(self.names)
        if heading_for(headings, PROVEN):
            flags = self.cells(PROVEN)
        self.proven = [clean_name(flag).lower() in YES for flag in flags]
        rows = zip(self.names, self.digests, strict=True)  # a hash is not misspelt
        self.unused = dict.fromkeys(name for name, digest in rows if name and not digest)

    def cells(self, *keys: str) -> list[Any]:
        """Return a column, which is blank if the table lacks it."""
        heading = heading_for(list(self._table.columns), *keys)
        return self._table.cells(heading) if heading else [None] * len(self._table)

    def numbers(self, *keys: str) -> list[float]:
        """Return a column of costs or bounds, with NaN for a blank."""
        table = self._table
        meaning = "best cost" if keys == COSTS else "bound"
        cells = self.cells(*keys)
        return to_numbers(cells, meaning, table.row_place, table.decimal, math.nan).tolist()

    def rows_of(self, source: str | None, name: str, digest: str) -> list[int]:
        """Return the rows with an instance's hash, or else its file, or else its name.

        An instance that options have changed has no `source`: the file's cost is not its cost.
        """
        unhashed = [(i, one) for i, one in enumerate(self.names) if not self.digests[i]]
        return (
            [i for i, one in enumerate(self.digests) if one == digest]
            or [i for i, one in unhashed if self._place(one) == source]
            or [
                i
                for i, one in unhashed
                if one == name or (source and self._may_mean(one, Path(source), name))
            ]
        )

    def find(self, source: str | None, name: str, digest: str) -> Known | None:
        """Return what is known of an instance."""
        rows = self.rows_of(source, name, digest)
        for row in rows:
            self.unused.pop(self.names[row], None)
        if len({self.costs[i] for i in rows}) > 1:
            raise InputError(f'{self.path}: several rows give a cost for "{name}". Keep one.')
        if not rows or not math.isfinite(cost := self.costs[rows[0]]):
            return None
        is_proven = self.proven[rows[0]]
        bound = self.bounds[rows[0]]
        return Known(cost, is_proven, bound if bound <= cost and not is_proven else None)

    def warn_of_unused_rows(self) -> None:
        """Name the rows that `find` has not met, first those that name no file either."""
        if not self.unused:
            return
        names = sorted(self.unused, key=lambda one: os.path.exists(self._place(one)))
        warn(
            f"{self.path}: no instance of the job matches {counted(len(names), 'row')}: "
            f"{listing(names, MOST_NAMED)}. Paths start at this table. Correct any misspelt one."
        )

    def _place(self, written: str) -> str:
        return os.path.normpath(self.path.parent / written.replace("\\", "/"))

    def _may_mean(self, written: str, source: Path, name: str) -> bool:
        """Return whether a row means an instance's file, although it is not that very path.

        If it is another file, that must be a copy. If it is none, the table may have been written
        elsewhere, and the folders that it names must be the instance's last ones.
        """
        path = Path(written.replace("\\", "/"))
        if path.stem != name:
            return False
        if os.path.isfile(place := self._place(written)):
            return source.is_file() and filecmp.cmp(place, source, shallow=False)
        folders = [part for part in path.parent.parts if part not in ("..", path.anchor)]
        return not folders or list(source.parent.parts[-len(folders) :]) == folders
