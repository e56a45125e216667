"""The cheapest way to buy links below each bag, for each way in which they connect its nodes.

With bags of k nodes that takes 2^O(k) n (Bodlaender, Cygan, Kratsch and Nederlof 2015). A state
says which nodes of the bag are in the tree, and which of those are connected so far. Tables lie on
a stack, and a step opens one for a leaf, adds a link to the top one, moves it up to the parent's
bag, or joins the top two.

Each link also has an extra: a tree costs at least some bound plus its links' extras. A state whose
extras pass the gap between that bound and the cutoff is in no tree of interest.
"""

import math

import numpy as np

from gsp.arrays import Array
from gsp.solvers.kernels.compiling import entry, inline, kernel, wide
from gsp.solvers.kernels.heap import make_heap, pop, push
from gsp.solvers.steiner_tree.treewidth_dp.elimination import LARGEST_BAG
from gsp.solvers.steiner_tree.treewidth_dp.partitions import block, joined, moved, packed, used
from gsp.solvers.steiner_tree.treewidth_dp.plan import CLOSE, LINK, OPEN, Plan
from gsp.solvers.steiner_tree.treewidth_dp.tables import (
    BEST,
    CURSOR,
    CUTOFF,
    DEPTH,
    END,
    FIRST,
    FOUND,
    GAP,
    IS_FULL,
    MASK,
    PLACES,
    STEP,
    TRACES,
    WORK,
    Tables,
    offer,
)
from gsp.solvers.steiner_tree.treewidth_dp.thinning import (
    MOST_RANKED,
    drop_dependent,
    drop_dominated,
)

# These take about 1 GB in all.
MOST_IN_TABLE = 1 << 21
MOST_STATES = 8_000_000
MOST_TRACES = 80_000_000
WORK_PER_CALL = 500_000


class Program:
    """Finds a cheapest tree, among those within the cutoff whose extras are within the gap."""

    def __init__(self, plan: Plan, cutoff: float, gap: float) -> None:
        self.plan = plan
        terminal = plan.terminal
        bound = 8 << 3 * int(np.count_nonzero(plan.bags >= 0, axis=1).max())
        size = min(MOST_IN_TABLE, bound)
        states = min(MOST_STATES, size * (len(terminal) + 2))
        self.tables = Tables(
            state=np.empty(states, np.int64),
            cost=np.empty(states),
            extra=np.empty(states),
            trace=np.empty(states, np.int32),
            stack=np.zeros((len(terminal) + 3, 3), np.int64),
            new_state=np.empty(size, np.int64),
            new_cost=np.empty(size),
            new_extra=np.empty(size),
            new_traces=np.empty((size, 2), np.int32),
            slots=np.zeros(2 * size, np.int32),
            slot_of=np.empty(size, np.int32),
            heads=np.full(1 << LARGEST_BAG, -1, np.int32),
            following=np.empty(size, np.int32),
            basis=np.zeros(
                ((1 << MOST_RANKED - 1) + 1, max(1, 1 << MOST_RANKED - 1 >> 6)), np.int64
            ),
            small=np.zeros((2, LARGEST_BAG + 1), np.int64),
            heap=make_heap(size),
            traces=np.empty((min(MOST_TRACES, size * len(self.plan.steps)), 2), np.int32),
            limits=np.array([cutoff, gap]),
            counters=np.array([0, 0, -1, 0, 0, 1, 0, 0, -(2**40)]),
        )

    @property
    def is_complete(self) -> bool:
        """Whether all steps are done, so that there is no cheaper tree than `best`."""
        return bool(self.tables.counters[STEP] == len(self.plan.steps)) and not self.is_full

    @property
    def can_advance(self) -> bool:
        """Whether there are steps left, and room for them."""
        return not self.is_complete and not self.is_full

    @property
    def work(self) -> int:
        """About how many states have been formed."""
        return int(self.tables.counters[WORK])

    @property
    def is_full(self) -> bool:
        """Whether the program has run out of room, and so can prove nothing."""
        return bool(self.tables.counters[IS_FULL])

    def advance(self) -> None:
        """Work for some milliseconds."""
        _take_steps(self.plan, self.tables)

    def best(self) -> Array | None:
        """Return the cheapest tree that was found."""
        design = np.zeros(len(self.plan.costs), dtype=bool)
        todo = [int(self.tables.counters[BEST])]
        if todo[0] < -len(design):
            return None
        while todo:
            if (trace := todo.pop()) < 0:
                design[-1 - trace] = True
            elif trace:
                todo += self.tables.traces[trace].tolist()
        return design


@entry
def _take_steps(plan: Plan, tables: Tables) -> None:
    count = tables.counters
    pause = count[WORK] + WORK_PER_CALL
    while count[STEP] < len(plan.steps) and count[WORK] < pause and not count[IS_FULL]:
        kind = plan.steps[count[STEP], 0]
        node = plan.steps[count[STEP], 1]
        link = plan.steps[count[STEP], 2]
        if kind <= LINK and count[CURSOR] < 0:
            _push_small(plan, tables, node, link if kind == LINK else -1)
        if kind == CLOSE:
            _close(plan, tables, node)
        elif kind != OPEN and not _join(tables, pause):
            return
        count[STEP] += 1


