"""OpenStreetMap's .osm and .osm.pbf, through libosmium.

Ways are put together here, so that the objects may come in any order and with negative ids, as
Overpass and JOSM write them. An extract cuts ways off: a missing node breaks a line, and never
shortens it to a straight one. Of several versions of an object, as in a history file or in merged
extracts, the newest counts.
"""

import re
from array import array
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import osmium
import shapely

from gsp.arrays import Array, least_of_each
from gsp.errors import InputError, counted, listing, remark, warn
from gsp.formats.maps.files import overpass
from gsp.formats.source import Source
from gsp.model import limits

# A closed way with one of these keys is an area.
AREA_KEYS = frozenset(
    "aeroway amenity boundary building building:part craft historic landuse leisure military "  # noqa: SIM905
    "natural office place shop sport tourism".split()
)
AREA_HIGHWAYS = ("services", "rest_area")
LAYERS = ("lines", "buildings", "areas", "points")
MOST_BYTES = {"pbf": 50 << 20, "osm": 1 << 30}
Tags = dict[str, str]
_DELETED = re.compile(rb"""action=['"]delete['"](?:([^<>]*?)visible=['"]true['"])?""")


class Feature(NamedTuple):
    """A node, a way or a multipolygon, with the node ids of each of its ways."""

    label: str  # such as "way 12"
    tags: Tags
    ways: list[Any]


