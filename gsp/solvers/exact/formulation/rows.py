"""Sparse inequalities a·x ≥ b, and the buffer in which compiled code collects cuts."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gsp.arrays import Array
from gsp.solvers.kernels.compiling import inline

ROWS, ENTRIES, NODES = range(3)


class Rows(NamedTuple):
    """The inequalities ``matrix @ x >= rhs``."""

    matrix: sparse.csr_array
    rhs: Array
    reasons: Array | None = None  # a `Reason` for each, in a plain proof

    def take(self, which: Array) -> "Rows":
        """Return some of the rows."""
        if which.dtype == bool and which.all():
            return self
        rhs = self.rhs[which]
        if not len(rhs):
            return no_rows(self.matrix.shape[1])
        return Rows(self.matrix[which], rhs, None if self.reasons is None else self.reasons[which])

    def on(self, columns: Array) -> "Rows":
        """Return the rows without the entries outside a mask of columns."""
        matrix = self.matrix
        stays = np.flatnonzero(columns[matrix.indices])
        if len(stays) == len(matrix.indices):
            return self
        start = np.searchsorted(stays, matrix.indptr).astype(np.int32)
        parts = matrix.data[stays], matrix.indices[stays], start
        return self._replace(matrix=sparse.csr_array(parts, matrix.shape))

    def slack(self, values: Array) -> Array:
        """Return by how much a point exceeds each right-hand side."""
        return self.matrix @ values - self.rhs

    def distinct(self) -> "Rows":
        """Return the rows without repeats, which are told by a random linear hash."""
        if len(self.rhs) < 2:
            return self
        hashes = self.matrix @ _hash_weights(self.matrix.shape[1]) + self.rhs / 64
        _, first = np.unique(hashes, return_index=True)
        return self if len(first) == len(self.rhs) else self.take(np.sort(first))


@lru_cache(maxsize=1)
def _hash_weights(columns: int) -> Array:
    return np.random.default_rng(0).integers(1, 2**32, columns).astype(np.float64)


def stack(blocks: list[Rows]) -> Rows:
    """Return all rows of some blocks."""
    filled = [block for block in blocks if len(block.rhs)] or blocks[:1]
    if len(filled) == 1:
        return filled[0]
    matrix = sparse.vstack([block.matrix for block in filled], format="csr")
    rhs = np.concatenate([block.rhs for block in filled])
    reasons = [block.reasons for block in filled if block.reasons is not None]
    assert len(reasons) in (0, len(filled)), "some rows have no reason"
    return Rows(matrix, rhs, np.concatenate(reasons) if reasons else None)


class Cuts(NamedTuple):
    """Cut i is ``arcs[start[i]:start[i + 1]]``, which leave a set, and asks for ``rhs[i]``.

    If there is any room for `nodes`, they list the sets likewise, and ~v for a node v of the cut.
    """

    start: Array
    arcs: Array
    rhs: Array
    first_node: Array
    nodes: Array
    counters: Array

    def filled(self) -> tuple[Array, Array, Array]:
        """Return views of `start`, `arcs` and `rhs`, as far as they hold cuts."""
        rows, entries, _ = self.counters
        return self.start[: rows + 1], self.arcs[:entries], self.rhs[:rows]

    def sets(self) -> Iterator[Array]:
        """Yield the nodes of each cut."""
        for row in range(self.counters[ROWS]):
            yield self.nodes[self.first_node[row] : self.first_node[row + 1]].copy()


def make_cuts(rows: int, entries: int, nodes: int = 0) -> Cuts:
    """Return an empty buffer."""
    return Cuts(
        start=np.zeros(rows + 1, np.int32),
        arcs=np.empty(entries, np.int32),
        rhs=np.zeros(rows),
        first_node=np.zeros(rows + 1, np.int32),
        nodes=np.empty(nodes, np.int32),
        counters=np.zeros(3, np.int64),
    )


@inline
def list_node(cuts: Cuts, node: int) -> None:
    """Add a node to the set of the next cut, if sets are kept."""
    if len(cuts.nodes):
        cuts.nodes[cuts.counters[NODES]] = node
        cuts.counters[NODES] += 1


@lru_cache(maxsize=8)
def no_rows(columns: int) -> Rows:
    """Return an empty block. It is shared, since SciPy takes 30 µs to make any matrix."""
    return Rows(sparse.csr_array((0, columns)), np.zeros(0))