@inline
def _push_small(plan: Plan, tables: Tables, node: int, link: int) -> None:
    """Push the table of a node alone, or of one of its links. A terminal is always in the tree."""
    other = plan.ends[link, 0] + plan.ends[link, 1] - node if link >= 0 else node
    place = 0
    depth = tables.counters[DEPTH]
    while plan.bags[node, place] != other:
        place += 1
    first = end = tables.stack[depth - 1, END] if depth else 0
    for own in range(wide(plan.terminal[node]), 2):
        for far in range(wide(plan.terminal[other]) if place else 0, 2 if place else 1):
            tables.state[end] = own | far * (place + 1) << 4 * place
            tables.trace[end] = 0
            tables.cost[end] = 0.0
            tables.extra[end] = 0.0
            end += 1
    if place:
        tables.state[end] = 1 | 1 << 4 * place
        tables.trace[end] = -1 - link
        tables.cost[end] = plan.costs[link]
        tables.extra[end] = plan.extras[link]
        end += 1
    tables.stack[depth, FIRST] = first
    tables.stack[depth, END] = end
    tables.stack[depth, PLACES] = 1 | 1 << 4 * place
    tables.counters[DEPTH] += 1


@inline
def _join(tables: Tables, pause: int) -> bool:
    """Combine the states of the top two tables that use the same of their common nodes."""
    count = tables.counters
    stack = tables.stack
    top = tables.counters[DEPTH] - 1
    heap = tables.heap
    common = stack[top, PLACES] & stack[top - 1, PLACES]
    first = stack[top, FIRST]
    if count[CURSOR] < 0:
        count[CURSOR] = stack[top - 1, FIRST]
        count[FOUND] = 0
        count[MASK] = 63
        size = 0
        for at in range(first, stack[top, END]):
            size = push(heap, size, -tables.extra[at], at)
        while size:  # so each chain goes by rising extra
            at = heap.item[0]
            key = packed(used(tables.state[heap.item[0]]) & common)
            tables.following[at - first] = tables.heads[key]
            tables.heads[key] = at
            size = pop(heap, size)
    while count[CURSOR] < first:
        if count[WORK] > pause:
            return False
        one = count[CURSOR]
        count[CURSOR] += 1
        other = tables.heads[packed(used(tables.state[one]) & common)]
        while other >= 0 and tables.extra[one] + tables.extra[other] <= tables.limits[GAP]:
            cost = tables.cost[one] + tables.cost[other]
            extra = tables.extra[one] + tables.extra[other]
            if cost <= tables.limits[CUTOFF]:
                state = joined(tables.state[one], tables.state[other])
                left = wide(tables.trace[one])
                right = wide(tables.trace[other])
                offer(tables, state, cost, extra, left, right)
            other = tables.following[other - first]
            count[WORK] += 1
    for at in range(first, stack[top, END]):
        tables.heads[packed(used(tables.state[at]) & common)] = -1
    count[CURSOR] = -1
    count[DEPTH] = top
    _store(tables, stack[top, PLACES] | stack[top - 1, PLACES])
    return True


@inline
def _close(plan: Plan, tables: Tables, node: int) -> None:
    """Take a node out of the top table.

    If it is the last of its block, that block must be the whole tree.
    """
    count = tables.counters
    top = tables.counters[DEPTH] - 1
    parent = plan.bags[node, 1]
    places = tables.small[0]
    labels = tables.small[1]
    covered = 0
    there = 0
    for place in range(1, LARGEST_BAG):
        while plan.bags[node, place] >= 0 and plan.bags[parent, there] != plan.bags[node, place]:
            there += 1
        places[place] = there
        covered = covered | (tables.stack[top, PLACES] >> 4 * place & 1) << 4 * there
    count[FOUND] = 0
    count[MASK] = 63
    for at in range(tables.stack[top, FIRST], tables.stack[top, END]):
        state = tables.state[at]
        if state == 1 and plan.has_all[node] and tables.cost[at] <= tables.limits[CUTOFF]:
            tables.limits[CUTOFF] = tables.cost[at]
            count[BEST] = tables.trace[at]
        if state & 15 == 0 or block(state, wide(1)) != 1:
            offer(
                tables,
                moved(state, places, labels),
                tables.cost[at],
                tables.extra[at],
                wide(tables.trace[at]),
                wide(0),
            )
        count[WORK] += 1
    _store(tables, covered)
    count[DEPTH] -= parent < 0


@kernel
def _store(tables: Tables, places: int) -> None:
    """Put the new states that are needed in place of the top table."""
    count = tables.counters
    top = tables.counters[DEPTH] - 1
    found = tables.counters[FOUND]
    end = tables.stack[top, FIRST]
    if end + found + 8 > len(tables.state) or count[TRACES] + found > len(tables.traces):
        count[IS_FULL] = 1
        return
    drop_dominated(tables)
    for at in range(found):
        key = packed(used(tables.new_state[at]))
        if tables.new_cost[at] < math.inf:
            tables.following[at] = tables.heads[key]
            tables.heads[key] = at
    for at in range(found):
        key = packed(used(tables.new_state[at]))
        if tables.heads[key] >= 0:
            drop_dependent(tables, key)
            tables.heads[key] = -1
        if tables.new_cost[at] < math.inf:
            one = tables.new_traces[at, 0]
            other = tables.new_traces[at, 1]
            tables.state[end] = tables.new_state[at]
            tables.cost[end] = tables.new_cost[at]
            tables.extra[end] = tables.new_extra[at]
            tables.trace[end] = count[TRACES] if one and other else one + other
            if one and other:
                tables.traces[count[TRACES], 0] = one
                tables.traces[count[TRACES], 1] = other
                count[TRACES] += 1
            end += 1
    tables.stack[top, END] = end
    tables.stack[top, PLACES] = places
    count[WORK] = count[WORK] + found + 5
