"""The edge assembly crossover, with single AB-cycles (Nagata and Kobayashi 2013).

The links in which two tours A and B differ fall into cycles that take links of A and B in turn. A
child is A with the links of one such cycle exchanged, and its subtours joined by the cheapest
2-exchanges. That takes O(n) for the parents, and for a child about the size of its subtours.

A tour is a table with the two neighbours of each node.
"""

import math
from typing import NamedTuple

import numpy as np

from gsp.arrays import Array
from gsp.solvers.kernels.compiling import inline, kernel, wide
from gsp.solvers.kernels.random import below
from gsp.solvers.kernels.union_find import find

CHANGES, STAMP = range(2)
NODE, OLD, NEW = range(3)


class Workshop(NamedTuple):
    """The costs, and the work space for the children of two parents."""

    costs: Array
    near: Array  # by node: the nearest others
    order: Array  # of A
    place: Array  # of each node in that order
    unused: Array  # by parent and node: the neighbours in that parent alone, or -1
    walk: Array
    walk_place: Array  # by node and parity: where the walk last met it
    cycles: Array  # their nodes, one cycle after another; each starts with a link of A
    cycle_start: Array
    breaks: Array  # the ascending places in A's order after which a child lacks the link
    leader: Array  # by stretch between breaks: towards the leader of its subtour
    size: Array  # of a leader's subtour
    members: Array
    mark: Array
    changes: Array  # rows (NODE, OLD neighbour, NEW neighbour) that turn A into the child
    counters: Array
    stream: Array


def make_workshop(costs: Array, near: Array, stream: Array) -> Workshop:
    """Return the work space for a matrix of costs."""
    count = len(costs)
    order, place, breaks, leader, size, members, mark = np.zeros((7, count), np.int64)
    return Workshop(
        costs=costs,
        near=near,
        order=order,
        place=place,
        unused=np.zeros((2, count, 2), np.int32),
        walk=np.zeros(2 * count + 1, np.int64),
        walk_place=np.zeros((count, 2), np.int64),
        cycles=np.zeros(2 * count, np.int64),
        cycle_start=np.zeros(count + 1, np.int64),
        breaks=breaks,
        leader=leader,
        size=size,
        members=members,
        mark=mark,
        changes=np.zeros((6 * count, 3), np.int32),
        counters=np.zeros(2, np.int64),
        stream=stream,
    )


@kernel
def find_cycles(shop: Workshop, tour: Array, other: Array) -> int:
    """Split the differing links into AB-cycles by a random walk. Return how many there are."""
    _note_differences(shop, tour, other)
    walk = shop.walk
    count = len(tour)
    cycle_count = 0
    offset = below(shop.stream, count)
    for at in range(count):
        walk[0] = (at + offset) % count
        shop.walk_place[walk[0], 0] = 0
        length = 0
        while length or max(shop.unused[0, walk[0], 0], shop.unused[0, walk[0], 1]) >= 0:
            node = _take_link(shop, shop.unused[length & 1], wide(walk[length]))
            length += 1
            walk[length] = node
            met = shop.walk_place[node, length & 1]
            if met >= length or walk[met] != node or (length - met) & 1:
                shop.walk_place[node, length & 1] = length
                continue
            first = shop.cycle_start[cycle_count]
            for step in range(length - met):
                shop.cycles[first + step] = walk[met + (met & 1) + step]
            cycle_count += 1
            shop.cycle_start[cycle_count] = first + length - met
            length = met
    return cycle_count


@inline
def _note_differences(shop: Workshop, tour: Array, other: Array) -> None:
    node = 0
    before = wide(tour[0, 0])
    for at in range(len(tour)):
        shop.order[at] = node
        shop.place[node] = at
        for side in range(2):
            own = tour[node, side]
            foreign = other[node, side]
            is_shared = (own == other[node, 0]) | (own == other[node, 1])
            shop.unused[0, node, side] = -1 if is_shared else own
            is_shared = (foreign == tour[node, 0]) | (foreign == tour[node, 1])
            shop.unused[1, node, side] = -1 if is_shared else foreign
        node, before = wide(tour[node, 0]) + tour[node, 1] - before, node


@inline
def _take_link(shop: Workshop, unused: Array, node: int) -> int:
    side = below(shop.stream, 2)
    if unused[node, side] < 0:
        side ^= 1
    onward = wide(unused[node, side])
    unused[node, side] = -1
    unused[onward, wide(unused[onward, 1] == node)] = -1
    return onward


