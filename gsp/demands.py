"""Boil the requirements of all pairs down to a few flows.

Line the terminals up by falling level. If each has as many paths as its level to the set of those before it, then
every pair has the lower of its two levels (Even 1975, for node-disjoint paths). With a random order within a level,
each such flow ends at the nearest earlier terminal, so all of them together touch O(n log |T|) nodes, not O(n |T|).
What the levels do not cover stays as single pairs.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from gsp.arrays import Array
from gsp.kernels.paths import Demands
from gsp.requirements import Requirements

UNRANKED = 2**30


class Needs(NamedTuple):
    """Requirements in an equivalent form: every pair needs the lower of its levels, and `pairs` need more."""

    level: Array  # by node; 0 for most
    pairs: Array  # rows (a, b, r)


def simplify(wanted: Requirements, nodes: int) -> Needs:
    """Return needs that exactly the same designs meet."""
    level = np.zeros(nodes, np.int32)
    level[wanted.terminals] = wanted.levels
    pairs = wanted.pairs.astype(np.int64)
    if len(pairs):
        pairs = _without_lowered_pairs(wanted, level, pairs)
        pairs = pairs[pairs[:, 2] > level[pairs[:, :2]].min(axis=1)]
        if len(pairs):
            pairs = (_thin_by_hubs if wanted.node_disjoint else _thin_by_forest)(level, pairs)
    if nodes > 1:
        np.minimum(level, np.partition(level, -2)[-2], out=level)  # the highest level needs a partner to count
    return Needs(level if nodes > 1 else level * 0, pairs)


def _without_lowered_pairs(wanted: Requirements, level: Array, pairs: Array) -> Array:
    """Keep the level of each terminal whose lowered pairs are implied anyway. Spell the other terminals out."""
    lowered: dict[int, set[int]] = defaultdict(set)
    for a, b in pairs[pairs[:, 2] < level[pairs[:, :2]].min(axis=1), :2].tolist():
        lowered[a].add(b)
        lowered[b].add(a)
    regular: set[int] = set()
    spelled = [pairs]
    for node in sorted(wanted.terminals.tolist() if lowered else [], key=lambda t: (-level[t], len(lowered[t]))):
        missing = len(lowered[node] & regular)
        if missing == 0 or len(regular) - missing >= (level[node] if wanted.node_disjoint else 1):
            regular.add(node)
        else:
            others = wanted.terminals[wanted.terminals != node]
            spelled.append(
                np.column_stack([np.minimum(node, others), np.maximum(node, others), wanted.between(node, others)])
            )
            level[node] = 0
    return np.unique(np.concatenate(spelled), axis=0) if len(spelled) > 1 else pairs


def _thin_by_forest(level: Array, pairs: Array) -> Array:
    """Keep a maximum spanning forest, and turn into levels what it asks between its strongest node and the others."""
    order = np.flatnonzero(level)
    order = order[np.argsort(-level[order], kind="stable")]
    rows = np.concatenate([pairs, np.column_stack([order[1:], np.repeat(order[:1], len(order[1:])), level[order[1:]]])])
    rows = rows[np.argsort(-rows[:, 2], kind="stable")]
    rows[:, :2].sort(axis=1)
    rows = rows[np.sort(np.unique(rows[:, 0] << 32 | rows[:, 1], return_index=True)[1])]
    ranks = sparse.csr_array((np.arange(1.0, len(rows) + 1), (rows[:, 0], rows[:, 1])), shape=(len(level),) * 2)
    tree = csgraph.minimum_spanning_tree(ranks)
    forest = rows[np.sort(tree.data).astype(np.int64) - 1]
    need = {(a, b): r for a, b, r in forest.tolist()}
    hub = int(order[0] if len(order) > 1 else forest[0, 0])
    strongest = int(forest[0, 0])
    reached, parent = csgraph.breadth_first_order(tree, strongest, directed=False)
    if hub not in reached:
        reached, parent = csgraph.breadth_first_order(tree, hub, directed=False)
    level[:] = 0
    level[reached[0]] = forest[0, 2]
    for node, above in zip(reached[1:].tolist(), parent[reached[1:]].tolist(), strict=True):
        level[node] = min(level[above], need[min(node, above), max(node, above)])
    return forest[forest[:, 2] > level[forest[:, :2]].min(axis=1)]


def _thin_by_hubs(level: Array, pairs: Array) -> Array:
    """Drop each pair of requirement r whose ends both need r paths to r common terminals; raise levels where whole."""
    nodes = np.unique(pairs[:, :2])
    highest = level.copy()
    np.maximum.at(highest, pairs[:, :2], pairs[:, 2:])
    for need in np.unique(pairs[:, 2]).tolist():
        members = highest >= need
        count, already = int(members.sum()), int((level >= need).sum())
        listed = (pairs[:, 2] >= need) & (level[pairs[:, :2]].min(axis=1) < need)
        if listed.sum() + already * (already - 1) // 2 == count * (count - 1) // 2:
            level[members] = np.maximum(level[members], need)
    pairs = pairs[pairs[:, 2] > level[pairs[:, :2]].min(axis=1)]
    partners: dict[int, set[int]] = {node: set() for node in nodes.tolist()}
    kept = []
    for a, b, need in pairs[np.argsort(-pairs[:, 2], kind="stable")].tolist():
        if len(partners[a] & partners[b]) < need:
            kept.append((a, b, need))
            partners[a].add(b)
            partners[b].add(a)
    return np.array(kept, dtype=np.int64).reshape(-1, 3)


def line_up(needs: Needs, node_disjoint: bool, rng: np.random.Generator, root: int = -1) -> Demands:
    """Return the demands for a random order of the terminals, the far-reaching ones first. `root` leads its level."""
    order = rng.permutation(np.flatnonzero(needs.level))
    order = order[np.lexsort((order != root, -needs.level[order]))]
    rank = np.full(len(needs.level), UNRANKED, np.int32)
    rank[order] = np.arange(len(order))
    need = needs.level[order]
    # A terminal with fewer predecessors than paths cannot fan out, and is paired with each of them instead.
    early = np.arange(len(order)) < (need if node_disjoint else 1)
    first = [(order[i], order[j], need[i]) for i in np.flatnonzero(early) for j in range(i)]
    fans = np.column_stack([order, np.full(len(order), -1), need])[~early]
    rows = np.concatenate([needs.pairs, np.array(first, dtype=np.int64).reshape(-1, 3), fans])
    source, target, paths = np.array(rows.T, dtype=np.int32, order="C")
    return Demands(source, target, paths, rank, node_disjoint)
