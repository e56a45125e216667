"""Dreyfus and Wagner's program over only the sets of terminals that an optimal tree can split off.

That is 3^t in the worst case, and often a tiny share of it (Iwata and Shigemura 2019). Some node of
a tree has no more than half of the terminals in any branch, and its branches fall into three such
sets. So sets grow only to half, and a whole tree is three labels at one node.
"""

import numpy as np

from gsp.arrays import Array
from gsp.solvers.kernels.compiling import entry, inline, wide
from gsp.solvers.kernels.graph import Graph
from gsp.solvers.steiner_tree.pruned_dp.labelling import (
    CUTOFF,
    Bounds,
    Space,
    label_set,
    make_space,
)
from gsp.solvers.steiner_tree.pruned_dp.store import (
    BEST,
    BLOCK,
    DONE_COUNT,
    END,
    FIRST,
    IS_FULL,
    LABEL_COUNT,
    LEVEL,
    NODE,
    SET_COUNT,
    SIZE,
    WAITING,
    WORK,
    Store,
    add_pair,
    links_of,
    look_up,
    make_store,
)

WORK_PER_CALL = 2_000_000
LOOK_AHEAD = 2  # sizes over which the growth is taken to go on


class Table:
    """Finds a cheapest tree, if one costs at most the cutoff.

    The work can pause, and the cutoff can fall meanwhile.
    """

    def __init__(
        self, graph: Graph, terminals: Array, bounds: Bounds, rng: np.random.Generator
    ) -> None:
        self.graph = graph
        self.bounds = bounds
        self.space = make_space(graph, terminals)
        self.store = make_store(len(graph.start) - 1, len(terminals), rng)
        self._every = int(np.bitwise_xor.reduce(self.store.code[: len(terminals) + 1]))
        self._hits = np.zeros((2, BLOCK), np.uint64)

    @property
    def work(self) -> int:
        """About how many arcs have been looked at."""
        return int(self.store.counters[WORK])

    @property
    def progress(self) -> float:
        """The size of the sets that are at hand, as a share of the largest."""
        return float(self.store.counters[LEVEL] / (len(self.space.terminals) // 2))

    @property
    def is_complete(self) -> bool:
        """Whether all sets are done, so that there is no cheaper tree than `best`."""
        return self.progress > 1 and not self.is_full

    @property
    def outlook(self) -> float:
        """A guess of the work that is left, from how fast the sets multiply."""
        counters = self.store.counters
        half = len(self.space.terminals) // 2
        sizes = np.bincount(self.store.sets[1 : counters[SET_COUNT], SIZE], minlength=half + 2)
        level = min(int(counters[LEVEL]), half)
        if level < 2:
            return 0.0
        growth = sizes[level] / max(1, sizes[level - 1])
        each = self.work / sizes[:level].sum()
        sets = sizes[level] * max(1, half - level) * max(1, growth) ** min(half - level, LOOK_AHEAD)
        return float(each * min(sets, 2.0 ** (len(self.space.terminals) - 1)))

    @property
    def is_full(self) -> bool:
        """Whether the table has run out of room, and so can prove nothing."""
        return bool(self.store.counters[IS_FULL])

    def advance(self, cutoff: float) -> None:
        """Work for some milliseconds."""
        self.bounds.limits[CUTOFF] = min(self.bounds.limits[CUTOFF], cutoff)
        _fill(self.graph, self.store, self.bounds, self.space, self._every, self._hits)

    def best(self) -> Array | None:
        """Return the cheapest tree that was found."""
        if self.store.counters[BEST] < 0:
            return None
        design = np.zeros(len(self.graph.cost), dtype=bool)
        design[links_of(self.store)] = True
        return design


@entry
def _fill(
    graph: Graph, store: Store, bounds: Bounds, space: Space, every: int, hits: Array
) -> None:
    count = store.counters
    pause = store.counters[WORK] + WORK_PER_CALL
    while count[LEVEL] <= len(space.terminals) // 2 and count[WORK] < pause and not count[IS_FULL]:
        subset = wide(store.waiting[count[LEVEL]])
        if not subset:
            count[LEVEL] += 1
            store.done_from[count[LEVEL]] = count[DONE_COUNT]
        elif _is_full(store, len(space.value)):
            count[IS_FULL] = 1
        else:
            store.waiting[count[LEVEL]] = store.sets[subset, WAITING]
            label_set(graph, store, bounds, space, subset)
            if store.sets[subset, END] > store.sets[subset, FIRST]:
                _find_partners(store, bounds, space, subset, every, hits)


@inline
def _find_partners(
    store: Store, bounds: Bounds, space: Space, subset: int, every: int, hits: Array
) -> None:
    """Go through the earlier sets that share a node with this one and no terminal.

    Then enter it in the index.
    """
    size = store.counters[LEVEL]
    total = len(space.terminals)
    place = store.counters[DONE_COUNT]
    first = store.sets[subset, FIRST]
    end = store.sets[subset, END]
    nodes = len(space.value)
    for label in range(first, end):
        space.label[store.labels[label, NODE]] = label
    # A partner is small enough for a union, or large enough to be the middle one of three.
    small = total // 2 - size
    middle = (total - size + 1) // 2
    small_end = store.done_from[small + 1] if small < size else place
    middle_from = store.done_from[middle] if middle <= size else place
    for block in range((place + 64 * BLOCK - 1) // (64 * BLOCK)):
        if 64 * BLOCK * block >= small_end and 64 * BLOCK * (block + 1) <= middle_from:
            continue
        for word in range(BLOCK):
            hits[0, word] = hits[1, word] = 0
        for at in range(end - first + size):
            is_node = at < end - first
            if is_node:
                row = store.labels[first + at, NODE]
            else:
                row = nodes + space.inside[at - (end - first)]
            for word in range(BLOCK):
                hits[wide(is_node), word] |= store.holders[block, row, word]
        store.counters[WORK] += 2 * (end - first + size)
        for word in range(BLOCK):
            bits = hits[1, word] & ~hits[0, word]
            at = 64 * (BLOCK * block + word)
            while bits:
                if bits & np.uint64(255) == 0:
                    bits = bits >> np.uint64(8)
                    at += 8
                    continue
                if bits & np.uint64(1) and at < small_end:
                    add_pair(store, subset, wide(store.done[at]))
                    store.counters[WORK] += 20
                if bits & np.uint64(1) and at >= middle_from:
                    _complete(store, bounds, space, subset, wide(store.done[at]), every)
                bits = bits >> np.uint64(1)
                at += 1
    block = place // (64 * BLOCK)
    word = place // 64 % BLOCK
    bit = np.uint64(1) << np.uint64(place % 64)
    for label in range(first, end):
        store.holders[block, store.labels[label, NODE], word] |= bit
        space.label[store.labels[label, NODE]] = -1
    for at in range(size):
        store.holders[block, nodes + space.inside[at], word] |= bit
    store.done[place] = subset
    store.counters[DONE_COUNT] = place + 1


@inline
def _complete(store: Store, bounds: Bounds, space: Space, one: int, other: int, every: int) -> None:
    """Look for a whole tree of two sets and the one that they leave, which may be empty."""
    size = len(space.terminals) - store.sets[one, SIZE] - store.sets[other, SIZE]
    rest = look_up(store, one, other, every ^ store.code[one] ^ store.code[other], size, size >= 0)
    first = store.sets[rest, FIRST]
    end = store.sets[rest, END]
    store.counters[WORK] += 10 + end - first
    if size and first == end:
        return
    for label in range(first, end):
        space.tally[store.labels[label, NODE]] = label
    for second in range(store.sets[other, FIRST], store.sets[other, END]):
        node = store.labels[second, NODE]
        label = space.label[node]
        third = space.tally[node] if size else -1
        has_third = not size or (first <= third < end and store.labels[third, NODE] == node)
        if label >= 0 and has_third:
            cost = store.cost[label] + store.cost[second] + (store.cost[third] if size else 0.0)
            if cost <= bounds.limits[CUTOFF]:
                bounds.limits[CUTOFF] = cost
                store.counters[BEST] = label
                store.counters[BEST + 1] = second
                store.counters[BEST + 2] = third


@inline
def _is_full(store: Store, nodes: int) -> bool:
    """Return whether one more set, with a label at each node, might not fit."""
    count = store.counters
    return count[LABEL_COUNT] + nodes > len(store.cost) or count[DONE_COUNT] == len(store.done)
