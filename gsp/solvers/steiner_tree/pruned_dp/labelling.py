"""Work out the labels of one set of terminals, and keep only those that an optimal tree can have.

Cut an optimal tree at a node v into a part on the terminals S, and a rest, which is connected and
holds v and all other terminals. Three tests follow. Each needs a strict inequality, so all optimal
trees pass them all.

1. No node u of the rest has a cheaper tree on S and u, or that could take the part's place. So v
   and the other terminals hang together among the nodes whose trees are no cheaper than v's (Iwata
   and Shigemura 2019). Any upper bounds will do for those trees.
2. The rest enters every cut of a dual ascent that holds v or another terminal, and it leads from
   the root to v. With the part, that must not cost more than the cutoff.
3. A label that comes from a dropped one is dropped: else that one would be in an optimal tree too.
"""

import math
from typing import NamedTuple

import numpy as np

from gsp.arrays import Array
from gsp.solvers.kernels.compiling import inline, kernel, wide
from gsp.solvers.kernels.graph import Graph
from gsp.solvers.kernels.heap import Heap, make_heap, pop, push
from gsp.solvers.kernels.union_find import find
from gsp.solvers.steiner_tree.pruned_dp.store import (
    ARC,
    END,
    FIRST,
    LABEL_COUNT,
    LEFT,
    NEXT,
    NODE,
    ONE,
    OTHER,
    PAIRS,
    RIGHT,
    SEEN,
    STAMP,
    WORK,
    Store,
    has,
)

CUTOFF, MARGIN = range(2)
# In place of the arc by which a node was reached:
MERGED = -1
BOUND_ONLY = -2
# In place of a leader:
UNSEEN = -1
SETTLED = -2
WORK_PER_POP = 20  # in arcs


class Bounds(NamedTuple):
    """A few dual ascents, each with its root."""

    roots: Array  # as terminals
    total: Array
    reach: Array  # by ascent and node: the reduced distance from the root
    # By ascent, node and terminal: how wide that terminal's cuts were before they held the node.
    paid_before: Array
    limits: Array  # CUTOFF, and the MARGIN by which a cost must be lower to count as such


class Space(NamedTuple):
    """By node, unless it says otherwise."""

    terminals: Array
    head: Array  # by slot of the graph, as is `length`
    length: Array
    value: Array  # an upper bound on a tree on the set and the node; infinite between two sets
    arc: Array
    left: Array
    right: Array
    label: Array  # of the set that is at hand; -1 between two sets
    leader: Array
    tally: Array
    is_other: Array
    touched: Array
    order: Array
    queue: Array
    open: Array
    stack: Array
    inside: Array  # the terminals of the set
    paid: Array  # for each of them: how wide its cuts were before they held another terminal
    heap: Heap


def make_space(graph: Graph, terminals: Array) -> Space:
    """Return the room to work in."""
    nodes = len(graph.start) - 1
    numbers = (
        "arc",
        "left",
        "right",
        "label",
        "leader",
        "tally",
        "touched",
        "order",
        "queue",
        "open",
    )
    return Space(
        terminals=terminals.astype(np.int32),
        head=graph.head[graph.arcs].astype(np.uint32),
        length=graph.cost[graph.arcs >> 1],
        value=np.full(nodes, math.inf),
        is_other=np.zeros(nodes, np.bool_),
        stack=np.zeros(len(terminals) + 2, np.int32),
        inside=np.zeros(len(terminals), np.int32),
        paid=np.zeros(len(terminals)),
        heap=make_heap(2 * nodes + len(graph.arcs)),
        **dict(zip(numbers, np.full((len(numbers), nodes), -1, np.int32), strict=True)),
    )


@kernel
def label_set(graph: Graph, store: Store, bounds: Bounds, space: Space, subset: int) -> None:
    """Append the labels of a set to the store."""
    size = 0
    for terminal in range(len(space.terminals)):
        space.is_other[space.terminals[terminal]] = not has(store, subset, terminal)
        if has(store, subset, terminal):
            space.inside[size] = terminal
            size += 1
    ascent = _choose_ascent(store, bounds, space, subset, size)
    touched = _merge(store, space, subset)
    hopeful = 0
    for at in range(touched):
        node = wide(space.touched[at])
        if _is_too_dear(bounds, space, ascent, size, node, space.value[node]):
            space.arc[node] = BOUND_ONLY
        hopeful += space.arc[node] == MERGED
    store.sets[subset, FIRST] = store.counters[LABEL_COUNT]
    if hopeful:
        touched = _mark_trees(store, bounds, space, touched)
        touched, settled = _spread(graph, store, bounds, space, ascent, size, touched)
        _drop_separated(graph, store, bounds, space, settled, len(space.terminals) - size)
        _keep(graph, store, space, settled)
    store.sets[subset, END] = store.counters[LABEL_COUNT]
    for at in range(touched):
        space.value[space.touched[at]] = math.inf
        space.label[space.touched[at]] = -1


