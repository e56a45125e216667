"""Minimum cuts of a fractional point, by Dinic's method (1970) from each terminal to those before.

Most such flows end nearby, so all together take about O(m log |T|). For node-disjoint paths the
flow runs in a split graph, where node v has the entrance v and the exit n + v. A minimum cut there
is a set W of nodes and a set of links, and gives x(δ_{G−W}(S)) ≥ r − |W|.
"""

from typing import NamedTuple

import numpy as np

from gsp.arrays import Array
from gsp.solvers.exact.formulation.rows import ENTRIES, NODES, ROWS, Cuts, list_node
from gsp.solvers.kernels.compiling import entry, inline, kernel, wide
from gsp.solvers.kernels.graph import Graph, make_graph
from gsp.solvers.kernels.paths import Demands, Goal

EMPTY = 1e-9
WORK_PER_CALL = 300_000
WORK_PER_SECOND = 5e6  # at the least
STAMP, REACHED, TRAIL_SIZE, WORK, GIVE_UP = range(5)


class Network(NamedTuple):
    """The support of a point as a flow network, with work space."""

    graph: Graph
    split: int  # the exit of node v is v + split
    capacity: Array
    residual: Array
    trail: Array  # the links whose residual capacity has changed
    listed: Array
    seen: Array
    parent: Array
    depth: Array
    cursor: Array
    queue: Array
    counters: Array


def make_network(nodes: int, ends: Array, capacity: Array, split: bool) -> Network:
    """Build the network of links whose two arcs have the capacities in the rows of `capacity`."""
    if split:
        inner = np.arange(nodes)
        from_exit = np.array([nodes, 0])
        through_nodes = np.column_stack([inner, inner + nodes])
        ends = np.concatenate([through_nodes, ends + from_exit, ends[:, ::-1] + from_exit])
        one_way = np.concatenate([np.ones(nodes), capacity[:, 0], capacity[:, 1]])
        capacity = np.column_stack([one_way, np.zeros(len(one_way))])
    size = 2 * nodes if split else nodes
    parent, depth, cursor, queue = np.zeros((4, size + 1), np.int32)
    return Network(
        graph=make_graph(size, ends, -capacity.max(axis=1, initial=0)),  # the widest arcs first
        split=nodes if split else 0,
        capacity=capacity.flatten(),
        residual=capacity.flatten(),
        trail=np.zeros(len(ends), np.int32),
        listed=np.zeros(len(ends), bool),
        seen=np.zeros(size, np.int64),
        parent=parent,
        depth=depth,
        cursor=cursor,
        queue=queue,
        counters=np.zeros(5, np.int64),
    )


def twin(net: Network) -> Network:
    """Return the same network with work space of its own."""
    return Network(net.graph, net.split, *(array.copy() for array in net[2:]))


def allow_seconds(net: Network, seconds: float) -> None:
    """Give up a flow that still trickles after about this long, which only forgoes a cut."""
    allowed = 2 * WORK_PER_CALL + int(WORK_PER_SECOND * min(seconds, 1e6))
    net.counters[GIVE_UP] = net.counters[WORK] + allowed


@entry
def find_cuts(
    full: Graph,
    net: Network,
    demands: Demands,
    need: Array,
    left: int,
    margin: float,
    cuts: Cuts,
    found: Array,
) -> int:
    """Collect a cut for each of the first `left` demands whose flow is `margin` below its `need`.

    Its row is noted in `found`. The last demands come first, since their flows end nearby. Return
    how many are left: the search pauses after a slice of work, and ends when the buffer is full.
    """
    pause = net.counters[WORK] + WORK_PER_CALL
    for demand in range(left - 1, -1, -1):
        if net.counters[WORK] > pause:
            return demand + 1
        source = wide(demands.source[demand])
        target = wide(demands.target[demand])
        goal = Goal(source + net.split, target, demands.rank[source] if target < 0 else 0)
        wanted = need[demand] - margin
        if _push_flow(net, demands, goal, wanted) < wanted - EMPTY:
            if not _record_cut(full, net, source, need[demand], cuts):
                return 0
            found[demand] = cuts.counters[ROWS] - 1
        for at in range(net.counters[TRAIL_SIZE]):
            link = net.trail[at]
            net.listed[link] = False
            net.residual[2 * link] = net.capacity[2 * link]
            net.residual[2 * link + 1] = net.capacity[2 * link + 1]
        net.counters[TRAIL_SIZE] = 0
    return 0


@entry
def send(
    net: Network, demands: Demands, source: int, target: int, amount: float, down: Array
) -> bool:
    """Return whether an amount gets through without some links. The flow stays in the network."""
    for link in range(len(net.listed)):
        net.listed[link] = True  # no trail is needed
        net.residual[2 * link] = net.capacity[2 * link]
        net.residual[2 * link + 1] = net.capacity[2 * link + 1]
    for link in down:
        net.residual[2 * link] = net.residual[2 * link + 1] = 0
    return _push_flow(net, demands, Goal(source, target, 0), amount) >= amount - EMPTY