@kernel
def make_child(shop: Workshop, tour: Array, cycle: int) -> None:
    """Turn A into the child of a cycle, and list the changes."""
    nodes = shop.cycles[shop.cycle_start[cycle] : shop.cycle_start[cycle + 1]]
    length = len(nodes)
    shop.counters[CHANGES] = 0
    for at in range(0, length, 2):
        a = nodes[at]
        b = nodes[at + 1]
        _change(shop, tour, a, b, nodes[(at - 1) % length])
        _change(shop, tour, b, a, nodes[(at + 2) % length])
        is_forward = (shop.place[a] + 1) % len(tour) == shop.place[b]
        _insert_break(shop.breaks, at // 2, shop.place[a if is_forward else b])

    stretches = length // 2
    for stretch in range(stretches):
        shop.leader[stretch] = stretch
        shop.size[stretch] = (shop.breaks[stretch] - shop.breaks[stretch - 1]) % len(tour)
    shop.size[0] = shop.breaks[0] + len(tour) - shop.breaks[stretches - 1]
    subtours = stretches
    for at in range(1, length, 2):
        subtours -= _unite(shop, stretches, nodes[at], nodes[(at + 1) % length])
    for _ in range(subtours - 1):
        _join_smallest(shop, tour, stretches)


@inline
def undo_child(shop: Workshop, tour: Array) -> None:
    """Turn the child back into A."""
    for at in range(shop.counters[CHANGES] - 1, -1, -1):
        node = shop.changes[at, NODE]
        tour[node, wide(tour[node, 1] == shop.changes[at, NEW])] = shop.changes[at, OLD]


@inline
def _change(shop: Workshop, tour: Array, node: int, old: int, new: int) -> None:
    tour[node, wide(tour[node, 1] == old)] = new
    at = shop.counters[CHANGES]
    shop.changes[at, NODE] = node
    shop.changes[at, OLD] = old
    shop.changes[at, NEW] = new
    shop.counters[CHANGES] += 1


@inline
def _insert_break(breaks: Array, count: int, place: int) -> None:
    while count and breaks[count - 1] > place:
        breaks[count] = breaks[count - 1]
        count -= 1
    breaks[count] = place


@kernel
def _unite(shop: Workshop, stretches: int, a: int, b: int) -> bool:
    """Unite the subtours of two nodes, and return whether they were two."""
    one = find(shop.leader, _stretch_of(shop, stretches, a))
    other = find(shop.leader, _stretch_of(shop, stretches, b))
    if one != other:
        shop.leader[one] = other
        shop.size[other] += shop.size[one]
    return one != other


@inline
def _stretch_of(shop: Workshop, stretches: int, node: int) -> int:
    """A stretch ends at its break. The first one also has the nodes after the last break."""
    low = 0
    high = stretches
    while low < high:
        middle = (low + high) >> 1
        if shop.breaks[middle] < shop.place[node]:
            low = middle + 1
        else:
            high = middle
    return low if low < stretches else 0


@kernel
def _join_smallest(shop: Workshop, tour: Array, stretches: int) -> None:
    """Replace a link a–b of the smallest subtour and a link c–d of another by a–c and b–d."""
    costs = shop.costs
    count = _list_smallest(shop, stretches)
    stamp = shop.counters[STAMP]
    least = math.inf
    best_a = best_b = best_c = best_d = 0
    # Where no near node lies outside, a second pass tries all nodes.
    for is_wide in range(2):
        for a in shop.members[: count if least == math.inf else 0]:
            for rank in range(len(tour) if is_wide else shop.near.shape[1]):
                c = rank if is_wide else wide(shop.near[a, rank])
                if shop.mark[c] == stamp:
                    continue
                for sides in range(4):
                    b = wide(tour[a, sides & 1])
                    d = wide(tour[c, sides >> 1])
                    extra = costs[a, c] + costs[b, d] - costs[a, b] - costs[c, d]
                    if extra < least:
                        least = extra
                        best_a, best_b, best_c, best_d = a, b, c, d
    _change(shop, tour, best_a, best_b, best_c)
    _change(shop, tour, best_b, best_a, best_d)
    _change(shop, tour, best_c, best_d, best_a)
    _change(shop, tour, best_d, best_c, best_b)
    _unite(shop, stretches, best_a, best_c)


@inline
def _list_smallest(shop: Workshop, stretches: int) -> int:
    """List and mark the nodes of the smallest subtour, and return how many it has."""
    smallest = find(shop.leader, wide(0))
    for stretch in range(stretches):
        if shop.leader[stretch] == stretch and shop.size[stretch] < shop.size[smallest]:
            smallest = stretch
    shop.counters[STAMP] += 1
    count = 0
    for stretch in range(stretches):
        if find(shop.leader, stretch) == smallest:
            before = shop.breaks[stretch - 1] if stretch else shop.breaks[stretches - 1]
            # For the first stretch, negative places count from the end.
            first = before + 1 if stretch else before + 1 - len(shop.order)
            for place in range(first, shop.breaks[stretch] + 1):
                shop.members[count] = shop.order[place]
                shop.mark[shop.order[place]] = shop.counters[STAMP]
                count += 1
    return count
