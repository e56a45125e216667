"""Wong's dual ascent (1984), in O(m · min(m, n |T|)) and mostly far less.

A cut grows around each terminal, the smallest first, until it reaches the root. Every design enters
every cut, and each arc pays for the cuts that it enters, so their dual values add up to a bound.
That bounds the cost of one path to each terminal, and the cuts are good first rows for any needs.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gsp.arrays import Array
from gsp.solvers.exact.formulation.rows import ENTRIES, NODES, ROWS, Cuts, list_node, make_cuts
from gsp.solvers.kernels.compiling import entry, inline, wide
from gsp.solvers.kernels.graph import Graph, reversed_arcs
from gsp.solvers.kernels.heap import Heap, make_heap, pop, push
from gsp.solvers.runs.run import Run

SIZE, STAMP = range(2)
NO_ROOT = -1
WORK_PER_CALL = 3_000_000
STILL_SMALLEST = 1.25  # a cut grows on while it has at most this many times the arcs of the next
CROSSING_WEIGHT = 1000  # how many times as large a cut counts for each further arc of a guide


class Ascent(NamedTuple):
    """The outcome of a dual ascent."""

    bound: float
    reduced: Array  # by arc
    cuts: Cuts  # each has its terminal in place of a right-hand side
    # By entry of `cuts.nodes`: the terminal whose cut took the node in, and what it had paid then.
    owner: Array
    paid_then: Array
    paid: Array  # by terminal, in the end

    def nests(self) -> dict[int, Array]:
        """Return by terminal the entries of `cuts.nodes` that list its largest set, in order."""
        count = self.cuts.counters[NODES]
        keys = self.owner[:count].astype(np.int64) << 32 | self.cuts.nodes[:count]
        firsts = np.sort(np.unique(keys, return_index=True)[1])
        firsts = firsts[np.argsort(self.owner[firsts], kind="stable")]
        terminals, starts = np.unique(self.owner[firsts], return_index=True)
        return dict(zip(terminals.tolist(), np.split(firsts, starts[1:]), strict=False))

    def sets(self) -> Iterator[Array]:
        """Yield the nodes of each cut."""
        nests = self.nests()
        nodes = {terminal: self.cuts.nodes[entries] for terminal, entries in nests.items()}
        for row, terminal in enumerate(self.cuts.filled()[2].astype(int).tolist()):
            yield nodes[terminal][: nests[terminal].searchsorted(self.cuts.first_node[row + 1])]


class State(NamedTuple):
    """An ascent under way."""

    reduced: Array  # by arc: the reduced cost of its reverse
    active: Array  # by node: whether it is the root, or a terminal whose cut still grows
    heap: Heap
    seen: Array
    queue: Array
    border: Array
    counters: Array
    bound: Array
    paid: Array  # by terminal: the dual values of all its cuts so far
    paid_before: Array  # see `ascend`
    column: Array  # by node: its column there
    prizes: Array  # see `ascend`
    is_joined: Array  # by node: whether it is an optional terminal whose cut has been taken over
    loads: Array  # see `ascend`
    owner: Array  # see `Ascent`
    paid_then: Array
    last_owner: Array  # by node
    guide: Array  # by arc: whether its reverse is in the guide


def ascend(
    graph: Graph,
    weights: Array,
    terminal: Array,
    root: int,
    run: Run,
    room: int = 0,
    paid_before: Array | None = None,
    prizes: Array | None = None,
    loads: Array | None = None,
    node_room: int = 0,
    guide: Array | None = None,
) -> Ascent:
    """Bound the cost of joining a mask of terminals to the root, by arcs of these weights.

    Cuts are kept up to `room` arcs in all. A table `paid_before`, of nodes × terminals, is filled
    with the dual values of the terminal's cuts that do not hold the node.

    A terminal with a finite one of the `prizes` is optional: its cuts are paid from that, and end
    when it is spent. If all are optional, there may be NO_ROOT. To `loads` are added the dual
    values of the cuts that hold each node.

    With `node_room`, the sets are kept too, and the ascent ends when they fill it.

    A `guide` marks the arcs of a good tree. A cut that it enters twice adds to the gap, so such
    cuts wait (Poggi de Aragão, Uchoa and Werneck 2001).
    """
    nodes = len(terminal)
    active = terminal.copy()
    if root != NO_ROOT:
        active[root] = True
    terminals = np.flatnonzero(active)
    waiting = run.rng.permutation(terminals[terminals != root])
    heap = make_heap(nodes)
    heap.key[: len(waiting)] = 0
    heap.item[: len(waiting)] = waiting
    table = np.zeros((0, 0)) if paid_before is None else paid_before
    table[:] = math.inf
    state = State(
        reduced=reversed_arcs(weights),
        active=active,
        heap=heap,
        seen=np.zeros(nodes, np.int64),
        queue=np.zeros(nodes, np.int32),
        border=np.zeros(len(graph.arcs), np.int32),
        counters=np.array([len(waiting), 0]),
        bound=np.zeros(1),
        paid=np.zeros(nodes),
        paid_before=table,
        column=np.cumsum(active) - 1,
        prizes=np.full(nodes, math.inf) if prizes is None else prizes,
        is_joined=np.zeros(nodes, dtype=bool),
        loads=np.zeros(0) if loads is None else loads,
        owner=np.empty(node_room, np.int32),
        paid_then=np.empty(node_room),
        last_owner=np.full(nodes if node_room else 0, -1),
        guide=np.zeros(0) if guide is None else reversed_arcs(guide),
    )
    cuts = make_cuts(len(graph.arcs), room, node_room)
    while state.counters[SIZE] and not run.over:
        _grow_cuts(graph, state, cuts)
    if paid_before is not None:
        np.minimum(paid_before, state.paid[terminals], out=paid_before)
    reduced = reversed_arcs(state.reduced)
    return Ascent(float(state.bound[0]), reduced, cuts, state.owner, state.paid_then, state.paid)


@entry
def _grow_cuts(graph: Graph, state: State, cuts: Cuts) -> None:
    heap = state.heap
    size = state.counters[SIZE]
    work = 0
    while size and work < WORK_PER_CALL:
        terminal = wide(heap.item[0])
        size = pop(heap, size)
        state.counters[STAMP] += 1
        stamp = state.counters[STAMP]
        state.seen[terminal] = stamp
        state.queue[0] = terminal
        front = 0
        back = 1
        border = 0
        recorded = 0
        while True:  # the cut goes on growing from where it is, while it is the smallest
            while front < back and state.active[terminal]:
                node = state.queue[front]
                front += 1
                work += graph.start[node + 1] - graph.start[node]
                for slot in range(graph.start[node], graph.start[node + 1]):
                    arc = graph.arcs[slot]
                    if state.seen[graph.head[arc]] != stamp and state.reduced[arc] > 0:
                        state.border[border] = arc
                        border += 1
                    elif state.seen[graph.head[arc]] != stamp:
                        back = _take_in(state, terminal, wide(graph.head[arc]), back)
            if not state.active[terminal]:
                break
            work += border
            border, value = _renew_border(graph, state, wide(border))
            key = _size_of_cut(state, border)
            is_overtaken = size and key > STILL_SMALLEST * heap.key[0]
            if is_overtaken or (recorded and work > 2 * WORK_PER_CALL):
                size = push(heap, size, key, terminal)
                break
            if 0 < len(cuts.nodes) < cuts.counters[NODES] + back:
                size = 0
                break
            value = min(value, state.prizes[terminal])
            _record(state, cuts, terminal, border, wide(recorded), back)
            for at in range(back if len(state.loads) else 0):
                state.loads[state.queue[at]] += value
            recorded = back
            state.bound[0] += value
            state.paid[terminal] += value
            # A cut ends with its prize; one without a prize, if the root is out of reach.
            state.active[terminal] = value < state.prizes[terminal]
            if value < math.inf:
                state.prizes[terminal] -= value
            for at in range(border if value < math.inf else 0):
                arc = state.border[at]
                state.reduced[arc] -= value
                if state.reduced[arc] <= 0 and state.seen[graph.head[arc]] != stamp:
                    back = _take_in(state, terminal, wide(graph.head[arc]), back)
    state.counters[SIZE] = size


@inline
def _renew_border(graph: Graph, state: State, border: int) -> tuple[int, float]:
    """Keep the arcs that still leave the set. Return how many, and their least reduced cost."""
    stamp = state.counters[STAMP]
    least = math.inf
    count = 0
    for at in range(border):
        arc = state.border[at]
        if state.seen[graph.head[arc]] != stamp:
            state.border[count] = arc
            least = min(least, state.reduced[arc])
            count += 1
    return count, least


@inline
def _size_of_cut(state: State, border: int) -> float:
    crossings = 0.0
    for at in range(border if len(state.guide) else 0):
        crossings += state.guide[state.border[at]]
    return border * max(1.0, CROSSING_WEIGHT * (crossings - 1))


@inline
def _record(state: State, cuts: Cuts, terminal: int, border: int, first: int, back: int) -> None:
    """Write down the cut if there is room, and what was paid before its new nodes."""
    column = state.column[terminal]
    for at in range(first, back if len(state.paid_before) else 0):
        node = state.queue[at]
        state.paid_before[node, column] = min(state.paid_before[node, column], state.paid[terminal])
    for at in range(first, back if len(cuts.nodes) else 0):
        if state.last_owner[state.queue[at]] != terminal:
            state.last_owner[state.queue[at]] = state.owner[cuts.counters[NODES]] = terminal
            state.paid_then[cuts.counters[NODES]] = state.paid[terminal]
            list_node(cuts, wide(state.queue[at]))
    row = cuts.counters[ROWS]
    start = cuts.counters[ENTRIES]
    if row < len(cuts.rhs) and start + border <= len(cuts.arcs):
        for at in range(border):
            cuts.arcs[start + at] = state.border[at]
        cuts.start[row + 1] = cuts.counters[ENTRIES] = start + border
        cuts.first_node[row + 1] = cuts.counters[NODES]
        cuts.rhs[row] = terminal
        cuts.counters[ROWS] = row + 1


@inline
def _take_in(state: State, terminal: int, node: int, back: int) -> int:
    # The root or a required terminal takes over, and for an optional one so does one like it.
    is_optional = state.prizes[terminal] < math.inf
    is_required = state.active[node] and state.prizes[node] == math.inf
    if is_required or (is_optional and state.is_joined[node]):
        state.active[terminal] = False
        state.is_joined[terminal] = is_optional
    state.seen[node] = state.counters[STAMP]
    state.queue[back] = node
    return back + 1
