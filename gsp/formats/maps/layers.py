"""One layer of a file or a frame: shapes, attributes and a projection."""

import json
import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np
import pyarrow as pa
import shapely
from shapely.geometry import shape

from gsp.arrays import Array
from gsp.errors import InputError, listing, quoted, remark, suggest
from gsp.formats import objects
from gsp.formats.graphs import geojson, json_graph
from gsp.formats.maps.files import access, gdal, geoparquet, kml
from gsp.formats.maps.files.projections import DEGREES, check_names_no_file
from gsp.formats.meaning import headings
from gsp.formats.meaning.headings import Hints
from gsp.formats.meaning.keys import alike
from gsp.formats.meaning.names import cell_name
from gsp.formats.meaning.numbers import is_blank
from gsp.formats.network import Network
from gsp.formats.source import Source
from gsp.formats.tables import book, nodes, strays
from gsp.formats.tables.sheets import sheets
from gsp.formats.tables.table import Table
from gsp.formats.tables.workbooks import is_workbook
from gsp.model import limits

_LINES = r"(Multi)?(LineString|\w*Curve)\b"
GEOMETRIES = dict.fromkeys(("streets", "built", "design"), _LINES)
GEOMETRIES["sites"] = r"\w*(Point|Polygon|Surface)"
_KEPT_TYPES = r"bool|u?int|float|double|date|time|decimal|string|binary"
_FLAGS = {"streets": "--layer", "sites": "--sites-layer", "built": "--built"}
_MAPS = "a GeoPackage, a Shapefile, GeoJSON, FlatGeobuf, GeoParquet, KML or OpenStreetMap data"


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


def titles(given: Any) -> list[str]:
    """Return the layers that a source or a frame offers."""
    kind = access.kind_of(given) if isinstance(given, Source) else None
    if kind == access.OSM:
        return list(_extract(given).features)
    if kind == access.KML:
        return list(dict.fromkeys(title for one in _placemarks(given) for title in one.folders))
    if kind in (None, access.GEOPARQUET):
        return [given.stem] if isinstance(given, Source) else []
    with gdal.opened(given) as stored:
        return list(stored)


def read(
    given: Any, title: str | None, role: str, hints: Hints, taken: Collection[str] = ()
) -> Layer:
    """Return the layer of a role in `GEOMETRIES`, from a source, a path or a frame.

    Without a title, one that is not `taken` goes first.
    """
    source = Source.open(given, hints) if isinstance(given, str | PathLike) else given
    kind = access.kind_of(source) if isinstance(source, Source) else None
    if kind == access.OSM:
        return _of_osm(source, title, role)
    if kind == access.KML:
        return _of_kml(source, title, role, taken)
    if kind and kind != access.GEOPARQUET:
        return _of_binary(source, title, role, taken)
    place = source.place if isinstance(source, Source) else f"the {role}"
    if title and title != getattr(source, "stem", None):
        raise InputError(
            f'{place}: there is no layer "{title}", nor any choice of layers. '
            f"Leave {_FLAGS[role]} out."
        )
    if kind:
        shapes, columns, crs = geoparquet.read(source)
        return Layer(source.stem, kind, shapes, _table(place, columns, hints), crs)
    if access.is_frame(source):
        return _of_frame(source, role, hints)
    if isinstance(source, Source) and not is_workbook(source) and json_graph.sniff(source):
        return _of_geojson(source)
    return _of_table(source, place, role, hints)


def _of_binary(source: Source, title: str | None, role: str, taken: Collection[str]) -> Layer:
    with gdal.opened(source) as stored:
        others = {name: one.geometry for name, one in stored.items()}
        free = {name: one for name, one in others.items() if name not in taken}
        title = _choose(source.place, others if title or not free else free, title, role)
        del others[title]
        place = f'{source.place}, layer "{title}"' if others else source.place
        shapes, columns, crs, times = gdal.load(stored[title], place)
    table = _table(place, columns, source.hints)
    return Layer(source.stem, stored[title].kind, shapes, table, crs, title, others, times)


