"""Drop the states of a new table that others can stand in for.

Of the states on the same k nodes, 2^(k-1) are enough (Bodlaender, Cygan, Kratsch and Nederlof
2015). Two partitions connect everything exactly if an odd number of cuts split no block of either.
So if a state's set of such cuts is the exclusive or of those of cheaper states, whatever completes
it also completes one of them.
"""

import math

from gsp.arrays import Array
from gsp.solvers.kernels.compiling import inline, kernel, wide
from gsp.solvers.kernels.heap import pop, push
from gsp.solvers.steiner_tree.treewidth_dp.elimination import LARGEST_BAG
from gsp.solvers.steiner_tree.treewidth_dp.partitions import block
from gsp.solvers.steiner_tree.treewidth_dp.tables import FOUND, WORK, Tables, find_slot

MOST_RANKED = 12  # nodes in a state, up to which Gauss's elimination repays its time


@kernel
def drop_dominated(tables: Tables) -> None:
    """A state is not needed if one with two of its blocks in one costs no more."""
    leaders = tables.small[1]
    count = tables.counters
    for at in range(count[FOUND]):
        state = tables.new_state[at]
        blocks = 0
        is_needed = True
        for label in range(1, LARGEST_BAG + 1):
            if state >> 4 * (label - 1) & 15 == label:
                for other in range(blocks if is_needed else 0):
                    slot = find_slot(tables, state ^ block(state, label) * (label ^ leaders[other]))
                    if slot >= 0:
                        is_needed &= tables.new_cost[tables.slots[slot]] > tables.new_cost[at]
                leaders[blocks] = label
                blocks += 1
        tables.following[at] = is_needed
        count[WORK] += blocks
    for at in range(count[FOUND]):
        if not tables.following[at]:
            tables.new_cost[at] = math.inf


@kernel
def drop_dependent(tables: Tables, key: int) -> None:
    """Run Gauss's elimination on the states of one chain, cheapest first."""
    nodes = 0
    states = 0
    at = tables.heads[key]
    basis = tables.basis
    blocks = tables.small[1]
    for place in range(LARGEST_BAG):
        nodes += key >> place & 1
    while at >= 0:
        at = tables.following[at]
        states += 1
    if not 2 < nodes <= MOST_RANKED or states <= 1 << nodes - 1:
        return
    size = 0
    at = tables.heads[key]
    rank = 0
    cuts = 1 << nodes - 1
    row = basis[len(basis) - 1]
    words = (cuts + 63) >> 6
    while at >= 0:
        size = push(tables.heap, size, tables.new_cost[at], wide(at))
        at = tables.following[at]
    for cut in range(cuts):
        basis[cut, cut >> 6] = 0
    while size:
        at = tables.heap.item[0]
        size = pop(tables.heap, size)
        cut = _reduced_row(tables.new_state[at], basis, row, words, blocks) if rank < cuts else -1
        tables.counters[WORK] += words + nodes if rank < cuts else 0
        if cut < 0:
            tables.new_cost[at] = math.inf
        for word in range(cut >> 6, words if cut >= 0 else -1):
            basis[cut, word] = row[word]
        rank += cut >= 0


@inline
def _reduced_row(state: int, basis: Array, row: Array, words: int, blocks: Array) -> int:
    """Put into `row` what the basis leaves of a state's cuts, and return its lowest bit, or -1."""
    count = 0
    bit = 0
    first = 0
    # A cut is the set of nodes that are not on the first one's side.
    for label in range(1, LARGEST_BAG + 1):
        blocks[label] = 0
    for place in range(LARGEST_BAG):
        label = state >> 4 * place & 15
        if label:
            first = first or label
            blocks[label] = blocks[label] | bit
            bit = max(1, 2 * bit)
    for label in range(first + 1, LARGEST_BAG + 1):
        if blocks[label]:
            blocks[count] = blocks[label]
            count += 1
    for word in range(words):
        row[word] = 0
    cut = 0
    for turn in range(1, (1 << count) + 1):  # Gray's code
        row[cut >> 6] |= 1 << (cut & 63)
        flipped = 0
        while not turn >> flipped & 1:
            flipped += 1
        cut ^= blocks[flipped]
    for cut in range(64 * words):
        if row[cut >> 6] >> (cut & 63) & 1:
            if not basis[cut, cut >> 6]:
                return cut
            for word in range(cut >> 6, words):
                row[word] ^= basis[cut, word]
    return -1
