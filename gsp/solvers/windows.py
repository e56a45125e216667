"""A window is a ball of nodes, in which a large design is improved while the rest of it stays."""

from typing import NamedTuple

import numpy as np

from gsp.arrays import Array, LinkIds
from gsp.solvers.kernels.compiling import entry, wide
from gsp.solvers.kernels.graph import Graph
from gsp.solvers.kernels.heap import Heap, make_heap, pop, push


class Window(NamedTuple):
    """The nodes of a ball, nearest first, and the links among them."""

    nodes: Array
    links: LinkIds


def window_at(graph: Graph, centre: int, is_counted: Array, size: int) -> Window:
    """Return the smallest ball around a node that holds `size` nodes of a mask (Dijkstra)."""
    nodes = np.empty(len(is_counted), np.int64)
    links = np.empty(len(graph.cost), np.int64)
    label = np.full(len(is_counted), np.inf)
    inside = np.zeros(len(is_counted), bool)
    heap = make_heap(len(graph.arcs) + 1)
    node_count, link_count = _grow_ball(
        graph, is_counted, int(centre), size, nodes, links, label, inside, heap
    )
    return Window(nodes[:node_count], links[:link_count])


@entry
def _grow_ball(
    graph: Graph,
    is_counted: Array,
    centre: int,
    wanted: int,
    nodes: Array,
    links: Array,
    label: Array,
    inside: Array,
    heap: Heap,
) -> tuple[int, int]:
    size = push(heap, wide(0), 0.0, centre)
    node_count = 0
    link_count = 0
    while size and wanted:
        distance = heap.key[0]
        node = heap.item[0]
        size = pop(heap, size)
        if inside[node]:
            continue
        inside[node] = True
        nodes[node_count] = node
        node_count += 1
        if is_counted[node]:
            wanted -= 1
        for slot in range(graph.start[node], graph.start[node + 1]):
            link = graph.arcs[slot] >> 1
            head = wide(graph.head[graph.arcs[slot]])
            if inside[head]:
                links[link_count] = link
                link_count += 1
            elif distance + graph.cost[link] < label[head]:
                label[head] = distance + graph.cost[link]
                size = push(heap, size, label[head], head)
    return node_count, link_count
