"""GeoJSON. Points are nodes.

A line is a link between the nodes that it names, or else between its end points.
"""

from typing import Any

import numpy as np

from gsp.errors import InputError, UnsupportedPart, remark
from gsp.formats.graphs.antimeridian import is_cut_line
from gsp.formats.meaning.hints import Hints
from gsp.formats.meaning.keys import Spellings
from gsp.formats.meaning.names import clean_name
from gsp.formats.network import OSM_CREDIT, Network
from gsp.formats.records import Records, is_in_degrees
from gsp.formats.source import Source
from gsp.formats.tables.requirements import has_cost
from gsp.formats.tables.tips import warn_of_split_nodes

Point = tuple[float, float]


class IsMap(UnsupportedPart):
    """Features that are no plain nodes and links, but can be streets or sites."""


def json_name(value: Any) -> Any:
    """Return a node's id. NetworkX writes a tuple as a list, and an end may be the whole node."""
    if isinstance(value, list):
        return tuple(map(json_name, value))
    if isinstance(value, str):
        return clean_name(value)
    return json_name(value.get("id", value.get("name"))) if isinstance(value, dict) else value


def end_keys(hints: Hints, link: dict[str, Any]) -> list[str] | None:
    """Return the keys under which a link names its ends."""
    pairs = hints.ends(list(link))
    if {"source", "target"} <= link.keys() and pairs and pairs[0].rank >= 0:
        return ["source", "target"]
    return list(pairs[0][1:]) if pairs else None


def read(source: Source, document: dict[str, Any]) -> Network:
    """Read a collection of features."""
    records = Records(
        source.place, source.stem, source.hints, lambda number: f"{source.place}, feature {number}"
    )
    crs = document.get("crs")
    is_planar = document.get("planar") or (crs and not is_in_degrees(crs_name(crs)))
    axes = ("x", "y") if is_planar else ("longitude", "latitude")
    points, lines = _features(records, document["features"])
    keys = end_keys(source.hints, lines[0][1]) if lines else None
    # OSM's tag "source", or two house numbers, name no nodes.
    keys = keys if keys and (source.hints.ends(keys)[0].rank < 2 or not lines[0][2]) else None
    if lines and not keys:
        has_shapes = all(where for _, _, where in points + lines)
        if not has_shapes or not (points or document.get("planar") or has_cost(list(lines[0][1]))):
            raise IsMap(f"{source.place}: the lines name no source and target. Add them.")
    places: dict[Point, Any] = {}
    for number, fields, where in points:
        fields = fields | dict(zip(axes, where or (), strict=False))
        name_key = source.hints.find("name", fields) or "id"
        node = json_name(fields.get("id", fields.get(name_key, number)))
        records.add_node(node, fields, number)
        places.setdefault(where, node)
    known = {clean_name(node) for node in records.ids}
    # The points of a design with prizes may be just its optional terminals.
    lists_all = bool(keys and points) and not all("served" in fields for _, fields, _ in points)
    for number, fields, tips in lines:
        if keys:
            ends = [json_name(fields.get(key)) for key in keys]
        else:
            ends = [places.get(tip, _place_name(tip)) for tip in tips]
        for end, tip in zip(ends, tips or (None, None), strict=True):
            if end is not None and clean_name(end) not in known and not lists_all:
                known.add(clean_name(end))
                records.add_node(end, dict(zip(axes, tip or (), strict=False)), number)
        records.add_link(
            ends[0],
            ends[1],
            {key: one for key, one in fields.items() if key not in (keys or ())},
            number,
        )
    if lines and not keys:
        remark("The lines name no nodes, so they meet where they have the same end point.")
    graph = document.get("graph")
    network = records.network("GeoJSON", graph if isinstance(graph, dict) else {})
    network.is_from_osm |= document.get("attribution") == OSM_CREDIT
    if keys and not (lines[0][1].keys() >= {"kind", "length_km"}):  # ours start at a site's walls
        tips = [where or np.full((2, 2), np.nan) for _, _, where in lines]
        warn_of_split_nodes(network, np.array(tips))
    network.end_headings = keys
    network.in_rows = graph is None
    network.sites_only = not lines and graph is None
    return network


def crs_name(crs: Any) -> Any:
    """Return the projection that a file from before the standard names."""
    is_named = isinstance(crs, dict) and isinstance(crs.get("properties"), dict)
    return crs["properties"].get("name") if is_named else crs


def _place_name(point: Point) -> str:
    return f"{point[0]:.15g} {point[1]:.15g}"


def _features(records: Records, features: Any) -> tuple[list[Any], list[Any]]:
    """Return the number, properties, and place or end points, of each point and each line."""
    points = list[Any]()
    lines = list[Any]()
    point_keys = Spellings()
    line_keys = Spellings()
    try:
        for number, feature in enumerate(features, 1):
            fields = dict(feature.get("properties") or {})
            geometry = feature["geometry"] or {"type": None}
            kind = geometry["type"]
            where = geometry.get("coordinates") or list[Any]()
            if kind in ("MultiLineString", "MultiPoint") and len(where) == 1:
                kind = kind.removeprefix("Multi")
                where = where[0]
            if kind == "MultiLineString" and is_cut_line(where):
                kind = "LineString"
                where = [where[0][0], where[-1][-1]]
            fields = (point_keys if kind == "Point" else line_keys).unified(fields)
            if kind == "Point" and not {"source", "target"} <= fields.keys():
                takes_id = "id" in feature and not {"id", "name"} & fields.keys()
                own = {"id": feature["id"]} if takes_id else {}
                points.append((number, own | fields, _point(where)))
            elif kind is None and not end_keys(records.hints, fields):
                points.append((number, fields, None))
            else:
                is_line = kind == "LineString" and where
                tips = (_point(where[0]), _point(where[-1])) if is_line else None
                lines.append((number, fields, tips))
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError):
        place = records.at(len(points) + len(lines) + 1)
        raise InputError(
            f"{place}: expected a point or a line with its coordinates. Export the file again."
        ) from None
    _prefer_feature_ids(records, features, points, lines)
    return points, lines


def _prefer_feature_ids(
    records: Records, features: list[Any], points: list[Any], lines: list[Any]
) -> None:
    """A point may have both a name and the feature's id. The lines show which one they go by."""
    keys = end_keys(records.hints, lines[0][1]) if lines else None
    named = {clean_name(fields.get(key)) for _, fields, _ in lines for key in keys or ()}
    given = {clean_name(fields.get("id", fields.get("name"))) for _, fields, _ in points}
    feature_ids = (clean_name(features[number - 1].get("id")) for number, _, _ in points)
    if named - given and named.issubset(feature_ids):
        for number, fields, _ in points:
            fields["id"] = features[number - 1].get("id")


def _point(where: list[Any]) -> Point:
    return float(where[0]), float(where[1])