@inline
def _choose_ascent(store: Store, bounds: Bounds, space: Space, subset: int, size: int) -> int:
    """Return the first ascent whose root is in the rest, or -1."""
    for ascent in range(len(bounds.roots)):
        if not has(store, subset, wide(bounds.roots[ascent])):
            for at in range(size):
                space.paid[at] = math.inf
            for node in space.terminals:
                for at in range(size if space.is_other[node] else 0):
                    space.paid[at] = min(
                        space.paid[at], bounds.paid_before[ascent, node, space.inside[at]]
                    )
            store.counters[WORK] += size * len(space.terminals) // 4
            return ascent
    return -1


@inline
def _is_too_dear(
    bounds: Bounds, space: Space, ascent: int, size: int, node: int, cost: float
) -> bool:
    if ascent >= 0:
        cost += bounds.total[ascent] + bounds.reach[ascent, node]
        for at in range(size):  # the cuts that the rest need not enter
            cost -= min(space.paid[at], bounds.paid_before[ascent, node, space.inside[at]])
    return cost > bounds.limits[CUTOFF] + bounds.limits[MARGIN]


@inline
def _merge(store: Store, space: Space, subset: int) -> int:
    """Give each node the cheapest union of two labels, and return how many nodes have one."""
    pair = store.sets[subset, PAIRS]
    touched = 0
    labels = store.labels
    if not pair:
        node = space.terminals[subset - 1]
        space.value[node] = 0.0
        space.arc[node] = MERGED
        space.left[node] = -1
        space.right[node] = -1
        space.touched[0] = node
        touched = 1
    while pair:
        one = store.pairs[pair, ONE]
        other = store.pairs[pair, OTHER]
        first = store.sets[one, FIRST]
        end = store.sets[one, END]
        for label in range(first, end):
            space.tally[labels[label, NODE]] = label
        for label in range(store.sets[other, FIRST], store.sets[other, END]):
            node = labels[label, NODE]
            partner = space.tally[node]  # it may be left from other work
            if first <= partner < end and labels[partner, NODE] == node:
                if space.value[node] == math.inf:
                    space.touched[touched] = node
                    touched += 1
                if store.cost[partner] + store.cost[label] < space.value[node]:
                    space.value[node] = store.cost[partner] + store.cost[label]
                    space.arc[node] = MERGED
                    space.left[node] = partner
                    space.right[node] = label
        store.counters[WORK] += 20 + end - first + store.sets[other, END] - store.sets[other, FIRST]
        pair = store.pairs[pair, NEXT]
    return touched


@inline
def _mark_trees(store: Store, bounds: Bounds, space: Space, merged: int) -> int:
    """A tree is an upper bound for each of its nodes.

    The cheapest go first, so no label is walked twice.
    """
    heap = space.heap
    size = 0
    touched = merged
    store.counters[STAMP] += 1
    for at in range(merged):
        size = push(heap, size, space.value[space.touched[at]], wide(space.touched[at]))
    while size:
        cost = heap.key[0]
        top = heap.item[0]
        size = pop(heap, size)
        space.stack[0] = space.left[top]
        space.stack[1] = space.right[top]
        depth = 2 if cost == space.value[top] else 0
        while depth:
            depth -= 1
            label = space.stack[depth]
            while label >= 0 and store.labels[label, SEEN] != store.counters[STAMP]:
                node = store.labels[label, NODE]
                store.labels[label, SEEN] = store.counters[STAMP]
                if space.value[node] == math.inf:
                    space.touched[touched] = node
                    touched += 1
                if cost + bounds.limits[MARGIN] < space.value[node]:
                    space.value[node] = cost + bounds.limits[MARGIN]
                    space.arc[node] = BOUND_ONLY
                space.stack[depth] = store.labels[label, RIGHT]
                depth += store.labels[label, RIGHT] >= 0
                label = store.labels[label, LEFT]
                store.counters[WORK] += 2
    return touched


