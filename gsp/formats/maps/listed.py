"""A map whose lines name their two ends, as a design's do, is a table of links."""

from itertools import pairwise

import numpy as np
import shapely

from gsp.errors import InputError
from gsp.formats.graphs import geojson
from gsp.formats.maps.files.projections import DEGREES
from gsp.formats.maps.layers import Layer
from gsp.formats.maps.plane import projection_of, transformed
from gsp.formats.network import Network
from gsp.formats.source import Source


def names_ends(layer: Layer) -> bool:
    """Return whether the layer has two columns that plainly name nodes."""
    keys = geojson.end_keys(layer.table.hints, layer.table.columns)
    return bool(keys and layer.table.hints.ends(keys)[0].rank < 2)


def network_of(layer: Layer) -> Network:
    """Return the links, with their nodes where the lines end, just as if they were GeoJSON."""
    if not names_ends(layer):
        raise InputError(
            f"{layer.place}: its features name no source and target. "
            "Give a design as gsp solve wrote it."
        )
    points, rows = shapely.get_coordinates(layer.shapes, return_index=True)
    try:
        points = transformed(points, projection_of(layer), DEGREES, layer.place)
        is_planar = False
    except InputError:
        is_planar = True  # the names and costs need no projection
    starts = np.searchsorted(rows, np.arange(len(layer.shapes) + 1)).tolist()
    columns = {heading: layer.table.cells(heading) for heading in layer.table.columns}
    features = [
        {
            "properties": {heading: cells[row] for heading, cells in columns.items()},
            "geometry": {"type": "LineString", "coordinates": points[start:end].tolist()},
        }
        for row, (start, end) in enumerate(pairwise(starts))
    ]
    network = geojson.read(
        Source(layer.place, b"", layer.table.hints), {"features": features, "planar": is_planar}
    )
    network.name = layer.name
    network.format = layer.format
    network.sites_only = False
    return network
