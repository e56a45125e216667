"""What the links of an instance that was made from a map look like. No solver sees this."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from gsp.arrays import Array, spans
from gsp.model.places import Places

KINDS = ("trench", "drop", "built", "direct")  # of links
TRENCH, DROP, BUILT, DIRECT = range(len(KINDS))


class Lines(NamedTuple):
    """Line i runs through ``points[starts[i] : starts[i + 1]]``."""

    points: Array
    starts: Array

    @classmethod
    def of_sizes(cls, points: Array, sizes: Array) -> "Lines":
        """Return lines that have so many points each."""
        return cls(points, np.append(0, np.cumsum(sizes)))

    @property
    def sizes(self) -> Array:
        """The number of points of each line."""
        return np.diff(self.starts)

    def take(self, which: Array) -> "Lines":
        """Return some of the lines."""
        return Lines.of_sizes(
            self.points[spans(self.starts[which], self.sizes[which])], self.sizes[which]
        )


class StraightLines(NamedTuple):
    """The lines between all pairs of places, which are not stored."""

    points: Array
    places: Places

    def take(self, which: Array) -> Lines:
        """Return some of the lines."""
        return Lines.of_sizes(self.points[self.places.ends(which).ravel()], np.full(len(which), 2))


@dataclass(frozen=True, eq=False)
class Shapes:
    """Points are in the map's own projection.

    From `lines` to `street`, there is an entry for each link.
    """

    crs: str  # as WKT
    lines: Lines | StraightLines  # each from the link's first end to its second
    kilometres: Array
    kind: Array
    street: Array  # its row in `attributes`, or -1
    attributes: dict[str, Any]  # the streets' columns, as PyArrow arrays
    times: frozenset[str]  # those of them whose text is a date with a time
    sites: Array  # a point for each; they are the instance's first nodes
    outlines: Lines  # of the sites that are polygons
    to_metres: Array  # the matrix that takes a step on the map to metres east and north

    def of_links(self, links: Array) -> "Shapes":
        """Return the shapes of some links."""
        return replace(
            self,
            lines=self.lines.take(links),
            kilometres=self.kilometres[links],
            kind=self.kind[links],
            street=self.street[links],
        )
