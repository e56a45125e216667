"""Bounds, designs and reduced-cost tests by dual ascent (Leitner, Ljubić, Luipersbeck, Sinnl 2018).

A design enters each cut around an optional terminal, or loses its prize. So those cuts count as a
required terminal's do, as long as their dual values together stay within the prize.
"""

from dataclasses import replace

import numpy as np

from gsp.arrays import Array
from gsp.solvers import tolerances
from gsp.solvers.exact.dual_ascent import NO_ROOT, ascend
from gsp.solvers.kernels.distances import distances
from gsp.solvers.prizes.designs import offer_tree
from gsp.solvers.prizes.part import Part
from gsp.solvers.search import Search
from gsp.solvers.steiner_tree.rooted_ascent import REDUCED_COST_WEIGHT, RootedAscent

AGAIN_BELOW = 0.9  # the share of links and optional terminals left from which another ascent pays
TIME_SHARE = 0.3  # of the time that is left, for one ascent


class Ascents:
    """Shrinks parts to the designs in them that beat the run's best."""

    def __init__(self, search: Search, whole: Part) -> None:
        self._search = search
        self.unit = tolerances.common_unit(np.append(whole.costs, whole.prizes[whole.optional]))

    @property
    def cutoff(self) -> float:
        """What a design may cost at most to be of interest."""
        return tolerances.cutoff(self._search.cost, self.unit, self._search.tolerance)

    def with_root(self, part: Part) -> Part:
        """Return a part that has required terminals, after ascents from some of them."""
        search = self._search
        while part.bound <= self.cutoff and not search.over:
            size = _size(part)
            part = self._from_root(part, int(search.rng.choice(part.required)))
            if _size(part) >= AGAIN_BELOW * size:
                break
        return part

    def _from_root(self, part: Part, root: int) -> Part:
        search = self._search
        graph = part.graph
        terminal = part.prizes > 0
        unpaid = part.prizes.copy()
        with search.within_rest(TIME_SHARE):
            ascent = ascend(graph, part.costs.repeat(2), terminal, root, search, prizes=unpaid)
        bound = part.lost + ascent.bound
        part = replace(part, bound=max(part.bound, bound))
        if search.over:
            return part
        is_reached = distances(graph, ascent.reduced, np.array(root)) == 0
        offer_tree(search, part, terminal & is_reached, root, REDUCED_COST_WEIGHT * ascent.reduced)
        if bound > self.cutoff or search.over:
            return part
        limit = self._limit
        least_costs = RootedAscent(graph, terminal, root, bound, ascent.reduced).least_costs()
        part = replace(part, tight_links=part.links[least_costs <= bound + self._slack])
        keep = least_costs <= limit
        # A design without a terminal also loses what the cuts have left of its prize.
        return part.requiring(np.flatnonzero(bound + unpaid > limit)).restricted(keep)

    def without_root(self, part: Part) -> tuple[Part, int]:
        """Return a part that has no required terminals, and the instance's id of a likely root.

        Any node of a tree can be taken as its root. The cuts that do not hold that node then bound
        the tree, and the reduced cost of a link that leaves the node comes on top.
        """
        search = self._search
        root = NO_ROOT
        while len(part.links) and not search.over:
            size = _size(part)
            terminal = part.prizes > 0
            # Lower prizes give a bound too. A huge one would swamp the digits of the difference.
            unpaid = np.minimum(part.prizes, 2 * search.cost)
            loads = np.zeros(len(part.nodes))
            weights = part.costs.repeat(2)
            with search.within_rest(TIME_SHARE):
                ascent = ascend(
                    part.graph, weights, terminal, NO_ROOT, search, prizes=unpaid, loads=loads
                )
            by_root = part.lost + ascent.bound * (1 - tolerances.FINEST_TOLERANCE) - loads
            by_arc = by_root[part.ends] + ascent.reduced.reshape(-1, 2)
            least_costs = by_arc.max(axis=1)
            keep = least_costs <= self._limit
            root = _likeliest(part, keep, loads)
            bound = max(part.bound, least_costs.min())
            part = replace(part, bound=bound).restricted(keep)
            if _size(part) >= AGAIN_BELOW * size:
                break
        return part, root

    @property
    def _slack(self) -> float:
        return tolerances.REDUCED_COST_SLACK * self._search.cost

    @property
    def _limit(self) -> float:
        return self.cutoff + self._slack


def _size(part: Part) -> int:
    return len(part.links) + len(part.optional)


def _likeliest(part: Part, keep: Array, loads: Array) -> int:
    """Return, of the terminals at a mask of links, one in the dearest cuts, or else NO_ROOT."""
    nodes = np.unique(part.ends[keep])
    nodes = nodes[part.prizes[nodes] > 0]
    if not len(nodes):
        return NO_ROOT
    return int(part.nodes[nodes[np.argmax(loads[nodes] + part.prizes[nodes])]])
