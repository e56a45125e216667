"""Columns under their headings."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from gsp.arrays import Array
from gsp.formats.meaning.headings import Ends
from gsp.formats.meaning.hints import Hints
from gsp.formats.meaning.numbers import Place, as_list
from gsp.formats.network import Unused


@dataclass
class Table:
    """A column is a list, or a PyArrow array of text."""

    place: str
    columns: dict[str, Any]
    row_place: Place
    decimal: str = "point"
    hints: Hints = field(default_factory=Hints)
    unused: list[Unused] = field(default_factory=list)  # what stood around it
    ends: Ends | None = None  # in a table of links, where the headings alone do not tell
    cost: str | None = None

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def cells(self, heading: str, most: int | None = None) -> list[Any]:
        """Return a column as a list."""
        return as_list(self.columns[heading], most)

    def row(self, row: int) -> dict[str, Any]:
        """Return a row by its headings."""
        return {
            heading: as_list(column[row : row + 1])[0] for heading, column in self.columns.items()
        }

    def without(self, rows: Sequence[int]) -> "Table":
        """Return the other rows."""
        return self.only(np.delete(np.arange(len(self)), list(rows)))

    def only(self, kept: Array) -> "Table":
        """Return some rows."""

        def kept_of(column: Any) -> Any:
            if hasattr(column, "take"):
                return column.take(kept)
            return [column[i] for i in kept.tolist()]

        columns = {heading: kept_of(column) for heading, column in self.columns.items()}
        return replace(self, columns=columns, row_place=lambda i: self.row_place(int(kept[i])))
