"""Best known costs. They serve summaries and reports alone, and never reach a worker."""

import filecmp
import math
import os
from pathlib import Path

from gsp.errors import InputError, counted, listing, warn
from gsp.formats.meaning.flags import YES
from gsp.formats.meaning.headings import key_of
from gsp.formats.meaning.names import clean_name
from gsp.formats.meaning.numbers import to_numbers
from gsp.formats.source import Source
from gsp.formats.tables.cells.sheets import sheets
from gsp.formats.tables.header import find_headers

NAMES = ("file", "instance", "name", "path")
COSTS = ("best", "optimum", "optimal", "cost", "reference")
SAME_COST = 1e-7  # the share by which a published cost may be rounded
MOST_NAMED = 20  # rows, in a warning


def _find(headings: list[str], keys: tuple[str, ...]) -> str:
    return next((heading for key in keys for heading in headings if key_of(heading) == key), "")


class Reference:
    """A table of files or instance names, their costs, and perhaps which of those are proven."""

    def __init__(self, path: Path) -> None:
        self.path = path
        found = find_headers(
            sheets(Source.open(path)),
            lambda row: 0 if _find(row, NAMES) and _find(row, COSTS) else None,
        )
        if len(found) != 1:
            raise InputError(
                f"{path}: expected one table, headed file (or instance), best and, optionally, "
                "proven."
            )
        table = found[0].table()
        headings = found[0].headings
        self.names = [clean_name(cell) for cell in table.cells(_find(headings, NAMES))]
        cost_heading = _find(headings, COSTS)
        proven_heading = _find(headings, ("proven",))
        cells = table.cells(cost_heading)
        costs = to_numbers(cells, "best cost", table.row_place, table.decimal, math.nan)
        self.costs = costs.tolist()
        flags = [cost_heading.lower().startswith("opt")] * len(self.names)
        if proven_heading:
            flags = table.cells(proven_heading)
        self.proven = [clean_name(flag).lower() in YES for flag in flags]
        self.unused = dict.fromkeys(filter(None, self.names))

    def find(self, source: str | None, name: str) -> tuple[float | None, bool]:
        """Return the cost for a file, or else for a name, and whether it is proven.

        An instance that options have changed has no `source`: the file's cost is not its cost.
        """
        rows = [i for i, one in enumerate(self.names) if self._place(one) == source]
        rows = rows or [
            i
            for i, one in enumerate(self.names)
            if one == name or (source and self._may_mean(one, Path(source), name))
        ]
        for row in rows:
            self.unused.pop(self.names[row], None)
        if len({self.costs[i] for i in rows}) > 1:
            raise InputError(f'{self.path}: several rows give a cost for "{name}". Keep one.')
        if not rows or not math.isfinite(self.costs[rows[0]]):
            return None, False
        return self.costs[rows[0]], self.proven[rows[0]]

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
