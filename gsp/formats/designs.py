"""A design as users have it, in the terms of its instance."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from typing import Any, NamedTuple

import numpy as np

from gsp.errors import InputError, listening, warn
from gsp.formats import objects
from gsp.formats.assembling.assembly import account
from gsp.formats.assembling.costs import Costs, link_costs, usual_headings
from gsp.formats.assembling.mirrors import without_mirrors
from gsp.formats.maps.files import access
from gsp.formats.meaning import headings
from gsp.formats.meaning.hints import Hints
from gsp.formats.meaning.names import Directory
from gsp.formats.meaning.numbers import is_number, to_number
from gsp.formats.network import Network
from gsp.formats.options import Options
from gsp.formats.reading import read_source
from gsp.formats.records import Records
from gsp.formats.source import Source
from gsp.formats.tables.cells.workbooks import is_workbook
from gsp.formats.text import tsplib
from gsp.model.instance import Instance
from gsp.model.presentation.reading import Reading
from gsp.model.result import Result
from gsp.model.selection import Selection
from gsp.verification.verdict import links_between, match_links

_FORMS = (
    "a gsp.Design, a file, a graph, a DataFrame, or links as (u, v), (u, v, cost) or "
    "(u, v, attributes)"
)


class Given(NamedTuple):
    """Links as (u, v) or (u, v, cost), with the instance's own names wherever they were found."""

    edges: list[tuple[Any, ...]]
    reading: Reading | None = None


def read_design(instance: Instance, design: Any, options: Options | None = None) -> Given:
    """Return any kind of design. `options` are those with which the instance was read."""
    known = Directory(instance.nodes, loose=True)
    if isinstance(design, Result | Selection):
        return Given(_renamed(design.edges, known))
    # NetworkX's view of edges.
    if hasattr(design, "data") and callable(design.data) and hasattr(design, "items"):
        design = list(design.data())
    is_graph_or_frame = hasattr(design, "is_directed") or hasattr(design, "isna")
    if not isinstance(design, str | PathLike) and not is_graph_or_frame:
        design = _listed(design)
        if not any(isinstance(edge[-1], Mapping) for edge in design):
            return Given(_of_tuples(instance, _renamed(design, known)))
    with listening() as remarks:
        if isinstance(design, str | PathLike):
            network = _of_file(design, instance, options or Options())
        elif isinstance(design, list):
            network = _of_attributes(design)
        elif hasattr(design, "is_directed"):
            network = objects.from_networkx(design, Hints())
        else:
            hints = _own_columns(instance, list(map(str, design.columns)))
            network = objects.from_pandas(design, None, hints)
        edges, costs = _of_network(instance, network, known)
    with listening(aloud=False):
        reading = account(replace(network, unused=[]), costs, Options())
    reading.remarks = remarks
    return Given(edges, reading)


def _own_columns(instance: Instance, offered: list[str] | None = None) -> Hints:
    """A design is often some rows of the instance's own table."""
    ends = instance.presentation.reading.ends if instance.presentation.reading else None
    if instance.presentation.shapes:
        ends = ["source", "target"]
    fits = ends and (offered is None or {*ends} <= {*offered})
    return Hints(columns=dict(zip(("from", "to"), ends or (), strict=False)) if fits else {})


def _of_file(path: str | PathLike[str], instance: Instance, options: Options) -> Network:
    source = Source.open(path, Hints(options.encoding, options.decimal))
    if access.is_map(source):
        access.check_extra(path)
        from gsp.formats.maps import listed, opening

        return listed.network_of(opening.read(source, None, "design", source.hints))
    if not is_workbook(source) and tsplib.has_tour(source):
        return tsplib.read_tour(source)
    if source.data.lstrip().startswith(b"VALUE "):  # as PACE 2018 asks
        source = replace(source, data=b"from to\n" + source.data.lstrip().partition(b"\n")[2])
    own = replace(
        source.hints,
        columns=_own_columns(instance).columns,
        sheets={"nodes": "", "requirements": ""},
    )
    try:
        with listening(aloud=False) as remarks:
            network = read_source(replace(source, hints=own))
    except InputError:
        return read_source(source)
    remarks.repeat()
    return network


def _listed(design: Any) -> list[tuple[Any, ...]]:
    try:
        edges = [_of_record(edge) if isinstance(edge, Mapping) else tuple(edge) for edge in design]
    except TypeError:
        raise InputError(f"A design is {_FORMS}, not this {type(design).__name__}.") from None
    for edge in edges:
        has_key = len(edge) == 4 and (isinstance(edge[3], Mapping) or is_number(edge[3]))
        if len(edge) not in (2, 3) and not has_key:
            raise InputError(f"A design is {_FORMS}, and {edge!r} is no such link.")
    return edges


