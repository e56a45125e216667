"""Random tours that are 2-optimal on near links (Croes 1958), in about O(n^1.5) each."""

import numpy as np

from gsp.arrays import Array
from gsp.solvers.kernels.compiling import entry, inline, wide


def random_tour(costs: Array, near: Array, rng: np.random.Generator) -> Array:
    """Return the order of a tour, given a matrix of costs and each node's nearest others."""
    order = rng.permutation(len(costs)).astype(np.int32)
    place = np.argsort(order).astype(np.int32)
    _improve(costs, near, order, place, np.ones(len(costs), bool))
    return order


@entry
def _improve(costs: Array, near: Array, order: Array, place: Array, is_open: Array) -> None:
    """Replace the links a–b and c–d by a–c and b–d, while that pays at some open node a."""
    count = len(order)
    has_improved = True
    while has_improved:
        has_improved = False
        for a in range(count):
            if not is_open[a]:
                continue
            is_open[a] = False
            for side in range(2):
                step = count - 1 if side else 1
                b = order[(place[a] + step) % count]
                for c in near[a]:
                    if costs[a, c] >= costs[a, b]:
                        break
                    d = order[(place[c] + step) % count]
                    if costs[a, c] + costs[b, d] < costs[a, b] + costs[c, d]:
                        _reverse(order, place, wide(c if side else b), wide(b if side else c))
                        is_open[a] = is_open[b] = is_open[c] = is_open[d] = True
                        has_improved = True
                        break


@inline
def _reverse(order: Array, place: Array, first: int, last: int) -> None:
    """Reverse the stretch from one node to another, or the rest of the tour if that is shorter."""
    count = len(order)
    low = wide(place[first])
    high = wide(place[last])
    size = (high - low) % count + 1
    if 2 * size > count:
        low, high = (high + 1) % count, (low - 1) % count
        size = count - size
    for _ in range(size // 2):
        order[low], order[high] = order[high], order[low]
        place[order[low]] = low
        place[order[high]] = high
        low = low + 1 if low + 1 < count else 0
        high = high - 1 if high else count - 1
