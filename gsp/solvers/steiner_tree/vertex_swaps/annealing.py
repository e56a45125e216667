"""Simulated annealing on the set of Steiner nodes, for trees that fork at nearly all of those.

Such problems are close to set covering: one node can take over from another, but no path search
sees that. A set costs what a minimum spanning forest of its nodes and the terminals does, and a
penalty for each part beyond the first, so the search can pass through sets that fall apart.
"""

import math
from typing import NamedTuple

import numpy as np

from gsp.arrays import Array, stable_order
from gsp.solvers.kernels.compiling import entry, inline, kernel, wide
from gsp.solvers.kernels.graph import Graph
from gsp.solvers.kernels.random import below, make_stream, uniform
from gsp.solvers.kernels.shortest_path_heuristic import greedy_tree
from gsp.solvers.kernels.union_find import find
from gsp.solvers.problem import Problem

PENALTY = 2.0  # at first, in typical links: a new node with two of them
# Its change in each step, so that about a third of the sets are connected.
RAISE = 1.0001
LOWER = 0.9998
# The shares of the steps. The others swap two nodes that have a neighbour in common.
ADD = 0.1
REMOVE = 0.2
WORK_PER_CALL = 1_000_000
SIZE, LINKS, PARTS, NEW_PARTS = range(4)
FOREST, BEST, HEAT, FINE = range(4)


class Choice(NamedTuple):
    """The terminals and then the chosen nodes are ``nodes[:counters[SIZE]]``; the rest follow."""

    nodes: Array
    place: Array
    terminals: int
    links: Array  # rows (u, v) among those nodes, cheapest first
    costs: Array
    leader: Array
    best: Array
    counters: Array
    values: Array
    stream: Array


class Swapper:
    """Starts from the nodes of a design."""

    def __init__(self, problem: Problem, design: Array, rng: np.random.Generator) -> None:
        self.problem = problem
        self.typical = problem.cost(design) / np.count_nonzero(design)
        inside = np.bincount(problem.ends[design].ravel(), minlength=problem.nodes) > 0
        terminal = problem.least_degree > 0
        nodes = np.lexsort((~inside, ~terminal))
        order = stable_order(problem.costs)
        among = order[inside[problem.ends[order]].all(axis=1)]
        links = np.zeros((len(order), 2), np.uint32)
        costs = np.zeros(len(order))
        links[: len(among)] = problem.ends[among]
        costs[: len(among)] = problem.costs[among]
        counters = np.array([inside.sum(), len(among), 1, 1])
        values = np.array([problem.cost(design), problem.cost(design), 0, PENALTY * self.typical])
        state = (
            links,
            costs,
            np.arange(problem.nodes, dtype=np.uint32),
            inside,
            counters,
            values,
            make_stream(rng),
        )
        self.choice = Choice(nodes, np.argsort(nodes), int(terminal.sum()), *state)

    def advance(self, temperature: float) -> None:
        """Take steps for some milliseconds, at a temperature in typical links."""
        self.choice.values[HEAT] = temperature * self.typical
        _take_steps(self.problem.graph, self.choice)

    @property
    def cost(self) -> float:
        """That of the best tree, or more."""
        return float(self.choice.values[BEST])

    def tree(self) -> Array:
        """Return the best tree."""
        graph = self.problem.graph
        inside = self.choice.best
        terminal = self.problem.least_degree > 0
        prices = np.where(inside[graph.head], 0.0, math.inf)
        design = greedy_tree(graph, prices, inside, int(terminal.argmax()))
        prices = np.where(design, 0.0, math.inf).repeat(2)
        return greedy_tree(graph, prices, terminal, int(terminal.argmax()))