@inline
def _spread(
    graph: Graph,
    store: Store,
    bounds: Bounds,
    space: Space,
    ascent: int,
    members: int,
    touched: int,
) -> tuple[int, int]:
    """Run Dijkstra's method as far as the nearest other terminal, or until no label can follow."""
    heap = space.heap
    size = 0
    hopeful = 0
    settled = 0
    ceiling = math.inf
    for at in range(touched):
        node = wide(space.touched[at])
        size = push(heap, size, space.value[node], node)
        hopeful = hopeful + (space.arc[node] == MERGED)
        if space.is_other[node]:
            ceiling = min(ceiling, space.value[node] + bounds.limits[MARGIN])
    while size and hopeful and heap.key[0] <= ceiling:
        cost = heap.key[0]
        node = wide(heap.item[0])
        size = pop(heap, size)
        if cost > space.value[node]:
            continue
        space.order[settled] = node
        settled += 1
        hopeful = hopeful - (space.arc[node] != BOUND_ONLY)
        if space.arc[node] >= 0 and _is_too_dear(bounds, space, ascent, members, node, cost):
            space.arc[node] = BOUND_ONLY
        is_label = space.arc[node] != BOUND_ONLY
        slot = graph.start[node]
        while slot < graph.start[node + 1] and cost + space.length[slot] <= ceiling:
            head = wide(space.head[slot])
            total = cost + space.length[slot]
            slot += 1
            if total < space.value[head]:
                if space.value[head] == math.inf:
                    space.touched[touched] = head
                    touched += 1
                else:
                    hopeful -= space.arc[head] != BOUND_ONLY
                space.value[head] = total
                space.arc[head] = graph.arcs[slot - 1] if is_label else BOUND_ONLY
                size = push(heap, size, total, head)
                hopeful = hopeful + is_label
                if space.is_other[head]:
                    ceiling = min(ceiling, total + bounds.limits[MARGIN])
        store.counters[WORK] += WORK_PER_POP + slot - graph.start[node] + members // 2
    return touched, settled


@inline
def _join_outside(graph: Graph, store: Store, space: Space, settled: int, others: int) -> int:
    """Find those components of the unsettled nodes that border on the settled ones.

    All grow at once from the border. When only one is still growing, it holds all other terminals
    that were not met. Return how many nodes were given a leader; they are in `queue`.
    """
    leader = space.leader
    queue = space.queue
    back = settled
    growing = 0
    for at in range(settled):
        queue[at] = space.order[at]
        leader[space.order[at]] = SETTLED
        others = others - space.is_other[space.order[at]]
    front = 0
    while front < back and (front < settled or growing > 1):
        node = wide(queue[front])
        front += 1
        own = find(leader, node) if front > settled else -1
        for slot in range(graph.start[node], graph.start[node + 1]):
            head = wide(space.head[slot])
            if leader[head] == UNSEEN:
                queue[back] = head
                back += 1
                others = others - space.is_other[head]
                if own < 0:
                    leader[head] = head
                    space.tally[head] = space.is_other[head]
                    space.open[head] = 1
                    growing += 1
                else:
                    leader[head] = own
                    space.tally[own] = space.tally[own] + space.is_other[head]
                    space.open[own] += 1
            elif own >= 0 and leader[head] >= 0 and leader[head] != own:
                joined = find(leader, head)
                if joined != own:
                    leader[joined] = own
                    growing -= 1
                    space.tally[own] = space.tally[own] + space.tally[joined]
                    space.open[own] = space.open[own] + space.open[joined]
        if own >= 0:
            space.open[own] -= 1
            growing -= space.open[own] == 0
        store.counters[WORK] += 2 * (graph.start[node + 1] - graph.start[node])
    if front < back:
        space.tally[find(leader, wide(queue[front]))] += others
    return back


@inline
def _drop_separated(
    graph: Graph, store: Store, bounds: Bounds, space: Space, settled: int, others: int
) -> None:
    """Put the settled nodes back, dearest first.

    A label stays if its node is then joined to all other terminals.
    """
    leader = space.leader
    seen = _join_outside(graph, store, space, settled, others)
    back = settled
    for at in range(settled - 1, -1, -1):
        least = space.value[space.order[at]] - bounds.limits[MARGIN]
        while back and space.value[space.order[back - 1]] >= least:
            back -= 1
            node = space.order[back]
            leader[node] = node
            space.tally[node] = space.is_other[node]
            own = wide(node)
            for slot in range(graph.start[node], graph.start[node + 1]):
                head = wide(space.head[slot])
                joined = find(leader, head) if leader[head] >= 0 else own
                if joined != own:
                    space.tally[joined] += space.tally[own]
                    leader[own] = joined
                    own = joined
        if space.tally[find(leader, wide(space.order[at]))] < others:
            space.arc[space.order[at]] = BOUND_ONLY
    for at in range(seen):
        leader[space.queue[at]] = UNSEEN


@inline
def _keep(graph: Graph, store: Store, space: Space, settled: int) -> None:
    for at in range(settled):
        node = space.order[at]
        label = store.counters[LABEL_COUNT]
        arc = space.arc[node]
        left = space.left[node]
        right = space.right[node]
        if arc >= 0:
            left = space.label[graph.head[arc ^ 1]]
            right = -1
        if arc == MERGED or (arc >= 0 and left >= 0):
            row = store.labels[label]
            row[NODE] = node
            row[ARC] = arc
            row[LEFT] = left
            row[RIGHT] = right
            row[SEEN] = 0
            store.cost[label] = space.value[node]
            space.label[node] = label
            store.counters[LABEL_COUNT] += 1
