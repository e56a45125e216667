"""A quick tree: the shortest path heuristic, and then a spanning tree of its nodes.

It mostly takes about one run of Dijkstra's algorithm (Takahashi and Matsuyama 1980), but up to one
for each terminal that lies on dear links.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gsp.arrays import Array
from gsp.solvers.kernels.compiling import entry, wide
from gsp.solvers.kernels.graph import Graph
from gsp.solvers.kernels.heap import Heap, make_heap, pop, push

MOST_PUSHES = 3  # for each arc, that the heap has room for
WORK_PER_CALL = 1_000_000  # arcs
SIZE, MISSING = range(2)


def completed_tree(
    graph: Graph, terminal: Array, links: Array, stop: Callable[[], bool] = bool
) -> Array:
    """Return a tree on a mask of terminals that takes what it can use of a mask of links."""
    prices = np.where(links, 0.0, graph.cost).repeat(2)
    return greedy_tree(graph, prices, terminal, int(terminal.argmax()), stop)


class Growth(NamedTuple):
    """A tree under way."""

    inside: Array
    distance: Array
    parent: Array
    heap: Heap
    counters: Array


def greedy_tree(
    graph: Graph, prices: Array, terminal: Array, root: int, stop: Callable[[], bool] = bool
) -> Array:
    """Return the links of a tree on the terminals, grown from `root` along arcs at these prices.

    Once `stop` says so, the other terminals are joined by the shortest paths of a single search.
    """
    tree = start_growth(graph, terminal, root)
    inside, distance, parent, heap, counters = tree
    prices = np.ascontiguousarray(prices)
    is_hurried = False
    while counters[SIZE] and counters[MISSING] > 0:
        _grow(graph, prices, terminal, tree, is_hurried)
        is_hurried = stop()
    chosen = np.zeros(len(graph.cost), np.bool_)
    _span(graph, terminal, int(root), inside, distance, parent, np.zeros_like(parent), heap, chosen)
    return chosen


def start_growth(graph: Graph, terminal: Array, root: int) -> Growth:
    """Return the tree that is only its root."""
    nodes = len(terminal)
    heap = make_heap(nodes + MOST_PUSHES * len(graph.arcs))
    heap.key[0] = 0.0
    heap.item[0] = root
    inside = np.arange(nodes) == root
    counters = np.array([1, np.count_nonzero(terminal) - 1])
    return Growth(inside, np.where(inside, 0, math.inf), np.zeros(nodes, np.int64), heap, counters)


@entry
def _grow(graph: Graph, prices: Array, terminal: Array, tree: Growth, is_hurried: bool) -> None:
    """One search serves all terminals: the nodes of each new path enter it again, at distance 0."""
    inside, distance, parent, heap, counters = tree
    size = counters[SIZE]
    work = 0
    while size and counters[MISSING] > 0 and work < WORK_PER_CALL:
        reached = heap.key[0]
        node = wide(heap.item[0])
        size = pop(heap, size)
        if reached > distance[node]:
            continue
        # Where the heap is nearly full, keep only the entries that still count.
        if size + len(graph.arcs) + len(terminal) > len(heap.key):
            before = size
            size = 0
            for at in range(before):
                if heap.key[at] <= distance[heap.item[at]]:
                    size = push(heap, size, heap.key[at], wide(heap.item[at]))
        if terminal[node] and not inside[node]:
            on_path = node
            while not inside[on_path]:
                inside[on_path] = True
                counters[MISSING] -= terminal[on_path]
                if not is_hurried:
                    distance[on_path] = 0.0
                    size = push(heap, size, 0.0, on_path)
                on_path = wide(graph.head[parent[on_path] ^ 1])
            if not is_hurried:
                continue
        work += graph.start[node + 1] - graph.start[node]
        for slot in range(graph.start[node], graph.start[node + 1]):
            arc = graph.arcs[slot]
            head = wide(graph.head[arc])
            if reached + prices[arc] < distance[head]:
                distance[head] = reached + prices[arc]
                parent[head] = arc
                size = push(heap, size, distance[head], head)
    counters[SIZE] = size


@entry
def _span(
    graph: Graph,
    terminal: Array,
    root: int,
    inside: Array,
    distance: Array,
    parent: Array,
    order: Array,
    heap: Heap,
    chosen: Array,
) -> None:
    """Run Prim's method on the nodes inside, and keep the links that lead to a terminal."""
    for node in range(len(terminal)):
        distance[node] = math.inf
    size = push(heap, wide(0), 0.0, root)
    count = 0
    while size:
        node = wide(heap.item[0])
        size = pop(heap, size)
        if inside[node]:
            inside[node] = False
            order[count] = node
            count += 1
            for slot in range(graph.start[node], graph.start[node + 1]):
                arc = graph.arcs[slot]
                head = wide(graph.head[arc])
                if inside[head] and graph.cost[arc >> 1] < distance[head]:
                    distance[head] = graph.cost[arc >> 1]
                    parent[head] = arc
                    size = push(heap, size, distance[head], head)
    for at in range(count - 1, 0, -1):
        if terminal[order[at]] or inside[order[at]]:
            chosen[parent[order[at]] >> 1] = inside[graph.head[parent[order[at]] ^ 1]] = True