def _of_record(edge: Mapping[str, Any]) -> tuple[Any, ...]:
    """Return a link as the column `edges` of a campaign has it."""
    if not {"u", "v"} <= edge.keys():
        raise InputError(f'The link {edge!r} has no keys "u" and "v". Give it as (u, v).')
    return edge["u"], edge["v"], edge.get("cost")


def _of_attributes(edges: list[tuple[Any, ...]]) -> Network:
    records = Records("the design", "design", Hints(), lambda number: f"the design, link {number}")
    for node in dict.fromkeys(end for edge in edges for end in edge[:2]):
        records.add_node(node, {}, 1)
    for number, edge in enumerate(edges, 1):
        attributes = edge[-1] if isinstance(edge[-1], Mapping) else {}
        records.add_link(edge[0], edge[1], attributes, number)
    return records.network("links", {})


def _renamed(edges: Iterable[tuple[Any, ...]], known: Directory) -> list[tuple[Any, ...]]:
    def own(name: Any) -> Any:
        node = known.get(name)
        return name if node is None else known.nodes[node]

    return [(own(u), own(v), *rest) for u, v, *rest in edges]


def _of_tuples(instance: Instance, edges: list[tuple[Any, ...]]) -> list[tuple[Any, ...]]:
    """Third values are costs, unless they are wrong as costs and right as a MultiGraph's keys."""
    edges = [(*edge[:2], edge[-1]) if len(edge) == 4 else edge for edge in edges]
    edges = [edge[:2] if edge[2:] == (None,) else edge for edge in edges]
    may_be_keys = all(len(edge) == 3 and type(edge[2]) is int for edge in edges)
    if edges and may_be_keys and match_links(instance, edges)[1]:
        parallel = [sorted(links_between(instance, u, v)) for u, v, _ in edges]
        keyed = [(links, edge[2]) for edge, links in zip(edges, parallel, strict=True)]
        in_range = all(0 <= key < len(links) for links, key in keyed)
        if in_range and any(edge[2] == 0 for edge in edges):
            warn(
                "The third value of each link is taken as its key. "
                "To have costs checked, give edges(data=True)."
            )
            return instance.describe(np.array([links[key] for links, key in keyed]))
    for edge in edges:
        if edge[2:] and to_number(edge[2]) is None:
            raise InputError(
                f"The cost of the link {edge[0]}–{edge[1]} is {edge[2]!r}. "
                "Give a number, or leave it out."
            )
    return [(*edge[:2], *map(to_number, edge[2:])) for edge in edges]


def _of_network(
    instance: Instance, network: Network, known: Directory
) -> tuple[list[tuple[Any, ...]], Costs]:
    """The costs are in the instance's own cost column, or else in the usual one.

    The usual one may be just another column of the instance's table. It then counts only if it
    holds the costs.
    """
    reading = instance.presentation.reading or Reading("", "")
    if instance.presentation.shapes:  # all else is about the whole street, not this piece of it
        reading = Reading("", "")
        network.columns = {key: one for key, one in network.columns.items() if key == "cost"}
    own = []
    if reading.cost and reading.cost in reading.columns:
        own = headings.closest(reading.cost, network.columns)
    found = own or usual_headings(network)
    is_other = False
    if found and reading.cost and not own:
        is_other = bool(headings.closest(found[0], reading.columns))
    none = Costs(np.zeros(len(network.ends)), None)
    try:
        costs = link_costs(network, found[0]) if len(found) == 1 else none
    except InputError:
        if not is_other:
            raise
        costs = none
    ends = [(network.nodes[u], network.nodes[v]) for u, v in network.ends.tolist()]
    are_nodes = all(known.get(name) is not None for name in network.end_headings or ())
    if network.end_headings and are_nodes and not found:
        ends.insert(0, (network.end_headings[0], network.end_headings[1]))  # that row was no header
        return _renamed(ends, known), none
    has_mirrors = reading.merged or network.arcs is not None
    kept = without_mirrors(network, costs.values, True) if has_mirrors else None
    rows = range(len(ends)) if kept is None else kept.tolist()
    plain = _renamed([ends[row] for row in rows], known)
    values = costs.values.tolist()
    priced = [(*pair, values[row]) for pair, row in zip(plain, rows, strict=True)]

    def fault_count(edges: list[tuple[Any, ...]]) -> int:
        return len(match_links(instance, edges)[1])

    if costs is none or (is_other and fault_count(priced) > fault_count(plain)):
        return plain, none
    return priced, costs
