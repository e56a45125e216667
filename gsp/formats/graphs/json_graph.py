"""JSON: node-link graphs, Cytoscape's elements, pandas' tables, and ``gsp solve --json``."""

import json
import re
from functools import partial
from typing import Any

from gsp.errors import InputError, remark
from gsp.formats.graphs import geojson
from gsp.formats.meaning.hints import Hints
from gsp.formats.meaning.keys import alike
from gsp.formats.meaning.names import Directory, clean_name
from gsp.formats.network import Network
from gsp.formats.records import Records, listed_pairs, unused_key
from gsp.formats.source import Source
from gsp.formats.tables.requirements import from_mapping

NAME = "JSON"
_NO_BLANK = re.compile(r"\S")
_EXPECTED = 'expected a list "nodes" and one list "edges" or "links", as in node-link JSON.'


def sniff(source: Source) -> bool:
    """Return whether this is the format."""
    return bool(re.match(r"\s*(\{|\[\s*[\[{\]])", source.head()))


def parse(source: Source, keep_keys: bool = False) -> dict[str, Any]:
    """Return the document. A bare list is one of links, and features in a row a collection."""
    try:
        hook = None if keep_keys else partial(_object, source)
        decoder = json.JSONDecoder(object_pairs_hook=hook)
        text = source.text
        document, end = decoder.raw_decode(text, _after_blanks(text, 0))
        if isinstance(document, dict) and document.get("type") == "Feature":
            document = {"features": [document], "crs": document.get("crs")}
            while (end := _after_blanks(text, end)) < len(text):
                feature, end = decoder.raw_decode(text, end)
                document["features"].append(feature)
        if (end := _after_blanks(text, end)) < len(text):
            raise json.JSONDecodeError("Extra data", text, end)
    except json.JSONDecodeError as error:
        raise source.error(
            error.lineno, f"the JSON is damaged or cut short ({error.msg}). Export it again."
        ) from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        cause = "the JSON nests too deeply or has an endless number"
        raise InputError(f"{source.place}: {cause}. Export it again.") from None
    return {"edges": document} if isinstance(document, list) else document


def _after_blanks(text: str, position: int) -> int:
    """The record separator of RFC 8142 is a blank too."""
    found = _NO_BLANK.search(text, position)
    return found.start() if found else len(text)


def read(source: Source) -> Network:
    """Read the format."""
    document = parse(source)
    if "features" in document:
        return geojson.read(source, document)
    try:
        document = _as_node_link(document, source.hints)
    except (LookupError, TypeError, ValueError, AttributeError):
        raise InputError(f"{source.place}: {_EXPECTED}") from None
    records, ends = node_link_records(source.place, source.stem, document, source.hints)
    graph = dict(document["graph"]) if isinstance(document.get("graph"), dict) else {}
    shared = {
        key: document[key]
        for key in ("terminals", "disjoint", "crs")
        if key in document and key not in graph
    }
    stated = document.get("requirements")
    labels = records.labels() if "elements" in document else ()
    network = records.network(NAME, graph | shared, labels)
    network.end_headings = ends
    network.in_rows = "directed" not in document
    if isinstance(stated, list | dict) and stated:
        known = Directory(records.ids, loose=True)
        if isinstance(stated, dict):
            read_now = from_mapping(stated, known)
        else:
            read_now = listed_pairs(source.place, stated, known)
        network.stated = lambda *_: read_now
        network.stated_in = unused_key(source.place, 'key "requirements"', "")
    used = {"nodes", "edges", "links", "graph", "directed", "multigraph", "elements", *shared}
    used |= {"requirements"} if network.stated else set()
    network.unused += [
        unused_key(source.place, f'key "{key}"', key) for key in document if key not in used
    ]
    return network


