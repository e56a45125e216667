"""A tree decomposition by the minimum fill-in heuristic, in O(n k³) for bags of up to k nodes.

Eliminating a node makes a clique of its neighbours. The node and those neighbours are its bag, and
the first of them to be eliminated is its parent.
"""

import math
from typing import NamedTuple

import numpy as np

from gsp.arrays import Array
from gsp.solvers.kernels.compiling import entry, inline, kernel, wide
from gsp.solvers.kernels.heap import Heap, make_heap, pop, push
from gsp.solvers.problem import Problem
from gsp.solvers.runs.run import Run

LARGEST_BAG = 15  # so that a bag's partition fits in 64 bits
WORK_PER_CALL = 1_000_000
ENTRIES, HEAP_SIZE, DONE, WORK, READY = range(5)


class Decomposition(NamedTuple):
    """Row v of `bags` has v, its neighbours in the order of elimination, and then -1."""

    rank: Array
    bags: Array

    @property
    def sizes(self) -> Array:
        """The size of each bag."""
        return np.count_nonzero(self.bags >= 0, axis=1)


class Elimination(NamedTuple):
    """The graph with its fill-in: a hash set of pairs, and a chain of neighbours for each node."""

    pairs: Array
    first: Array
    chain: Array  # rows of a neighbour and the next entry
    degree: Array
    score: Array
    luck: Array  # breaks ties
    heap: Heap
    rank: Array
    bags: Array
    counters: Array


def decompose(problem: Problem, run: Run) -> Decomposition | None:
    """Return a decomposition with ties broken by chance, or None if a bag would be too large."""
    ends = np.array(problem.ends, np.int32)
    state = _start(problem.nodes, ends, run.rng)
    while not run.over and _eliminate(state, ends):
        pass
    if state.counters[DONE] < problem.nodes:
        return None
    ranks = np.append(state.rank, problem.nodes)[state.bags]
    bags = np.take_along_axis(state.bags, np.argsort(ranks, axis=1), axis=1)
    return Decomposition(state.rank, bags)


def _start(nodes: int, ends: Array, rng: np.random.Generator) -> Elimination:
    # Each pair ends up in the bag of its earlier node, unless the work fails.
    room = len(ends) + nodes * LARGEST_BAG
    return Elimination(
        pairs=np.zeros(4 << room.bit_length(), np.int64),
        first=np.zeros(nodes, np.int32),
        chain=np.empty((2 * room + 256, 2), np.int32),
        degree=np.zeros(nodes, np.int32),
        score=np.zeros(nodes),
        luck=rng.random(nodes),
        heap=make_heap(nodes * (LARGEST_BAG + 1)),
        rank=np.full(nodes, nodes),
        bags=np.full((nodes, LARGEST_BAG), -1, np.int32),
        counters=np.array([1, 0, 0, 0, 0]),
    )


@inline
def _slot(state: Elimination, u: int, v: int) -> int:
    """Return where a pair is in the hash set, or would be."""
    key = min(u, v) << 32 | max(u, v)
    mask = len(state.pairs) - 1
    slot = (min(u, v) * 1_000_003 + max(u, v) * 7919) & mask
    while state.pairs[slot] and state.pairs[slot] != key:
        slot = (slot + 1) & mask
    return slot


@kernel
def _connect(state: Elimination, u: int, v: int) -> None:
    slot = _slot(state, u, v)
    at = state.counters[ENTRIES]
    if u != v and not state.pairs[slot]:
        state.pairs[slot] = min(u, v) << 32 | max(u, v)
        state.counters[ENTRIES] = at + 2
        state.chain[at, 0] = v
        state.chain[at, 1] = state.first[u]
        state.first[u] = at
        state.chain[at + 1, 0] = u
        state.chain[at + 1, 1] = state.first[v]
        state.first[v] = at + 1
        state.degree[u] += 1
        state.degree[v] += 1


@kernel
def _rate(state: Elimination, node: int) -> None:
    """Write down a node's bag as it would be now, and queue it by its fill-in and degree."""
    state.score[node] = math.inf
    if state.degree[node] >= LARGEST_BAG:
        return
    count = 1
    fill = 0
    at = state.first[node]
    state.bags[node, 0] = node
    state.first[node] = 0
    while at:
        other = wide(state.chain[at, 0])
        following = state.chain[at, 1]
        if state.rank[other] == len(state.rank):  # the others leave the chain
            for place in range(1, count):
                fill += not state.pairs[_slot(state, other, wide(state.bags[node, place]))]
            state.bags[node, count] = other
            state.chain[at, 1] = state.first[node]
            state.first[node] = at
            count += 1
        at = following
    for place in range(count, LARGEST_BAG):
        state.bags[node, place] = -1
    state.score[node] = fill + count + state.luck[node]
    state.counters[HEAP_SIZE] = push(state.heap, state.counters[HEAP_SIZE], state.score[node], node)
    state.counters[WORK] += count * count


@entry
def _eliminate(state: Elimination, ends: Array) -> bool:
    """Work for a while, and return whether there is more to do."""
    count = state.counters
    nodes = len(state.rank)
    if not count[READY]:
        for link in range(len(ends)):
            _connect(state, wide(ends[link, 0]), wide(ends[link, 1]))
        for node in range(nodes):
            _rate(state, node)
    count[READY] = 1
    count[WORK] = 0
    while count[HEAP_SIZE] and count[ENTRIES] + LARGEST_BAG**2 < len(state.chain):
        if count[WORK] > WORK_PER_CALL:
            return True
        score = state.heap.key[0]
        node = state.heap.item[0]
        count[HEAP_SIZE] = pop(state.heap, count[HEAP_SIZE])
        if score == state.score[node] and state.rank[node] == nodes:
            state.rank[node] = count[DONE]
            count[DONE] += 1
            size = state.degree[node] + 1
            for one in range(1, size):
                state.degree[state.bags[node, one]] -= 1
                for other in range(1, one):
                    _connect(state, wide(state.bags[node, one]), wide(state.bags[node, other]))
            for one in range(1, size):
                _rate(state, wide(state.bags[node, one]))
    return False
