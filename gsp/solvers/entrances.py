"""Designs in which some sites use only one of their drops, by Lagrangian relaxation and branching.

Each drop of such a site gets dearer by the site's penalty, the rule is dropped, and any algorithm
solves the plain instance that is left. A design that keeps the rule pays each penalty at most once,
so a bound of the plain instance, less all penalties, bounds the true one, whatever they are.

A leaf must use a drop, so it pays once in any case, and twice as a short cut. If the plain optimum
has no short cut, it is thus the true one; otherwise the penalty rises. Any other site, such as one
with direct links, has no penalty. If that is a short cut, each of its drops is tried in turn.
A site that turns out to need no drop, as a hub that serves nobody, becomes one of those.

The penalties swell the costs, but must not widen the tolerance of a proof. So the plain instance
is solved more exactly. Where floating point cannot do that, the penalties are lowered. If the bound
then still falls short, it is reported as it is, and proves nothing.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gsp.arrays import Array
from gsp.model.choices import overused, passed_over
from gsp.model.instance import Instance
from gsp.solvers import tolerances
from gsp.solvers.algorithms import ALGORITHMS
from gsp.solvers.feasibility import are_leaves, obstacle
from gsp.solvers.kernels.compiling import entry
from gsp.solvers.kernels.graph import Graph, make_graph
from gsp.solvers.kernels.heap import Heap, make_heap, pop, push
from gsp.solvers.search import RewrittenSearch, Search

RISE = 4  # of a penalty that was too low
MOST_SETTLED = 3000  # nodes of the search for the way round a site
REPAIR_PER_LINK = 5e-6  # seconds that are held back, while the best design has a short cut
# Times the user's cost: the sum of penalties under which a proof can keep its tolerance.
EXACT_PENALTIES = 0.4 * tolerances.TOLERANCE / tolerances.FINEST_TOLERANCE


class _Branch(NamedTuple):
    """The designs on some of the links, and a bound of those."""

    links: Array
    bound: float


class Penalties(NamedTuple):
    """By node: the penalty to start with, and whether it is a leaf, whose penalty may rise."""

    amount: Array
    is_leaf: Array


def solve(
    search: Search, algorithm: Callable[[Search], None], penalties: Penalties | None = None
) -> None:
    """Run an algorithm on an instance that has choices."""
    instance = search.instance
    assert instance.choices is not None
    sites, drops = instance.choices.T
    if penalties is None:
        with search.stage("penalties"):
            has_need = instance.requirements.most_paths(len(instance.nodes)) > 0
            is_leaf = are_leaves(instance) & has_need
            penalties = Penalties(ways_round(instance) * is_leaf, is_leaf)
    penalty, is_leaf = penalties
    # A way round that costs more than this crosses a link that stands for "no route".
    usual_costs = instance.costs[instance.costs > 0]
    if len(usual_costs):
        penalty = np.minimum(penalty, len(instance.costs) * np.median(usual_costs))
    branches = [_Branch(np.arange(len(instance.costs)), 0.0)]
    floor = math.inf  # the least bound of the branches that were left without a proof
    lowered_at = math.inf  # the best cost when the penalties were last lowered
    while branches:
        links, bound = branches.pop()
        if _is_settled(search, bound):
            continue
        if (reason := _obstacle(search, links)) is None:
            return
        if reason:
            continue
        # At this penalty, a short cut alone is dearer than the best design.
        penalty = np.minimum(penalty, 2 * search.cost)
        plain = _Plain(search, links, penalty, min([floor, *(one.bound for one in branches)]))
        algorithm(plain)
        search.stats = plain.stats
        design = links[:0] if plain.links is None else links[plain.links]
        if len(short_cuts := overused(instance.choices, design)):
            with search.stage("repair"):
                _repair(search, design)
        if not plain.proven:
            return
        bound = max(bound, plain.true_bound)
        if _is_settled(search, bound):
            continue
        if search.over:
            return
        entered = sites[np.isin(drops, design)]
        unpaid = np.setdiff1d(np.flatnonzero(penalty), entered)
        leaves = short_cuts[is_leaf[short_cuts] & (penalty[short_cuts] < 2 * search.cost)]
        most = EXACT_PENALTIES * search.user_cost
        if plain.links is not None and len(unpaid):
            penalty[unpaid] = 0
            is_leaf[unpaid] = False
            branches.append(_Branch(links, bound))
        elif len(leaves):
            penalty[leaves] = RISE * np.maximum(penalty[leaves], instance.costs[design].sum() or 1)
            branches.append(_Branch(links, bound))
        elif len(short_cuts):
            own = drops[sites == short_cuts[0]]
            branches += [_Branch(np.setdiff1d(links, own[own != one]), bound) for one in own[::-1]]
        elif penalty.sum() > most and search.cost < lowered_at:
            lowered_at = search.cost
            penalty = np.minimum(penalty, most / np.count_nonzero(penalty))
            branches.append(_Branch(links, bound))
        else:
            floor = min(floor, bound)
    if search.cost < math.inf:
        search.raise_bound(floor)


def _obstacle(search: Search, links: Array) -> str | None:
    """Return `obstacle` for a branch."""
    instance = search.instance
    if search.links is not None and np.isin(search.links, links, kind="table").all():
        return ""
    branch = instance if len(links) == len(instance.costs) else instance.with_links(links)
    with search.overtime():
        return obstacle(branch, search.is_over)


def _is_settled(search: Search, bound: float) -> bool:
    """Return whether no design of this bound beats the best one by more than the tolerance."""
    return search.cost < math.inf and bound >= search.cost - search.tolerance


class _Plain(RewrittenSearch):
    """The search on a branch with penalties."""

    def __init__(self, true: Search, kept: Array, penalty: Array, other_bound: float) -> None:
        self.choices = true.instance.choices
        assert self.choices is not None
        sites, drops = self.choices.T
        true_costs = true.instance.costs
        costs = true_costs.copy()
        costs[drops] += penalty[sites]
        instance = replace(true.instance.with_links(kept), costs=costs[kept], choices=None)
        super().__init__(true, instance, other_bound)
        self.kept = kept
        self.offset = math.fsum(penalty.tolist())
        self.surcharge = true.surcharge + self.offset
        self._unit = tolerances.common_unit(true_costs)
        if true.links is not None and np.isin(true.links, kept).all():
            self.offer(np.searchsorted(kept, true.links))
        elif true.links is None:  # a cost to beat may be known from elsewhere
            self.cost = true.cost + self.offset

    @property
    def tolerance(self) -> float:
        """Half of the user's, which leaves room for rounding errors, if a proof can keep that."""
        return max(super().tolerance / 2, tolerances.FINEST_TOLERANCE * self.cost)

    @property
    def true_bound(self) -> float:
        """The bound in the true costs, less all that it may be wrong by."""
        bound = self.bound or 0.0
        if self.cost < math.inf:
            bound = min(bound, self.cost - self.tolerance)
        bound = max(0.0, bound * (1 - tolerances.SUM_ERROR) - self.offset)
        return max(bound, tolerances.round_up(bound, self._unit))

    def offer(self, links: Array) -> None:
        super().offer(links)
        if self.links is None:
            return
        has_short_cut = len(overused(self.choices, self.kept[self.links])) > 0
        self.reserve = REPAIR_PER_LINK * len(self.kept) * has_short_cut
        if not has_short_cut:
            self.true.offer(self.kept[self.links])

    def raise_bound(self, bound: float) -> None:
        super().raise_bound(bound)
        self.true.raise_bound(min(self.true_bound, self.other_bound))


