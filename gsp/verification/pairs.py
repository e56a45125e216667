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

Shortfall = tuple[int, int, int, int]  # the two terminals, the paths needed and the paths found


def unmet_pairs(network: FlowNetwork, wanted: Requirements) -> Iterator[Shortfall]:
    """Yield every pair that has too few disjoint paths, once."""
    outside = np.zeros(len(wanted.terminals), dtype=bool)
    for terminal in _left_out_of_core(network, wanted):
        outside[np.searchsorted(wanted.terminals, terminal)] = True
        others = wanted.terminals[~outside]
        yield from _short(network, np.full(len(others), terminal), others, wanted.between(terminal, others))
    a, b, need = wanted.pairs.T
    checked = outside[np.searchsorted(wanted.terminals, wanted.pairs[:, :2])].any(axis=1)
    raised = wanted.pairs[~checked & (need > np.minimum(wanted.level(a), wanted.level(b)))]
    if len(raised) and not _spanning_forest_is_met(network, raised):
        yield from _short(network, *raised.T)


def _short(network: FlowNetwork, a: Array, b: Array, need: Array) -> Iterator[Shortfall]:
    rows = np.column_stack([np.minimum(a, b), np.maximum(a, b), need])[need > 0]
    for first in range(0, len(rows), network.pairs_per_call):
        part = rows[first : first + network.pairs_per_call]
        found = network.pair_flows(*part.T)
        yield from map(tuple, np.column_stack([part, found])[found < part[:, 2]].tolist())


def _spanning_forest_is_met(network: FlowNetwork, pairs: Array) -> bool:
    """Edge connectivity obeys λ(a, c) ≥ min(λ(a, b), λ(b, c)), so a maximum spanning forest vouches for all pairs."""
    if network.split:
        return False
    size, top = pairs[:, :2].max() + 1, pairs[:, 2].max() + 1
    weights = sparse.csr_array((top - pairs[:, 2], (pairs[:, 0], pairs[:, 1])), shape=(size, size))
    forest = csgraph.minimum_spanning_tree(weights).tocoo()
    return not any(_short(network, forest.row, forest.col, top - forest.data.astype(int)))


def _left_out_of_core(network: FlowNetwork, wanted: Requirements) -> Iterator[int]:
    """Grow the core, and yield the terminals that cannot join it."""
    shuffle = np.random.default_rng(0)  # neighbours in the design compete for its links, so batches must be spread
    core = np.zeros(0, dtype=np.int32)
    for level in np.unique(wanted.levels[wanted.levels > 0])[::-1].tolist():
        waiting = shuffle.permutation(wanted.terminals[wanted.levels == level])
        hubs = level if network.split else 1
        batch = len(waiting)
        while len(waiting):
            if len(core) < hubs:
                size = 1
            elif len(core) < 8 * hubs or len(waiting) * hubs <= 2 * network.pairs_per_call:
                size = max(1, network.pairs_per_call // hubs)
            else:
                tried = waiting[: min(batch, max(1, len(core) // hubs))]
                joined = network.fan_flows(tried, level, core) == level
                core = np.concatenate([core, tried[joined]])
                waiting = np.concatenate([waiting[len(tried) :], tried[~joined]])
                batch = 2 * len(tried) if joined.mean() > 0.25 else max(1, len(tried) // 2)
                if len(tried) == 1 and not joined[0]:
                    yield int(waiting[-1])
                    waiting = waiting[:-1]
                continue
            tried, waiting = waiting[:size], waiting[size:]
            joined = _reach_hubs(network, tried, core[:hubs], level)
            core = np.concatenate([core, tried[joined]])
            yield from tried[~joined].tolist()


def _reach_hubs(network: FlowNetwork, terminals: Array, hubs: Array, level: int) -> Array:
    a, b = np.repeat(terminals, len(hubs)), np.tile(hubs, len(terminals))
    found = network.pair_flows(a, b, np.full(len(a), level))
    return (found.reshape(len(terminals), len(hubs)) == level).all(axis=1)
