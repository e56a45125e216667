"""What a design's blocks and chains tell in linear time, so that only r ≥ 3 needs flows."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from gsp.arrays import Array


def _components(ends: Array, size: int) -> Array:
    graph = sparse.csr_array((np.ones(len(ends)), (ends[:, 0], ends[:, 1])), shape=(size, size))
    return csgraph.connected_components(graph, directed=False)[1]


def _depth_first(ends: Array, component: Array) -> tuple[Array, Array]:
    """Return the order and parents of a search from an extra node that joins the components."""
    extra = len(component)
    linked = np.unique(ends)
    roots = linked[np.unique(component[linked], return_index=True)[1]]
    tails = np.append(ends, np.full(len(roots), extra))
    heads = np.append(ends[:, ::-1], roots)
    graph = sparse.csr_array((np.ones(len(tails)), (tails, heads)), shape=(extra + 1, extra + 1))
    return csgraph.depth_first_order(graph, extra)


class Structure:
    """The components and blocks of a design, from a depth-first tree (Hopcroft and Tarjan 1973)."""

    def __init__(self, ends: Array, size: int, node_disjoint: bool) -> None:
        self.size = size
        self.node_disjoint = node_disjoint
        self.component = _components(ends, size)
        order, parent = _depth_first(ends, self.component)
        position = np.zeros(size + 1, np.int64)
        position[order] = np.arange(len(order))
        is_downward = position[ends[:, :1]] < position[ends[:, 1:]]
        upper, lower = np.where(is_downward, ends, ends[:, ::-1]).T
        candidates = np.flatnonzero(parent[lower] == upper)
        in_tree = np.zeros(len(ends), dtype=bool)
        in_tree[candidates[np.unique(lower[candidates], return_index=True)[1]]] = True
        # The earliest node that a subtree reaches by a link outside the tree.
        highest = position.copy()
        np.minimum.at(highest, lower[~in_tree], position[upper[~in_tree]])
        low = highest.tolist()
        above = parent.tolist()
        place = position.tolist()
        for node in order[:0:-1].tolist():
            low[above[node]] = min(low[above[node]], low[node])
        # Of the tree link into a node, named after the block's first such node.
        block = list(range(size + 1))
        for node in order[1:].tolist():
            if low[node] < place[above[node]]:
                block[node] = block[above[node]]
        self.block = np.array(block)
        self.top = parent[block]
        # The design without its bridges.
        self.meshed = ends[~in_tree | (np.array(low)[lower] < position[lower])]
        self.mesh = _components(self.meshed, size)

    def paths(self, a: Array, b: Array) -> Array:
        """Return each pair's number of disjoint paths, with 2 for two or more."""
        twice = self.mesh[a] == self.mesh[b]
        if self.node_disjoint:
            twice &= (self.block[a] == self.block[b]) | (self.top[a] == b) | (self.top[b] == a)
        return (self.component[a] == self.component[b]).astype(int) + twice

    def skeleton(self, kept: Array) -> Array:
        """Return the links without bridges, with each chain as one link. `kept` nodes stay."""
        ends = self.meshed
        inner = np.bincount(ends.ravel(), minlength=self.size) == 2
        inner[kept] = False
        passes = inner[ends]
        chain = _components(ends[passes.all(axis=1)], self.size)
        stubs = ends[passes.sum(axis=1) == 1]
        # The inner node first; a chain has two stubs.
        stubs = np.where(inner[stubs[:, :1]], stubs, stubs[:, ::-1])
        joined = stubs[np.argsort(chain[stubs[:, 0]], kind="stable"), 1].reshape(-1, 2)
        return np.concatenate([ends[~passes.any(axis=1)], joined[joined[:, 0] != joined[:, 1]]])
