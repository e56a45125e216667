"""Designs in which some sites use only one of their drops, by Lagrangian relaxation.

Each drop of such a site gets dearer by the site's penalty, the rule is dropped, and any algorithm
solves the plain instance that is left. A design that keeps the rule pays each penalty at most once,
so a bound of the plain instance, less all penalties, bounds the true one, whatever they are. A site
that must be served pays once in any case, and twice as a short cut. If the plain optimum has no
short cut, it is thus the true one. Otherwise it is repaired, and the penalties of its short cuts
rise.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gsp.arrays import Array
from gsp.model.choices import overused, passed_over
from gsp.model.instance import Instance
from gsp.model.result import Improvement
from gsp.solvers.algorithms import ALGORITHMS
from gsp.solvers.feasibility import obstacle
from gsp.solvers.kernels.compiling import entry
from gsp.solvers.kernels.graph import Graph, make_graph
from gsp.solvers.kernels.heap import Heap, make_heap, pop, push
from gsp.solvers.search import Search

MOST_ROUNDS = 12
RISE = 4  # of a penalty that was too low
MOST_SETTLED = 3000  # nodes of the search for the way round a site
REPAIR_PER_LINK = 2e-6  # seconds that are held back, while the best design has a short cut
ROUNDING = 1e-12  # relative to the cost with the penalties


def solve(search: Search, algorithm: Callable[[Search], None]) -> None:
    """Run an algorithm on an instance that has choices."""
    instance = search.instance
    assert instance.choices is not None
    with search.stage("penalties"):
        penalty = _first_penalties(instance)
    for _ in range(MOST_ROUNDS):
        plain = _Plain(search, penalty)
        if search.links is not None:
            plain.offer(search.links)
        algorithm(plain)
        search.stats = plain.stats
        if plain.links is None:
            return
        if len(short_cuts := overused(instance.choices, plain.links)):
            with search.stage("repair"):
                _repair(search, plain.links)
        if plain.proven and search.cost <= plain.cost * (1 + ROUNDING) - plain.offset:
            search.raise_bound(search.cost)
        if search.over or not plain.proven or not len(short_cuts):
            return
        penalty[short_cuts] = RISE * np.maximum(penalty[short_cuts], instance.costs.max())


class _Plain(Search):
    """The search on the instance with penalties. It passes on what holds for the true one."""

    def __init__(self, true: Search, penalty: Array) -> None:
        self.choices = true.instance.choices
        assert self.choices is not None
        sites, links = self.choices.T
        costs = true.instance.costs.copy()
        costs[links] += penalty[sites]
        instance = replace(true.instance, costs=costs, choices=None)
        super().__init__(instance, 0, true.time_limit - true.elapsed, true.iterations)
        self.true = true
        self.rng = true.rng
        self.threads = true.threads
        self.log = true.log
        self.offset = math.fsum(penalty.tolist())
        self.reserve = 0.0

    @property
    def remaining(self) -> float:
        return max(0.0, min(super().remaining, self.true.remaining - self.reserve))

    @property
    def state(self) -> Improvement:
        return self.true.state

    def offer(self, links: Array) -> None:
        super().offer(links)
        assert self.links is not None
        has_short_cut = len(overused(self.choices, self.links)) > 0
        self.reserve = REPAIR_PER_LINK * len(self.instance.costs) * has_short_cut
        if not has_short_cut:
            self.true.offer(self.links)

    def raise_bound(self, bound: float) -> None:
        super().raise_bound(bound)
        assert self.bound is not None
        self.true.raise_bound(max(0.0, self.bound * (1 - ROUNDING) - self.offset))


def _first_penalties(instance: Instance) -> Array:
    """Return by node the way round each site, which is all that a short cut can save a tree.

    A ring may need a longer way. A site that needs no path gets no penalty, since it would not pay.
    """
    assert instance.choices is not None
    sites, links = instance.choices.T
    node_count = len(instance.nodes)
    others = np.delete(np.arange(len(instance.costs)), links)
    graph = make_graph(node_count, instance.ends[others], instance.costs[others])
    taps = (instance.ends[links].sum(axis=1) - sites).astype(np.int32)
    starts = np.flatnonzero(np.diff(sites, prepend=-1, append=-1))
    ways = _ways_round(graph, taps, starts, make_heap(2 * len(others) + 1))
    penalty = np.zeros(node_count)
    penalty[sites[starts[:-1]]] = ways * min(2, instance.requirements.highest)
    return penalty * (instance.requirements.most_paths(node_count) > 0)


@entry
def _ways_round(graph: Graph, taps: Array, starts: Array, heap: Heap) -> Array:
    """Return for each site the sum of the distances from its first tap to its others (Dijkstra)."""
    ways = np.zeros(len(starts) - 1)
    settled_by = np.full(len(graph.start), -1, np.int32)
    for site in range(len(ways)):
        left = starts[site + 1] - starts[site]
        size = push(heap, 0, 0.0, taps[starts[site]])
        settled = 0
        distance = 0.0
        while size and left and settled < MOST_SETTLED:
            distance = heap.key[0]
            node = heap.item[0]
            size = pop(heap, size)
            if settled_by[node] == site:
                continue
            settled_by[node] = site
            settled += 1
            for at in range(starts[site], starts[site + 1]):
                if taps[at] == node:
                    ways[site] += distance
                    left -= 1
            for slot in range(graph.start[node], graph.start[node + 1]):
                arc = graph.arcs[slot]
                if settled_by[graph.head[arc]] != site:
                    size = push(heap, size, distance + graph.cost[arc >> 1], graph.head[arc])
        ways[site] += left * distance
    return ways


def _repair(search: Search, links: Array) -> None:
    """Keep one drop of each site, and complete the design with all its other links free."""
    instance = search.instance
    assert instance.choices is not None
    allowed = np.delete(np.arange(len(instance.costs)), passed_over(instance.choices, links))
    costs = np.where(np.isin(allowed, links), 0.0, instance.costs[allowed])
    rest = Search(replace(instance.with_links(allowed), costs=costs), 0, None, 0)
    if not obstacle(rest.instance):
        lns = ALGORITHMS["lns"]
        lns.load()(rest, lns.parameters())
        assert rest.links is not None
        search.offer(allowed[rest.links])
