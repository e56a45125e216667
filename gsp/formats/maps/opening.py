"""Open one layer of a file or a frame, whatever its format."""

import re
from collections.abc import Collection
from os import PathLike
from typing import Any

import numpy as np
import shapely

from gsp.errors import InputError, quoted, suggest
from gsp.formats import objects
from gsp.formats.graphs import json_graph
from gsp.formats.maps.files import access, gdal, geoparquet, kml
from gsp.formats.maps.files.projections import DEGREES
from gsp.formats.maps.from_geojson import geojson_layer
from gsp.formats.maps.from_tables import table_layer
from gsp.formats.maps.layers import Layer, columns_of, table_of, typed
from gsp.formats.meaning import headings
from gsp.formats.meaning.hints import Hints
from gsp.formats.source import Source
from gsp.formats.tables.cells.workbooks import is_workbook

_LINES = r"(Multi)?(LineString|\w*Curve)\b"
GEOMETRIES = dict.fromkeys(("streets", "built", "design"), _LINES)
GEOMETRIES["sites"] = r"\w*(Point|Polygon|Surface)"
_FLAGS = {"streets": "--layer", "sites": "--sites-layer", "built": "--built"}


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
        return Layer(source.stem, kind, shapes, table_of(place, columns, hints), crs)
    if access.is_frame(source):
        return _of_frame(source, role, hints)
    if isinstance(source, Source) and not is_workbook(source) and json_graph.sniff(source):
        return geojson_layer(source)
    return table_layer(source, place, role, hints)


def _of_binary(source: Source, title: str | None, role: str, taken: Collection[str]) -> Layer:
    with gdal.opened(source) as stored:
        others = {name: one.geometry for name, one in stored.items()}
        free = {name: one for name, one in others.items() if name not in taken}
        title = _choose(source.place, others if title or not free else free, title, role)
        del others[title]
        place = f'{source.place}, layer "{title}"' if others else source.place
        shapes, columns, crs, times = gdal.load(stored[title], place)
        credit = gdal.attribution(stored[title])
    table = table_of(place, columns, source.hints)
    return Layer(
        source.stem, stored[title].kind, shapes, table, crs, title, others, times, credit=credit
    )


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
    table = table_of(f'{source.place}, layer "{title}"', columns, source.hints)
    others = {"buildings": "Polygon"} if role == "streets" and extract.features["buildings"] else {}
    name = source.stem.removesuffix(".osm").removesuffix(".osh")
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
    table = table_of(place, columns_of([one.fields for one in chosen]), source.hints)
    table.row_place = lambda row: chosen[row].place
    shapes = np.array([one.shape for one in chosen], dtype=object)
    return Layer(source.stem, access.KML, shapes, table, DEGREES, title or "", others)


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
