"""Disjoint paths in a design, by SciPy's maximum flow.

A call of ``maximum_flow`` has a high fixed cost, so one call answers many questions here.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from gsp.arrays import Array

ARCS_PER_CALL = 100_000


class FlowNetwork:
    """The links of a design as unit arcs, both ways.

    For node-disjoint paths each node is split into an entrance and an exit, joined by a unit arc.
    Capacities are counts of links or paths, far below the 32 bits at which SciPy wraps.
    """

    def __init__(self, ends: Array, terminals: Array, node_disjoint: bool) -> None:
        self.nodes = np.union1d(ends.ravel(), terminals)
        self.ends = np.searchsorted(self.nodes, ends)
        # A node's exit is its entrance plus this.
        self.split = len(self.nodes) if node_disjoint else 0
        self.size = len(self.nodes) + self.split
        inner = np.arange(self.split)
        self.tails = np.concatenate([self.ends.ravel() + self.split, inner])
        self.heads = np.concatenate([self.ends[:, ::-1].ravel(), inner + self.split])
        self.pairs_per_call = max(1, ARCS_PER_CALL // (len(self.tails) + self.size + 1))

    def entrance(self, nodes: Array) -> Array:
        """Return where flow arrives at these nodes."""
        return np.searchsorted(self.nodes, nodes)

    def exit(self, nodes: Array) -> Array:
        """Return where flow leaves these nodes."""
        return self.entrance(nodes) + self.split

    def pair_flows(self, a: Array, b: Array, need: Array) -> Array:
        """Return the number of disjoint paths of each pair, up to its need.

        Each pair gets a copy of the network.
        """
        found = np.zeros(len(a), dtype=np.int64)
        for first in range(0, len(a), self.pairs_per_call):
            part = slice(first, first + self.pairs_per_call)
            shift = np.arange(len(a[part])) * self.size
            sources = self.exit(a[part]) + shift
            sinks = self.entrance(b[part]) + shift
            found[part] = self._feed(shift, sources, need[part], sinks, need[part])
        return found

    def fan_flows(self, sources: Array, need: int, sinks: Array) -> Array:
        """Send `need` units from all sources at once to the sinks. Return what each got through.

        A source that got all through has `need` disjoint paths to the sinks, and to distinct ones
        if node-disjoint. One that did not may only have lost to the other sources.
        """
        room = np.full(len(sinks), 1 if self.split else need * len(sources))
        return self._feed(
            np.zeros(1, int),
            self.exit(sources),
            np.full(len(sources), need),
            self.exit(sinks),
            room,
        )

    def _feed(
        self, shift: Array, sources: Array, supply: Array, sinks: Array, room: Array
    ) -> Array:
        source = len(shift) * self.size
        sink = len(shift) * self.size + 1
        copied_tails = np.add.outer(shift, self.tails).ravel()
        tails = np.concatenate([copied_tails, np.full(len(sources), source), sinks])
        copied_heads = np.add.outer(shift, self.heads).ravel()
        heads = np.concatenate([copied_heads, sources, np.full(len(sinks), sink)])
        capacity = np.concatenate([np.ones(len(shift) * len(self.tails), np.int32), supply, room])
        flow = csgraph.maximum_flow(_matrix(tails, heads, capacity, sink + 1), source, sink).flow
        row = slice(flow.indptr[source], flow.indptr[source + 1])
        sent = np.zeros(sink + 1, dtype=np.int64)
        sent[flow.indices[row]] = flow.data[row]
        return sent[sources]

    def _single_flow(self, a: int, b: int) -> tuple[int, int, sparse.csr_array, sparse.csr_array]:
        source = int(self.exit(np.array(a)))
        sink = int(self.entrance(np.array(b)))
        capacity = _matrix(self.tails, self.heads, np.ones(len(self.tails)), self.size)
        return source, sink, capacity, csgraph.maximum_flow(capacity, source, sink).flow

    def cut(self, a: int, b: int) -> tuple[Array, Array]:
        """Return a smallest cut between a and b: links, as places in the design, and nodes."""
        source, _, capacity, flow = self._single_flow(a, b)
        near = np.zeros(self.size, dtype=bool)
        residual = (capacity - flow) > 0
        near[csgraph.breadth_first_order(residual, source, return_predecessors=False)] = True
        crossing = np.flatnonzero(near[self.tails] & ~near[self.heads])
        is_link = crossing < self.ends.size
        return np.unique(crossing[is_link] // 2), self.nodes[crossing[~is_link] - self.ends.size]

    def paths(self, a: int, b: int) -> list[list[int]]:
        """Return as many disjoint paths from a to b as there are, as lists of nodes."""
        source, sink, _, flow = self._single_flow(a, b)
        onward: dict[int, list[int]] = {}
        used = flow.tocoo()
        used_arcs = zip(used.row.tolist(), used.col.tolist(), used.data.tolist(), strict=True)
        for tail, head, units in used_arcs:
            onward.setdefault(tail, []).extend([head] * units)
        paths = []
        for _ in range(int(flow[[source]].sum())):
            walk = {source: None}
            node = source
            while node != sink:
                node = onward[node].pop()
                while node in walk:  # the flow may hold a cycle, which is no part of a path
                    walk.popitem()
                walk[node] = None
            visited = self.nodes[np.array(list(walk)) % len(self.nodes)]
            paths.append(list(dict.fromkeys(visited.tolist())))
        return paths


def _matrix(tails: Array, heads: Array, capacity: Array, size: int) -> sparse.csr_array:
    where = (tails.astype(np.int32), heads.astype(np.int32))
    return sparse.csr_array((capacity.astype(np.int32), where), shape=(size, size))