@entry
def _take_steps(graph: Graph, choice: Choice) -> None:
    count = choice.counters
    stream = choice.stream
    work = 0
    while work < WORK_PER_CALL:
        kind = uniform(stream)
        chosen = count[SIZE] - choice.terminals
        work += 20
        old = -1
        if kind >= ADD and chosen:
            old = choice.nodes[choice.terminals + below(stream, chosen)]
        new = -1
        if kind < ADD or old < 0:
            new = _neighbour(graph, stream, choice.nodes[below(stream, count[SIZE])])
        elif kind >= ADD + REMOVE:
            new = _neighbour(graph, stream, old)
            new = _neighbour(graph, stream, new) if choice.place[new] < count[SIZE] else new
        if new >= 0 and choice.place[new] < count[SIZE]:
            continue
        cost = _forest(graph, choice, old, new)
        values = choice.values
        values[FINE] = min(values[FINE] * (RAISE if count[PARTS] > 1 else LOWER), values[BEST])
        loss = cost - values[FOREST] + (count[NEW_PARTS] - count[PARTS]) * values[FINE]
        work = work + count[LINKS]
        if loss <= -values[HEAT] * math.log(1 - uniform(stream)):
            _change(graph, choice, old, new)
            values[FOREST] = cost
            count[PARTS] = count[NEW_PARTS]
            if count[PARTS] == 1 and cost < values[BEST]:
                values[BEST] = cost
                for node in range(len(choice.best)):
                    choice.best[node] = choice.place[node] < count[SIZE]


@inline
def _neighbour(graph: Graph, stream: Array, node: int) -> int:
    """Draw a neighbour, the nearer ones more often."""
    degree = graph.start[node + 1] - graph.start[node]
    slot = graph.start[node] + int(uniform(stream) ** 2 * degree)
    return wide(graph.head[graph.arcs[slot]])


@kernel
def _forest(graph: Graph, choice: Choice, old: int, new: int) -> float:
    """Run Kruskal's method as if one node were gone and another added; -1 is none."""
    count = choice.counters
    leader = choice.leader
    total = 0.0
    for at in range(count[SIZE]):
        leader[choice.nodes[at]] = choice.nodes[at]
    parts = count[SIZE] - (old >= 0) + (new >= 0)
    at = 0
    slot = 0
    end = 0
    if new >= 0:
        leader[new] = new
        slot = graph.start[new]
        end = graph.start[new + 1]
    while parts > 1 and (at < count[LINKS] or slot < end):
        takes_new_link = slot < end
        if takes_new_link and at < count[LINKS]:
            takes_new_link = graph.cost[graph.arcs[slot] >> 1] < choice.costs[at]
        if takes_new_link:
            u = np.uint32(new)
            v = np.uint32(graph.head[graph.arcs[slot]])
            cost = graph.cost[graph.arcs[slot] >> 1]
            slot += 1
            if choice.place[v] >= count[SIZE]:
                continue
        else:
            u = choice.links[at, 0]
            v = choice.links[at, 1]
            cost = choice.costs[at]
            at += 1
        if u != old and v != old:
            a = find(leader, u)  # type: ignore[arg-type]
            b = find(leader, v)  # type: ignore[arg-type]
            leader[max(a, b)] = min(a, b)
            parts = parts - (a != b)
            total = total + (a != b) * cost
    count[NEW_PARTS] = parts
    return total


@kernel
def _change(graph: Graph, choice: Choice, old: int, new: int) -> None:
    count = choice.counters
    links = choice.links
    costs = choice.costs
    if old >= 0:
        kept = 0
        count[SIZE] -= 1
        _put(choice, old, count[SIZE])
        for at in range(count[LINKS]):
            links[kept, 0] = links[at, 0]
            links[kept, 1] = links[at, 1]
            costs[kept] = costs[at]
            kept += (links[at, 0] != old) & (links[at, 1] != old)
        count[LINKS] = kept
    if new >= 0:
        at = count[LINKS] - 1
        for slot in range(graph.start[new], graph.start[new + 1]):
            count[LINKS] += choice.place[graph.head[graph.arcs[slot]]] < count[SIZE]
        free = count[LINKS] - 1
        # Merge from the dear end.
        for slot in range(graph.start[new + 1] - 1, graph.start[new] - 1, -1):
            head = graph.head[graph.arcs[slot]]
            cost = graph.cost[graph.arcs[slot] >> 1]
            if choice.place[head] < count[SIZE]:
                while at >= 0 and costs[at] > cost:
                    links[free, 0] = links[at, 0]
                    links[free, 1] = links[at, 1]
                    costs[free] = costs[at]
                    at -= 1
                    free -= 1
                links[free, 0] = new
                links[free, 1] = head
                costs[free] = cost
                free -= 1
        _put(choice, new, count[SIZE])
        count[SIZE] += 1


@inline
def _put(choice: Choice, node: int, place: int) -> None:
    other = choice.nodes[place]
    choice.nodes[choice.place[node]] = other
    choice.place[other] = choice.place[node]
    choice.nodes[place] = node
    choice.place[node] = place
