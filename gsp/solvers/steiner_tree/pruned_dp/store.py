"""The store of the pruned dynamic program: sets of terminals, labels, and an index of partners.

A label (S, v) is a tree on the terminals S and the node v. It arises from the label at a neighbour
of v, or from two labels at v whose sets make up S. All room is reserved at once, and memory is
touched only as it fills.
"""

from typing import NamedTuple

import numpy as np

from gsp.arrays import Array
from gsp.solvers.kernels.compiling import inline, wide

MOST_LABELS = 12_000_000  # about 900 MB in all
MOST_SETS = 1 << 21
MOST_PAIRS = 16_000_000
INDEX_BYTES = 200 << 20
BLOCK = 16  # words of a row of the index that lie together

SIZE, PAIRS, WAITING, FIRST, END, SAME_SLOT = range(6)  # columns of `sets`
# Of `labels`; one that came by an arc has only LEFT, and a leaf neither.
NODE, ARC, LEFT, RIGHT, SEEN = range(5)
ONE, OTHER, NEXT = range(3)  # of `pairs`
# Then two more of BEST.
SET_COUNT, LABEL_COUNT, PAIR_COUNT, DONE_COUNT, LEVEL, WORK, STAMP, IS_FULL, BEST = range(9)


class Store(NamedTuple):
    """A set waits, with the pairs of sets that make it up, until all smaller ones are done."""

    members: Array  # by set: a bit for each terminal
    code: Array  # by set: the exclusive or of its terminals' random codes
    sets: Array
    slots: Array  # a hash table of the codes, with chains; 0 is empty, so set 0 is the empty set
    waiting: Array  # by size: a chain of sets
    pairs: Array
    labels: Array
    cost: Array  # by label
    done: Array  # the sets that have labels, by rising size
    done_from: Array  # by size: where its sets start in `done`
    # By block, then by node or terminal: a bit for each place in `done` whose set has it.
    holders: Array
    counters: Array


def make_store(nodes: int, terminals: int, rng: np.random.Generator) -> Store:
    """Return a store in which each terminal waits as a set of its own. Terminal t is set t + 1."""
    most = min(MOST_SETS, 2 ** min(terminals + 1, 30))
    blocks = min(INDEX_BYTES // (8 * BLOCK * (nodes + terminals)), most // (64 * BLOCK)) + 1
    labels = min(MOST_LABELS, most * nodes) + nodes
    single = np.arange(terminals)
    store = Store(
        members=np.zeros((most, (terminals + 63) // 64), np.uint64),
        code=np.zeros(most, np.int64),
        sets=np.zeros((most, 6), np.int32),
        slots=np.zeros(min(most, 1 << 18), np.int32),
        waiting=np.zeros(terminals + 2, np.int32),
        pairs=np.empty((min(MOST_PAIRS, 3 ** min(terminals, 20)), 3), np.int32),
        labels=np.empty((labels, 5), np.int32),
        cost=np.empty(labels),
        done=np.empty(64 * BLOCK * blocks, np.int32),
        done_from=np.zeros(terminals + 2, np.int64),
        holders=np.zeros((blocks, nodes + terminals, BLOCK), np.uint64),
        counters=np.zeros(BEST + 3, np.int64),
    )
    store.members[single + 1, single // 64] = np.uint64(1) << (single % 64).astype(np.uint64)
    store.code[single + 1] = rng.integers(2**62, size=terminals)
    store.sets[single + 1, SIZE] = 1
    store.sets[single + 1, WAITING] = single
    store.waiting[1] = terminals
    for one in (single + 1).tolist():
        slot = store.code[one] & (len(store.slots) - 1)
        store.sets[one, SAME_SLOT] = store.slots[slot]
        store.slots[slot] = one
    store.counters[[SET_COUNT, PAIR_COUNT, LEVEL, BEST]] = terminals + 1, 1, 1, -1
    return store


@inline
def has(store: Store, subset: int, terminal: int) -> bool:
    """Return whether a set holds a terminal."""
    return (store.members[subset, terminal >> 6] >> np.uint64(terminal & 63)) & np.uint64(1) != 0


@inline
def look_up(store: Store, one: int, other: int, code: int, size: int, is_rest: bool) -> int:
    """Return the union of two disjoint sets or, if `is_rest`, what they leave; 0 if not stored."""
    found = wide(store.slots[code & (len(store.slots) - 1)])
    while found:
        fits = store.code[found] == code and store.sets[found, SIZE] == size
        for word in range(store.members.shape[1] if fits else 0):
            both = store.members[one, word] | store.members[other, word]
            members = store.members[found, word]
            fits &= (both & members == 0) if is_rest else (both == members)
        if fits:
            break
        found = wide(store.sets[found, SAME_SLOT])
    return found


@inline
def add_pair(store: Store, one: int, other: int) -> None:
    """Note that two sets share a node, so that their union is worked out in its turn."""
    count = store.counters
    sets = store.sets
    if count[SET_COUNT] == len(sets) or count[PAIR_COUNT] == len(store.pairs):
        count[IS_FULL] = 1
        return
    code = store.code[one] ^ store.code[other]
    size = wide(sets[one, SIZE] + sets[other, SIZE])
    union = look_up(store, one, other, code, size, size < 0)
    if not union:
        union = count[SET_COUNT]
        slot = code & (len(store.slots) - 1)
        count[SET_COUNT] += 1
        for word in range(store.members.shape[1]):
            store.members[union, word] = store.members[one, word] | store.members[other, word]
        store.code[union] = code
        sets[union, SIZE] = size
        sets[union, WAITING] = store.waiting[size]
        store.waiting[size] = union
        sets[union, SAME_SLOT] = store.slots[slot]
        store.slots[slot] = union
    pair = count[PAIR_COUNT]
    store.pairs[pair, ONE] = one
    store.pairs[pair, OTHER] = other
    store.pairs[pair, NEXT] = sets[union, PAIRS]
    sets[union, PAIRS] = pair
    count[PAIR_COUNT] = pair + 1


def links_of(store: Store) -> list[int]:
    """Return the links of the best whole tree."""
    links = []
    todo = store.counters[BEST:].tolist()
    while todo:
        if (label := todo.pop()) >= 0:
            _, arc, left, right, _ = store.labels[label].tolist()
            links += [arc >> 1] * (arc >= 0)
            todo += left, right
    return links
