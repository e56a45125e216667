"""Each node's distances to those close to it, less the implied profits on the way.

A Steiner node implies a profit if it is at the end of a terminal's cheapest link (Rehfeldt and Koch
2023). Once a path brings the node into a tree, the terminal can trade another of its links for that
one, and saves at least the difference to its second cheapest. A path joins two parts of a tree by
a piece of itself, so its length is that of the piece that is dearest after the profits within it.

A path that has the cheapest link itself pays as for the second, which takes that profit back. So
no path from a terminal is shorter than that, and a trade also pays if what the terminal gives up is
such a path. Hence several of these paths can be used at once.
"""

import math
from typing import NamedTuple

import numpy as np

from gsp.arrays import Array
from gsp.solvers.kernels.compiling import entry, inline, wide
from gsp.solvers.kernels.graph import Graph
from gsp.solvers.kernels.heap import Heap, make_heap, pop, push
from gsp.solvers.runs.run import Run

EMPTY = -1
MOST_ARCS = 12  # that a search follows from one node, the cheapest first
CELLS_PER_CALL = 300_000


class CloseNodes(NamedTuple):
    """Row v is a hash table of the nodes close to v, at most half full."""

    node: Array
    distance: Array


class _Labels(NamedTuple):
    """By node, of the path that the search from `source` has found to it."""

    source: Array
    dearest: Array  # piece
    last: Array  # the dearest piece that ends at the node


def implied_profits(graph: Graph, terminal: Array) -> tuple[Graph, Array]:
    """Return the graph as paths pay for it, and each node's profit by the terminals of a mask."""
    has_links = np.diff(graph.start) > 0
    first_slots = graph.start[:-1][has_links]
    by_slot = graph.cost[graph.arcs >> 1]
    by_slot[first_slots] = graph.cost.max()
    second = np.minimum.reduceat(by_slot, first_slots)[terminal[has_links]]
    cheapest = graph.arcs[first_slots[terminal[has_links]]]
    savings = (second - graph.cost[cheapest >> 1]).clip(0)
    prices = graph.cost.copy()
    np.maximum.at(prices, cheapest >> 1, second)
    profits = np.zeros(len(terminal))
    np.add.at(profits, graph.head[cheapest], savings)
    return graph._replace(cost=prices), np.where(terminal, 0.0, profits)


def no_close_nodes(nodes: int, count: int) -> CloseNodes:
    """Return an empty table, for `count` nodes close to each. That is a power of 2."""
    shape = nodes, 2 * count
    return CloseNodes(np.full(shape, EMPTY, np.int32), np.empty(shape))


def find_close_nodes(
    graph: Graph, profits: Array, terminal: Array, close: CloseNodes, run: Run, rows: range
) -> None:
    """Fill some rows of the table, as far as there is time."""
    nodes, width = close.node.shape
    heap = make_heap(width * MOST_ARCS)
    labels = _Labels(np.full(nodes, EMPTY, np.int32), np.empty(nodes), np.empty(nodes))
    step = CELLS_PER_CALL // width
    for first in rows[::step]:
        if not run.over:
            sources = np.arange(first, min(first + step, rows.stop))
            _fill_rows(graph, terminal, profits, sources, close, heap, labels)


@inline
def close_distance(close: CloseNodes, one: int, other: int) -> float:
    """Return the distance of two nodes, or infinity if neither is close to the other."""
    cell = _cell(close, one, other)
    if close.node[one, cell] != EMPTY:
        return close.distance[one, cell]
    cell = _cell(close, other, one)
    if close.node[other, cell] != EMPTY:
        return close.distance[other, cell]
    return math.inf


@inline
def _cell(close: CloseNodes, row: int, node: int) -> int:
    """Return where a node is in a row, or else where it belongs."""
    mask = close.node.shape[1] - 1
    cell = (node * 2654435761 >> 16) & mask  # Knuth's multiplicative hash
    while close.node[row, cell] != node and close.node[row, cell] != EMPTY:
        cell = (cell + 1) & mask
    return cell


@entry
def _fill_rows(
    graph: Graph,
    terminal: Array,
    profits: Array,
    sources: Array,
    close: CloseNodes,
    heap: Heap,
    labels: _Labels,
) -> None:
    """Run Dijkstra's algorithm on the dearest pieces. Any path that it finds gives a bound."""
    for source in sources:
        size = push(heap, wide(0), 0.0, source)
        labels.source[source] = source
        labels.dearest[source] = labels.last[source] = 0.0
        room = close.node.shape[1] // 2
        while size and room:
            dearest = heap.key[0]
            node = wide(heap.item[0])
            size = pop(heap, size)
            if dearest > labels.dearest[node]:
                continue
            cell = _cell(close, source, node)
            close.node[source, cell] = node
            close.distance[source, cell] = dearest
            room -= 1
            if terminal[node] and node != source:
                continue
            so_far = max(0.0, labels.last[node] - profits[node])
            first = graph.start[node]
            for slot in range(first, min(graph.start[node + 1], first + MOST_ARCS)):
                head = wide(graph.head[graph.arcs[slot]])
                last = so_far + graph.cost[graph.arcs[slot] >> 1]
                onward = max(dearest, last)
                if labels.source[head] != source or onward < labels.dearest[head]:
                    labels.source[head] = source
                    labels.dearest[head] = onward
                    labels.last[head] = last
                    size = push(heap, size, onward, head)
