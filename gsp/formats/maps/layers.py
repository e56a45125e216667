"""One layer of a file or a frame: shapes, attributes and a projection."""

import json
import re
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np
import pyarrow as pa
import shapely
from shapely.geometry import shape

from gsp.arrays import Array
from gsp.errors import InputError, quoted, suggest
from gsp.formats import objects
from gsp.formats.graphs import geojson, json_graph
from gsp.formats.maps.files import access, gdal
from gsp.formats.maps.files.projections import check_names_no_file
from gsp.formats.meaning import headings
from gsp.formats.meaning.headings import Hints
from gsp.formats.meaning.keys import alike
from gsp.formats.network import Network
from gsp.formats.source import Source
from gsp.formats.tables import nodes
from gsp.formats.tables.book import nodes_header
from gsp.formats.tables.sheets import sheets
from gsp.formats.tables.table import Table
from gsp.formats.tables.workbooks import is_workbook
from gsp.model import limits

DEGREES = "OGC:CRS84"
_LINES = r"(Multi)?(LineString|\w*Curve)\b"
GEOMETRIES = {"streets": _LINES, "design": _LINES, "sites": r"\w*(Point|Polygon|Surface)"}
_KEPT_TYPES = r"bool|u?int|float|double|date|time|decimal|string|binary"
_FLAGS = {"streets": "--layer", "sites": "--sites-layer"}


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


def read(given: Any, title: str | None, role: str, hints: Hints) -> Layer:
    """Return the layer of the "streets", "sites" or "design", from a source, path or frame."""
    source = Source.open(given, hints) if isinstance(given, str | PathLike) else given
    if isinstance(source, Source) and access.kind_of(source):
        return _of_binary(source, title, role)
    place = source.place if isinstance(source, Source) else f"the {role}"
    if title and title != getattr(source, "stem", None):
        raise InputError(
            f'{place}: there is no layer "{title}", nor any choice of layers. '
            f"Leave {_FLAGS[role]} out."
        )
    if access.is_frame(source):
        return _of_frame(source, role, hints)
    if isinstance(source, Source) and not is_workbook(source) and json_graph.sniff(source):
        return _of_geojson(source)
    table = _table_of_sites(source, hints) if role == "sites" else None
    if table and (layer := _of_table(table)):
        return layer
    maps = "a GeoPackage, a Shapefile, GeoJSON, FlatGeobuf or a GeoDataFrame"
    if role == "sites":
        raise InputError(
            f"{place}: this is no map, and no table with the columns lon and lat. "
            f"Give one, or {maps}."
        )
    raise InputError(
        f"{place}: --sites, --layer and --snap need {maps}. For a table of links, give --nodes."
    )


def _of_binary(source: Source, title: str | None, role: str) -> Layer:
    with gdal.opened(source) as stored:
        others = {name: one.geometry for name, one in stored.items()}
        title = _choose(source.place, others, title, role)
        del others[title]
        place = f'{source.place}, layer "{title}"' if others else source.place
        shapes, columns, crs, times = gdal.load(stored[title], place)
    table = _table(place, columns, source.hints)
    return Layer(source.stem, stored[title].kind, shapes, table, crs, title, others, times)


def _choose(place: str, geometries: dict[str, str], title: str | None, role: str) -> str:
    if title:
        if not (found := headings.closest(title, geometries)):
            raise InputError(f'{place}: there is no layer "{title}". {suggest(title, geometries)}')
        return found[0]
    if role == "design" and "design" in geometries:
        return "design"
    for pattern in (GEOMETRIES[role], "Unknown|GeometryCollection", ""):
        found = [name for name, geometry in geometries.items() if re.match(pattern, geometry)]
        if len(found) > 1 and role == "design":
            raise InputError(
                f'{place}: the layers {quoted(found)} could each be the design. Name one "design".'
            )
        if len(found) > 1:
            raise InputError(
                f"{place}: the layers {quoted(found)} could each be the {role}. "
                f"Give {_FLAGS[role]} NAME."
            )
        if found:
            return found[0]
    raise InputError(f"{place}: no layer has shapes. Export a layer of lines, points or polygons.")


def _table(place: str, columns: dict[str, Any], hints: Hints) -> Table:
    typed = {name: _column(values) for name, values in columns.items()}
    decimal = hints.decimal or "point?"
    return Table(place, typed, lambda row: f"{place}, feature {row + 1}", decimal, hints)


def _column(values: Any) -> Any:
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


def _of_frame(frame: Any, role: str, hints: Hints) -> Layer:
    frame = frame if hasattr(frame, "columns") else frame.to_frame("geometry")
    if not hasattr(frame, "geometry"):
        raise InputError(
            f"the {role}: the frame has no column of shapes. Choose one with set_geometry."
        )
    if not frame.columns.is_unique:
        raise InputError(f"the {role}: two columns have the same name. Rename one.")
    table = objects.table_of(frame.select_dtypes(exclude="geometry"), f"the {role}", hints)
    table.columns = {name: _column(values) for name, values in table.columns.items()}
    return Layer(
        role, "a GeoDataFrame", np.array(frame.geometry.array, dtype=object), table, frame.crs
    )


def _of_geojson(source: Source) -> Layer:
    document = json_graph.parse(source, keep_keys=True)
    features: Any = [document] if document.get("type") == "Feature" else document.get("features")
    try:
        rows = [
            {**({"id": one["id"]} if "id" in one else {}), **(one.get("properties") or {})}
            for one in features
        ]
        geometries = [_shape(feature["geometry"]) for feature in features]
        shapes: Array = np.array(geometries, dtype=object)
    except (TypeError, LookupError, AttributeError):
        cause = "this is no GeoJSON collection of features, each with a geometry"
        raise InputError(f"{source.place}: {cause}. Export the layer again.") from None
    rows = alike(rows)
    names = dict.fromkeys(name for row in rows for name in row)
    columns = {name: [row.get(name) for row in rows] for name in names}
    table = _table(source.place, columns, source.hints)
    crs = None if document.get("planar") else geojson.crs_name(document.get("crs")) or DEGREES
    if crs:
        crs = str(crs)  # pyproj would take an object for the parts of a definition
        check_names_no_file(crs, source.place)
    return Layer(source.stem, "GeoJSON", shapes, table, crs)


def _shape(geometry: Any) -> Any:
    """A line of one point, or the like, is no shape."""
    try:
        return shape(geometry) if geometry else None
    except (ValueError, TypeError, LookupError, OverflowError, shapely.errors.ShapelyError):
        coordinates = geometry.get("coordinates")
        flat = _without_heights(coordinates)
        return None if flat == coordinates else _shape(geometry | {"coordinates": flat})


def _without_heights(nested: Any) -> Any:
    if not isinstance(nested, list):
        return nested
    if nested and isinstance(nested[0], list):
        return [_without_heights(one) for one in nested]
    return nested[:2]


def _table_of_sites(given: Any, hints: Hints) -> Table | None:
    if not isinstance(given, Source):
        return objects.table_of(given, "the sites", hints) if hasattr(given, "columns") else None
    header = nodes_header(sheets(given), hints)
    return header.table() if header else None


def _of_table(table: Table) -> Layer | None:
    network = Network(table.place, "", [], np.zeros((0, 2)), table.row_place)
    for heading in nodes.place_nodes(network, table, in_degrees=False):
        del table.columns[heading]
    if network.coordinates is None:
        return None
    shapes = shapely.points(network.coordinates)
    shapes[~np.isfinite(network.coordinates).all(axis=1)] = None
    return Layer("sites", "a table", shapes, table, DEGREES if network.geographic else None)