def _extract(source: Source) -> Any:
    access.check_extra(source.place, ("osmium",))
    from gsp.formats.maps.files import osm

    if access.OSM not in source.parsed:
        source.parsed[access.OSM] = osm.Extract(source, "pbf" if access.is_pbf(source) else "osm")
    return source.parsed[access.OSM]


def _of_osm(source: Source, title: str | None, role: str) -> Layer:
    extract = _extract(source)
    usual = "buildings" if role == "sites" else "lines"
    title = _choose(source.place, extract.features, title or usual, role)
    shapes, columns = extract.layer(title)
    table = _table(f'{source.place}, layer "{title}"', columns, source.hints)
    others = {"buildings": "Polygon"} if role == "streets" and extract.features["buildings"] else {}
    name = source.stem.removesuffix(".osm")
    return Layer(name, access.OSM, shapes, table, DEGREES, title, others)


def _placemarks(source: Source) -> list[kml.Placemark]:
    if access.KML not in source.parsed:
        source.parsed[access.KML] = kml.placemarks(source)
    return source.parsed[access.KML]


def _of_kml(source: Source, title: str | None, role: str, taken: Collection[str]) -> Layer:
    """A folder is a layer. Without a title, all folders with shapes of the right kind are one."""
    every = _placemarks(source)
    place = source.place
    if title:
        title = _choose(place, dict.fromkeys(titles(source), ""), title, role)
        place = f'{place}, layer "{title}"'
        chosen = [one for one in every if title in one.folders]
    else:
        free = [one for one in every if not set(taken).intersection(one.folders)]
        are_lines = shapely.get_dimensions([one.shape for one in free]) == 1
        fitting = {
            one.folders
            for one, line in zip(free, are_lines, strict=True)
            if line != (role == "sites")
        }
        chosen = [one for one in free if one.folders in fitting or not fitting]
    used = {folder for one in chosen for folder in one.folders}
    others = {
        one.folders[-1]: one.shape.geom_type
        for one in every
        if one.shape and one.folders and one.folders[-1] not in used
    }
    table = _table(place, _columns([one.fields for one in chosen]), source.hints)
    table.row_place = lambda row: chosen[row].place
    shapes = np.array([one.shape for one in chosen], dtype=object)
    return Layer(source.stem, access.KML, shapes, table, DEGREES, title or "", others)


def _columns(rows: list[dict[str, Any]]) -> dict[str, list[Any]]:
    rows = alike(rows)
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [row.get(name) for row in rows] for name in names}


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


def _of_frame(frame: Any, role: str, hints: Hints) -> Layer:
    frame = frame if hasattr(frame, "columns") else frame.to_frame("geometry")
    if not hasattr(frame, "geometry"):
        raise InputError(
            f"the {role}: the frame has no column of shapes. Choose one with set_geometry."
        )
    if not frame.columns.is_unique:
        raise InputError(f"the {role}: two columns have the same name. Rename one.")
    table = objects.table_of(frame.select_dtypes(exclude="geometry"), f"the {role}", hints)
    table.columns = {name: typed(values) for name, values in table.columns.items()}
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
        shapes = _shapes([feature["geometry"] for feature in features])
    except (TypeError, LookupError, AttributeError):
        cause = "this is no GeoJSON collection of features, each with a geometry"
        raise InputError(f"{source.place}: {cause}. Export the layer again.") from None
    table = _table(source.place, _columns(rows), source.hints)
    crs = None if document.get("planar") else geojson.crs_name(document.get("crs")) or DEGREES
    if crs:
        crs = str(crs)  # pyproj would take an object for the parts of a definition
        check_names_no_file(crs, source.place)
    return Layer(source.stem, "GeoJSON", shapes, table, crs)


