"""GML.

NetworkX's reader refuses the parallel links, shared labels and accents of real files, and gives no
lines.
"""

import html
import re
from typing import Any

from gsp.formats.meaning.names import Directory
from gsp.formats.network import Network
from gsp.formats.records import Records
from gsp.formats.source import Source

NAME = "GML"
_TOKEN = re.compile(r'#[^\n]*|"[^"]*"|[\[\]\n"]|[^\s\[\]"]+')
# Keys with their values and lines; a value is text or more items.
Items = list[tuple[str, Any, int]]


def sniff(source: Source) -> bool:
    """Return whether this is the format."""
    return bool(re.search(r"(?im)^\s*graph\s*\[", source.head()))


def read(source: Source) -> Network:
    """Read the format."""
    graphs = [
        value
        for key, value, _ in _parse(source)
        if key.lower() == "graph" and isinstance(value, list)
    ]
    if len(graphs) != 1:
        raise source.error(1, f"the file has {len(graphs)} graphs. Keep one.")
    records = Records(source.place, source.stem, source.hints, source.at)
    graph = _attributes(graphs[0])
    directed = any(key.lower() == "directed" and value != "0" for key, value in graph.items())
    for key, value, line in graphs[0]:
        if key.lower() in ("node", "edge"):
            if not isinstance(value, list):
                raise source.error(line, f"{key} must be followed by [ and its attributes.")
            fields = _attributes(value)
            if key.lower() == "node":
                records.add_node(fields.pop("id", None), fields, line)
            else:
                u = fields.pop("source", None)
                v = fields.pop("target", None)
                records.add_link(u, v, fields, line, directed)
    # As NetworkX writes a list.
    if len(terminals := [value for key, value, _ in graphs[0] if key == "terminals"]) > 1:
        graph["terminals"] = [
            records.ids[i]
            for i in Directory(records.labels()).find(terminals, lambda _: source.place)
        ]
    kinds = ("directed", "multigraph")
    rest = {key: value for key, value in graph.items() if key.lower() not in kinds}
    return records.network(NAME, rest, records.labels())


def _attributes(items: Items) -> dict[str, Any]:
    graphics = [inner for key, inner, _ in items if key.lower() == "graphics"]
    drawn = [item for inner in graphics if isinstance(inner, list) for item in inner]
    flat = [item for item in drawn if item[0].lower() in ("x", "y")] + items
    plain = ("id", "source", "target")
    return {
        key.lower() if key.lower() in plain else key: value
        for key, value, _ in flat
        if isinstance(value, str)
    }


def _parse(source: Source) -> Items:
    stack: list[Items] = [[]]
    key = None
    line = 1
    for token in _TOKEN.findall(source.text):
        if token == "\n" or token.startswith("#"):
            pass
        elif key is None and token == "]" and len(stack) > 1:
            stack.pop()
        elif key is None and re.fullmatch(r"[^\W\d]\w*", token):
            key = token
        elif key is None or token in ("]", '"'):
            raise source.error(
                line, f"unexpected {token[:40]!r}. Check the brackets and quotes before it."
            )
        else:
            value = [] if token == "[" else html.unescape(token.strip('"'))
            stack[-1].append((key, value, line))
            key = None
            if isinstance(value, list):
                stack.append(value)
        line += token.count("\n")
    if len(stack) > 1 or key:
        raise source.error(
            line, "the file ends inside a bracket, so it seems cut short. Copy it again."
        )
    return stack[0]
