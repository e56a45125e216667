"""How much a short cut through a site can save, which is where its penalty starts."""

import numpy as np

from gsp.arrays import Array
from gsp.model.instance import Instance
from gsp.model.rules.drops import OneDrop
from gsp.solvers.kernels.compiling import entry
from gsp.solvers.kernels.graph import Graph, make_graph
from gsp.solvers.kernels.heap import Heap, make_heap, pop, push

MOST_SETTLED = 3000  # nodes of the search for the way round a site


def ways_round(instance: Instance, drops: OneDrop) -> Array:
    """Return by node twice the way round each site.

    Once is all that a short cut can save a tree, but a ring may need a longer way.
    """
    sites = drops.sites
    links = drops.links
    node_count = len(instance.nodes)
    others = np.delete(np.arange(len(instance.costs)), links)
    graph = make_graph(node_count, instance.ends[others], instance.costs[others])
    taps = (instance.ends[links].sum(axis=1) - sites).astype(np.int32)
    starts = np.flatnonzero(np.diff(sites, prepend=-1, append=-1))
    ways = np.zeros(len(starts) - 1)
    _ways_round(graph, taps, starts, make_heap(2 * len(others) + 1), np.full(node_count, -1), ways)
    penalty = np.zeros(node_count)
    penalty[sites[starts[:-1]]] = 2 * ways
    return penalty


@entry
def _ways_round(
    graph: Graph, taps: Array, starts: Array, heap: Heap, settled_by: Array, ways: Array
) -> None:
    """Add up for each site the distances from its first tap to its others (Dijkstra)."""
    for site in range(len(ways)):
        left = starts[site + 1] - starts[site]
        size = push(heap, 0, 0.0, taps[starts[site]])
        settled = 0
        distance = 0.0
        while size and left and settled < MOST_SETTLED:
            distance = heap.key[0]
            node = heap.item[0]
            size = pop(heap, size)
            if settled_by[node] == site:
                continue
            settled_by[node] = site
            settled += 1
            for at in range(starts[site], starts[site + 1]):
                if taps[at] == node:
                    ways[site] += distance
                    left -= 1
            for slot in range(graph.start[node], graph.start[node + 1]):
                arc = graph.arcs[slot]
                if settled_by[graph.head[arc]] != site:
                    size = push(heap, size, distance + graph.cost[arc >> 1], graph.head[arc])
        ways[site] += left * distance
