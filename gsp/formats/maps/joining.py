"""Where streets meet: at shared vertices, at ends that come near a line, and where they lie on each other."""

import numpy as np
from scipy.spatial import KDTree

from gsp.arrays import Array, least_of_each, spans
from gsp.formats.maps.segments import GRAIN, Segments

DRAWING_ERROR = 0.01  # metres by which lines that were drawn to meet may miss, after a change of projection
WIDEST_TRENCH = 1.0  # metres; a larger snap closes gaps, and does not make one street of two
STEEPEST = 0.25  # the sine of the widest angle between segments that lie on each other
DETOUR = 3  # a gap is none if the way along the lines is at most so many times as long
MOST_STEPS, MOST_PASSES = 300, 8
HUB_DEGREE = 100  # above it, the segments at a point have too many pairs to look at


def join(segments: Segments, snap: float) -> Segments:
    """Return the segments with one point wherever they meet, and one segment wherever they lie on each other."""
    _, first, same = np.unique(segments.points @ (1, 1j), return_index=True, return_inverse=True)
    segments = segments.merged(np.column_stack([np.arange(len(same)), first[same]]))
    if len(close := KDTree(segments.points).query_pairs(GRAIN, output_type="ndarray")):
        segments = segments.merged(close)
    # Ends that touch a line go first, so that a short street between two others is not taken for a gap.
    for reach in sorted({DRAWING_ERROR, max(DRAWING_ERROR, snap)}):
        segments = segments.joined(*_gaps(segments, reach))
    suspects = np.arange(len(segments.ends))
    for _ in range(MOST_PASSES):
        points, which = _overlaps(segments, suspects, float(np.clip(snap, DRAWING_ERROR, WIDEST_TRENCH)))
        if not len(points):
            break
        lines, segments = segments.line[which], segments.joined(points, which)
        suspects = np.flatnonzero(np.isin(segments.line, lines))
    return segments


def _gaps(segments: Segments, reach: float) -> tuple[Array, Array]:
    """Return ends of lines, each with the nearest segment of every line within reach that it does not meet yet."""
    tips, which = segments.beside(np.flatnonzero(segments.is_tip & (segments.degrees > 0)), reach)
    along, distance = segments.feet(which, segments.points[tips])
    to_ends = _ways(segments, tips, segments.ends[which], DETOUR * distance + GRAIN)
    way = np.minimum(to_ends[:, 0] + along, to_ends[:, 1] + segments.lengths[which] - along)
    gaps = np.flatnonzero(way > DETOUR * distance + GRAIN)
    gaps = gaps[least_of_each(tips[gaps] << 32 | segments.line[which[gaps]], distance[gaps])]
    return tips[gaps], which[gaps]