def _object(source: Source, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    known = (
        "nodes",
        "links",
        "edges",
        "id",
        "source",
        "target",
        "directed",
        "terminals",
        "requirements",
    )
    fields = {key.lower() if key.lower() in known else key: value for key, value in pairs}
    if len(fields) < len(pairs):
        raise InputError(
            f"{source.place}: an object with the keys {[key for key, _ in pairs]} repeats one. "
            "Keep one."
        )
    return fields


def _as_node_link(document: dict[str, Any], hints: Hints) -> dict[str, Any]:
    """Bring the other usual layouts into the form of a list of nodes and a list of links."""
    if "edges" in document or "links" in document:
        return document
    if "elements" in document:  # Cytoscape
        parts = {
            part: [one["data"] for one in document["elements"].get(part, [])]
            for part in ("nodes", "edges")
        }
        return {"elements": True, "directed": document.get("directed"), **parts}
    if "adjacency" in document:  # NetworkX
        import networkx as nx

        return nx.node_link_data(nx.adjacency_graph(document), edges="edges")
    if "columns" in document:  # pandas, split
        edges = [dict(zip(document["columns"], row, strict=True)) for row in document["data"]]
        return {"edges": edges}
    if hints.ends(list(document)):  # pandas, by columns
        columns = [
            list(one.values()) if isinstance(one, dict) else one for one in document.values()
        ]
        rows = zip(*columns, strict=True)
        return {"edges": [dict(zip(document, row, strict=True)) for row in rows]}
    lists = {
        key: one
        for key, one in document.items()
        if isinstance(one, list) and one and isinstance(one[0], dict)
    }
    with_ends = [key for key, one in lists.items() if hints.ends(list(one[0]))]
    (links,) = [key for key in with_ends if key != "requirements"]
    nodes = [key for key, one in lists.items() if key != links and {"id", "name"} & {*one[0]}]
    renamed = {links: "edges"}
    if len(nodes) == 1 and "nodes" not in document:
        renamed[nodes[0]] = "nodes"
    remark(f'The links are the list "{links}".')
    return {renamed.get(key, key): value for key, value in document.items()}


def node_link_records(
    place: str, name: str, document: dict[str, Any], hints: Hints
) -> tuple[Records, list[str]]:
    """Return the graph of a node-link document, and the keys of the ends.

    A link may also be a list [u, v, cost].
    """
    listed = document.get("edges", document.get("links"))
    given = document.get("nodes", [])
    if isinstance(given, dict):
        facts = {key: one if isinstance(one, dict) else {} for key, one in given.items()}
        given = [{"id": key, **one} for key, one in facts.items()]
    has_both = {"edges", "links"} <= document.keys()
    if not isinstance(listed, list) or not isinstance(given, list) or has_both:
        raise InputError(f"{place}: {_EXPECTED}")
    listed = alike(listed)
    given = alike(given)

    def entry_place(at: int) -> str:
        return f"{place}, {'link' if at > 0 else 'node'} {abs(at)}"

    records = Records(place, name, hints, entry_place)
    first_link = listed[0] if listed and isinstance(listed[0], dict) else {}
    keys = geojson.end_keys(hints, first_link) or ["source", "target"]
    directed = str(document.get("directed")).lower() not in ("none", "false", "0")
    for number, entry in enumerate(listed, 1):
        if isinstance(entry, list) and len(entry) in (2, 3):
            has_attributes = entry[2:] and isinstance(entry[2], dict)
            data = entry[2] if has_attributes else dict(zip(["cost"], entry[2:], strict=False))
            entry = data | dict(zip(keys, entry, strict=False))
        if not isinstance(entry, dict) or not {*keys} <= entry.keys():
            raise InputError(
                f"{place}, link {number}: a link needs a {keys[0]} and a {keys[1]}. Add them."
            )
        rest = {key: value for key, value in entry.items() if key not in keys}
        records.add_link(
            geojson.json_name(entry[keys[0]]),
            geojson.json_name(entry[keys[1]]),
            rest,
            number,
            directed,
        )
    if "nodes" not in document:
        given = list({clean_name(end): end for end in records.ends if end is not None}.values())
    entries = [entry if isinstance(entry, dict) else {"id": entry} for entry in given]
    for number, entry in enumerate(entries, 1):
        records.add_node(geojson.json_name(entry.get("id", entry.get("name"))), entry, -number)
    in_range = (type(end) is int and 0 <= end < len(entries) for end in records.ends)
    by_place = records.ends and all(in_range)
    numbered = ("id" in entry or clean_name(entry.get("name")).isdecimal() for entry in entries)
    if by_place and not any(numbered):
        records.ends = [records.ids[end] for end in records.ends]  # as D3 has it
        remark("The links give their nodes by place in the list, from 0.")
    return records, keys
