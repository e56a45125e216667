"""OpenStreetMap's .osm and .osm.pbf, through libosmium.

Ways are put together here, so that the objects may come in any order and with negative ids, as
Overpass and JOSM write them. An extract cuts ways off: a missing node breaks a line, and never
shortens it to a straight one.
"""

import re
from array import array
from collections import Counter
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import osmium
import shapely

from gsp.arrays import Array
from gsp.errors import InputError
from gsp.formats.source import Source
from gsp.model import limits

# A closed way with one of these keys is an area.
AREA_KEYS = frozenset(
    "aeroway amenity boundary building building:part craft historic landuse leisure military "  # noqa: SIM905
    "natural office place shop sport tourism".split()
)
MOST_BYTES = {"pbf": 50 << 20, "osm": 1 << 30}
Tags = dict[str, str]
_DELETED = re.compile(rb"""action=['"]delete['"](?:([^<>]*?)visible=['"]true['"])?""")


class Feature(NamedTuple):
    """A node, a way or a multipolygon, with the node ids of each of its ways."""

    label: str  # such as "way 12"
    tags: Tags
    ways: list[Any]


class Extract:
    """The layers of one file."""

    GEOMETRIES = (
        ("lines", "LineString"),
        ("buildings", "Polygon"),
        ("areas", "Polygon"),
        ("points", "Point"),
    )

    def __init__(self, source: Source, kind: str) -> None:
        if len(source.data) > MOST_BYTES[kind]:
            raise InputError(
                f"{source.place}: the extract exceeds the limit of {MOST_BYTES[kind] >> 20} MB. "
                "Clip it to your town, as with osmium extract."
            )
        self.features: dict[str, list[Feature]] = {title: [] for title, _ in self.GEOMETRIES}
        try:
            self._read_nodes(source, kind)
            self._read_ways(source, kind)
        except InputError:
            raise
        except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
            raise InputError(
                f"{source.place}: the OpenStreetMap data cannot be read ({str(error)[:150]}). "
                "Download it again."
            ) from None

    def layer(self, title: str) -> tuple[Array, dict[str, list[Any]]]:
        """Return the shapes and the columns. Other tags share a column, as they do in GDAL."""
        shape_of = self._line if title == "lines" else self._site
        shaped = [(one, shape_of(one)) for one in self.features[title]]
        features = [one for one, shape in shaped if shape is not None]
        keys = ["name", *{"lines": ["highway"], "buildings": ["building"]}.get(title, [])]
        columns: dict[str, list[Any]] = {"osm_id": [one.label.split()[1] for one in features]}
        columns |= {key: [one.tags.get(key) for one in features] for key in keys}
        columns["other_tags"] = [_hstore(one.tags, keys) for one in features]
        if title != "lines":
            columns["site"] = _site_names(features)
        return np.array([shape for _, shape in shaped if shape is not None], object), columns

    def _read_nodes(self, source: Source, kind: str) -> None:
        self._ids = array("q")
        self._degrees = array("d")
        for node in _objects(source, kind, osmium.osm.NODE):
            if (place := node.location).valid():
                self._ids.append(node.id)
                self._degrees.extend((place.lon, place.lat))
                if node.tags:
                    self._add_site(
                        Feature(f"node {node.id}", dict(node.tags), [[node.id]]), "points"
                    )
        limits.check_size(source.place, nodes=len(self._ids))

    def _read_ways(self, source: Source, kind: str) -> None:
        multipolygons = [
            (
                relation.id,
                dict(relation.tags),
                [one.ref for one in relation.members if one.type == "w"],
            )
            for relation in _objects(source, kind, osmium.osm.RELATION)
            if relation.tags.get("type") == "multipolygon"
        ]
        refs_of: dict[int, Any] = {}
        for way in _objects(source, kind, osmium.osm.WAY):
            refs = array("q")
            for node in way.nodes:
                refs.append(node.ref)
                if node.location.valid():  # as from Overpass's "out geom"
                    self._ids.append(node.ref or -len(self._ids) - 2**62)
                    self._degrees.extend((node.lon, node.lat))
                    refs[-1] = self._ids[-1]
            tags = dict(way.tags)
            is_known = way.id in refs_of
            refs_of[way.id] = refs
            if tags and refs and not is_known:
                feature = Feature(f"way {way.id}", tags, [refs])
                if _is_building(tags) or (refs[0] == refs[-1] and _is_area(tags)):
                    self._add_site(feature, "areas")
                else:
                    self.features["lines"].append(feature)
        for number, tags, members in multipolygons:
            ways = [refs_of[member] for member in members if member in refs_of]
            self._add_site(Feature(f"relation {number}", tags, ways), "areas")
        self.ids, first = np.unique(self._ids, return_index=True)
        self.degrees = np.reshape(self._degrees, (-1, 2))[first]

    def _add_site(self, feature: Feature, title: str) -> None:
        self.features[title].append(feature)
        if _is_building(feature.tags):
            self.features["buildings"].append(feature)

    def _runs(self, feature: Feature) -> list[Array]:
        """Return the points of each stretch of a feature whose nodes the file has."""
        runs = []
        for refs in feature.ways if len(self.ids) else ():
            at = np.searchsorted(self.ids, refs).clip(max=len(self.ids) - 1)
            breaks = [-1, *np.flatnonzero(self.ids[at] != refs).tolist(), len(at)]
            runs += [self.degrees[at[a + 1 : b]] for a, b in pairwise(breaks) if b > a + 1]
        return runs

    def _line(self, feature: Feature) -> Any:
        lines = [shapely.linestrings(run) for run in self._runs(feature) if len(run) > 1]
        return shapely.multilinestrings(lines) if len(lines) > 1 else next(iter(lines), None)

    def _site(self, feature: Feature) -> Any:
        """Of an outline that does not close, it is the hull of what there is."""
        if not (runs := self._runs(feature)):
            return None
        lines = [shapely.linestrings(run) for run in runs if len(run) > 1]
        if len(lines) == 1 and len(runs[0]) > 3 and shapely.is_closed(lines[0]):
            return shapely.polygons(runs[0])
        if lines and not (area := shapely.build_area(shapely.multilinestrings(lines))).is_empty:
            return area
        hull = shapely.convex_hull(shapely.multipoints(np.concatenate(runs)))
        return hull if shapely.get_dimensions(hull) == 2 else shapely.centroid(hull)


