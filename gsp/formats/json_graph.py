"""JSON: node-link graphs, GeoJSON with named ends, and what ``gsp solve --json`` prints."""

import json
import re
from typing import Any

from gsp.errors import InputError
from gsp.formats.network import Network, clean_name, directed
from gsp.formats.records import Link, Node, to_network
from gsp.formats.source import Source


def sniff(source: Source) -> bool:
    """Return whether this is the format."""
    return bool(re.match(r"\s*(\{|\[\s*[\[{\]])", source.head()))


def read(source: Source) -> Network:
    """Read the format."""
    try:
        document = json.loads(source.text, object_pairs_hook=lambda pairs: _object(source, pairs))
    except json.JSONDecodeError as error:
        raise source.error(error.lineno, f"the JSON is damaged or cut short ({error.msg}). Export it again.") from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError(
            f"{source.place}: the JSON nests too deeply or has an endless number. Export it again."
        ) from None
    document = {"edges": document} if isinstance(document, list) else document
    if "features" in document:
        document = _from_features(source.place, document)
    if str(document.get("directed")).lower() not in ("none", "false", "0"):
        raise directed(source.place)
    nodes, links = node_link_records(source.place, document)
    graph = document.get("graph")
    return to_network(source.place, source.stem, nodes, links, graph if isinstance(graph, dict) else {})


def _object(source: Source, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    known = ("nodes", "links", "edges", "id", "source", "target", "directed")
    fields = {key.lower() if key.lower() in known else key: value for key, value in pairs}
    if len(fields) < len(pairs):
        raise InputError(f"{source.place}: an object with the keys {[key for key, _ in pairs]} repeats one. Keep one.")
    return fields


def node_link_records(place: str, document: dict[str, Any]) -> tuple[list[Node], list[Link]]:
    """Return the nodes and links of a node-link document. A link may also be a list [u, v, cost]."""
    listed, given = document.get("edges", document.get("links")), document.get("nodes", [])
    if not isinstance(listed, list) or not isinstance(given, list) or {"edges", "links"} <= document.keys():
        raise InputError(f'{place}: expected a list "nodes" and one list "edges" or "links", as in node-link JSON.')
    links = []
    for number, entry in enumerate(listed, 1):
        if isinstance(entry, list) and len(entry) in (2, 3):
            entry = dict(zip(("source", "target", "cost"), entry, strict=False))
        if not isinstance(entry, dict):
            raise InputError(f"{place}, link {number}: expected an object with a source and a target.")
        rest = {key: value for key, value in entry.items() if key not in ("source", "target")}
        links.append(Link(_name(entry.get("source")), _name(entry.get("target")), rest, f"{place}, link {number}"))
    if "nodes" not in document:
        given = list({clean_name(end): end for link in links for end in link[:2]}.values())
    entries = [entry if isinstance(entry, dict) else {"id": entry} for entry in given]
    return [
        Node(_name(one.get("id", one.get("name"))), one, f"{place}, node {i}") for i, one in enumerate(entries, 1)
    ], links


def _name(value: Any) -> Any:
    """NetworkX writes a tuple as a list."""
    if isinstance(value, list):
        return tuple(map(_name, value))
    return clean_name(value) if isinstance(value, str) else None if isinstance(value, dict) else value


def _from_features(place: str, document: dict[str, Any]) -> dict[str, Any]:
    nodes, links = [], []
    try:
        for feature in document["features"]:
            fields, geometry = dict(feature["properties"]), feature["geometry"]
            if "source" in fields or (geometry and geometry["type"] != "Point"):
                links.append(fields)
            else:
                axes = ("x", "y") if document.get("planar") else ("longitude", "latitude")
                nodes.append(fields | dict(zip(axes, geometry["coordinates"] if geometry else (), strict=False)))
    except (KeyError, TypeError, ValueError):
        number = len(nodes) + len(links) + 1
        raise InputError(
            f"{place}, feature {number}: expected a point with an id, or a line with a source and a target."
        ) from None
    return {"nodes": nodes, "edges": links, "graph": document.get("graph")}
