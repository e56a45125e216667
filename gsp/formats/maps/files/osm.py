"""OpenStreetMap's .osm and .osm.pbf, through libosmium.

Ways are put together here, so that the objects may come in any order and with negative ids, as
Overpass and JOSM write them. An extract cuts ways off: a missing node breaks a line, and never
shortens it to a straight one.
"""

import re
from array import array
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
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
LAYERS = ("lines", "buildings", "areas", "points")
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

    def __init__(self, source: Source, kind: str) -> None:
        if len(source.data) > MOST_BYTES[kind]:
            raise InputError(
                f"{source.place}: the extract exceeds the limit of {MOST_BYTES[kind] >> 20} MB. "
                "Clip it to your town, as with osmium extract."
            )
        self.place = source.place
        self.kind = kind
        self.data = source.data
        if kind == "osm":  # JOSM keeps what the user has deleted, and marks it so
            self.data = _DELETED.sub(rb'visible="false" \1', source.data.lstrip())
        self.features: dict[str, list[Feature]] = {title: [] for title in LAYERS}
        with self._reading():
            self._read_nodes()
            self._read_ways()

    def layer(self, title: str) -> tuple[Array, dict[str, list[Any]]]:
        """Return the shapes and the columns. Other tags share a column, as they do in GDAL."""
        if title == "points":  # they are many, and seldom wanted
            with self._reading():
                self.features[title] = self._tagged_nodes(osmium.filter.EmptyTagFilter())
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

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
            raise InputError(
                f"{self.place}: the OpenStreetMap data cannot be read ({str(error)[:150]}). "
                "Download it again."
            ) from None

    def _objects(self, entities: Any, *filters: Any) -> Iterator[Any]:
        objects: Any = osmium.FileProcessor(osmium.io.FileBuffer(self.data, self.kind), entities)
        for one in filters:
            objects = objects.with_filter(one)
        return (one for one in objects if one.visible)

    def _tagged_nodes(self, wanted: Any) -> list[Feature]:
        nodes = self._objects(osmium.osm.NODE, wanted)
        return [Feature(f"node {node.id}", _tags(node), [[node.id]]) for node in nodes]

    def _read_nodes(self) -> None:
        self._ids = array("q")
        self._degrees = array("d")
        for node in self._objects(osmium.osm.NODE):
            if (place := node.location).valid():
                self._ids.append(node.id)
                self._degrees.extend((place.lon, place.lat))
        limits.check_size(self.place, nodes=len(self._ids))
        marked = self._tagged_nodes(osmium.filter.KeyFilter("building"))
        self.features["buildings"] = [
            one for one in marked if one.tags["building"] not in ("no", "entrance")
        ]

    def _read_ways(self) -> None:
        multipolygons = [
            (
                relation.id,
                _tags(relation),
                [one.ref for one in relation.members if one.type == "w"],
            )
            for relation in self._objects(osmium.osm.RELATION)
            if relation.tags.get("type") == "multipolygon"
        ]
        refs_of: dict[int, Any] = {}
        for way in self._objects(osmium.osm.WAY):
            refs = self._refs(way)
            tags = _tags(way)
            is_known = way.id in refs_of
            refs_of[way.id] = refs
            if tags and refs and not is_known:
                feature = Feature(f"way {way.id}", tags, [refs])
                if _is_building(tags) or (refs[0] == refs[-1] and _is_area(tags)):
                    self._add_area(feature)
                else:
                    self.features["lines"].append(feature)
        for number, tags, members in multipolygons:
            ways = [refs_of.get(member, [0]) for member in members]  # no node has the id 0
            self._add_area(Feature(f"relation {number}", tags, ways))
        self.ids, first = np.unique(self._ids, return_index=True)
        self.degrees = np.reshape(self._degrees, (-1, 2))[first]

    def _refs(self, way: Any) -> Any:
        """A way may carry its own points, as from Overpass's "out geom", and those need no id."""
        if not len(way.nodes) or not way.nodes[0].location.valid():
            return array("q", [node.ref for node in way.nodes])
        refs = array("q")
        for node in way.nodes:
            refs.append(node.ref or -len(self._ids) - 2**62)
            if node.location.valid():
                self._ids.append(refs[-1])
                self._degrees.extend((node.lon, node.lat))
        return refs

    def _add_area(self, feature: Feature) -> None:
        self.features["areas"].append(feature)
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
        """Of an outline that is cut off, it is the corners that are left."""
        if not (runs := self._runs(feature)):
            return None
        is_whole = sum(map(len, runs)) == sum(map(len, feature.ways))
        lines = [shapely.linestrings(run) for run in runs if len(run) > 1 and is_whole]
        if len(lines) == 1 and len(runs[0]) > 3 and shapely.is_closed(lines[0]):
            return shapely.polygons(runs[0])
        if lines and not (area := shapely.build_area(shapely.multilinestrings(lines))).is_empty:
            return area
        return shapely.multipoints(np.unique(np.concatenate(runs), axis=0))


def _tags(one: Any) -> Tags:
    return {tag.k: tag.v for tag in one.tags}


def _is_building(tags: Tags) -> bool:
    return tags.get("building", "no") != "no"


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
