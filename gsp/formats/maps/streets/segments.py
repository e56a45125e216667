"""Streets as straight segments between shared points, in metres."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from gsp.arrays import Array, least_of_each
from gsp.model.components import components

GRAIN = 0.001  # metres within which two points are one
_BATCH = 2_000  # a long, slanted segment has many others in its box


@dataclass(frozen=True, eq=False)
class Segments:
    """The segments of a line stay together and in their order."""

    points: Array
    is_tip: Array  # for each point: whether a line ends there
    ends: Array
    line: Array
    cost: Array
    doubled: float = 0.0  # the metres that were dropped since they lay on others

    @cached_property
    def degrees(self) -> Array:
        """The number of segments at each point."""
        return np.bincount(self.ends.ravel(), minlength=len(self.points))

    @cached_property
    def lengths(self) -> Array:
        """The length of each segment."""
        return np.hypot(*(self.points[self.ends[:, 1]] - self.points[self.ends[:, 0]]).T)

    @cached_property
    def parts(self) -> Array:
        """The connected part of each segment."""
        return components(self.ends, len(self.points))[self.ends[:, 0]]

    @cached_property
    def _rays(self) -> Array:
        """Rows x and y of each segment's start, and of its direction."""
        start, end = self.points[self.ends.T]
        return np.ascontiguousarray(np.concatenate([start.T, (end - start).T / self.lengths]))

    @cached_property
    def tree(self) -> shapely.STRtree:
        """An index of the segments."""
        return shapely.STRtree(shapely.linestrings(self.points[self.ends]))

    def near(self, corners: Array, reach: float) -> Iterator[tuple[Array, Array]]:
        """Yield, in batches, the pairs of a group of points and a segment whose boxes are near."""
        for first in range(0, len(corners), _BATCH):
            batch = corners[first : first + _BATCH]
            low = batch.min(axis=1) - reach
            high = batch.max(axis=1) + reach
            groups, found = self.tree.query(shapely.box(*low.T, *high.T))
            yield groups + first, found

    def beside(self, points: Array, reach: float) -> tuple[Array, Array]:
        """Return the pairs of a point and a segment within reach that does not end there."""
        found = [np.zeros((2, 0), np.int64)]
        for at, which in self.near(self.points[points, None], reach):
            point = points[at]
            is_near = self.feet(which, self.points.take(point, axis=0))[1] <= reach + GRAIN
            pairs = np.stack([point[is_near], which[is_near]])
            found.append(pairs[:, (pairs[0] != self.ends[pairs[1]].T).all(axis=0)])
        point, which = np.concatenate(found, axis=1)
        return point, which

    def offsets(self, which: Array, points: Array) -> tuple[Array, Array]:
        """Return how far points lie along some segments, and how far to their left."""
        start_x, start_y, dx, dy = self._rays.take(which, axis=1)
        x = points[:, 0] - start_x
        y = points[:, 1] - start_y
        return dx * x + dy * y, dx * y - dy * x

    def feet(self, which: Array, points: Array) -> tuple[Array, Array]:
        """Return how far along segments their nearest places to points are, and the distances."""
        along, aside = self.offsets(which, points)
        foot = np.clip(along, 0, self.lengths[which])
        return foot, np.hypot(along - foot, aside)

    def cut(
        self, which: Array, along: Array, slack: Array | float = GRAIN
    ) -> tuple["Segments", Array]:
        """Split segments, and their costs, at places along them.

        Return also the point at each place.

        A place within `slack` of a segment's end is that end.
        """
        rest = self.lengths[which] - along
        found = self.ends[which, (rest < along).astype(int)]
        inner = np.flatnonzero(np.minimum(along, rest) > slack)
        if not len(inner):
            return self, found
        inner = inner[np.lexsort((along[inner], which[inner]))]
        is_new = np.append(True, (np.diff(which[inner]) != 0) | (np.diff(along[inner]) > GRAIN))
        found[inner] = len(self.points) + np.cumsum(is_new) - 1
        split = which[inner[is_new]]
        share = (along / self.lengths[which])[inner[is_new]]
        start, end = self.points[self.ends[split].T]
        points = np.concatenate([self.points, start + share[:, None] * (end - start)])

        # A piece begins at each old start and each new point. It runs to the next of its segment,
        # or to the old end.
        parent = np.insert(np.arange(len(self.ends)), split + 1, split)
        first = np.insert(self.ends[:, 0], split + 1, np.arange(len(self.points), len(points)))
        begin = np.insert(np.zeros(len(self.ends)), split + 1, share)
        goes_on = np.append(parent[1:] == parent[:-1], False)
        ends = np.column_stack([first, np.where(goes_on, np.roll(first, -1), self.ends[parent, 1])])
        cost = self.cost[parent] * (np.where(goes_on, np.roll(begin, -1), 1) - begin)
        is_tip = np.append(self.is_tip, np.zeros(len(split), bool))
        return Segments(points, is_tip, ends, self.line[parent], cost, self.doubled), found

    def merged(self, pairs: Array) -> "Segments":
        """Make one point of each pair. Of segments that then coincide, the cheapest stays.

        A loose end moves to what it joins. Otherwise the earlier line keeps its place.
        """
        group = components(pairs, len(self.points))
        earliest = np.full(len(self.points), np.inf)
        np.minimum.at(earliest, self.ends.ravel(), np.repeat(self.line, 2).astype(float))
        points = self.points[least_of_each(group, self.degrees < 2, earliest)]
        ends = group[self.ends]
        keys = ends.min(axis=1).astype(np.int64) << 32 | ends.max(axis=1)
        lasting = np.flatnonzero(ends[:, 0] != ends[:, 1])
        kept = np.sort(lasting[least_of_each(keys[lasting], self.cost[lasting].astype(np.float32))])
        doubled = self.doubled + self.lengths[lasting].sum() - self.lengths[kept].sum()
        is_tip = np.bincount(group, self.is_tip) > 0
        joined = Segments(points, is_tip, ends[kept], self.line[kept], self.cost[kept], doubled)
        if joined.lengths.all():
            return joined
        return joined.merged(joined.ends[joined.lengths == 0])

    def joined(self, points: Array, which: Array) -> "Segments":
        """Join points to their nearest places on some segments."""
        if not len(points):
            return self
        along, distance = self.feet(which, self.points[points])
        # Without slack, two points that face each other could come in another order on each of
        # their lines.
        pieces, found = self.cut(which, along, np.maximum(GRAIN, distance / 2))
        return pieces.merged(np.column_stack([points, found]))

    def with_straight(self, points: Array, ends: Array, cost: Array) -> "Segments":
        """Add points, and segments that belong to no street."""
        return replace(
            self,
            points=np.concatenate([self.points, points]),
            is_tip=np.append(self.is_tip, np.ones(len(points), bool)),
            ends=np.concatenate([self.ends, ends]),
            line=np.append(self.line, np.full(len(ends), -1)),
            cost=np.append(self.cost, cost),
        )
