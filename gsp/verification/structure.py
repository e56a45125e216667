"""What the blocks and chains of a large design tell in linear time, so that flows are needed only for r ≥ 3."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from gsp.arrays import Array


def _components(ends: Array, size: int) -> Array:
    graph = sparse.csr_array((np.ones(len(ends)), (ends[:, 0], ends[:, 1])), shape=(size, size))
    return csgraph.connected_components(graph, directed=False)[1]


def _depth_first(ends: Array, component: Array) -> tuple[Array, Array]:
    """Return the order and the parents of a search through all links, from an extra node that joins the components."""
    extra, linked = len(component), np.unique(ends)
    roots = linked[np.unique(component[linked], return_index=True)[1]]
    tails, heads = np.append(ends, np.full(len(roots), extra)), np.append(ends[:, ::-1], roots)
    graph = sparse.csr_array((np.ones(len(tails)), (tails, heads)), shape=(extra + 1, extra + 1))
    return csgraph.depth_first_order(graph, extra)


class Structure:
    """The components and blocks of a design, from a depth-first tree (Hopcroft and Tarjan 1973)."""

    def __init__(self, ends: Array, size: int, node_disjoint: bool) -> None:
        self.size, self.node_disjoint, self.component = size, node_disjoint, _components(ends, size)
        order, parent = _depth_first(ends, self.component)
        position = np.zeros(size + 1, np.int64)
        position[order] = np.arange(len(order))
        upper, lower = np.where(position[ends[:, :1]] < position[ends[:, 1:]], ends, ends[:, ::-1]).T
        candidates, in_tree = np.flatnonzero(parent[lower] == upper), np.zeros(len(ends), dtype=bool)
        in_tree[candidates[np.unique(lower[candidates], return_index=True)[1]]] = True
        highest = position.copy()  # the earliest node that a subtree reaches by a link outside the tree
        np.minimum.at(highest, lower[~in_tree], position[upper[~in_tree]])
        low, above, place = highest.tolist(), parent.tolist(), position.tolist()
        for node in order[:0:-1].tolist():
            low[above[node]] = min(low[above[node]], low[node])
        block = list(range(size + 1))  # of the tree link into a node, named after the block's first such node
        for node in order[1:].tolist():
            if low[node] < place[above[node]]:
                block[node] = block[above[node]]
        self.block, self.top = np.array(block), parent[block]
        self.meshed = ends[~in_tree | (np.array(low)[lower] < position[lower])]  # the design without its bridges
        self.mesh = _components(self.meshed, size)

    def paths(self, a: Array, b: Array) -> Array:
        """Return for each pair 0 or 1 if it has so many disjoint paths, and 2 if it has at least two."""
        twice = self.mesh[a] == self.mesh[b]
        if self.node_disjoint:
            twice &= (self.block[a] == self.block[b]) | (self.top[a] == b) | (self.top[b] == a)
        return (self.component[a] == self.component[b]).astype(int) + twice

    def skeleton(self, kept: Array) -> Array:
        """Return the links without bridges, with each chain through nodes of degree 2, except `kept` ones, as one."""
        ends = self.meshed
        inner = np.bincount(ends.ravel(), minlength=self.size) == 2
        inner[kept] = False
        passes = inner[ends]
        chain = _components(ends[passes.all(axis=1)], self.size)
        stubs = ends[passes.sum(axis=1) == 1]
        stubs = np.where(inner[stubs[:, :1]], stubs, stubs[:, ::-1])  # the inner node first; a chain has two stubs
        joined = stubs[np.argsort(chain[stubs[:, 0]], kind="stable"), 1].reshape(-1, 2)
        return np.concatenate([ends[~passes.any(axis=1)], joined[joined[:, 0] != joined[:, 1]]])
