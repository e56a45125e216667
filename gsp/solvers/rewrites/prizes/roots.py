"""Which trees may as well hold a given root, so that no other root need be tried for them."""

import numpy as np

from gsp.arrays import Array
from gsp.solvers.kernels.compiling import entry, wide
from gsp.solvers.kernels.graph import Graph
from gsp.solvers.kernels.heap import Heap, make_heap, pop, push
from gsp.solvers.rewrites.prizes.part import Part


def leading_to(part: Part, root: int, is_barred: Array) -> Array:
    """Return a mask of nodes such that a tree with any of them can take in the root at no loss.

    Each has a path to the root on which, from any of its nodes on, the prizes ahead pay for the
    links ahead. The tree adds the path from its last node there. No path has a barred node.
    """
    is_found = np.zeros(len(part.nodes), dtype=bool)
    heap = make_heap(len(part.graph.arcs) + 1)
    _spread(part.graph, part.prizes, is_barred, root, heap, is_found)
    return is_found


@entry
def _spread(
    graph: Graph, prizes: Array, is_barred: Array, root: int, heap: Heap, is_found: Array
) -> None:
    """Go outwards, the path with the greatest surplus first."""
    size = push(heap, wide(0), 0.0, root)
    while size:
        node = wide(heap.item[0])
        surplus = prizes[node] - heap.key[0]
        size = pop(heap, size)
        if is_found[node]:
            continue
        is_found[node] = True
        for slot in range(graph.start[node], graph.start[node + 1]):
            head = wide(graph.head[graph.arcs[slot]])
            cost = graph.cost[graph.arcs[slot] >> 1]
            if cost <= surplus and not is_found[head] and not is_barred[head]:
                size = push(heap, size, cost - surplus, head)
