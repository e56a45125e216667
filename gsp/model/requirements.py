"""How many disjoint paths each pair of terminals needs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from gsp.arrays import Array, frozen


@dataclass(frozen=True, eq=False)
class Requirements:
    """A level for each terminal, and exceptions for single pairs.

    A pair needs the lower of its two levels unless `pairs` lists it. Uniform and per-terminal
    requirements thus take O(|T|) memory.
    """

    terminals: Array  # node ids, ascending
    levels: Array  # one for each terminal
    # Rows (a, b, r) of node ids with a < b, ascending; r differs from what the levels give.
    pairs: Array
    node_disjoint: bool

    @classmethod
    def build(
        cls,
        terminals: ArrayLike,
        levels: ArrayLike = 1,
        pairs: ArrayLike = (),
        node_disjoint: bool = False,
    ) -> "Requirements":
        """Bring terminals, their levels and conflict-free pairs into canonical order."""
        given = np.asarray(terminals, dtype=np.int32)
        is_sorted = (np.diff(given) > 0).all()
        nodes, first = (given, slice(None)) if is_sorted else np.unique(given, return_index=True)
        level = np.broadcast_to(np.asarray(levels, dtype=np.int32), given.shape)[first]
        rows = np.asarray(pairs, dtype=np.int32).reshape(-1, 3)
        if (rows[:, 0] > rows[:, 1]).any():
            rows = np.column_stack([np.sort(rows[:, :2], axis=1), rows[:, 2]])
        keys = rows[:, 0].astype(np.int64) << 32 | rows[:, 1]
        if not (keys[1:] > keys[:-1]).all():
            rows = rows[np.unique(keys, return_index=True)[1]]
        end_levels = (level[np.searchsorted(nodes, end)] for end in rows.T[:2])
        usual = np.minimum(*end_levels) if level.any() else 0
        exceptions = frozen(rows[rows[:, 2] != usual], np.int32)
        return cls(frozen(nodes, np.int32), frozen(level, np.int32), exceptions, node_disjoint)

    @cached_property
    def keys(self) -> Array:
        """One ascending integer for each row of `pairs`."""
        return self.pairs[:, 0].astype(np.int64) << 32 | self.pairs[:, 1]

    @cached_property
    def highest(self) -> int:
        """No pair needs more paths than this."""
        return int(max(self._second_level, self.pairs[:, 2].max(initial=0)))

    @cached_property
    def _second_level(self) -> int:
        """The most that a pair needs by its levels."""
        return int(np.sort(self.levels)[-2]) if len(self.levels) > 1 else 0

    def most_paths(self, node_count: int) -> Array:
        """Return for each node a limit on the paths that it needs to any other."""
        paths = np.zeros(node_count, int)
        paths[self.terminals] = np.minimum(self.levels, self._second_level)
        for end in self.pairs.T[:2]:
            np.maximum.at(paths, end, self.pairs[:, 2])
        return paths

    def level(self, nodes: ArrayLike) -> Array:
        """Return the levels of the given terminals."""
        return self.levels[np.searchsorted(self.terminals, nodes)]

    def of_pair(self, a: int, b: int) -> int:
        """Return r for any two nodes."""
        levels, listed = self._lookup
        usual = min(levels.get(a, 0), levels.get(b, 0)) if a != b else 0
        return listed.get(min(a, b) << 32 | max(a, b), usual)

    @cached_property
    def _lookup(self) -> tuple[dict[int, int], dict[int, int]]:
        levels = dict(zip(self.terminals.tolist(), self.levels.tolist(), strict=True))
        return levels, dict(zip(self.keys.tolist(), self.pairs[:, 2].tolist(), strict=True))

    def matrix(self) -> Array:
        """Return r for all pairs of terminals, with 0 on the diagonal."""
        matrix = np.minimum.outer(self.levels, self.levels)
        rows, columns = np.searchsorted(self.terminals, self.pairs.T[:2])
        matrix[rows, columns] = matrix[columns, rows] = self.pairs[:, 2]
        np.fill_diagonal(matrix, 0)
        return matrix

    def between(self, a: ArrayLike, b: ArrayLike) -> Array:
        """Return r for pairs of distinct terminals, element by element."""
        low = np.minimum(a, b).astype(np.int64)
        high = np.maximum(a, b)
        need = np.minimum(self.level(low), self.level(high))
        if len(self.pairs):
            key = low << 32 | high
            at = np.minimum(np.searchsorted(self.keys, key), len(self.keys) - 1)
            need = np.where(self.keys[at] == key, self.pairs[at, 2], need)
        return need
