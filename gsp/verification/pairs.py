"""Find the unmet pairs of a design without a flow for every pair.

The core is a set of terminals in which any two are known to have as many disjoint paths as the lower of their levels.
Terminals join it by falling level. By Menger's theorem, one of level k may join if it has k paths to the core: to any
members for edge-disjoint paths, to k distinct members for node-disjoint ones. A separator smaller than k would leave
one such path, and the core is already connected around it. Only pairs that the core does not vouch for need a flow.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from gsp.arrays import Array
from gsp.requirements import Requirements
from gsp.verification.network import FlowNetwork

LARGE = 2000  # links from which the design's structure is worked out first
Shortfall = tuple[int, int, int, int]  # the two terminals, the paths needed and the paths found


class PairCheck:
    """The check of one design."""

    def __init__(self, ends: Array, size: int, wanted: Requirements) -> None:
        self.wanted, self.structure = wanted, None
        self.network = FlowNetwork(ends, wanted.terminals, wanted.node_disjoint)
        if len(ends) >= LARGE:
            from gsp.verification.structure import Structure

            self.structure = Structure(ends, size, wanted.node_disjoint)

    def unmet(self) -> Iterator[Shortfall]:
        """Yield every pair that has too few disjoint paths, once."""
        wanted, levels = self.wanted, self.wanted.levels.copy()
        places = np.searchsorted(wanted.terminals, wanted.pairs[:, :2])
        if wanted.node_disjoint and len(places) > 8 * len(levels):  # so many pairs are likely levels, spelled out
            np.maximum.at(levels, places, wanted.pairs[:, 2:])
        outside = np.zeros(len(levels), dtype=bool)
        for terminal in self._left_out_of_core(levels):
            outside[np.searchsorted(wanted.terminals, terminal)] = True
            others = wanted.terminals[~outside]
            yield from self._short(np.full(len(others), terminal), others, wanted.between(terminal, others))
        raised = wanted.pairs[~outside[places].any(axis=1) & (wanted.pairs[:, 2] > levels[places].min(axis=1))]
        if len(raised) and not self._spanning_forest_is_met(raised):
            yield from self._short(*raised.T)

    def _short(self, a: Array, b: Array, need: Array) -> Iterator[Shortfall]:
        unsure = need > (self.structure.paths(a, b) if self.structure and len(a) else 0)
        rows = np.column_stack([np.minimum(a, b), np.maximum(a, b), need])[unsure]
        for first in range(0, len(rows), self.network.pairs_per_call):
            part = rows[first : first + self.network.pairs_per_call]
            found = self.network.pair_flows(*part.T)
            yield from map(tuple, np.column_stack([part, found])[found < part[:, 2]].tolist())

    def _spanning_forest_is_met(self, pairs: Array) -> bool:
        """Edge connectivity obeys λ(a, c) ≥ min(λ(a, b), λ(b, c)), so a maximum spanning forest vouches for all."""
        if self.wanted.node_disjoint:
            return False
        size, top = pairs[:, :2].max() + 1, pairs[:, 2].max() + 1
        weights = sparse.csr_array((top - pairs[:, 2], (pairs[:, 0], pairs[:, 1])), shape=(size, size))
        forest = csgraph.minimum_spanning_tree(weights).tocoo()
        return not any(self._short(forest.row, forest.col, top - forest.data.astype(int)))

    def _left_out_of_core(self, levels: Array) -> Iterator[int]:
        """Grow the core, and yield the terminals that cannot join it."""
        terminals, structure, core = self.wanted.terminals, self.structure, np.zeros(0, dtype=np.int32)
        shuffle = np.random.default_rng(0)  # neighbours in the design compete for its links, so batches must be spread
        for level in np.unique(levels[levels > 0])[::-1].tolist():
            waiting, network = shuffle.permutation(terminals[levels == level]), self.network
            hubs, batch = level if self.wanted.node_disjoint else 1, len(waiting)
            if structure and level > 2:
                kept = terminals[levels >= level]
                network = FlowNetwork(structure.skeleton(kept), kept, self.wanted.node_disjoint)
            while len(waiting):
                if len(core) < hubs:
                    size = 1
                elif structure and level <= 2:
                    size = len(waiting)
                elif len(core) < 8 * hubs or len(waiting) * hubs <= 2 * network.pairs_per_call:
                    size = max(1, network.pairs_per_call // hubs)
                else:
                    size = 0
                tried = waiting[: size or min(batch, len(core) // hubs)]
                if size:
                    joined = self._reach_hubs(network, tried, core[:hubs], level)
                else:
                    joined = network.fan_flows(tried, level, core) == level
                    batch = 2 * len(tried) if joined.mean() > 0.25 else max(1, len(tried) // 2)
                core, waiting = np.concatenate([core, tried[joined]]), waiting[len(tried) :]
                if size or len(tried) == 1:
                    yield from tried[~joined].tolist()
                else:  # they may only have lost to each other
                    waiting = np.concatenate([waiting, tried[~joined]])

    def _reach_hubs(self, network: FlowNetwork, terminals: Array, hubs: Array, level: int) -> Array:
        a, b = np.repeat(terminals, len(hubs)), np.tile(hubs, len(terminals))
        quick = self.structure if level <= 2 and len(a) else None
        found = quick.paths(a, b) if quick else network.pair_flows(a, b, np.full(len(a), level))
        return found.reshape(len(terminals), len(hubs)).min(axis=1, initial=level) >= level
