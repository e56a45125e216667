"""The tables of states, and the hash table in which a new one is gathered."""

from typing import NamedTuple

from gsp.arrays import Array
from gsp.solvers.kernels.compiling import inline, kernel, wide
from gsp.solvers.kernels.heap import Heap

STEP, DEPTH, CURSOR, FOUND, MASK, TRACES, WORK, IS_FULL, BEST = range(9)
FIRST, END, PLACES = range(3)
CUTOFF, GAP = range(2)


class Tables(NamedTuple):
    """A trace is 0 for no link, -1 - e for the link e, or a row of `traces` with two others."""

    state: Array
    cost: Array
    extra: Array
    trace: Array
    stack: Array  # by table: FIRST, END, and the PLACES that it speaks of
    new_state: Array  # the table that is being made, with the two traces of each state
    new_cost: Array
    new_extra: Array
    new_traces: Array
    slots: Array  # a hash table of the new states; an entry counts if that state points back
    slot_of: Array
    heads: Array  # by set of places: a chain of states; -1 between steps
    following: Array
    basis: Array  # by its lowest bit: a set of cuts. The last row is room to work in.
    small: Array
    heap: Heap
    traces: Array
    limits: Array
    counters: Array


@inline
def find_slot(tables: Tables, state: int) -> int:
    """Return the slot of a new state, or else the free one for it, as its bitwise complement."""
    slot = (state * -0x61C8864680B583EB >> 40) & tables.counters[MASK]
    found = tables.counters[FOUND]
    while tables.slots[slot] < found and tables.slot_of[tables.slots[slot]] == slot:
        if tables.new_state[tables.slots[slot]] == state:
            return slot
        slot = (slot + 1) & tables.counters[MASK]
    return ~slot


@inline
def offer(tables: Tables, state: int, cost: float, extra: float, one: int, other: int) -> None:
    slot = find_slot(tables, state)
    count = tables.counters
    at = wide(tables.slots[slot]) if slot >= 0 else count[FOUND]
    if slot < 0:
        tables.slots[~slot] = at
        tables.slot_of[at] = ~slot
        tables.new_state[at] = state
        count[FOUND] = at + 1
    if slot < 0 or cost < tables.new_cost[at]:
        tables.new_cost[at] = cost
        tables.new_traces[at, 0] = one
        tables.new_traces[at, 1] = other
        tables.new_extra[at] = extra
    if 2 * count[FOUND] > count[MASK]:
        _widen(tables)


@kernel
def _widen(tables: Tables) -> None:
    """The hash table is kept no larger than needed, so that it stays in the cache."""
    count = tables.counters
    found = tables.counters[FOUND]
    if count[MASK] == len(tables.slots) - 1:
        count[IS_FULL] = 1
        count[FOUND] = 0
        return
    count[MASK] = min(4 * count[MASK] + 3, len(tables.slots) - 1)
    for at in range(found):
        count[FOUND] = at
        slot = ~find_slot(tables, tables.new_state[at])
        tables.slots[slot] = at
        tables.slot_of[at] = slot
    count[FOUND] = found