@inline
def _is_sink(net: Network, demands: Demands, goal: Goal, node: int) -> bool:
    if node == goal.target:
        return True
    return node >= net.split and demands.rank[node - net.split] < goal.limit


@kernel
def _push_flow(net: Network, demands: Demands, goal: Goal, wanted: float) -> float:
    """Send up to `wanted`. If less gets through, the nodes seen last are one side of a cut."""
    graph = net.graph
    sent = 0.0
    while sent < wanted - EMPTY and _label_depths(net, demands, goal):
        node = goal.source
        stamp = net.counters[STAMP]
        while sent < wanted - EMPTY:
            if _is_sink(net, demands, goal, node):
                sent += _augment(net, goal.source, node, wanted - sent)
                if net.counters[WORK] > net.counters[GIVE_UP]:
                    return wanted
                node = goal.source
            elif net.cursor[node] < graph.start[node + 1]:
                arc = graph.arcs[net.cursor[node]]
                head = graph.head[arc]
                is_open = net.residual[arc] > EMPTY and net.seen[head] == stamp
                if is_open and net.depth[head] == net.depth[node] + 1:
                    net.parent[head] = arc
                    node = head
                else:
                    net.cursor[node] += 1
            elif node == goal.source:
                break
            else:
                net.depth[node] = -1
                node = graph.head[net.parent[node] ^ 1]
    return sent


@inline
def _label_depths(net: Network, demands: Demands, goal: Goal) -> bool:
    """Search breadth-first as deep as the nearest sink, and return whether there is one."""
    graph = net.graph
    front = 0
    back = 1
    deepest = len(net.seen)
    net.counters[STAMP] += 1
    stamp = net.counters[STAMP]
    net.seen[goal.source] = stamp
    net.depth[goal.source] = 0
    net.queue[0] = goal.source
    while front < back and net.depth[net.queue[front]] < deepest:
        node = net.queue[front]
        net.cursor[node] = graph.start[node]
        net.counters[WORK] += graph.start[node + 1] - graph.start[node]
        front += 1
        for slot in range(graph.start[node], graph.start[node + 1]):
            head = graph.head[graph.arcs[slot]]
            if net.seen[head] != stamp and net.residual[graph.arcs[slot]] > EMPTY:
                net.seen[head] = stamp
                net.depth[head] = net.depth[node] + 1
                net.queue[back] = head
                # A dead end, unless it is searched in turn.
                net.cursor[head] = graph.start[head + 1]
                back += 1
                if _is_sink(net, demands, goal, head):
                    deepest = net.depth[head]
    net.counters[REACHED] = back
    return deepest < len(net.seen)


@inline
def _augment(net: Network, source: int, sink: int, amount: float) -> float:
    node = sink
    while node != source:
        amount = min(amount, net.residual[net.parent[node]])
        node = net.graph.head[net.parent[node] ^ 1]
    node = sink
    while node != source:
        arc = net.parent[node]
        net.counters[WORK] += 2
        net.residual[arc] -= amount
        net.residual[arc ^ 1] += amount
        if not net.listed[arc >> 1]:
            net.listed[arc >> 1] = True
            net.trail[net.counters[TRAIL_SIZE]] = arc >> 1
            net.counters[TRAIL_SIZE] += 1
        node = net.graph.head[arc ^ 1]
    return amount


@kernel
def _record_cut(full: Graph, net: Network, source: int, need: float, cuts: Cuts) -> bool:
    """Write the arcs of the whole graph that leave the nodes seen last, if there is room."""
    stamp = net.counters[STAMP]
    row = cuts.counters[ROWS]
    size = cuts.counters[ENTRIES]
    if row == len(cuts.rhs) or size + len(full.arcs) > len(cuts.arcs):
        return False
    if 0 < len(cuts.nodes) < cuts.counters[NODES] + net.counters[REACHED]:
        return False
    for at in range(net.counters[REACHED]):
        node = net.queue[at] - net.split
        if node < 0:
            # An entrance without its exit is a node of W.
            if net.seen[net.queue[at] + net.split] != stamp:
                need -= 1
                list_node(cuts, ~wide(net.queue[at]))
            continue
        list_node(cuts, wide(node))
        net.counters[WORK] += full.start[node + 1] - full.start[node]
        for slot in range(full.start[node], full.start[node + 1]):
            head = full.head[full.arcs[slot]]
            if net.seen[head] != stamp and head != source:
                cuts.arcs[size] = full.arcs[slot]
                size += 1
    cuts.start[row + 1] = size
    cuts.first_node[row + 1] = cuts.counters[NODES]
    cuts.rhs[row] = need
    cuts.counters[ROWS] = row + 1
    cuts.counters[ENTRIES] = size
    return True
