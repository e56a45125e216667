"""Sparse inequalities a·x ≥ b, and the buffer in which compiled code collects cuts."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gsp.arrays import Array

ROWS, ENTRIES = range(2)


class Rows(NamedTuple):
    """The inequalities ``matrix @ x >= rhs``."""

    matrix: sparse.csr_array
    rhs: Array

    def take(self, which: Array) -> "Rows":
        """Return some of the rows."""
        if which.dtype == bool and which.all():
            return self
        rhs = self.rhs[which]
        return Rows(self.matrix[which], rhs) if len(rhs) else no_rows(self.matrix.shape[1])

    def on(self, columns: Array) -> "Rows":
        """Return the rows without the entries outside a mask of columns."""
        matrix = self.matrix
        stays = np.flatnonzero(columns[matrix.indices])
        if len(stays) == len(matrix.indices):
            return self
        start = np.searchsorted(stays, matrix.indptr).astype(np.int32)
        parts = matrix.data[stays], matrix.indices[stays], start
        return Rows(sparse.csr_array(parts, matrix.shape), self.rhs)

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
    return Rows(matrix, np.concatenate([block.rhs for block in filled]))


class Cuts(NamedTuple):
    """Cut i is ``arcs[start[i]:start[i + 1]]``, which leave a set, and asks for ``rhs[i]``."""

    start: Array
    arcs: Array
    rhs: Array
    counters: Array

    def filled(self) -> tuple[Array, Array, Array]:
        """Return views of `start`, `arcs` and `rhs`, as far as they hold cuts."""
        rows, entries = self.counters
        return self.start[: rows + 1], self.arcs[:entries], self.rhs[:rows]


def make_cuts(rows: int, entries: int) -> Cuts:
    """Return an empty buffer."""
    return Cuts(
        start=np.zeros(rows + 1, np.int32),
        arcs=np.empty(entries, np.int32),
        rhs=np.zeros(rows),
        counters=np.zeros(2, np.int64),
    )


@lru_cache(maxsize=8)
def no_rows(columns: int) -> Rows:
    """Return an empty block. It is shared, since SciPy takes 30 µs to make any matrix."""
    return Rows(sparse.csr_array((0, columns)), np.zeros(0))
