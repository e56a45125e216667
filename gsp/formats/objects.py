"""Networks from NetworkX, pandas and SciPy objects."""

from typing import Any

import numpy as np
from scipy import sparse

from gsp.errors import InputError, remark
from gsp.formats.meaning.headings import LOOSE, Ends
from gsp.formats.meaning.hints import Hints
from gsp.formats.network import Network
from gsp.formats.records import Records
from gsp.formats.source import Source
from gsp.formats.tables import matrices, nodes
from gsp.formats.tables.cells.sheets import Sheet
from gsp.formats.tables.links import links_of
from gsp.formats.tables.table import Table
from gsp.model import limits


def from_networkx(graph: Any, hints: Hints) -> Network:
    """See `Instance.from_networkx`."""
    if not hasattr(graph, "is_directed") or not hasattr(graph, "nodes"):
        raise InputError(f"from_networkx needs a NetworkX graph, not a {type(graph).__name__}.")
    records = Records("the graph", graph.name or "graph", hints, lambda what: f"the graph, {what}")
    for name, data in graph.nodes(data=True):
        records.add_node(name, data, f"node {name}")
    for u, v, data in graph.edges(data=True):
        records.add_link(u, v, data, f"link {u}–{v}", graph.is_directed())
    return records.network("NetworkX data", graph.graph)


def from_pandas(links: Any, sites: Any, hints: Hints) -> Network:
    """See `Instance.from_pandas`."""
    table = table_of(links, "the links", hints)
    is_square = len(links) > 1 and links.index.equals(links.columns)
    is_numeric = all(dtype.kind in "fiu" for dtype in links.dtypes)
    if is_square and is_numeric and not np.nansum(links.to_numpy().diagonal()):
        rows = [
            [name, *list(table.row(i).values())[-len(links) :]]
            for i, name in enumerate(links.index)
        ]
        sheet = Sheet(Source("the links", b"", hints), stored=[["", *links.columns], *rows])
        return _with_nodes(matrices.cost_network(matrices.with_names(sheet)), sites, hints)
    if not hints.ends(list(table.columns)):
        if list(links.columns) in ([0, 1], [0, 1, 2]):
            table.ends = Ends(3, "0", "1")
            table.cost = "2" if "2" in table.columns else None
            remark("The columns have no names, and are taken as from, to and cost.")
        elif sites is None and nodes.header_rank(hints, list(table.columns)) is not None:
            return nodes.sites_alone(_with_names(table, links), "sites")
    return _with_nodes(links_of(table, "links", keep_names=True), sites, hints)


def _with_nodes(network: Network, sites: Any, hints: Hints) -> Network:
    if sites is not None:
        nodes.add_nodes(network, _with_names(table_of(sites, "the nodes", hints), sites))
    return network


def _with_names(table: Table, frame: Any) -> Table:
    """Without a column of names, the index has them."""
    if table.hints.find("name", table.columns, LOOSE - 1) is None and not any(frame.index.names):
        table.columns["name"] = frame.index.tolist()
    return table


def table_of(frame: Any, place: str, hints: Hints) -> Table:
    """Return a frame's cells.

    The levels of an index are columns too, if they have names or are the only ends.
    """
    if not hasattr(frame, "columns") or not hasattr(frame, "isna") or not frame.columns.is_unique:
        raise InputError(
            f"{place}: from_pandas needs a DataFrame whose columns have distinct names."
        )
    columns = {str(name): frame[name] for name in frame.columns}
    levels = list(frame.index.names)
    if len(levels) > 1 and not any(levels) and not hints.ends(list(columns)):
        levels[:2] = "from", "to"
    if len(levels) == 1 or not hints.ends(list(columns)):
        named = {
            str(name): frame.index.get_level_values(i)
            for i, name in enumerate(levels)
            if name is not None
        }
        columns = {name: level for name, level in named.items() if name not in columns} | columns
    cells = {
        name: [None if gap else cell for cell, gap in zip(one.tolist(), one.isna(), strict=True)]
        for name, one in columns.items()
    }
    return Table(
        place, cells, lambda i: f"{place}, row {frame.index[i]}", hints.decimal or "point?", hints
    )


def from_scipy(matrix: Any, merge: bool) -> Network:
    """See `Instance.from_scipy`.

    Each stored entry is a link, a stored 0 too; in a dense array, 0 is no link.
    """
    try:
        entries = sparse.coo_array(matrix)
        count, width = entries.shape
        costs = entries.data.astype(np.float64, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError("from_scipy needs a two-dimensional array of real costs.") from None
    if count != width:
        raise InputError(f"the matrix: it has {count} rows and {width} columns. Give a square one.")
    limits.check_size("the matrix", nodes=count)
    ends = np.column_stack([entries.row, entries.col])
    upper = ends[:, 0] < ends[:, 1]
    lower = ends[:, 0] > ends[:, 1]
    if upper.any() and lower.any():
        halves = (
            np.column_stack([ends[upper], costs[upper]]),
            np.column_stack([ends[lower, ::-1], costs[lower]]),
        )
        above, below = (half[np.lexsort(half.T)] for half in halves)
        if np.array_equal(above, below, equal_nan=True):
            ends = ends[~lower]
            costs = costs[~lower]
        elif not merge:
            cause = "it is not symmetric, so the network is directed, but links here work both ways"
            raise InputError(
                f"the matrix: {cause}. "
                "Give merge_mirrored=True to take the lower cost of each pair."
            )
    network = Network(
        "the matrix",
        "matrix",
        range(count),
        ends,
        lambda i: f"the matrix, entry {ends[i].tolist()}",
    )
    network.format = "a matrix of costs"
    network.columns = {"cost": costs}
    return network
