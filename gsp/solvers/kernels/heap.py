"""A binary min-heap without decrease-key.

The caller keeps its size, and skips entries that are out of date.
"""

from typing import NamedTuple

import numpy as np

from gsp.arrays import Array
from gsp.solvers.kernels.compiling import inline


class Heap(NamedTuple):
    """The least entry is at position 0."""

    key: Array
    item: Array


def make_heap(capacity: int) -> Heap:
    """Return an empty heap."""
    return Heap(np.empty(capacity + 1), np.empty(capacity + 1, np.int32))


@inline
def push(heap: Heap, size: int, key: float, item: int) -> int:
    """Add an entry and return the new size."""
    at = size
    while at > 0 and heap.key[(at - 1) >> 1] > key:
        parent = (at - 1) >> 1
        heap.key[at] = heap.key[parent]
        heap.item[at] = heap.item[parent]
        at = parent
    heap.key[at] = key
    heap.item[at] = item
    return size + 1


@inline
def pop(heap: Heap, size: int) -> int:
    """Remove the least entry and return the new size."""
    size -= 1
    key = heap.key[size]
    item = heap.item[size]
    at = 0
    child = 1
    while child < size:
        # The lesser child, without a branch to mispredict.
        child += heap.key[child + 1] < heap.key[child]
        if heap.key[child] >= key:
            break
        heap.key[at] = heap.key[child]
        heap.item[at] = heap.item[child]
        at = child
        child = 2 * child + 1
    heap.key[at] = key
    heap.item[at] = item
    return size
