"""Nodes and links with attributes: what graph files and NetworkX graphs all come down to."""

import json
import re
from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from gsp.errors import InputError
from gsp.formats.meaning.headings import resemblance
from gsp.formats.meaning.hints import Hints
from gsp.formats.meaning.keys import Spellings
from gsp.formats.meaning.names import Directory, clean_name, natural_names, warn_of_twins
from gsp.formats.meaning.numbers import is_blank
from gsp.formats.network import OSM_CREDIT, Network, Stated, Unused
from gsp.formats.tables import requirements
from gsp.formats.tables.node_columns import describe_nodes
from gsp.formats.tables.table import Table
from gsp.model import limits
from gsp.model.requirements import Requirements

_NAMING = ("id", "name", "label")


class _Rows:
    """Attributes by column, which takes a fraction of the room of a dictionary for each row."""

    def __init__(self) -> None:
        self.columns: dict[str, list[Any]] = {}
        self.places: list[Any] = []
        self._spellings = Spellings()

    def add(self, attributes: Mapping[Any, Any], place: Any) -> None:
        for key, value in self._spellings.unified(attributes).items():
            column = self.columns.setdefault(str(key), [])
            if len(column) < len(self.places):
                column += [None] * (len(self.places) - len(column))
            column.append(value)
        self.places.append(place)

    def padded(self) -> dict[str, list[Any]]:
        for column in self.columns.values():
            column += [None] * (len(self.places) - len(column))
        return self.columns


