"""From segments to links: a run of segments of one line, up to where another joins, is one link."""

from typing import NamedTuple

import numpy as np

from gsp.arrays import Array
from gsp.formats.maps.streets.segments import Segments


class Links(NamedTuple):
    """Each link runs from its lower node to its higher, so that no two look like two directions."""

    nodes: Array  # the point of each; the sites come first
    ends: Array
    first: Array  # segment
    vertices: Array  # the points of all links, one link after another
    sizes: Array  # how many each has

    def sums(self, values: Array) -> Array:
        """Add up a value of the segments."""
        return np.add.reduceat(values, self.first) if len(self.first) else values


def links_of(segments: Segments, at_sites: Array, owners: Array, at_vertices: bool) -> Links:
    """The sites are the first nodes. They have the points `at_sites`, their own ones first.

    With `at_vertices`, each segment is a link.
    """
    tail, head = segments.ends.T
    line = segments.line
    begins = np.ones(len(line), bool)
    is_other_line = (line[1:] != line[:-1]) | (line[1:] < 0)
    is_junction = segments.degrees[tail[1:]] != 2
    begins[1:] = (tail[1:] != head[:-1]) | is_other_line | is_junction | at_vertices
    first = np.flatnonzero(begins)
    last = np.flatnonzero(np.roll(begins, -1))
    begins[((first + last + 1) // 2)[tail[first] == head[last]]] = True  # a ring becomes two links
    first = np.flatnonzero(begins)
    last = np.flatnonzero(np.roll(begins, -1))

    tips = np.column_stack([tail[first], head[last]])
    nodes = np.append(at_sites[: owners.max(initial=-1) + 1], np.setdiff1d(tips, at_sites))
    node = np.zeros(len(segments.points), np.int32)
    node[nodes] = np.arange(len(nodes))
    node[at_sites] = owners
    vertices = np.insert(tail, last + 1, head[last])
    sizes = last - first + 2
    ends = node[tips]
    starts = np.cumsum(sizes) - sizes
    forward = np.arange(len(vertices))
    backward = np.repeat(2 * starts + sizes - 1, sizes) - forward
    order = np.where(np.repeat(ends[:, 0] > ends[:, 1], sizes), backward, forward)
    return Links(nodes, np.sort(ends, axis=1), first, vertices[order], sizes)
