"""Stray pieces of street, to which no site should drop."""

import numpy as np
import shapely

from gsp.arrays import Array
from gsp.formats.maps.streets.segments import Segments

SHORT = 1 / 3  # of the length of the main streets
NEAR = 150  # metres from them
FEW = 1 / 4  # of the sites
SAME_TOWN = 1 / 4  # of the extent of the main streets


def main_streets(segments: Segments, part: Array, site_shapes: Array) -> Array:
    """Return the segments of the longest connected part that comes near to a site.

    `part` is that of each segment.
    """
    longest_first = np.argsort(-np.bincount(part, segments.lengths), kind="stable")
    sites = shapely.STRtree(site_shapes)
    for candidate in longest_first[:10]:
        own = np.flatnonzero(part == candidate)
        if sites.query(
            segments.tree.geometries[own[:: len(own) // 5000 + 1]], "dwithin", NEAR
        ).size:
            return own
    return np.flatnonzero(part == longest_first[0])


def are_stray(
    segments: Segments, part: Array, main: Array, of_sites: Array, metres: Array
) -> Array:
    """Return for each site whether its part of the streets is a stray piece, and no part of town.

    A stray piece is short, and all of its sites are near the main streets. If they are few, as
    where an extract has cut a street off, it is enough that they lie in the same town.
    `of_sites` is each site's part, and `metres` its distance from the main streets.
    """
    lengths = np.bincount(part, segments.lengths)
    extent = np.hypot(*np.ptp(segments.points[segments.ends[main, 0]], axis=0))
    farthest = np.zeros(len(lengths))
    np.maximum.at(farthest, of_sites, metres)
    are_few = np.bincount(of_sites, minlength=len(lengths)) <= FEW * len(of_sites)
    reach = np.where(are_few, max(NEAR, SAME_TOWN * extent), NEAR)
    is_short = lengths <= SHORT * lengths[part[main[0]]]
    return (is_short & (farthest <= reach))[of_sites]
