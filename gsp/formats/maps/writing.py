"""Links as a layer of lines, in their real shapes where the instance was made from a map."""

import datetime
import math
import shutil
import tempfile
import warnings
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyogrio
import pyproj
import shapely

from gsp.arrays import Array
from gsp.errors import InputError
from gsp.files import drafted
from gsp.formats.maps.files.geopackage import MARK, table_names
from gsp.formats.maps.files.projections import DEGREES
from gsp.formats.maps.plane import transformed
from gsp.formats.maps.streets.segments import GRAIN
from gsp.model.instance import Instance
from gsp.model.presentation.shapes import KINDS, Lines, Shapes

_GEOPACKAGE_OWN = ("fid", "geom", "geometry")


def _table(instance: Instance, links: Array, whole: bool) -> pa.Table:
    """A whole instance goes without the streets' attributes, lest one be taken for its cost."""
    shapes = instance.presentation.shapes
    names = pa.array(map(str, instance.nodes), pa.string())
    columns = {
        "source": names.take(instance.ends[links, 0]),
        "target": names.take(instance.ends[links, 1]),
    }
    if shapes:
        columns["kind"] = pa.array(np.array(KINDS)[shapes.kind[links]], pa.string())
        columns["length_km"] = pa.array(shapes.kilometres[links])
    columns["cost"] = pa.array(instance.costs[links])
    table = pa.table(columns)
    if shapes and not whole:
        rows = pa.array(shapes.street[links], mask=shapes.street[links] < 0)
        for name, column in shapes.attributes.items():
            declared = {"GDAL:OGR:type": "DateTime"} if name in shapes.times else None
            taken = {*map(str.lower, table.column_names), *_GEOPACKAGE_OWN}
            while not name or name.lower() in taken:
                name = f"street_{name}"
            field = pa.field(name, column.type, metadata=declared)
            table = table.append_column(field, column.take(rows))
    return table


def _lines(shapes: Shapes, links: Array) -> Lines:
    """A site on its street has a drop of no length.

    That is no valid line, so it is drawn a millimetre long.
    """
    lines = shapes.lines.take(links)
    first = lines.starts[:-1][shapes.kilometres[links] == 0]
    lines.points[first] += np.array([GRAIN, 0]) @ np.linalg.inv(shapes.to_metres)
    return lines


def write_layer(instance: Instance, links: Array, whole: bool, path: Path, layer: str) -> None:
    """Add a layer of links to a GeoPackage, or replace it, in the projection of the streets."""
    table = _table(instance, links, whole).append_column("geom", _geometries(instance, links))
    _put_layer(instance, table, "LineString", path, layer)


def write_served(instance: Instance, links: Array, path: Path, layer: str) -> None:
    """Likewise a layer of the optional terminals, which says whom a design serves."""
    assert instance.optional
    nodes = instance.optional.nodes
    where = np.asarray(instance.coordinates)[nodes]
    if instance.presentation.shapes:
        where = transformed(where, DEGREES, instance.presentation.shapes.crs, instance.name)
    points = shapely.points(np.nan_to_num(where))
    points[~np.isfinite(where).all(axis=1)] = None
    columns = {
        "name": pa.array([str(instance.nodes[node]) for node in nodes.tolist()], pa.string()),
        "prize": instance.optional.values,
        "served": instance.served_by(links),
        "geom": pa.array(shapely.to_wkb(points), pa.binary()),
    }
    _put_layer(instance, pa.table(columns), "Point", path, layer)


def _put_layer(instance: Instance, table: pa.Table, kind: str, path: Path, layer: str) -> None:
    """GDAL works on a copy, which takes the file's place only if it still has all its tables."""
    with (
        drafted(path) as draft,
        tempfile.TemporaryDirectory() as scratch,
        warnings.catch_warnings(),
    ):
        # About a missing projection, or the user's own layers.
        warnings.filterwarnings("ignore", module="pyogrio")
        copy = Path(scratch, "copy.gpkg")
        before = set[str]()
        if path.exists() and path.stat().st_size:
            shutil.copyfile(path, copy)
            before = table_names(copy)
        try:
            pyogrio.write_arrow(
                table,
                copy,
                layer,
                "GPKG",
                geometry_name="geom",
                geometry_type=kind,
                crs=_crs(instance),
                dataset_options={"VERSION": "1.2"},  # older versions of QGIS warn of the newest
                layer_options={"DESCRIPTION": MARK},
                layer_metadata={"attribution": instance.presentation.credit}
                if instance.presentation.credit
                else None,
            )
        except RuntimeError as error:
            cause = str(error).replace(scratch, "")[:150]
            raise InputError(f"{path}: cannot be written ({cause}). Choose another name.") from None
        if not before <= table_names(copy):
            raise InputError(
                f"{path}: no layer can be added without harm to the others. Choose another name."
            )
        shutil.copyfile(copy, draft)


def _crs(instance: Instance) -> str | None:
    """A GeoPackage always has the longitude first, so it knows GeoJSON's degrees as EPSG:4326."""
    if instance.presentation.shapes and not pyproj.CRS(instance.presentation.shapes.crs).equals(
        DEGREES
    ):
        return instance.presentation.shapes.crs
    return "EPSG:4326" if instance.presentation.geographic else None


def _geometries(instance: Instance, links: Array) -> pa.Array:
    if instance.presentation.shapes:
        lines = _lines(instance.presentation.shapes, links)
        line_of_point = np.repeat(np.arange(len(links)), lines.sizes)
        shapes = shapely.linestrings(lines.points, indices=line_of_point)
    else:
        tips = np.asarray(instance.coordinates)[instance.ends[links]]
        shapes = shapely.linestrings(np.nan_to_num(tips))
        shapes[~np.isfinite(tips).all(axis=(1, 2))] = None
    return pa.array(shapely.to_wkb(shapes), pa.binary())


def features(instance: Instance, links: Array, whole: bool) -> list[dict[str, Any]]:
    """Return GeoJSON's features, in degrees."""
    assert instance.presentation.shapes
    lines = _lines(instance.presentation.shapes, links)
    degrees = transformed(lines.points, instance.presentation.shapes.crs, DEGREES, instance.name)
    points = np.round(degrees, 9).tolist()
    rows = _table(instance, links, whole).to_pylist()
    return [
        {
            "type": "Feature",
            "geometry": {"type": "LineString", "coordinates": points[start : start + size]},
            "properties": {name: _plain(value) for name, value in row.items()},
        }
        for row, start, size in zip(rows, lines.starts.tolist(), lines.sizes.tolist(), strict=False)
    ]


def _plain(value: Any) -> Any:
    """Return a value as JSON can hold it: a date in ISO 8601, and a blob in hexadecimal digits."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, Decimal):
        return int(value) if value == int(value) else float(value)
    return value.hex() if isinstance(value, bytes) else value