class Version(NamedTuple):
    """One version of a way or a relation. `refs` are its nodes, or the ways among its members."""

    number: int
    is_visible: bool
    tags: Tags
    refs: Any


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
        self.centres: dict[str, tuple[float, float]] = {}
        self._has_way_points = False
        if kind == "osm":
            xml, self.centres = overpass.read(source)
            # JOSM keeps what the user has deleted, and marks it so.
            self.data = _DELETED.sub(rb'visible="false" \1', xml)
            self._has_way_points = bool(re.search(rb"<nd\s[^<>]*\blat=", xml))
        self.features: dict[str, list[Feature]] = {title: [] for title in LAYERS}
        self._outdated: list[str] = []
        self._clashing: list[str] = []
        with self._reading():
            self._read_nodes()
            self._read_ways()
        self._tell_of_versions()

    def layer(self, title: str) -> tuple[Array, dict[str, list[Any]]]:
        """Return the shapes and the columns. Other tags share a column, as they do in GDAL."""
        if title == "points":  # they are many, and seldom wanted
            with self._reading():
                self.features[title] = self._tagged_nodes(osmium.filter.EmptyTagFilter())
        shape_of = self._line if title == "lines" else self._site
        shaped = [(one, shape_of(one)) for one in self.features[title]]
        features = [one for one, shape in shaped if shape is not None]
        if title == "lines":
            self._check_streets(features)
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
        return iter(objects)

    def _check_streets(self, drawn: list[Feature]) -> None:
        streets = sum("highway" in one.tags for one in self.features["lines"])
        if streets and not any("highway" in one.tags for one in drawn):
            raise InputError(
                f"{self.place}: the streets come without their nodes, so they have no positions. "
                'Download those too: in Overpass, end the query with "out geom;".'
            )

    def _tell_of_versions(self) -> None:
        if self._outdated:
            objects = counted(len(set(self._outdated)), "object")
            remark(f"The newest version counts for {objects} with several.")
        if self._clashing:
            warn(
                f"{self.place}: one id and version stands for different things, and the first "
                f"counts: {listing(dict.fromkeys(self._clashing), 3)}. If two files were joined, "
                "give one of them other ids, as with osmium renumber."
            )

    def _tagged_nodes(self, wanted: Any) -> list[Feature]:
        found: dict[int, Feature] = {}
        for node in self._objects(osmium.osm.NODE, wanted):
            is_newest = node.version >= self._newest_node.get(node.id, 0)
            if node.visible and is_newest and node.id not in found:
                found[node.id] = Feature(f"node {node.id}", _tags(node), [[node.id]])
        return list(found.values())

    def _read_nodes(self) -> None:
        ids = array("q")
        versions = array("q")
        degrees = array("d")
        for node in self._objects(osmium.osm.NODE):
            place = node.location
            ids.append(node.id)
            versions.append(node.version)
            is_placed = node.visible and place.valid()
            degrees.extend((place.lon, place.lat) if is_placed else (np.nan, np.nan))
        limits.check_size(self.place, nodes=len(ids))
        self._keep_newest_nodes(np.array(ids), np.array(versions), np.reshape(degrees, (-1, 2)))
        marked = self._tagged_nodes(osmium.filter.KeyFilter("building"))
        self.features["buildings"] = [
            one for one in marked if one.tags["building"] not in ("no", "entrance")
        ]

    def _keep_newest_nodes(self, ids: Array, versions: Array, degrees: Array) -> None:
        kept = least_of_each(ids, -versions, np.isnan(degrees[:, 0]))
        newest = kept[np.searchsorted(ids[kept], ids)]
        is_old = (versions < versions[newest]) & (versions > 0)  # 0: the file does not say
        self._newest_node = dict(
            zip(ids[is_old].tolist(), versions[newest[is_old]].tolist(), strict=True)
        )
        self._outdated += [f"node {one}" for one in self._newest_node]
        is_elsewhere = (np.abs(degrees - degrees[newest]) > 0).any(axis=1) & ~is_old
        self._clashing += [f"node {one}" for one in ids[is_elsewhere].tolist()]
        kept = kept[~np.isnan(degrees[kept, 0])]
        self._ids = array("q", ids[kept].tobytes())
        self._degrees = array("d", degrees[kept].tobytes())

    def _newest(self, entity: Any, noun: str, refs_of: Callable[[Any], Any]) -> dict[int, Version]:
        """Return the ways or relations that exist. Overpass may repeat one without its tags."""
        found: dict[int, Version] = {}
        for one in self._objects(entity):
            version = Version(one.version, one.visible, _tags(one), refs_of(one))
            known = found.setdefault(one.id, version)
            if known is version:
                continue
            if known.number and version.number and known.number != version.number:
                self._outdated.append(f"{noun} {one.id}")
                found[one.id] = max(known, version, key=lambda each: each.number)
            elif not known.tags:
                found[one.id] = version._replace(refs=version.refs or known.refs)
            elif version.tags and version.tags != known.tags:
                self._clashing.append(f"{noun} {one.id}")
        return {number: version for number, version in found.items() if version.is_visible}

    def _read_ways(self) -> None:
        ways = self._newest(osmium.osm.WAY, "way", self._refs)
        for number, (_, _, tags, refs) in ways.items():
            feature = Feature(f"way {number}", tags, [refs])
            if not tags or not (refs or feature.label in self.centres):
                continue
            is_area = _is_building(tags) or (refs[:1] == refs[-1:] and _is_area(tags))
            if is_area:
                self._add_area(feature)
            # A road is one also where it runs round a lawn, and has that lawn's tag.
            is_road = "highway" in tags and not _is_building(tags) and "area" not in tags
            if not is_area or (is_road and tags["highway"] not in AREA_HIGHWAYS):
                self.features["lines"].append(feature)
        relations = self._newest(osmium.osm.RELATION, "relation", _member_ways)
        for number, (_, _, tags, members) in relations.items():
            if tags.get("type") == "multipolygon":
                # No node has the id 0.
                outline = [ways[member].refs if member in ways else [0] for member in members]
                self._add_area(Feature(f"relation {number}", tags, outline))
        self.ids, first = np.unique(self._ids, return_index=True)
        self.degrees = np.reshape(self._degrees, (-1, 2))[first]

    def _refs(self, way: Any) -> Any:
        """A way may carry its own points, as from Overpass's "out geom", and those need no id."""
        if not self._has_way_points and not (len(way.nodes) and way.nodes[0].location.valid()):
            return array("q", [node.ref for node in way.nodes])
        refs = array("q")
        for node in way.nodes:
            if node.location.valid():
                refs.append(node.ref or -len(self._ids) - 2**62)
                self._ids.append(refs[-1])
                self._degrees.extend((node.lon, node.lat))
            else:
                refs.append(node.ref)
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
            centre = self.centres.get(feature.label)
            return shapely.points(centre) if centre else None
        is_whole = sum(map(len, runs)) == sum(map(len, feature.ways))
        lines = [shapely.linestrings(run) for run in runs if len(run) > 1 and is_whole]
        if len(lines) == 1 and len(runs[0]) > 3 and shapely.is_closed(lines[0]):
            return shapely.polygons(runs[0])
        if lines and not (area := shapely.build_area(shapely.multilinestrings(lines))).is_empty:
            return area
        return shapely.multipoints(np.unique(np.concatenate(runs), axis=0))


def _tags(one: Any) -> Tags:
    return {tag.k: tag.v for tag in one.tags}


def _member_ways(relation: Any) -> list[int]:
    if relation.tags.get("type") != "multipolygon":
        return []
    return [member.ref for member in relation.members if member.type == "w"]


def _is_building(tags: Tags) -> bool:
    return tags.get("building", "no") != "no"


def _is_area(tags: Tags) -> bool:
    by_tags = not AREA_KEYS.isdisjoint(tags) or tags.get("highway") in AREA_HIGHWAYS
    return tags.get("area", "yes" if by_tags else "no") != "no"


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