def _objects(source: Source, kind: str, entities: Any) -> Any:
    """JOSM keeps what the user has deleted, and marks it so."""
    data = (
        source.data if kind == "pbf" else _DELETED.sub(rb'visible="false" \1', source.data.lstrip())
    )
    objects: Any = osmium.FileProcessor(osmium.io.FileBuffer(data, kind), entities)
    return (one for one in objects if one.visible)


def _is_building(tags: Tags) -> bool:
    return tags.get("building", "no") not in ("no", "entrance")


def _is_area(tags: Tags) -> bool:
    return tags.get("area", "no" if AREA_KEYS.isdisjoint(tags) else "yes") != "no"


def _hstore(tags: Tags, left_out: list[str]) -> str | None:
    def quoted(text: str) -> str:
        return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'

    pairs = (f"{quoted(key)}=>{quoted(tags[key])}" for key in tags if key not in left_out)
    return ",".join(pairs) or None


def _site_names(features: list[Feature]) -> list[str]:
    """A site is called by its name, or else its address. Its id tells namesakes apart."""
    given = []
    for _, tags, _ in features:
        address = [tags.get("addr:street"), tags.get("addr:housenumber")]
        given.append(tags.get("name") or (" ".join(map(str, address)) if all(address) else ""))
    counts = Counter(name.casefold() for name in given)
    return [
        name
        if name and counts[name.casefold()] == 1
        else f"{name} ({one.label})"
        if name
        else one.label
        for name, one in zip(given, features, strict=True)
    ]