def _ways(segments: Segments, origins: Array, goals: Array, limits: Array) -> Array:
    """Return the length of the way from each origin to each of its goals; beyond its limit, this may be infinite.

    All origins walk at once. Arc 2s + k leaves end k of segment s.
    """
    tails, limit = segments.ends.ravel(), np.zeros(len(segments.points))
    leaving, first = np.argsort(tails, kind="stable"), np.cumsum(segments.degrees) - segments.degrees
    np.maximum.at(limit, origins, limits)
    origin = here = np.unique(origins)
    way, back = np.zeros(len(origin)), np.full(len(origin), -1)
    keys, ways = [origin << 32 | here], [way]
    while len(here) and len(keys) < MOST_STEPS:
        counts = segments.degrees[here]
        arc, origin = leaving[spans(first[here], counts)], np.repeat(origin, counts)
        way = np.repeat(way, counts) + segments.lengths[arc // 2]
        kept = np.flatnonzero((arc != np.repeat(back, counts)) & (way <= limit[origin]))
        kept = kept[least_of_each(origin[kept] << 32 | tails[arc[kept] ^ 1], way[kept])]
        origin, way, back = origin[kept], way[kept], arc[kept] ^ 1
        here = tails[back]
        keys.append(origin << 32 | here)
        ways.append(way)
    key, way, wanted = np.concatenate(keys), np.concatenate(ways), origins[:, None] << 32 | goals
    best = least_of_each(key, way)
    at = best[np.minimum(np.searchsorted(key[best], wanted), len(best) - 1)]
    return np.where(key[at] == wanted, way[at], np.inf)


def _neighbours(segments: Segments, suspects: Array, reach: float) -> tuple[Array, Array]:
    """Return the pairs of a suspect and a segment of which one ends within reach of the other, but not at its end."""
    is_suspect = np.bincount(suspects, minlength=len(segments.ends)) > 0
    points, which = segments.beside(np.flatnonzero(segments.degrees), reach + GRAIN)
    at_points = np.argsort(segments.ends.ravel(), kind="stable") // 2
    first = np.cumsum(segments.degrees) - segments.degrees
    counts = segments.degrees[points]
    pairs = np.sort([np.repeat(which, counts), at_points[spans(first[points], counts)]], axis=0)
    pairs = np.where(is_suspect[pairs[0]], pairs, pairs[::-1])
    keys = np.unique((pairs[0] << 32 | pairs[1])[is_suspect[pairs[0]]])
    return keys >> 32, keys & 0xFFFFFFFF


def _relative(segments: Segments, one: Array, other: Array) -> Array:
    """Return how far the two ends of each other segment lie along the one, and how far to its left."""
    return np.stack([segments.offsets(one, segments.points[end]) for end in segments.ends[other].T], 1)


def _overlaps(segments: Segments, suspects: Array, width: float) -> tuple[Array, Array]:
    """Return points, each with a segment that it must join so that segments which lie on each other coincide.

    Two segments lie on each other if they are within `width` for all the stretch that they run side by side.
    """
    one, other = _neighbours(segments, suspects, width)
    along, aside = _relative(segments, one, other)
    stretch = np.clip(along, 0, segments.lengths[one])
    is_alongside = np.abs(aside[1] - aside[0]) < STEEPEST * segments.lengths[other]
    is_alongside &= np.abs(stretch[1] - stretch[0]) > GRAIN
    one, other, along, aside, stretch = (values[..., is_alongside] for values in (one, other, along, aside, stretch))
    apart = aside[0] + (stretch - along[0]) * (aside[1] - aside[0]) / (along[1] - along[0])
    pairs = np.stack([one, other])[:, (np.abs(apart) <= width).all(axis=0)]

    points = segments.ends[pairs].ravel()
    which = np.repeat(pairs[::-1].ravel(), 2)
    foot, distance = segments.feet(which, segments.points[points])
    is_beside = np.abs(segments.offsets(which, segments.points[points])[0] - foot) <= GRAIN + STEEPEST * distance
    is_apart = (points != segments.ends[which].T).all(axis=0)
    points, which = np.stack([points, which])[:, is_beside & is_apart & (distance <= width + GRAIN)]
    nearest = least_of_each(points << 32 | segments.line[which], segments.feet(which, segments.points[points])[1])
    return points[nearest], which[nearest]


def crossings(segments: Segments) -> int:
    """Return the number of places where lines cross and do not meet. Those among the spokes of hubs are left out."""
    is_spoke = segments.degrees[segments.ends].max(axis=1) > HUB_DEGREE
    others = np.flatnonzero(~is_spoke)
    places = [np.zeros(0, complex)]
    for at, other in segments.near(segments.points[segments.ends[others]], 0):
        is_new = (others[at] < other) | is_spoke[other]
        one = others[at[is_new]]
        other = other[is_new]
        along, aside = _relative(segments, one, other)
        meet = (segments.ends[one, :, None] == segments.ends[other, None, :]).any(axis=(1, 2))
        across = ~meet & (aside.min(axis=0) <= 1e-6) & (aside.max(axis=0) >= -1e-6) & (aside[0] != aside[1])
        one, along, aside = one[across], along[:, across], aside[:, across]
        share = (along[0] + (along[1] - along[0]) * aside[0] / (aside[0] - aside[1])) / segments.lengths[one]
        start, end = segments.points[segments.ends[one].T] @ (1, 1j)
        places.append((start + share * (end - start))[np.abs(share - 0.5) <= 0.5 + 1e-9])
    return len(np.unique(np.round(np.concatenate(places), 2)))
