"""SNDlib networks, native and XML.

Demands and their admissible paths are about traffic, and are not used.

A link costs its setup cost, plus its cheapest module unless it has capacity installed. What that
capacity cost is spent whatever the design.
"""

import re
from collections.abc import Sequence

from gsp.formats.graphs import markup
from gsp.formats.meaning.names import natural_names
from gsp.formats.meaning.numbers import check_costs, to_numbers
from gsp.formats.network import Network, Unused
from gsp.formats.records import Records
from gsp.formats.source import Source

NAME = "SNDlib"
_NODE = re.compile(r"(\S+?)(?:\s*\(\s*(\S+)\s+([^\s)]+)\s*\))?((?:\s*\([^()]*\)){0,2})")
_LINK = re.compile(
    r"[^\s(]+\s*\(\s*(\S+)\s+([^\s)]+)\s*\)\s*(\S+)\s+\S+\s+(\S+)\s+([^\s(]+)\s*\(([^()]*)\)"
)


def sniff(source: Source) -> bool:
    """Return whether this is the format."""
    head = source.head()
    is_native = re.search(r"(?im)\A\s*\?SNDlib|^\s*NODES\s*\(\s*$", head)
    return bool(is_native or re.match(r"(?is)\s*(?=<).*?<network\b", head))


def read(source: Source) -> Network:
    """Read the format."""
    records = Records(source.place, source.stem, source.hints, source.at)
    geographic = (_xml if source.text.lstrip().startswith("<") else _native)(source, records)
    network = records.network(NAME, {}, natural_names([str(node) for node in records.ids]))
    network.cost_column = "cost"
    if re.search(r"(?im)<demand\b|^\s*DEMANDS\s*\(\s*[^\s)]", source.text):
        network.unused.append(Unused("the demands, which are traffic"))
    if network.coordinates is not None:  # some files call pixels longitude and latitude
        network.geographic = geographic and not (abs(network.coordinates) > (180, 90)).any()
    return network


def _add_link(
    records: Records, fields: Sequence[str | None], modules: Sequence[str | None], line: int
) -> None:
    source, target, installed, routing, setup = fields
    place = records.at(line)
    prices = to_numbers([setup or "0", *modules], "cost", lambda _: place)
    check_costs(prices, lambda _: place)
    anew = prices[0] + min(prices[1:], default=0.0) if setup or modules else None
    cost = prices[0] if to_numbers([installed or "0"], "capacity", lambda _: place)[0] > 0 else anew
    costs = {"cost": cost, "new_cost": anew, "setup_cost": setup, "routing_cost": routing}
    records.add_link(source, target, costs, line)


def _xml(source: Source, records: Records) -> bool:
    """Add the nodes and links, and return whether the coordinates are said to be degrees."""
    root = markup.parse(source)
    for node in root.find("networkstructure", "nodes", "node"):
        records.add_node(
            node.attributes.get("id"),
            {axis: node.value("coordinates", axis) for axis in "xy"},
            node.line,
        )
    for link in root.find("networkstructure", "links", "link"):
        modules = [module.value("cost") for module in link.find("additionalmodules", "addmodule")]
        ends = (link.value("source"), link.value("target"))
        installed = link.value("preinstalledmodule", "capacity")
        fields = *ends, installed, link.value("routingcost"), link.value("setupcost")
        _add_link(records, fields, modules, link.line)
    groups = root.find("networkstructure", "nodes")
    kinds = [group.attributes.get("coordinatestype") for group in groups]
    return "geographical" in kinds


def _native(source: Source, records: Records) -> bool:
    section = ""
    line = 0
    for line, raw in enumerate(source.text.split("\n"), 1):
        text = raw.partition("#")[0].strip()
        if opened := re.fullmatch(r"(?i)(NODES|LINKS)\s*\(", text):
            section = opened[1].upper()
        elif text == ")":
            if section == "LINKS":
                return True
            section = ""
        elif text and section == "NODES":
            if not (node := _NODE.fullmatch(text)):
                raise source.error(
                    line, 'expected "name ( longitude latitude )". Complete the line.'
                )
            if re.search(r"[^\s()]", node[4]):
                raise source.error(
                    line,
                    "a node's designs and options are not supported. Leave their brackets empty.",
                )
            records.add_node(node[1], {"x": node[2], "y": node[3]}, line)
        elif text and section == "LINKS":
            if not (link := _LINK.fullmatch(text)) or len(link[6].split()) % 2:
                raise source.error(
                    line,
                    'expected "id ( source target )", four numbers and "( capacity cost ... )".',
                )
            _add_link(records, link.groups()[:5], link[6].split()[1::2], line)
    raise source.error(
        line, "the file ends before its LINKS section does, so it seems cut short. Copy it again."
    )
