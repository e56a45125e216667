"""GraphML."""

import re

from gsp.formats import markup
from gsp.formats.network import Network, directed
from gsp.formats.records import Link, Node, labels, to_network
from gsp.formats.source import Source


def sniff(source: Source) -> bool:
    """Return whether this is the format."""
    return bool(re.match(r"(?is)\s*(?=<).*?<(\w+:)?graphml\b", source.head()))


def read(source: Source) -> Network:
    """Read the format."""
    root = markup.parse(source)
    keys = {key.attributes.get("id"): key for key in root.find("key")}
    graphs = list(root.find("graph"))
    if len(graphs) != 1 or any(graphs[0].find("node", "graph")) or any(graphs[0].find("hyperedge")):
        raise source.error(root.line, "expected one flat graph without hyperedges. Export a single, ungrouped graph.")
    graph = graphs[0]
    title = {name: key.attributes.get("attr.name", str(name)) for name, key in keys.items()}
    defaults = {
        tag: {
            title[name]: key.value("default")
            for name, key in keys.items()
            if key.attributes.get("for", "all") in (tag, "all") and key.value("default") is not None
        }
        for tag in ("graph", "node", "edge")
    }

    def attributes(element: markup.Element) -> dict[str, str | None]:
        given = ((data.attributes.get("key"), data.text.strip()) for data in element.find("data"))
        return defaults[element.tag] | {title.get(key, str(key)): text for key, text in given}

    by_default = "true" if graph.attributes.get("edgedefault", "").strip().lower() == "directed" else "false"
    links = []
    for edge in graph.find("edge"):
        if edge.attributes.get("directed", by_default).lower() in ("true", "1"):
            raise directed(source.at(edge.line))
        links.append(
            Link(edge.attributes.get("source"), edge.attributes.get("target"), attributes(edge), source.at(edge.line))
        )
    nodes = [Node(node.attributes.get("id"), attributes(node), source.at(node.line)) for node in graph.find("node")]
    return to_network(source.place, source.stem, nodes, links, attributes(graph), labels(nodes))
