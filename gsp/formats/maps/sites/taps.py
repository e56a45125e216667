"""A site with one drop can need two paths: they are disjoint from its tap on the street."""

import numpy as np

from gsp.arrays import Array, least_of_each, spans
from gsp.model.requirements import Requirements


def at_taps(wanted: Requirements, tap: Array) -> Requirements:
    """Return requirements that mean `wanted`, with each drop counted as often as needed.

    ``tap[v]`` is the tap of a site, and v itself for another node. A site is a leaf, so a pair has
    r such paths just if it is connected and its two taps are one or have r paths. Hence the pair
    needs at most 1, and two taps the most that a pair of theirs needs. By levels, a tap would also
    need a path to other sites. That follows from a path of the site that gave it its level, except
    at listed pairs, so all pairs around those are listed too.
    """
    if wanted.highest < 2:
        return wanted
    level = np.zeros(len(tap), np.int32)
    level[wanted.terminals] = np.minimum(wanted.levels, 1)
    raised = np.flatnonzero(wanted.levels >= 2)
    if len(raised) < 2:
        raised = raised[:0]
    np.maximum.at(level, tap[wanted.terminals[raised]], wanted.levels[raised])
    a, b, need = wanted.pairs.T
    paired_taps = tap[a[need > 1]], tap[b[need > 1]]
    terminals = np.unique(np.concatenate([wanted.terminals, np.flatnonzero(level), *paired_taps]))

    around = [(a, b), (tap[a], b), (a, tap[b]), (tap[a], tap[b]), (a, tap[a]), (b, tap[b])]
    unordered = np.concatenate([np.column_stack(pair) for pair in around])
    pairs = np.sort(unordered, axis=1).astype(np.int64)
    pairs = pairs[(pairs[:, 0] != pairs[:, 1]) & np.isin(pairs, terminals).all(axis=1)]
    pairs = pairs[least_of_each(pairs[:, 0] << 32 | pairs[:, 1])]
    paths = _most_needed(wanted, tap, pairs)
    is_own = np.isin(pairs, wanted.terminals).all(axis=1)
    paths[paths < 2] = 0
    paths[is_own] = np.maximum(paths[is_own], np.minimum(wanted.between(*pairs[is_own].T), 1))
    return Requirements.build(
        terminals, level[terminals], np.column_stack([pairs, paths]), wanted.node_disjoint
    )


def _most_needed(wanted: Requirements, tap: Array, pairs: Array) -> Array:
    """Return, for pairs of nodes, the most that a terminal at one needs to one at the other."""
    members = wanted.terminals[np.argsort(tap[wanted.terminals], kind="stable")]
    sizes = np.bincount(tap[members], minlength=len(tap))
    first = np.cumsum(sizes) - sizes
    u, v = pairs.T
    pair = np.repeat(np.arange(len(pairs)), sizes[u])
    one = members[spans(first[u], sizes[u])]
    other = members[spans(first[v[pair]], sizes[v[pair]])]
    counts = sizes[v[pair]]
    most = np.zeros(len(pairs), np.int32)
    np.maximum.at(most, np.repeat(pair, counts), wanted.between(np.repeat(one, counts), other))
    return most
