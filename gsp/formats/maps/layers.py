"""One layer of a file or a frame: shapes, attributes and a projection."""

import json
import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import shapely

from gsp.arrays import Array
from gsp.formats.meaning.hints import Hints
from gsp.formats.meaning.keys import alike
from gsp.formats.tables.table import Table
from gsp.model import limits

_KEPT_TYPES = r"bool|u?int|float|double|date|time|decimal|string|binary"


@dataclass
class Layer:
    """Row i of the table belongs to shape i."""

    name: str
    format: str
    shapes: Array
    table: Table
    crs: Any  # whatever pyproj takes, or None
    title: str = ""
    # The geometry of each other layer of the file.
    others: dict[str, str] = field(default_factory=dict)
    times: frozenset[str] = frozenset()  # the columns of text that hold a date with a time
    kept: Array | None = None  # the rows of the file, if not all
    credit: Any = None  # the attribution that the file states

    @property
    def numbers(self) -> Array:
        """The row of each feature in its file."""
        return np.arange(len(self.shapes)) if self.kept is None else self.kept

    def only(self, rows: Array) -> "Layer":
        """Return some of the features."""
        return replace(
            self, shapes=self.shapes[rows], table=self.table.only(rows), kept=self.numbers[rows]
        )

    @cached_property
    def lines(self) -> tuple[Array, Array]:
        """The single lines, and the row of each."""
        parts, rows = self.parts
        is_line = shapely.get_dimensions(parts) == 1
        return parts[is_line], rows[is_line]

    @property
    def has_lines(self) -> bool:
        """Whether there are any."""
        return bool(len(self.lines[0]))

    @property
    def place(self) -> str:
        """How messages name the layer."""
        return self.table.place

    @cached_property
    def parts(self) -> tuple[Array, Array]:
        """The single points, lines and polygons, and the row of each."""
        limits.check_map_size(self.place, int(shapely.get_num_geometries(self.shapes).sum()))
        parts, rows = shapely.get_parts(self.shapes, return_index=True)
        while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
            parts, within = shapely.get_parts(parts, return_index=True)
            rows = rows[within]
        return parts[~shapely.is_empty(parts)], rows[~shapely.is_empty(parts)]


def columns_of(rows: list[dict[str, Any]]) -> dict[str, list[Any]]:
    """Return the attributes of some features by column."""
    rows = alike(rows)
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [row.get(name) for row in rows] for name in names}


def table_of(place: str, columns: dict[str, Any], hints: Hints) -> Table:
    """Return the table of a layer's attributes."""
    columns = {name: typed(values) for name, values in columns.items()}
    decimal = hints.decimal or "point?"
    return Table(place, columns, lambda row: f"{place}, feature {row + 1}", decimal, hints)


def typed(values: Any) -> Any:
    """Return numbers, flags, dates and blobs as such, and all else as text."""
    try:
        column = values if isinstance(values, pa.Array) else pa.array(values, from_pandas=True)
        if isinstance(column, pa.Array) and re.match(_KEPT_TYPES, str(column.type)):
            return column
    except (pa.ArrowException, OverflowError, UnicodeError):
        pass
    values = values.to_pylist() if isinstance(values, pa.Array) else values
    return pa.array([None if value is None else _text(value) for value in values], pa.string())


def _text(value: Any) -> str:
    value = value.tolist() if isinstance(value, np.ndarray) else value
    is_nested = isinstance(value, list | dict)
    text = json.dumps(value, ensure_ascii=False, default=str) if is_nested else str(value)
    return text.encode(errors="replace").decode()
