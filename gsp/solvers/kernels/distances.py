"""Shortest paths over arcs with weights of their own.

This is Dijkstra's algorithm (1959) on a binary heap, in O(m log m).
"""

import math

import numpy as np

from gsp.arrays import Array
from gsp.solvers.kernels.compiling import entry, wide
from gsp.solvers.kernels.graph import Graph
from gsp.solvers.kernels.heap import Heap, make_heap, pop, push


def distances(graph: Graph, weights: Array, sources: Array, targets: Array | None = None) -> Array:
    """Return each node's distance from the nearest source."""
    return shortest_paths(graph, weights, sources, targets)[0]


def shortest_paths(
    graph: Graph, weights: Array, sources: Array | int, targets: Array | int | None
) -> tuple[Array, Array]:
    """Return those distances, and the last arc of each path. With `targets`, theirs are final."""
    parent = np.empty(len(graph.start) - 1, np.int32)
    distance = np.full(len(graph.start) - 1, math.inf)
    wanted = np.zeros(len(graph.start) - 1, dtype=bool)
    distance[sources] = 0.0
    wanted[slice(None) if targets is None else targets] = True
    heap = make_heap(len(distance) + len(graph.arcs))
    target_count = int(np.count_nonzero(wanted))
    _dijkstra(graph, np.ascontiguousarray(weights), distance, parent, wanted, target_count, heap)
    return distance, parent


@entry
def _dijkstra(
    graph: Graph,
    weights: Array,
    distance: Array,
    parent: Array,
    wanted: Array,
    left: int,
    heap: Heap,
) -> None:
    size = 0
    for node in range(len(distance)):
        if distance[node] == 0:
            size = push(heap, size, 0.0, node)
    while size and left:
        reached = heap.key[0]
        node = heap.item[0]
        size = pop(heap, size)
        if reached > distance[node]:
            continue
        if wanted[node]:
            left -= 1
        for slot in range(graph.start[node], graph.start[node + 1]):
            arc = graph.arcs[slot]
            head = wide(graph.head[arc])
            if reached + weights[arc] < distance[head]:
                distance[head] = reached + weights[arc]
                parent[head] = arc
                size = push(heap, size, distance[head], head)
