"""A complete graph that is not stored: its links' ends and costs follow from coordinates."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gsp.arrays import Array
from gsp.errors import InputError
from gsp.model import limits
from gsp.model.distances import RULES

BATCH = 1 << 18  # links that are worked out at once


@dataclass(frozen=True, eq=False)
class Places:
    """The links are numbered as a table would list them: 0–1, 0–2, …, 1–2, and so on."""

    rule: str  # a key of RULES that has an embedding
    points: Array

    def __len__(self) -> int:
        return len(self.points)

    @property
    def link_count(self) -> int:
        """The number of pairs."""
        return len(self) * (len(self) - 1) // 2

    @cached_property
    def _first_link(self) -> Array:
        """By node: the id of its link to the next node."""
        return np.append(0, np.cumsum(np.arange(len(self) - 1, 0, -1)))

    @cached_property
    def embedded(self) -> Array:
        """Points in 3 dimensions. No link costs less than their distance minus `slack`."""
        embed = RULES[self.rule].embed
        assert embed
        points = embed(self.points)
        return np.pad(points, ((0, 0), (0, 3 - points.shape[1]))).astype(np.float64)

    @cached_property
    def slack(self) -> float:
        """What a rule's rounding and that of floats can take off a distance."""
        return RULES[self.rule].slack + 1e-14 * float(np.abs(self.embedded).max())

    @property
    def unit(self) -> float:
        """The number of which all costs are whole multiples, or 0."""
        return RULES[self.rule].unit

    def links(self, u: Array, v: Array) -> Array:
        """Return the ids of the links between different nodes."""
        return self._first_link[np.minimum(u, v)] + np.abs(u - v) - 1

    def ends(self, links: Array) -> Array:
        """Return the rows (u, v) of some link ids, with u < v."""
        u = np.searchsorted(self._first_link, links, side="right") - 1
        return np.column_stack([u, links - self._first_link[u] + u + 1]).astype(np.int32)

    def costs(self, links: Array) -> Array:
        """Return the costs of some link ids."""
        u, v = self.ends(links).T
        return RULES[self.rule].cost(self.points[u], self.points[v])

    def cost_matrix(self, nodes: Array) -> Array:
        """Return the costs between any two of some nodes, with 0 on the diagonal."""
        points = self.points[nodes]
        costs = np.zeros((len(nodes), len(nodes)))
        for row in range(len(nodes) - 1):
            later = slice(row + 1, None)
            costs[row, later] = costs[later, row] = RULES[self.rule].cost(
                points[[row]], points[later]
            )
        return costs


class LinkColumn:
    """Stands in for an array by link, and works out the entries that are asked for."""

    def __init__(self, count: int, of: Callable[[Array], Array]) -> None:
        self._count = count
        self._of = of

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, key: Any) -> Any:
        links, *rest = key if isinstance(key, tuple) else (key,)
        entries = self._of(np.atleast_1d(np.asarray(links, np.int64)))
        return entries[slice(None) if np.ndim(links) else 0, *rest]

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        check_listable(self._count)
        return np.concatenate([self[np.arange(0)], *in_batches(self)], dtype=dtype)


def in_batches(column: Any) -> Iterator[Array]:
    """Yield all of an array by link, or of a `LinkColumn`, a part at a time."""
    for first in range(0, len(column), BATCH):
        yield column[np.arange(first, min(first + BATCH, len(column)))]


def check_listable(link_count: int) -> None:
    """Refuse to list more links than an instance may have in a table."""
    if link_count > limits.LINKS:
        raise InputError(
            f"This would list all {link_count:,} links between the places, and the limit is "
            f"{limits.LINKS:,}. Use auto, exact or lns, which need no list, or fewer places."
        )
