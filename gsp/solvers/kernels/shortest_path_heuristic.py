"""A quick tree: the shortest path heuristic, and then a spanning tree of its nodes.

It takes about one run of Dijkstra's algorithm (Takahashi and Matsuyama 1980).
"""

import math

import numpy as np

from gsp.arrays import Array
from gsp.solvers.kernels.compiling import entry, kernel, wide
from gsp.solvers.kernels.graph import Graph
from gsp.solvers.kernels.heap import Heap, make_heap, pop, push

MOST_PUSHES = 3  # for each arc, that the heap has room for


def completed_tree(graph: Graph, terminal: Array, links: Array) -> Array:
    """Return a tree on a mask of terminals that takes what it can use of a mask of links."""
    prices = np.where(links, 0.0, graph.cost).repeat(2)
    return greedy_tree(graph, prices, terminal, int(terminal.argmax()))


def greedy_tree(graph: Graph, prices: Array, terminal: Array, root: int) -> Array:
    """Return the links of a tree on the terminals, grown from `root` along arcs at these prices."""
    nodes = len(terminal)
    inside = np.zeros(nodes, np.bool_)
    numbers = np.zeros((2, nodes), np.int64)
    heap = make_heap(nodes + MOST_PUSHES * len(graph.arcs))
    chosen = np.zeros(len(graph.cost), np.bool_)
    _grow(
        graph,
        np.ascontiguousarray(prices),
        terminal,
        int(root),
        inside,
        np.empty(nodes),
        numbers[0],
        numbers[1],
        heap,
        chosen,
    )
    return chosen


@entry
def _grow(
    graph: Graph,
    prices: Array,
    terminal: Array,
    root: int,
    inside: Array,
    distance: Array,
    parent: Array,
    order: Array,
    heap: Heap,
    chosen: Array,
) -> None:
    """One search serves all terminals: the nodes of each new path enter it again, at distance 0."""
    missing = 0
    for node in range(len(terminal)):
        distance[node] = math.inf
        missing = missing + terminal[node]
    distance[root] = 0.0
    inside[root] = True
    size = push(heap, wide(0), 0.0, root)
    while size and missing > 1:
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
            while not inside[node]:
                inside[node] = True
                distance[node] = 0.0
                missing = missing - terminal[node]
                size = push(heap, size, 0.0, node)
                node = wide(graph.head[parent[node] ^ 1])
            continue
        for slot in range(graph.start[node], graph.start[node + 1]):
            arc = graph.arcs[slot]
            head = wide(graph.head[arc])
            if reached + prices[arc] < distance[head]:
                distance[head] = reached + prices[arc]
                parent[head] = arc
                size = push(heap, size, distance[head], head)
    _span(graph, terminal, root, inside, distance, parent, order, heap, chosen)


@kernel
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