def ways_round(instance: Instance) -> Array:
    """Return by node twice the way round each site.

    Once is all that a short cut can save a tree, but a ring may need a longer way.
    """
    assert instance.choices is not None
    sites, links = instance.choices.T
    node_count = len(instance.nodes)
    others = np.delete(np.arange(len(instance.costs)), links)
    graph = make_graph(node_count, instance.ends[others], instance.costs[others])
    taps = (instance.ends[links].sum(axis=1) - sites).astype(np.int32)
    starts = np.flatnonzero(np.diff(sites, prepend=-1, append=-1))
    ways = np.zeros(len(starts) - 1)
    _ways_round(graph, taps, starts, make_heap(2 * len(others) + 1), np.full(node_count, -1), ways)
    penalty = np.zeros(node_count)
    penalty[sites[starts[:-1]]] = 2 * ways
    return penalty


@entry
def _ways_round(
    graph: Graph, taps: Array, starts: Array, heap: Heap, settled_by: Array, ways: Array
) -> None:
    """Add up for each site the distances from its first tap to its others (Dijkstra)."""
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


def _repair(search: Search, links: Array) -> None:
    """Keep one drop of each site, and complete the design with all its other links free."""
    instance = search.instance
    assert instance.choices is not None
    allowed = np.delete(np.arange(len(instance.costs)), passed_over(instance.choices, links))
    costs = np.where(np.isin(allowed, links), 0.0, instance.costs[allowed])
    rest = replace(instance.with_links(allowed), costs=costs, choices=None)
    if (found := quick_design(rest)) is not None:
        search.offer(allowed[found])


def quick_design(plain: Instance, seconds: float | None = None) -> Array | None:
    """Return the first design of `lns` for an instance without choices, if it finds one."""
    search = Search(plain, 0, seconds, 0)
    if not obstacle(plain):
        lns = ALGORITHMS["lns"]
        lns.load()(search, lns.parameters())
    return search.links
