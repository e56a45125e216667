"""Check a list of pairs. Where it is long, most of them follow from a few."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from gsp.arrays import Array
from gsp.verification.counting import PathCounter

FIRST_BATCH = 64  # pairs
MOST_HUBS = 1024
Shortfall = tuple[int, int, int, int]  # the two terminals, the paths needed and the paths found


def short_pairs(counter: PathCounter, pairs: Array) -> Iterator[Shortfall]:
    """Yield those of the distinct rows (a, b, r) that have too few paths."""
    pairs = pairs[pairs[:, 2] > 0]
    if counter.structure and len(pairs):
        pairs = pairs[pairs[:, 2] > counter.structure.paths(pairs[:, 0], pairs[:, 1])]
    forest_is_quicker = len(pairs) > FIRST_BATCH and not counter.node_disjoint
    if forest_is_quicker and _spanning_forest_is_met(counter, pairs):
        return
    hubs = _Hubs(pairs, counter.node_disjoint) if len(pairs) > FIRST_BATCH else None
    waiting = hubs.order if hubs else np.arange(len(pairs))
    batch = FIRST_BATCH
    while len(waiting):
        tried = waiting[:batch]
        waiting = waiting[batch:]
        unsure = tried[~hubs.vouch_for(tried)] if hubs else tried
        found = counter.count(*pairs[unsure].T)
        short = found < pairs[unsure, 2]
        unmet = pairs[unsure[short]].tolist()
        for (a, b, need), paths in zip(unmet, found[short].tolist(), strict=True):
            yield min(a, b), max(a, b), need, paths
        if hubs:
            hubs.note(tried[~np.isin(tried, unsure[short])])
        batch = min(2 * batch, max(FIRST_BATCH, int(4 * FIRST_BATCH * batch / (len(unsure) + 1))))


def _spanning_forest_is_met(counter: PathCounter, pairs: Array) -> bool:
    """For links, λ(a, c) ≥ min(λ(a, b), λ(b, c)), so a maximum spanning forest vouches for all."""
    top = pairs[:, 2].max() + 1
    weights = sparse.csr_array(
        (top - pairs[:, 2], (pairs[:, 0], pairs[:, 1])), shape=(counter.size, counter.size)
    )
    forest = csgraph.minimum_spanning_tree(weights).tocoo()
    need = top - forest.data.astype(int)
    return bool((counter.count(forest.row, forest.col, need) == need).all())


class _Hubs:
    """Which terminals are known to be served with the busiest ones, as a set of bits for each.

    Two terminals that have r paths to each of r hubs have r between them, since fewer failures
    spare a hub; for edge-disjoint paths one hub will do. Pairs must come in `order`, so that all
    noted ones have at least as many paths.
    """

    def __init__(self, pairs: Array, node_disjoint: bool) -> None:
        load = np.bincount(pairs[:, :2].ravel())
        busiest = np.argsort(-load, kind="stable")[: np.count_nonzero(load)]
        place = np.zeros(len(load), np.int64)
        place[busiest] = np.arange(len(busiest))
        self.a = place[pairs[:, 0]]
        self.b = place[pairs[:, 1]]
        self.enough = pairs[:, 2] if node_disjoint else np.ones(len(pairs), int)
        below_highest = pairs[:, 2].max() - pairs[:, 2]
        self.order = np.argsort(below_highest * np.int64(len(busiest)) + np.minimum(self.a, self.b))
        self.known = np.zeros((len(busiest), min(MOST_HUBS, len(busiest)) // 64 + 1), np.uint64)

    def vouch_for(self, rows: Array) -> Array:
        """Return which pairs have enough hubs."""
        common = self.known[self.a[rows]] & self.known[self.b[rows]]
        return np.bitwise_count(common).sum(axis=1) >= self.enough[rows]

    def note(self, rows: Array) -> None:
        """Take in pairs that have their paths."""
        for terminal, hub in ((self.a[rows], self.b[rows]), (self.b[rows], self.a[rows])):
            terminal = terminal[hub < MOST_HUBS]
            hub = hub[hub < MOST_HUBS]
            bit = np.uint64(1) << (hub % 64).astype(np.uint64)
            np.bitwise_or.at(self.known, (terminal, hub // 64), bit)
