"""Boil the requirements of all pairs down to a few flows that exactly the same designs meet.

Every rewriting here rests on one lemma. If a and b each have r disjoint paths to enough common
nodes, the hubs, then they have r between them: one hub is enough for edge-disjoint paths, and r
hubs for node-disjoint ones. For fewer than r failures spare some hub, and one path from it to each
of a and b; Menger's theorem does the rest.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from gsp.arrays import Array
from gsp.model.requirements import Requirements
from gsp.solvers.kernels.compiling import entry
from gsp.solvers.kernels.paths import Demands

UNRANKED = 2**30
BATCH = 200_000  # pairs
# Of all pairs that must be listed for the requirements to be handled as a matrix.
MATRIX_SHARE = 0.02
MATRIX_WORK = 1e10  # the most terminals³ × paths for that


class Needs(NamedTuple):
    """Requirements in an equivalent form: a pair needs its lower level, and `pairs` need more."""

    level: Array  # by node; 0 for most
    pairs: Array  # rows (a, b, r)


def simplify(wanted: Requirements, nodes: int) -> Needs:
    """Return needs that exactly the same designs meet."""
    level = np.zeros(nodes, np.int32)
    level[wanted.terminals] = wanted.levels
    if wanted.highest <= 1:  # a single path shares no node with another
        wanted = replace(wanted, node_disjoint=False)
    pairs = wanted.pairs
    # This saves memory. `_thin_by_forest` says why a forest is enough.
    if len(pairs) > BATCH and not level.any() and not wanted.node_disjoint:
        batches = [pairs[at : at + BATCH] for at in range(0, len(pairs), BATCH)]
        pairs = np.concatenate([_forest(batch, nodes)[0] for batch in batches])
    needs = _with_partnered_top(Needs(level, pairs.astype(np.int64)))
    if wanted.node_disjoint and _is_matrix(wanted):
        needs = _matrix_as_levels(_completed(wanted), wanted.terminals, nodes)
    elif len(needs.pairs):
        needs = _with_partnered_top(_without_lowered_pairs(needs, wanted))
    if len(needs.pairs):
        needs = _thin_by_hubs(needs) if wanted.node_disjoint else _thin_by_forest(needs)
    return _with_partnered_top(needs)


def _with_partnered_top(needs: Needs) -> Needs:
    """Lower the highest level to the second highest.

    No pair takes the lower of its levels from it.
    """
    second = np.partition(needs.level, -2)[-2] if len(needs.level) > 1 else 0
    return Needs(np.minimum(needs.level, second), needs.pairs)


def _beyond_levels(level: Array, pairs: Array) -> Needs:
    """Keep the pairs that need more than their levels give them."""
    return Needs(level, pairs[pairs[:, 2] > np.minimum(level[pairs[:, 0]], level[pairs[:, 1]])])


def _without_lowered_pairs(needs: Needs, wanted: Requirements) -> Needs:
    """Keep the level of each terminal whose lowered pairs are implied anyway.

    Spell the other terminals' pairs out.

    Terminals become regular by falling level, and any two regular ones have the lower of their
    levels. A newcomer needs its full level to each regular one that it is not lowered with. If
    those are enough hubs, it has the rest too.
    """
    level = needs.level.copy()
    pairs = needs.pairs
    a, b = pairs[pairs[:, 2] < np.minimum(level[pairs[:, 0]], level[pairs[:, 1]]), :2].T
    if not len(a):
        return _beyond_levels(level, pairs)
    both_ways = np.append(a, b), np.append(b, a)
    lowered = sparse.csr_array((np.ones(2 * len(a), bool), both_ways), (len(level), len(level)))
    terminals = wanted.terminals
    regular = np.zeros(len(level), dtype=bool)
    count = 0
    spelled = []
    lowered_count = np.diff(lowered.indptr)[terminals]
    order = np.lexsort((lowered_count, -level[terminals]))
    for node in terminals[order].tolist():
        missing = np.count_nonzero(
            regular[lowered.indices[lowered.indptr[node] : lowered.indptr[node + 1]]]
        )
        if missing == 0 or count - missing >= (level[node] if wanted.node_disjoint else 1):
            regular[node] = True
            count += 1
        else:
            level[node] = 0
            spelled.append(node)
    rows = [pairs[regular[pairs[:, 0]] & regular[pairs[:, 1]]]]
    for node in sorted(spelled):
        others = terminals[regular[terminals] | (terminals > node)]
        ends = np.minimum(node, others), np.maximum(node, others)
        rows.append(np.column_stack([*ends, wanted.between(node, others)]))
    return _beyond_levels(level, np.concatenate(rows))


def _forest(pairs: Array, nodes: int) -> tuple[Array, sparse.csr_array]:
    """Return a maximum spanning forest of some rows (a, b, r), by falling r, and its adjacency."""
    rows = pairs[np.argsort(-pairs[:, 2], kind="stable")].astype(np.int64, copy=False)
    rows[:, :2].sort(axis=1)
    rows = rows[np.sort(np.unique(rows[:, 0] << 32 | rows[:, 1], return_index=True)[1])]
    places = np.arange(1.0, len(rows) + 1)
    ranks = sparse.csr_array((places, (rows[:, 0], rows[:, 1])), shape=(nodes, nodes))
    tree = csgraph.minimum_spanning_tree(ranks)
    return rows[np.sort(tree.data).astype(np.int64) - 1], tree


def _thin_by_forest(needs: Needs) -> Needs:
    """For edge-disjoint paths: keep a maximum spanning forest, and turn one tree into levels.

    One hub is enough, so a pair has the least requirement on any chain of pairs between its ends. A
    star at the highest terminal thus stands for the levels, and a pair outside the forest follows
    from the forest's chain (Gomory and Hu 1961). A node's new level is what it has to the tree's
    root, which is then a hub for any two such nodes.
    """
    level, pairs = needs
    order = np.flatnonzero(level)
    order = order[np.argsort(-level[order], kind="stable")]
    rows = np.concatenate(
        [
            pairs,
            np.column_stack([order[1:], np.repeat(order[:1], len(order[1:])), level[order[1:]]]),
        ]
    )
    forest, tree = _forest(rows, len(level))
    need = {(a, b): r for a, b, r in forest.tolist()}
    hub = int(order[0] if len(order) > 1 else forest[0, 0])
    strongest = int(forest[0, 0])
    reached, parent = csgraph.breadth_first_order(tree, strongest, directed=False)
    if hub not in reached:
        reached, parent = csgraph.breadth_first_order(tree, hub, directed=False)
    level = np.zeros_like(level)
    level[reached[0]] = forest[0, 2]
    for node, above in zip(reached[1:].tolist(), parent[reached[1:]].tolist(), strict=True):
        level[node] = min(level[above], need[min(node, above), max(node, above)])
    return _beyond_levels(level, forest)


def _is_matrix(wanted: Requirements) -> bool:
    count = len(wanted.terminals)
    is_dense = len(wanted.pairs) > MATRIX_SHARE * count**2 / 2
    return is_dense and count**3 * wanted.highest <= MATRIX_WORK


def _completed(wanted: Requirements) -> Array:
    """For node-disjoint paths: return the matrix, with each pair raised to what its hubs give."""
    matrix = np.minimum.outer(wanted.levels, wanted.levels)
    a, b = np.searchsorted(wanted.terminals, wanted.pairs[:, :2]).T
    matrix[a, b] = matrix[b, a] = wanted.pairs[:, 2]
    np.fill_diagonal(matrix, 0)
    for need in range(int(matrix.max()), 0, -1):
        while np.count_nonzero(served := matrix >= need) < matrix.size - len(matrix):
            steps = served.astype(np.float32)
            follows = (steps @ steps >= need) & ~served
            np.fill_diagonal(follows, False)
            if not follows.any():
                break
            matrix[follows] = need
    return matrix


def _matrix_as_levels(matrix: Array, terminals: Array, nodes: int) -> Needs:
    """Give each terminal the highest level that asks no more of earlier ones than the matrix does.

    So the levels add no requirement, and every pair that needs more than they give is listed.
    """
    levels = np.zeros(len(terminals), np.int32)
    for terminal in np.argsort(-matrix.sum(axis=1), kind="stable").tolist():
        row = matrix[terminal]
        levels[terminal] = row[row < levels].min(initial=row.max())
    a, b = np.nonzero(np.triu(matrix > np.minimum.outer(levels, levels)))
    level = np.zeros(nodes, np.int32)
    level[terminals] = levels
    pairs = np.column_stack([terminals[a], terminals[b], matrix[a, b]])
    return Needs(level, pairs.astype(np.int64))


def _thin_by_hubs(needs: Needs) -> Needs:
    """For node-disjoint paths: drop each pair of requirement r with r hubs by the pairs before it.

    Pairs go by falling requirement, so each earlier one has at least r paths: it was kept, or
    followed in its turn.
    """
    level, pairs = needs
    pairs = pairs[np.argsort(-pairs[:, 2], kind="stable")]
    start = np.append(0, np.cumsum(np.bincount(pairs[:, :2].ravel(), minlength=len(level))))
    kept = np.zeros(len(pairs), dtype=bool)
    partners = np.empty(start[-1], np.int64)
    _keep_without_hubs(pairs, start, start.copy(), partners, np.full(len(level), -1), kept)
    return Needs(level, pairs[kept])


@entry
def _keep_without_hubs(
    pairs: Array, start: Array, end: Array, partners: Array, mark: Array, kept: Array
) -> None:
    """The partners of v so far are ``partners[start[v]:end[v]]``.

    ``mark[w] == a`` only if w is one of a's.
    """
    for row in range(len(pairs)):
        a = pairs[row, 0]
        b = pairs[row, 1]
        missing = pairs[row, 2]
        if row == 0 or pairs[row - 1, 0] != a:
            for at in range(start[a], end[a]):
                mark[partners[at]] = a
        at = start[b]
        while missing and at < end[b]:
            if mark[partners[at]] == a:
                missing -= 1
            at += 1
        kept[row] = missing > 0
        partners[end[a]] = b
        partners[end[b]] = a
        mark[b] = a
        end[a] += 1
        end[b] += 1


def line_up(needs: Needs, node_disjoint: bool, rng: np.random.Generator, root: int = -1) -> Demands:
    """Return the demands for a random order of the terminals, the far-reaching ones first.

    `root` leads its level.

    The terminals line up by falling level, and each needs as many paths as its level to the set of
    those before it, to distinct ones if node-disjoint (Even 1975). Fewer failures leave it a path
    to one of them, and those hang together already. Conversely, failures that cut it off from all
    of them would break one of its pairs. In a random order most such flows end at a terminal
    nearby, so together they touch O(n log |T|) nodes, not O(n |T|).
    """
    order = rng.permutation(np.flatnonzero(needs.level))
    order = order[np.lexsort((order != root, -needs.level[order]))]
    rank = np.full(len(needs.level), UNRANKED, np.int32)
    rank[order] = np.arange(len(order))
    need = needs.level[order]
    # A terminal with fewer predecessors than paths cannot fan out, and is paired with each of them
    # instead.
    early = np.arange(len(order)) < (need if node_disjoint else 1)
    first = [(order[i], order[j], need[i]) for i in np.flatnonzero(early) for j in range(i)]
    fans = np.column_stack([order, np.full(len(order), -1), need])[~early]
    rows = np.concatenate([needs.pairs, np.array(first, dtype=np.int64).reshape(-1, 3), fans])
    source, target, paths = np.array(rows.T, dtype=np.int32, order="C")
    return Demands(source, target, paths, rank, node_disjoint)
