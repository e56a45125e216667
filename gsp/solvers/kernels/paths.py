"""Disjoint paths within a design, as a unit flow built by augmenting paths.

Nodes are never split. In a node-disjoint flow, ``entered[v]`` is the arc on which a path enters v.
A search that runs into such a node cannot pass it; it lands at that arc's tail instead, and so
reroutes the older path.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gsp.arrays import Array
from gsp.solvers.kernels.compiling import entry, inline, kernel, wide
from gsp.solvers.kernels.graph import Design, Graph

STAMP, TRAIL_SIZE, REACHED, WORK = range(4)
# Nodes and links looked at before an entry returns, so that Python can watch the clock.
WORK_PER_CALL = 500_000


class Demands(NamedTuple):
    """Flows that together prove all requirements; see `line_up`.

    Demand d asks for ``need[d]`` paths from ``source[d]`` to ``target[d]``. A target of -1 stands
    for all nodes of lower rank than the source; node-disjoint paths must then end at distinct
    nodes.
    """

    source: Array
    target: Array
    need: Array
    rank: Array  # by node
    node_disjoint: bool


class Goal(NamedTuple):
    """Where a flow starts, and where it may end: at `target`, or at any rank below `limit`."""

    source: int
    target: int
    limit: int


class Flow(NamedTuple):
    """One flow, and the work space of its searches."""

    on: Array  # by arc
    entered: Array
    trail: Array  # the links that have carried flow since the last reset
    listed: Array  # by link: whether it is in the trail
    seen: Array  # by node: the stamp of the last search that reached it
    parent: Array  # by node: the arc that the search took to land there
    queue: Array
    counters: Array


def make_flow(graph: Graph) -> Flow:
    """Return an empty flow."""
    nodes = len(graph.start) - 1
    links = len(graph.cost)
    return Flow(
        on=np.zeros(2 * links, np.bool_),
        entered=np.full(nodes, -1, np.int32),
        trail=np.zeros(links, np.int32),
        listed=np.zeros(links, np.bool_),
        seen=np.zeros(nodes, np.int64),
        parent=np.zeros(nodes, np.int32),
        queue=np.zeros(nodes + 1, np.int32),
        counters=np.zeros(4, np.int64),
    )


@inline
def goal_of(demands: Demands, demand: int) -> Goal:
    """Return the ends of a demand."""
    source = demands.source[demand]
    target = demands.target[demand]
    rank = wide(demands.rank[source]) if target < 0 else 0
    return Goal(wide(source), wide(target), rank)


@inline
def is_sink(demands: Demands, goal: Goal, node: int) -> bool:
    """Return whether a path may end at the node."""
    return (demands.rank[node] < goal.limit) | (node == goal.target)


@inline
def landing(graph: Graph, flow: Flow, arc: int) -> int:
    """Return the node at which a search stands after taking an arc that carries no flow."""
    node = graph.head[arc]
    if flow.entered[node] >= 0 and not flow.on[arc ^ 1]:
        return graph.head[flow.entered[node] ^ 1]
    return node


@inline
def reset(graph: Graph, flow: Flow) -> None:
    """Remove all flow, in time proportional to its length."""
    for at in range(flow.counters[TRAIL_SIZE]):
        link = flow.trail[at]
        flow.listed[link] = flow.on[2 * link] = flow.on[2 * link + 1] = False
        flow.entered[graph.head[2 * link]] = flow.entered[graph.head[2 * link + 1]] = -1
    flow.counters[TRAIL_SIZE] = 0


@inline
def augment(graph: Graph, flow: Flow, goal: Goal, sink: int, node_disjoint: bool) -> None:
    """Send a unit along the parent arcs that lead from the source to `sink`."""
    node = sink
    while node != goal.source:
        arc = flow.parent[node]
        head = graph.head[arc]
        tail = graph.head[arc ^ 1]
        if head != node:
            flow.on[flow.entered[head]] = False
            flow.entered[head] = -1
        if flow.on[arc ^ 1]:
            flow.on[arc ^ 1] = False
            if flow.entered[tail] == arc ^ 1:
                flow.entered[tail] = -1
        else:
            flow.on[arc] = True
            if node_disjoint and head != goal.target:
                flow.entered[head] = arc
            if not flow.listed[arc >> 1]:
                flow.listed[arc >> 1] = True
                flow.trail[flow.counters[TRAIL_SIZE]] = arc >> 1
                flow.counters[TRAIL_SIZE] += 1
        node = tail


@inline
def flood(graph: Graph, design: Design, demands: Demands, flow: Flow, goal: Goal, node: int) -> int:
    """Extend the current search breadth-first from a new node over bought links.

    Return a sink, or -1.

    The nodes reached so far are ``queue[:counters[REACHED]]``.
    """
    stamp = flow.counters[STAMP]
    front = flow.counters[REACHED]
    flow.seen[node] = stamp
    flow.queue[front] = node
    first = front
    back = front + 1
    while front < back:
        node = flow.queue[front]
        front += 1
        for slot in range(graph.start[node], graph.start[node] + design.degree[node]):
            arc = design.arcs[slot]
            onward = landing(graph, flow, arc) if demands.node_disjoint else graph.head[arc]
            if flow.seen[onward] != stamp and not flow.on[arc]:
                flow.seen[onward] = stamp
                flow.parent[onward] = arc
                if is_sink(demands, goal, onward):
                    flow.counters[WORK] += back - first
                    return onward
                flow.queue[back] = onward
                back += 1
    flow.counters[WORK] += back - first
    flow.counters[REACHED] = back
    return -1


@kernel
def count_paths(
    graph: Graph, design: Design, demands: Demands, flow: Flow, goal: Goal, have: int, need: int
) -> int:
    """Raise a flow of `have` paths towards `need`, and return how many it has.

    If it falls short, the last search has reached the source's side of a minimum cut.
    """
    if have == 0:
        reset(graph, flow)
    while have < need:
        flow.counters[STAMP] += 1
        flow.counters[REACHED] = 0
        sink = flood(graph, design, demands, flow, goal, goal.source)
        if sink < 0:
            break
        augment(graph, flow, goal, sink, demands.node_disjoint)
        have += 1
    return have


def count_all(
    graph: Graph, design: Design, demands: Demands, flow: Flow, stop: Callable[[], bool] = bool
) -> Array:
    """Return how many of its paths each demand has in the design.

    If `stop` says so, the answer has only the first demands.
    """
    found = np.zeros_like(demands.need)
    done = _serve(graph, design, demands, flow, found, 0)
    while done < len(found) and not stop():
        done = _serve(graph, design, demands, flow, found, done)
    return found[:done]


@entry
def _serve(
    graph: Graph, design: Design, demands: Demands, flow: Flow, found: Array, first: int
) -> int:
    pause = flow.counters[WORK] + WORK_PER_CALL
    for demand in range(first, len(found)):
        if flow.counters[WORK] > pause:
            return demand
        goal = goal_of(demands, demand)
        need = wide(demands.need[demand])
        found[demand] = count_paths(graph, design, demands, flow, goal, wide(0), need)
    return len(found)
