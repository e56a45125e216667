"""What the Overpass API adds to OpenStreetMap's XML, and its JSON, as XML that libosmium takes.

A way may bring the points of its nodes, a relation those of its members, and either only a centre.
"""

import itertools
import re
from typing import Any, NamedTuple
from xml.etree import ElementTree

from gsp.errors import InputError, warn
from gsp.formats.graphs import json_graph, markup
from gsp.formats.source import Source

Entry = dict[str, Any]  # a node, a way or a relation, as the JSON has it
_ADDITIONS = re.compile(rb"<center\s|<member\s[^<>]*[^/]>\s*<nd\b")
_REMARK = re.compile(rb"<remark>([^<]*)</remark>")


class Download(NamedTuple):
    """Plain XML, and the longitude and latitude of each centre, by a label such as "way 12"."""

    xml: bytes
    centres: dict[str, tuple[float, float]]


def read(source: Source) -> Download:
    """Read a file that is no PBF. Refuse a download that says that it is cut short."""
    if source.data.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{"):
        document = json_graph.parse(source, keep_keys=True)
        _heed(source, [str(document.get("remark", ""))])
        entries = document.get("elements") or []
    else:
        _heed(source, [one.decode(errors="replace") for one in _REMARK.findall(source.data)])
        if not _ADDITIONS.search(source.data):
            return Download(source.data.lstrip(), {})
        entries = list(map(_entry, markup.parse(source).children))
    root = ElementTree.Element("osm", version="0.6")
    centres = {}
    try:
        for entry in entries:
            _add(root, entry)
            if centre := entry.get("center"):
                label = f"{entry['type']} {entry['id']}"
                centres[label] = float(centre["lon"]), float(centre["lat"])
    except (LookupError, TypeError, AttributeError, ValueError):
        raise InputError(
            f"{source.place}: an element is no node, way or relation as Overpass writes them. "
            "Download it again."
        ) from None
    return Download(ElementTree.tostring(root, "utf-8"), centres)


def _heed(source: Source, remarks: list[str]) -> None:
    for text in filter(None, (" ".join(one.split())[:200] for one in remarks)):
        if "error" in text.lower():
            raise InputError(
                f'{source.place}: the download is cut short. Overpass remarks: "{text}" Ask again, '
                "for a smaller area or with a higher timeout."
            )
        warn(f'{source.place}: the download may lack some data. Overpass remarks: "{text}"')


def _entry(element: markup.Element) -> Entry:
    entry: Entry = {"type": element.tag, **element.attributes}
    tags = (one.attributes for one in element.find("tag"))
    entry["tags"] = {tag.get("k"): tag.get("v") for tag in tags}
    entry["nodes"] = [one.attributes.get("ref") for one in element.find("nd")]
    entry["geometry"] = [one.attributes for one in element.find("nd")]
    entry["members"] = list(map(_entry, element.find("member")))
    entry["center"] = next((one.attributes for one in element.find("center")), None)
    return entry


def _add(root: ElementTree.Element, entry: Entry) -> None:
    if entry["type"] not in ("node", "way", "relation"):
        return
    element = _child(root, entry["type"], entry, "id", "version", "visible", "lon", "lat")
    for ref, point in itertools.zip_longest(entry.get("nodes") or (), entry.get("geometry") or ()):
        _child(element, "nd", {**(point or {}), "ref": ref or 0}, "ref", "lon", "lat")
    for member in entry.get("members") or ():
        _child(element, "member", member, "type", "ref")
        if member["type"] == "way" and member.get("geometry"):
            _add(root, {"type": "way", "id": member["ref"], "geometry": member["geometry"]})
    for key, value in (entry.get("tags") or {}).items():
        _child(element, "tag", {"k": key, "v": value}, "k", "v")


def _child(parent: ElementTree.Element, tag: str, fields: Entry, *keys: str) -> ElementTree.Element:
    given = {key: fields[key] for key in keys if fields.get(key) is not None}
    texts = {key: str(one).lower() if key == "visible" else str(one) for key, one in given.items()}
    return ElementTree.SubElement(parent, tag, texts)
