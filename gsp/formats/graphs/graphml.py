"""GraphML, with the labels that yEd draws.

It is read as a stream, since a tree takes ten times the file's room.
"""

import re
from typing import Any

from gsp.errors import remark
from gsp.formats.graphs import markup
from gsp.formats.network import Network
from gsp.formats.records import Records
from gsp.formats.source import Source

NAME = "GraphML"
LONGEST_OF_A_LINK = 100  # characters; more is a street's shape or the like, and never a cost
MOST_SHARED = 1_000_000  # texts that are kept once, however often they occur


def sniff(source: Source) -> bool:
    """Return whether this is the format."""
    return bool(re.match(r"(?is)\s*(?=<).*?<(\w+:)?graphml\b", source.head()))


class _Scan:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.records = Records(source.place, source.stem, source.hints, source.at)
        self.open: list[tuple[str, dict[str, str], int]] = [("", {}, 0)]
        self.text: list[str] = []
        self.titles: dict[str | None, str | None] = {}  # None for yEd's drawings
        self.defaults: dict[str, dict[str, str]] = {"graph": {}, "node": {}, "edge": {}}
        self.graph: dict[str, Any] = {}
        self.fields = self.graph  # of the element that is open
        self.shared: dict[str | None, str | None] = {}
        self.graphs = 0
        self.directed = False
        self.has_arrow = True

    def start(self, tag: str, attributes: dict[str, str], line: int) -> None:
        self._take_label()
        self.open.append((tag, attributes, line))
        self.text.clear()
        if tag in ("node", "edge"):
            self.fields = {}
            self.has_arrow = True
        elif tag == "key":
            name = attributes.get("id")
            self.titles[name] = attributes.get(
                "attr.name", None if "yfiles.type" in attributes else name
            )
        elif tag in ("graph", "hyperedge"):
            self.graphs += 1
            self.directed = attributes.get("edgedefault", "").strip().lower() == "directed"
            if self.graphs > 1:
                raise self.source.error(
                    line, "expected one flat graph without hyperedges. Export one, ungrouped."
                )
        elif tag == "arrows":
            is_bare = [attributes.get(end) == "none" for end in ("source", "target")]
            self.has_arrow = is_bare[0] != is_bare[1]

    def end(self, _: str) -> None:
        self._take_label()
        tag, attributes, line = self.open.pop()
        owner, above, _line = self.open[-1]
        if tag == "data" and owner in self.defaults:
            if title := self.titles.get(attributes.get("key"), attributes.get("key")):
                text = "".join(self.text).strip()
                self.fields[title] = self._once(
                    text[:LONGEST_OF_A_LINK] if owner == "edge" else text
                )
        elif tag == "edge" and owner == "graph":
            directed = self.directed
            if "directed" in attributes:
                directed = attributes["directed"].lower() in ("true", "1")
            if directed and not self.has_arrow:
                remark(
                    "The graph is marked as directed, but links without an arrow work both ways."
                )
            u = self._once(attributes.get("source"))
            v = self._once(attributes.get("target"))
            facts = self.defaults[tag] | self.fields
            self.records.add_link(u, v, facts, line, directed and self.has_arrow)
            self.fields = self.graph
        elif tag == "node" and owner == "graph":
            facts = self.defaults[tag] | self.fields
            self.records.add_node(self._once(attributes.get("id")), facts, line)
            self.fields = self.graph
        elif tag == "default" and (title := self.titles.get(above.get("id"))):
            for kind, values in self.defaults.items():
                if above.get("for", "all") in (kind, "all"):
                    values[title] = "".join(self.text).strip()
        self.text.clear()

    def _take_label(self) -> None:
        """yEd puts a label's text before the elements that place it."""
        is_label = self.open[-1][0] in ("nodelabel", "edgelabel")
        if is_label and (label := " ".join("".join(self.text).split())):
            self.fields.setdefault("label", label)

    def _once(self, text: str | None) -> str | None:
        if len(self.shared) < MOST_SHARED:
            return self.shared.setdefault(text, text)
        return self.shared.get(text, text)


def read(source: Source) -> Network:
    """Read the format."""
    scan = _Scan(source)
    markup.scan(source, scan.start, scan.end, scan.text.append)
    if not scan.graphs:
        raise source.error(1, "there is no graph. Export one.")
    scan.shared.clear()
    graph = {key: value for key, value in (scan.defaults["graph"] | scan.graph).items() if value}
    return scan.records.network(NAME, graph, scan.records.labels())
