"""GeoJSON as a layer."""

import gc
from contextlib import suppress
from typing import Any

import numpy as np
import shapely
from shapely.geometry import shape

from gsp.arrays import Array
from gsp.errors import InputError
from gsp.formats.graphs import geojson, json_graph
from gsp.formats.maps.files.projections import DEGREES, check_names_no_file
from gsp.formats.maps.layers import Layer, columns_of, table_of
from gsp.formats.source import Source


def geojson_layer(source: Source) -> Layer:
    """Return the features of a file."""
    # Millions of lists and no cycles: the collector would take half of the time.
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        return _layer(source)
    finally:
        if was_collecting:
            gc.enable()


def _layer(source: Source) -> Layer:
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
    table = table_of(source.place, columns_of(rows), source.hints)
    crs = None if document.get("planar") else geojson.crs_name(document.get("crs")) or DEGREES
    if crs:
        crs = str(crs)  # pyproj would take an object for the parts of a definition
        check_names_no_file(crs, source.place)
    return Layer(source.stem, "GeoJSON", shapes, table, crs, credit=document.get("attribution"))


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
