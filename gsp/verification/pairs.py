"""Find the unmet pairs of a design without a flow for every pair.

The core is a set of terminals in which any two are known to have as many disjoint paths as the
lower of their levels. Terminals join it by falling level. By Menger's theorem, one of level k may
join if it has k paths to the core: to any members for edge-disjoint paths, to k distinct members
for node-disjoint ones. A separator smaller than k would leave one such path, and the core is
already connected around it. The pairs that the core does not vouch for go to `listed`.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from gsp.arrays import Array
from gsp.model.requirements import Requirements
from gsp.verification.counting import PathCounter
from gsp.verification.listed import Shortfall, short_pairs
from gsp.verification.network import FlowNetwork
from gsp.verification.witness import ANY_EARLIER, Questions

PAIRS_AT_ONCE = 2_000_000
MANY_PAIRS = 8  # listed, for each terminal


def unmet_pairs(counter: PathCounter, wanted: Requirements) -> Iterator[Shortfall]:
    """Yield every pair that has too few disjoint paths, once."""
    terminals = wanted.terminals
    places = np.searchsorted(wanted.terminals, wanted.pairs[:, :2])
    by_levels = np.minimum(wanted.levels[places[:, 0]], wanted.levels[places[:, 1]])
    if wanted.node_disjoint and len(places) > MANY_PAIRS * len(terminals):
        # Many pairs often force each terminal to have its highest requirement as a level, which
        # covers them.
        highest = wanted.levels.copy()
        for side in places.T:
            np.maximum.at(highest, side, wanted.pairs[:, 2])
        if next(_left_out_of_core(counter, terminals, highest), None) is None:
            return
    apart = _kept_apart(wanted, places[wanted.pairs[:, 2] < by_levels])
    done = np.zeros(len(terminals), dtype=bool)

    def pairs_of(terminal: int) -> Array:
        done[np.searchsorted(terminals, terminal)] = True
        others = terminals[~done]
        paths = wanted.between(terminal, others)
        return np.column_stack([np.full(len(others), terminal), others, paths])

    for terminal in _left_out_of_core(counter, terminals[~apart], wanted.levels[~apart]):
        yield from short_pairs(counter, pairs_of(terminal))
    outsiders = terminals[apart].tolist()
    block = max(1, PAIRS_AT_ONCE // max(1, len(terminals)))
    for first in range(0, len(outsiders), block):
        batch = [pairs_of(one) for one in outsiders[first : first + block]]
        yield from short_pairs(counter, np.concatenate(batch))
    raised = (wanted.pairs[:, 2] > by_levels) & ~done[places[:, 0]] & ~done[places[:, 1]]
    yield from short_pairs(counter, wanted.pairs[raised])


def _kept_apart(wanted: Requirements, lowered: Array) -> Array:
    """Mark terminals that a valid design need not let into the core.

    Any choice is right, but this one saves flows.

    Those that stay need their full level to the first few of them, and so in a valid design they
    all join.
    """
    apart = np.zeros(len(wanted.terminals), dtype=bool)
    if not len(lowered):
        return apart
    both_ways = lowered.ravel(), lowered[:, ::-1].ravel()
    partners = sparse.csr_array((np.ones(lowered.size, bool), both_ways), (len(apart), len(apart)))
    hubs = wanted.highest if wanted.node_disjoint else 1
    staying = len(apart)
    for hub in np.lexsort((np.diff(partners.indptr), -wanted.levels)).tolist():
        if hubs and not apart[hub]:
            others = partners.indices[partners.indptr[hub] : partners.indptr[hub + 1]]
            others = others[~apart[others]]
            if 2 * len(others) > staying:
                apart[hub] = True
                staying -= 1
            else:
                apart[others] = True
                staying = staying - len(others)
                hubs -= 1
    return apart


def _left_out_of_core(counter: PathCounter, terminals: Array, levels: Array) -> Iterator[int]:
    """Grow the core, and yield the terminals that cannot join it."""
    structure = counter.structure
    core = np.zeros(0, dtype=np.int32)
    # Neighbours in the design compete for its links, so batches must be spread.
    shuffle = np.random.default_rng(0)
    for level in np.unique(levels[levels > 0])[::-1].tolist():
        waiting = shuffle.permutation(terminals[levels == level])
        network = counter.network
        hubs = level if counter.node_disjoint else 1
        batch = len(waiting)
        if level > 2 and _all_are_witnessed(counter, core, waiting, level):
            core = np.concatenate([core, waiting])
            continue
        if structure and level > 2:
            kept = terminals[levels >= level]
            network = FlowNetwork(structure.skeleton(kept), kept, counter.node_disjoint)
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
                a = np.repeat(tried, len(core[:hubs]))
                b = np.tile(core[:hubs], len(tried))
                count = counter.count if level <= 2 else network.pair_flows
                found = count(a, b, np.full(len(a), level)).reshape(len(tried), len(core[:hubs]))
                joined = found.min(axis=1, initial=level) >= level
            else:
                joined = network.fan_flows(tried, level, core) == level
                batch = 2 * len(tried) if joined.mean() > 0.25 else max(1, len(tried) // 2)
            core = np.concatenate([core, tried[joined]])
            waiting = waiting[len(tried) :]
            if size or len(tried) == 1:
                yield from tried[~joined].tolist()
            else:  # they may only have lost to each other
                waiting = np.concatenate([waiting, tried[~joined]])


def _all_are_witnessed(counter: PathCounter, core: Array, waiting: Array, level: int) -> bool:
    """Return whether the witness shows that the waiting terminals can join the core in turn."""
    if counter.witness is None:
        return False
    order = np.concatenate([core, waiting])
    rank = np.full(counter.size, len(order))
    rank[order] = np.arange(len(order))
    # Where the core is still too small for a fan, a terminal needs its paths to each member.
    few = min(len(order), level if counter.node_disjoint else 1)
    later, earlier = np.tril_indices(few, -1)
    earlier = earlier[later >= len(core)]
    later = later[later >= len(core)]
    fans = order[max(few, len(core)) :]
    source = np.append(order[later], fans)
    target = np.append(order[earlier], np.full(len(fans), ANY_EARLIER))
    questions = Questions(source, target, np.full(len(source), level), rank)
    return bool(counter.witnessed(questions).all())
