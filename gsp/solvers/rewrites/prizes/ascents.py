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
from gsp.solvers.rewrites.prizes.designs import offer_tree
from gsp.solvers.rewrites.prizes.part import Part
from gsp.solvers.runs.proof import Proof
from gsp.solvers.runs.run import Run
from gsp.solvers.steiner_tree.rooted_ascent import REDUCED_COST_WEIGHT, RootedAscent

AGAIN_BELOW = 0.9  # the share of links and optional terminals left from which another ascent pays
TIME_SHARE = 0.3  # of the time that is left, for one ascent


class Ascents:
    """Shrinks parts to the designs in them that beat the run's best."""

    def __init__(self, run: Run, proof: Proof) -> None:
        self._run = run
        self._proof = proof

    def with_root(self, part: Part) -> Part:
        """Return a part that has required terminals, after ascents from some of them."""
        run = self._run
        while not self._proof.rules_out(part.bound) and not run.over:
            size = _size(part)
            part = self._from_root(part, int(run.rng.choice(part.required)))
            if _size(part) >= AGAIN_BELOW * size:
                break
        return part

    def _from_root(self, part: Part, root: int) -> Part:
        run = self._run
        graph = part.graph
        terminal = part.prizes > 0
        unpaid = part.prizes.copy()
        share = run.within_rest(TIME_SHARE)
        ascent = ascend(graph, part.costs.repeat(2), terminal, root, share, prizes=unpaid)
        bound = part.lost + ascent.bound
        part = replace(part, bound=max(part.bound, bound))
        if run.over:
            return part
        is_reached = distances(graph, ascent.reduced, np.array(root)) == 0
        offer_tree(run, part, terminal & is_reached, root, REDUCED_COST_WEIGHT * ascent.reduced)
        proof = self._proof
        if proof.rules_out(bound) or run.over:
            return part
        least_costs = RootedAscent(graph, terminal, root, bound, ascent.reduced).least_costs()
        part = replace(part, tight_links=part.links[least_costs <= bound + proof.rounding_error])
        # A design without a terminal also loses what the cuts have left of its prize.
        needed = np.flatnonzero(~proof.admits(bound + unpaid))
        return part.requiring(needed).restricted(proof.admits(least_costs))

    def without_root(self, part: Part) -> Part:
        """Return a part that has no required terminals, with a likely root.

        Any node of a tree can be taken as its root. The cuts that do not hold that node then bound
        the tree, and the reduced cost of a link that leaves the node comes on top.
        """
        run = self._run
        root = NO_ROOT
        while len(part.links) and not run.over:
            size = _size(part)
            terminal = part.prizes > 0
            # Lower prizes give a bound too. A huge one would swamp the digits of the difference.
            unpaid = np.minimum(part.prizes, 2 * run.best.cost)
            loads = np.zeros(len(part.nodes))
            weights = part.costs.repeat(2)
            share = run.within_rest(TIME_SHARE)
            ascent = ascend(
                part.graph, weights, terminal, NO_ROOT, share, prizes=unpaid, loads=loads
            )
            by_root = part.lost + ascent.bound * (1 - tolerances.FINEST_TOLERANCE) - loads
            by_arc = by_root[part.ends] + ascent.reduced.reshape(-1, 2)
            least_costs = by_arc.max(axis=1)
            keep = self._proof.admits(least_costs)
            root = _likeliest(part, keep, loads)
            bound = max(part.bound, least_costs.min())
            part = replace(part, bound=bound).restricted(keep)
            if _size(part) >= AGAIN_BELOW * size:
                break
        return replace(part, likely_root=root)


def _size(part: Part) -> int:
    return len(part.links) + len(part.optional)


def _likeliest(part: Part, keep: Array, loads: Array) -> int:
    """Return, of the terminals at a mask of links, one in the dearest cuts, or else NO_ROOT."""
    nodes = np.unique(part.ends[keep])
    nodes = nodes[part.prizes[nodes] > 0]
    if not len(nodes):
        return NO_ROOT
    return int(part.nodes[nodes[np.argmax(loads[nodes] + part.prizes[nodes])]])