def _shapes(geometries: list[Any]) -> Array:
    """A layer of plain lines is made at once, which is several times as fast."""
    if geometries and all(one and one.get("type") == "LineString" for one in geometries):
        with suppress(ValueError, TypeError, LookupError, OverflowError):
            sizes = [len(one["coordinates"]) for one in geometries]
            points = np.array([point for one in geometries for point in one["coordinates"]], float)
            if min(sizes) > 1 and points.shape[1:] in ((2,), (3,)) and np.isfinite(points).all():
                return shapely.linestrings(points, indices=np.repeat(range(len(sizes)), sizes))
    return np.array([_shape(one) for one in geometries], dtype=object)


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


def _of_table(given: Any, place: str, role: str, hints: Hints) -> Layer:
    """Return the sites of a table with coordinates, or the features of one with a column of WKT."""
    table = None
    if isinstance(given, Source):
        candidates = sheets(given)
        header = book.nodes_header(candidates, hints) if role == "sites" else None
        header = header or book.wkt_header(candidates)
        table = header.table() if header else None
        delimited = [one for one in candidates if one.delimiter != " "] or candidates
        head = [cells for sheet in delimited for _, cells in sheet.head[:1]]
        offered = max(([cell_name(cell) for cell in row] for row in head), key=len, default=[])
    elif hasattr(given, "columns"):
        table = objects.table_of(given, place, hints)
        offered = list(table.columns)
    else:
        raise InputError(
            f"{place}: this is no map, but of the type {type(given).__name__}. "
            "Give a path or a GeoDataFrame."
        )
    if table and len(table) > 1 and any(map(strays.is_total, table.row(len(table) - 1).values())):
        remark("The total in the last row is left out.")
        table = table.without([len(table) - 1])
    name = getattr(given, "stem", role)
    layer = _of_coordinates(table, name) if table and role == "sites" else None
    if layer := layer or (_of_wkt(table, name) if table else None):
        return layer
    if role == "sites":
        hints.check(place, ("lon", "lat", "x", "y"))
        raise InputError(
            f"{place}: this is no map, and no table with the columns lon and lat: it has "
            f"{listing(offered, 12)}. Give --column lon=NAME --column lat=NAME, or {_MAPS}."
        )
    raise InputError(
        f"{place}: --sites, --snap and the like need {_MAPS}. For a table of links, give --nodes."
    )


def _of_coordinates(table: Table, name: str) -> Layer | None:
    network = Network(table.place, "", [], np.zeros((0, 2)), table.row_place)
    for heading in nodes.place_nodes(network, table, in_degrees=False):
        del table.columns[heading]
    if network.coordinates is None:
        return None
    shapes = shapely.points(network.coordinates)
    shapes[~np.isfinite(network.coordinates).all(axis=1)] = None
    return Layer(name, "a table", shapes, table, DEGREES if network.geographic else None)


def _of_wkt(table: Table, name: str) -> Layer | None:
    """Without PostGIS's SRID, coordinates that can be degrees are taken as such."""
    if not (heading := book.wkt_heading(list(table.columns))):
        return None
    cells = ["" if is_blank(cell) else str(cell) for cell in table.cells(heading)]
    split = [re.match(r"(?is)\s*(?:SRID=(\d+);)?(.*)", cell) for cell in cells]
    texts = [found[2] or None for found in split if found]
    shapes = shapely.force_2d(shapely.from_wkt(texts, on_invalid="ignore"))
    for row in np.flatnonzero(shapely.is_missing(shapes)).tolist():
        if texts[row]:
            raise InputError(
                f'{table.row_place(row)}: "{cells[row][:40]}" is no shape in WKT. Correct it.'
            )
    if len(codes := {found[1] for found in split if found and found[1]}) > 1:
        raise InputError(f"{table.place}: its shapes are in several projections. Export it in one.")
    are_degrees = (np.abs(shapely.get_coordinates(shapes)) <= (180, 90)).all()
    crs = f"EPSG:{codes.pop()}" if codes else DEGREES if are_degrees else None
    columns = {key: typed(table.cells(key)) for key in table.columns if key != heading}
    return Layer(name, "a table", shapes, replace(table, columns=columns), crs)