class Records:
    """Collects a graph.

    `at` names what a reader gives as the place of a node or a link, such as a line.
    """

    def __init__(self, place: str, name: str, hints: Hints, at: Callable[[Any], str] = str) -> None:
        self.place = place
        self.name = name
        self.hints = hints
        self.at = at
        self.ids: list[Any] = []
        self.ends: list[Any] = []
        self.arcs: list[bool] = []
        self.nodes = _Rows()
        self.links = _Rows()

    def add_node(self, node: Any, attributes: Mapping[Any, Any], place: Any) -> None:
        """Add a node by its id."""
        self.ids.append(node)
        self.nodes.add(attributes, place)

    def add_link(
        self, u: Any, v: Any, attributes: Mapping[Any, Any], place: Any, directed: bool = False
    ) -> None:
        """Add a link between two ids."""
        self.ends += u, v
        self.arcs.append(directed)
        self.links.add(attributes, place)

    def labels(self) -> list[Any]:
        """Return the nodes' labels where their ids are mere numbers.

        A label that several share gets the id added.
        """
        ids = [clean_name(node) for node in self.ids]
        columns = self.nodes.padded()
        if all(re.fullmatch(r"n?-?\d+", one) for one in ids) and not self.hints.sets_aside("name"):
            given = []
            for key in ("label", "name"):
                given += [column for name, column in columns.items() if name.lower() == key]
            offered = ([one[i] for one in given if one[i] is not None] for i in range(len(ids)))
            firsts = (labels[0] if labels else None for labels in offered)
            names = [
                one if is_blank(label) else clean_name(label)
                for one, label in zip(ids, firsts, strict=True)
            ]
            counts = Counter(names)
            names = [
                name if counts[name] == 1 else f"{name} ({one})"
                for one, name in zip(ids, names, strict=True)
            ]
            ids = names if len(set(names)) == len(names) else ids
        return natural_names(ids)

    def network(
        self, kind: str, graph: Mapping[str, Any], names: Sequence[Hashable] = ()
    ) -> Network:
        """Return the network. `graph` has the attributes of the whole.

        Nodes go by their ids without `names`.
        """
        limits.check_size(self.place, nodes=len(self.ids), links=len(self.arcs))
        at = self.at
        node_places = self.nodes.places
        link_places = self.links.places
        seen = set()
        for node, place in zip(self.ids, node_places, strict=True):
            if is_blank(node) or not isinstance(node, Hashable):
                raise InputError(f"{at(place)}: the node has no id. Give each node its own.")
            if clean_name(node) in seen:
                raise InputError(
                    f'{at(place)}: the node id "{node}" is used twice. Give each node its own.'
                )
            seen.add(clean_name(node))
        known = Directory(self.ids)
        ends = known.find(self.ends, lambda i: at(link_places[i // 2])).reshape(-1, 2)
        nodes = names or self.ids
        network = Network(self.place, self.name, nodes, ends, lambda i: at(link_places[i]))
        network.format = kind
        network.columns = self.links.padded()
        network.arcs = np.array(self.arcs) if any(self.arcs) else None
        warn_of_twins(self.place, network.nodes)
        padded = self.nodes.padded()
        facts = {key: column for key, column in padded.items() if key.lower() not in _NAMING}
        table = Table(self.place, facts, lambda i: at(node_places[i]), hints=self.hints)
        describe_nodes(network, table, "attribute", in_degrees=is_in_degrees(graph.get("crs")))
        _apply_graph(network, known, graph)
        return network


def is_in_degrees(crs: Any) -> bool:
    """Return whether a coordinate system is one of the usual ones of longitude and latitude."""
    by_code = r"^\W*(init\W*)?(.{0,30}epsg\W*)?(4326|4258|4269)\W*$"
    by_name = r"crs:?84|proj=longlat|^wgs ?84$"
    return bool(re.search(f"{by_code}|{by_name}", str(crs), re.IGNORECASE))


def _apply_graph(network: Network, known: Directory, graph: Mapping[str, Any]) -> None:
    """Take terminals, requirements and disjointness from the attributes of the whole."""
    place = network.place
    if isinstance(listed := _decoded(graph.get("terminals")), list | tuple | set):
        terminals = known.find(listed, lambda i: f"{place}, terminal {i + 1}")
        network.requirements = Requirements.build(terminals)
    if "disjoint" in graph or "requirements" in graph:
        wanted = network.requirements or Requirements.build(np.arange(len(network.nodes)))
        if graph.get("disjoint", "edge") not in ("edge", "node"):
            raise InputError(f'{place}: disjoint is "{graph["disjoint"]}". Write edge or node.')
        pairs = listed_pairs(place, graph.get("requirements", []), known).pairs
        assert pairs is not None
        if len(strays := np.flatnonzero(~np.isin(pairs[:, :2], wanted.terminals).all(axis=1))):
            raise InputError(
                f"{place}, requirement {strays[0] + 1}: one of its nodes is not a terminal. "
                "Mark it as one."
            )
        network.requirements = Requirements.build(
            wanted.terminals, wanted.levels, pairs, graph.get("disjoint") == "node"
        )
    network.is_from_osm = graph.get("attribution") == OSM_CREDIT
    used = {
        "name",
        "attribution" if network.is_from_osm else "",
        "crs",
        "disjoint",
        "requirements",
        "terminals" if isinstance(listed, list | tuple | set) else "",
    }
    network.unused += [
        unused_key(place, f'graph attribute "{key}"', key) for key in graph if key not in used
    ]


def unused_key(place: str, what: str, key: Any) -> Unused:
    """Return the entry for a key that belongs to no single node or link."""
    cures = {"terminal": "Give --terminals.", "paths": "Give --connectivity or --requirements."}
    like = resemblance(str(key))
    return Unused(what, place, like, cures[like]) if like in cures else Unused(what)


def _decoded(value: Any) -> Any:
    """GraphML holds a list as its JSON."""
    try:
        return json.loads(value) if isinstance(value, str) else value
    except (ValueError, RecursionError):
        return value


def listed_pairs(place: str, listed: Any, known: Directory) -> Stated:
    """Read requirements as a list of [node, node, paths], or of objects with such keys."""
    try:
        rows = [(a, b, need) for a, b, need in map(partial(_triple, Hints()), _decoded(listed))]
    except (ValueError, TypeError, LookupError):
        raise InputError(f"{place}: requirements must be a list of [node, node, paths].") from None
    a, b, needs = ([row[i] for row in rows] for i in range(3))
    return requirements.of_pairs(a, b, needs, known, lambda i: f"{place}, requirement {i + 1}")


def _triple(hints: Hints, entry: Any) -> Any:
    if not isinstance(entry, dict):
        return entry
    keys = *hints.ends(list(entry))[0][1:], requirements.paths_heading(hints, list(entry))
    return [entry[key] for key in keys]
