"""Instances from NetworkX, pandas and SciPy objects, and NetworkX graphs of instances and designs."""

import json
from collections.abc import Hashable
from typing import Any

import numpy as np
from scipy import sparse

from gsp import limits
from gsp.arrays import Array
from gsp.errors import InputError
from gsp.formats import link_table
from gsp.formats.assembly import Options, assemble
from gsp.formats.network import Network, directed
from gsp.formats.records import Link, Node, to_network
from gsp.formats.tables import Table
from gsp.instance import Instance


def from_networkx(graph: Any, **options: Any) -> Instance:
    """See `Instance.from_networkx`."""
    if not hasattr(graph, "is_directed"):
        raise InputError(f"from_networkx needs a NetworkX graph, not a {type(graph).__name__}.")
    if graph.is_directed():
        raise directed("the graph")
    nodes = [Node(name, data, f"the graph, node {name}") for name, data in graph.nodes(data=True)]
    links = [Link(u, v, data, f"the graph, link {u}–{v}") for u, v, data in graph.edges(data=True)]
    return assemble(to_network("the graph", graph.name or "graph", nodes, links, graph.graph), Options.parse(options))


def from_pandas(links: Any, nodes: Any = None, **options: Any) -> Instance:
    """See `Instance.from_pandas`."""
    checked = Options.parse(options)
    network = link_table.links_of(_table(links, "the links", checked), "links", keep_names=True)
    if nodes is not None:
        table = _table(nodes, "the nodes", checked)
        if table.heading(link_table.NAME_HEADINGS) is None:
            table.columns["name"] = nodes.index.tolist()
        link_table.add_nodes(network, table)
    return assemble(network, checked)


def _table(frame: Any, place: str, options: Options) -> Table:
    if not hasattr(frame, "columns") or not hasattr(frame, "isna") or not frame.columns.is_unique:
        raise InputError(f"{place}: from_pandas needs a DataFrame whose columns have distinct names.")
    columns = {
        str(name): frame[name].astype(object).where(frame[name].notna(), None).tolist() for name in frame.columns
    }
    return Table(place, columns, lambda i: f"{place}, row {frame.index[i]}", options.decimal or "point?")


def from_scipy(matrix: Any, **options: Any) -> Instance:
    """See `Instance.from_scipy`. Each stored entry is a link, a stored 0 too; in a dense array, 0 is no link."""
    try:
        entries = sparse.coo_array(matrix)
        (count, width), costs = entries.shape, entries.data.astype(np.float64, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError("from_scipy needs a two-dimensional array of real costs.") from None
    if count != width:
        raise InputError(f"the matrix: it has {count} rows and {width} columns. Give a square one.")
    limits.check_size("the matrix", nodes=count)
    ends = np.column_stack([entries.row, entries.col])
    upper, lower = ends[:, 0] < ends[:, 1], ends[:, 0] > ends[:, 1]
    if upper.any() and lower.any():
        halves = np.column_stack([ends[upper], costs[upper]]), np.column_stack([ends[lower, ::-1], costs[lower]])
        above, below = (half[np.lexsort(half.T)] for half in halves)
        if not np.array_equal(above, below, equal_nan=True):
            raise directed("the matrix")
        ends, costs = ends[~lower], costs[~lower]
    network = Network(
        "the matrix", "matrix", range(count), ends, lambda i: f"the matrix, entry {ends[i].tolist()}", {"cost": costs}
    )
    return assemble(network, Options.parse(options))


def plain_name(name: Hashable) -> str | int:
    """Return a node's name as a file can hold it."""
    return int(name) if isinstance(name, int | np.integer) and not isinstance(name, bool) else str(name)


def node_attributes(instance: Instance, links: Array, whole: bool) -> dict[int, dict[str, Any]]:
    """Return the attributes, as `records` reads them, of all nodes or of a design's nodes."""
    wanted = instance.requirements
    level = dict(zip(wanted.terminals.tolist(), wanted.levels.tolist(), strict=True))
    axes = ("longitude", "latitude") if instance.geographic else ("x", "y")
    described = {}
    for node in range(len(instance.nodes)) if whole else np.union1d(instance.ends[links], wanted.terminals).tolist():
        fields: dict[str, Any] = (
            {"terminal": True, "connectivity": level[node]} if node in level else {"terminal": False}
        )
        if instance.coordinates is not None and np.isfinite(instance.coordinates[node]).all():
            fields.update(zip(axes, instance.coordinates[node].tolist(), strict=True))
        described[node] = fields
    return described


def graph_attributes(instance: Instance) -> dict[str, str]:
    """Return what belongs to no single node or link."""
    names = instance.nodes
    pairs = [[plain_name(names[a]), plain_name(names[b]), need] for a, b, need in instance.requirements.pairs.tolist()]
    return {"name": instance.name, "disjoint": instance.disjoint, "requirements": json.dumps(pairs)}


def to_networkx(instance: Instance, links: Array, whole: bool) -> Any:
    """Return some links as a graph. Each has its cost as "cost" and as "weight"."""
    import networkx as nx

    parallel = len(np.unique(np.sort(instance.ends[links], axis=1), axis=0)) < len(links)
    graph = (nx.MultiGraph if parallel else nx.Graph)(**graph_attributes(instance))
    graph.add_nodes_from((instance.nodes[node], data) for node, data in node_attributes(instance, links, whole).items())
    graph.add_edges_from((u, v, {"cost": cost, "weight": cost}) for u, v, cost in instance.describe(links))
    return graph
