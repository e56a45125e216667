"""GEXF, as Gephi and NetworkX write it."""

import re
from typing import Any

from gsp.formats.graphs import markup
from gsp.formats.network import Network
from gsp.formats.records import Records
from gsp.formats.source import Source

NAME = "GEXF"


def sniff(source: Source) -> bool:
    """Return whether this is the format."""
    return bool(re.match(r"(?is)\s*(?=<).*?<gexf\b", source.head()))


def read(source: Source) -> Network:
    """Read the format."""
    root = markup.parse(source)
    records = Records(source.place, source.stem, source.hints, source.at)
    titles = {}
    for group in root.find("graph", "attributes"):
        kind = group.attributes.get("class")
        for key in group.find("attribute"):
            titles[kind, key.attributes.get("id")] = key.attributes.get("title")

    def fields(element: markup.Element) -> dict[str | None, str | None]:
        values = (value.attributes for value in element.find("attvalues", "attvalue"))
        own: dict[Any, str] = {
            key: element.attributes[key] for key in ("label", "weight") if key in element.attributes
        }
        return {
            **own,
            **{titles.get((element.tag, one.get("for"))): one.get("value") for one in values},
        }

    for graph in root.find("graph"):
        for node in graph.find("nodes", "node"):
            records.add_node(node.attributes.get("id"), fields(node), node.line)
        for edge in graph.find("edges", "edge"):
            own = edge.attributes
            directed = own.get("type", graph.attributes.get("defaultedgetype")) == "directed"
            ends = own.get("source"), own.get("target")
            records.add_link(*ends, fields(edge), edge.line, directed)
    return records.network(NAME, {}, records.labels())
