"""A table with coordinates or WKT as a layer."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from gsp.errors import InputError, listing, remark
from gsp.formats import objects
from gsp.formats.maps.files.projections import DEGREES
from gsp.formats.maps.layers import Layer, typed
from gsp.formats.meaning.hints import Hints
from gsp.formats.meaning.names import cell_name
from gsp.formats.meaning.numbers import is_blank
from gsp.formats.network import Network
from gsp.formats.source import Source
from gsp.formats.tables import book, node_columns, strays
from gsp.formats.tables.cells.sheets import sheets
from gsp.formats.tables.table import Table

_MAPS = "a GeoPackage, a Shapefile, GeoJSON, FlatGeobuf, GeoParquet, KML or OpenStreetMap data"


def table_layer(given: Any, place: str, role: str, hints: Hints) -> Layer:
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
    if not offered or (table is not None and not len(table)):
        raise InputError(f"{place}: it has no rows. Export it again.")
    if role == "sites":
        hints.check(place, ("lon", "lat", "x", "y"))
        raise InputError(
            f"{place}: this is no map, and no table with the columns lon and lat: it has "
            f"{listing(offered, 12)}. Give --column lon=NAME --column lat=NAME, or {_MAPS}."
        )
    raise InputError(
        f"{place}: --sites, --separation, --snap and the like need {_MAPS}. "
        "For a table of links, give --nodes, or --risks."
    )


def _of_coordinates(table: Table, name: str) -> Layer | None:
    network = Network(table.place, "", [], np.zeros((0, 2)), table.row_place)
    for heading in node_columns.place_nodes(network, table, in_degrees=False):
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
