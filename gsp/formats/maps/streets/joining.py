"""Where streets meet: at shared vertices, at ends near a line, and where they lie on each other.

Lines at different heights meet only where those of one height end, as at the foot of a bridge.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from gsp.arrays import Array, least_of_each, spans
from gsp.formats.maps.streets.segments import GRAIN, Segments

# Metres by which lines that were drawn to meet may miss, after a change of projection.
DRAWING_ERROR = 0.01
WIDEST_TRENCH = 1.0  # metres; a larger snap closes gaps, and does not make one street of two
WIDEST_STREET = 10.0  # metres, up to which a snap puts a built line into the street beside it
STEEPEST = 0.25  # the sine of the widest angle between segments that lie on each other
DETOUR = 3  # a gap is none if the way along the lines is at most so many times as long
MOST_STEPS = 300
MOST_PASSES = 8
ENDING = 0.75  # the length of the mean direction of the segments at a point: within about 80°
HUB_DEGREE = 100  # above it, the segments at a point have too many pairs to look at


class Crossings(NamedTuple):
    """Pairs of segments that cross and do not meet."""

    pairs: Array
    points: Array

    def at_one_height(self, segments: Segments, height: Array) -> "Crossings":
        """Return those that are no bridge or tunnel."""
        one, other = height[segments.line[self.pairs.T]]
        return Crossings(self.pairs[one == other], self.points[one == other])

    @property
    def place_count(self) -> int:
        """The number of places."""
        return len(np.unique(np.round(self.points @ (1, 1j), 2)))


def join(segments: Segments, snap: float, height: Array, is_built: Array) -> Segments:
    """Return the segments with one point where they meet, and one segment where they overlap.

    `height` and `is_built` are those of each line.
    """
    place = np.unique(segments.points @ (1, 1j), return_inverse=True)[1]
    keys = _with_height(place, _point_heights(segments, height))
    _, first, same = np.unique(keys, return_index=True, return_inverse=True)
    segments = segments.merged(np.column_stack([np.arange(len(same)), first[same]]))
    for across_heights in (False, True)[: 1 + height.any()]:
        close = KDTree(segments.points).query_pairs(GRAIN, output_type="ndarray")
        one, other = _point_heights(segments, height)[close.T]
        meet = _are_ending(segments)[close].any(axis=1) if across_heights else one == other
        if meet.any():
            segments = segments.merged(close[meet])
    # Ends that touch a line go first, so that a short street between two others is not taken for a
    # gap.
    for reach in sorted({DRAWING_ERROR, max(DRAWING_ERROR, snap)}):
        segments = segments.joined(*_gaps(segments, reach, height))
    suspects = np.arange(len(segments.ends))
    for _ in range(MOST_PASSES):
        points, which = _overlaps(segments, suspects, snap, height, is_built)
        if not len(points):
            break
        lines = segments.line[which]
        segments = segments.joined(points, which)
        suspects = np.flatnonzero(np.isin(segments.line, lines))
    return segments


def _with_height(points: Array, heights: Array) -> Array:
    return points.astype(np.int64) << 8 | heights & 255


def _point_heights(segments: Segments, height: Array) -> Array:
    """Return for each point the height of one of its segments."""
    heights = np.zeros(len(segments.points), int)
    heights[segments.ends] = height[segments.line, None]
    return heights


def _are_ending(segments: Segments) -> Array:
    """Return for each point whether all of its segments leave to one side."""
    starts, ends = segments.points[segments.ends.T] @ (1, 1j)
    sums = np.zeros(len(segments.points), complex)
    np.add.at(sums, segments.ends, ((ends - starts) / segments.lengths)[:, None] * (1, -1))
    return np.abs(sums) > ENDING * segments.degrees


def _gaps(segments: Segments, reach: float, height: Array) -> tuple[Array, Array]:
    """Return ends of lines, each with the nearest segment of every other line within reach."""
    tips, which = segments.beside(np.flatnonzero(segments.is_tip & (segments.degrees > 0)), reach)
    if height.any():
        offered = _with_height(segments.ends, height[segments.line, None])
        wanted = height[segments.line[which]]
        comes_down = (wanted == 0) & _are_ending(segments)[tips]
        meet = np.isin(_with_height(tips, wanted), offered) | comes_down
        tips = tips[meet]
        which = which[meet]
    along, distance = segments.feet(which, segments.points[tips])
    to_ends = _ways(segments, tips, segments.ends[which], DETOUR * distance + GRAIN)
    way = np.minimum(to_ends[:, 0] + along, to_ends[:, 1] + segments.lengths[which] - along)
    gaps = np.flatnonzero(way > DETOUR * distance + GRAIN)
    gaps = gaps[least_of_each(tips[gaps] << 32 | segments.line[which[gaps]], distance[gaps])]
    return tips[gaps], which[gaps]


def _ways(segments: Segments, origins: Array, goals: Array, limits: Array) -> Array:
    """Return the length of the way from each origin to its goals; beyond its limit, maybe infinite.

    All origins walk at once. Arc 2s + k leaves end k of segment s.
    """
    tails = segments.ends.ravel()
    limit = np.zeros(len(segments.points))
    leaving = np.argsort(tails, kind="stable")
    first = np.cumsum(segments.degrees) - segments.degrees
    np.maximum.at(limit, origins, limits)
    origin = here = np.unique(origins)
    way = np.zeros(len(origin))
    back = np.full(len(origin), -1)
    keys = [origin << 32 | here]
    ways = [way]
    while len(here) and len(keys) < MOST_STEPS:
        counts = segments.degrees[here]
        arc = leaving[spans(first[here], counts)]
        origin = np.repeat(origin, counts)
        way = np.repeat(way, counts) + segments.lengths[arc // 2]
        kept = np.flatnonzero((arc != np.repeat(back, counts)) & (way <= limit[origin]))
        kept = kept[least_of_each(origin[kept] << 32 | tails[arc[kept] ^ 1], way[kept])]
        origin = origin[kept]
        way = way[kept]
        back = arc[kept] ^ 1
        here = tails[back]
        keys.append(origin << 32 | here)
        ways.append(way)
    key = np.concatenate(keys)
    way = np.concatenate(ways)
    wanted = origins[:, None] << 32 | goals
    best = least_of_each(key, way)
    at = best[np.minimum(np.searchsorted(key[best], wanted), len(best) - 1)]
    return np.where(key[at] == wanted, way[at], np.inf)


def _neighbours(segments: Segments, suspects: Array, reach: float) -> tuple[Array, Array]:
    """Return the pairs of a suspect and a segment, where one ends near the inside of the other."""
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
    """Return how far the ends of each other segment lie along the one, and how far to its left."""
    tips = segments.ends[other].T
    return np.stack([segments.offsets(one, segments.points[end]) for end in tips], 1)


def _overlaps(
    segments: Segments, suspects: Array, snap: float, height: Array, is_built: Array
) -> tuple[Array, Array]:
    """Return points, each with a segment that it must join so that overlapping segments coincide.

    Two segments lie on each other if they are within the snap for all the stretch that they run
    side by side.
    """
    narrow, wide = np.clip(snap, DRAWING_ERROR, (WIDEST_TRENCH, WIDEST_STREET))
    one, other = _neighbours(segments, suspects, wide if is_built.any() else narrow)
    width = np.where(is_built[segments.line[one]] == is_built[segments.line[other]], narrow, wide)
    along, aside = _relative(segments, one, other)
    stretch = np.clip(along, 0, segments.lengths[one])
    is_alongside = np.abs(aside[1] - aside[0]) < STEEPEST * segments.lengths[other]
    is_alongside &= height[segments.line[one]] == height[segments.line[other]]
    is_alongside &= np.abs(stretch[1] - stretch[0]) > GRAIN
    one, other, along, aside, stretch, width = (
        values[..., is_alongside] for values in (one, other, along, aside, stretch, width)
    )
    apart = aside[0] + (stretch - along[0]) * (aside[1] - aside[0]) / (along[1] - along[0])
    is_within = (np.abs(apart) <= width).all(axis=0)
    pairs = np.stack([one, other])[:, is_within]
    width = np.tile(width[is_within].repeat(2), 2)

    points = segments.ends[pairs].ravel()
    which = np.repeat(pairs[::-1].ravel(), 2)
    foot, distance = segments.feet(which, segments.points[points])
    overshoot = np.abs(segments.offsets(which, segments.points[points])[0] - foot)
    is_beside = overshoot <= GRAIN + STEEPEST * distance
    is_apart = (points != segments.ends[which].T).all(axis=0)
    points, which = np.stack([points, which])[:, is_beside & is_apart & (distance <= width + GRAIN)]
    _, apart = segments.feet(which, segments.points[points])
    nearest = least_of_each(points << 32 | segments.line[which], apart)
    return points[nearest], which[nearest]


def with_crossings_joined(segments: Segments, crossed: Crossings) -> Segments:
    """Return the segments with a shared point at some crossings."""
    which = crossed.pairs.ravel()
    along, _ = segments.feet(which, np.repeat(crossed.points, 2, axis=0))
    pieces, found = segments.cut(which, along)
    return pieces.merged(found.reshape(-1, 2))


def crossings(segments: Segments) -> Crossings:
    """Return the places where lines cross and do not meet.

    Those among the spokes of hubs are left out.
    """
    is_spoke = segments.degrees[segments.ends].max(axis=1) > HUB_DEGREE
    others = np.flatnonzero(~is_spoke)
    pairs = [np.zeros((0, 2), int)]
    places = [np.zeros((0, 2))]
    for at, other in segments.near(segments.points[segments.ends[others]], 0):
        is_new = (others[at] < other) | is_spoke[other]
        one = others[at[is_new]]
        other = other[is_new]
        along, aside = _relative(segments, one, other)
        meet = (segments.ends[one, :, None] == segments.ends[other, None, :]).any(axis=(1, 2))
        on_both_sides = (aside.min(axis=0) <= 1e-6) & (aside.max(axis=0) >= -1e-6)
        across = ~meet & on_both_sides & (aside[0] != aside[1])
        one = one[across]
        other = other[across]
        along = along[:, across]
        aside = aside[:, across]
        crossing = along[0] + (along[1] - along[0]) * aside[0] / (aside[0] - aside[1])
        share = crossing / segments.lengths[one]
        start, end = segments.points[segments.ends[one].T]
        is_within = np.abs(share - 0.5) <= 0.5 + 1e-9
        pairs.append(np.column_stack([one, other])[is_within])
        places.append((start + share[:, None] * (end - start))[is_within])
    return Crossings(np.concatenate(pairs), np.concatenate(places))
