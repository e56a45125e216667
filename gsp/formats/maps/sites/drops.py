"""Where a site can meet the streets."""

from typing import NamedTuple

import numpy as np
import shapely

from gsp.arrays import Array, least_of_each
from gsp.errors import InputError, counted, listing, remark
from gsp.formats.maps.sites import islands
from gsp.formats.maps.sites.reading import Sites
from gsp.formats.maps.streets.dead_ends import MESH, dead_ends
from gsp.formats.maps.streets.segments import GRAIN, Segments

ELSEWHERE = 50_000  # metres, from which the sites are not on this map at all
# Metres by which a further drop may be longer than the first. The second is for those without any.
REACHES = (60, 250)
SAME_SIDE = 0.5  # the cosine of the angle between drops, above which they lead to the same street
_BATCH = 2000


class Drops(NamedTuple):
    """Straight lines from sites to segments."""

    site: Array
    segment: Array
    lines: Array  # for each: its start at the site, and its end on the segment
    is_spare: Array  # whether it is only for a site that needs it for a further path

    @property
    def metres(self) -> Array:
        """The length of each."""
        return np.hypot(*(self.lines[:, 1] - self.lines[:, 0]).T)

    def take(self, which: Array) -> "Drops":
        """Return some of them."""
        return Drops(*(values[which] for values in self))

    def followed_by(self, others: "Drops") -> "Drops":
        """Return these and some others."""
        return Drops(*map(np.concatenate, zip(self, others, strict=True)))


def first_drops(segments: Segments, is_open: Array, sites: Sites) -> Drops:
    """Return the shortest drop of each site to an open segment, passing over stray pieces."""
    every = np.arange(len(sites.names))
    drops = _shortest(segments, None, sites, every)
    if (nearest := drops.metres.min()) > ELSEWHERE:
        cause = f"the nearest site is {nearest / 1000:,.0f} km from the streets"
        raise InputError(
            f"{sites.place}: {cause}. Check the projections of both, and the order of the axes."
        )
    if len(moved := np.flatnonzero(~is_open[drops.segment])):
        _replace(drops, _shortest(segments, np.flatnonzero(is_open), sites, moved))
    part = segments.parts
    of_sites = part[drops.segment]
    if len(np.unique(of_sites[sites.levels > 0] if sites.levels.any() else of_sites)) == 1:
        return drops
    main = islands.main_streets(segments, part, sites.shapes)
    if not is_open[main].any():
        return drops
    away = np.flatnonzero(of_sites != part[main[0]])
    further = _shortest(segments, main[is_open[main]], sites, away)
    metres = np.zeros(len(every))
    metres[away] = further.metres
    if (is_stray := islands.are_stray(segments, part, main, of_sites, metres)[away]).any():
        _replace(drops, further.take(is_stray))
        names = [sites.names[site] for site in away[is_stray]]
        remark(
            f"The nearest line of {counted(len(names), 'site')} is cut off from the rest, "
            f"so the drop goes to the connected streets: {listing(names, 3)}."
        )
    return drops


def _shortest(segments: Segments, among: Array | None, sites: Sites, which: Array) -> Drops:
    tree = segments.tree if among is None else shapely.STRtree(segments.tree.geometries[among])
    parts = np.flatnonzero(np.isin(sites.site, which))
    (part, nearest), metres = tree.query_nearest(
        sites.parts[parts], all_matches=False, return_distance=True
    )
    best = least_of_each(sites.site[parts[part]], metres)
    segment = nearest[best] if among is None else among[nearest[best]]
    lines = straight_lines(sites.parts[parts[part[best]]], segments.tree.geometries[segment])
    return Drops(which, segment, lines, np.zeros(len(which), bool))


def _replace(drops: Drops, better: Drops) -> None:
    drops.segment[better.site] = better.segment
    drops.lines[better.site] = better.lines


def straight_lines(starts: Array, ends: Array) -> Array:
    """Return the two ends of the shortest line between each pair of shapes."""
    return shapely.get_coordinates(shapely.shortest_line(starts, ends)).reshape(-1, 2, 2)


def further_drops(
    segments: Segments, is_open: Array, sites: Sites, first: Drops, count: int
) -> Drops:
    """Return up to `count` more drops for the sites of `first`, each to a street of its own.

    A street is a place where the lines come locally nearest, in a direction that no earlier drop
    has. So it does not matter how the lines are cut into features, and a road behind its pavement
    is no second street. Drops that run through other sites come last, and are spare. So is one
    more, which comes first, for a site whose drops all lead into one dead end.
    """
    # A point on a street has its two ways along it.
    every = first = first.take((first.metres > GRAIN) | (sites.radii[first.site] > 0))
    part = segments.parts
    outlines = shapely.STRtree(sites.shapes)
    found = first.take(np.zeros(0, int))
    for reach in REACHES:
        for start in range(0, len(first.site), _BATCH):
            batch = first.take(np.arange(start, min(start + _BATCH, len(first.site))))
            at, segment = _locally_nearest(segments, is_open, sites, batch, reach)
            is_connected = part[segment] == part[batch.segment[at]]
            at = at[is_connected]
            segment = segment[is_connected]
            site = batch.site[at]
            lines = straight_lines(sites.shapes[site], segments.tree.geometries[segment])
            offered = Drops(site, segment, lines, _are_blocked(lines, site, sites, outlines))
            found = found.followed_by(offered.take(_pick(sites, batch, offered, at, count)))
        first = first.take(~np.isin(first.site, found.site))
    found = _ways_out(segments, is_open, sites, every, found, part).followed_by(found)
    return found.take(np.argsort(found.site, kind="stable"))


def _ways_out(
    segments: Segments, is_open: Array, sites: Sites, first: Drops, found: Drops, part: Array
) -> Drops:
    """Return a spare drop to the mesh of streets for each site that would have no ring."""
    dead_end = dead_ends(segments)
    own = np.full(len(sites.names), MESH)
    own[first.site] = dead_end[first.segment]
    own[found.site[(dead_end[found.segment] != own[found.site]) & ~found.is_spare]] = MESH
    trapped = first.take(own[first.site] != MESH)
    mesh = np.flatnonzero((dead_end == MESH) & is_open)
    if not len(mesh) or not len(trapped.site):
        return first.take(np.zeros(0, int))
    drops = _shortest(segments, mesh, sites, trapped.site)
    drops.is_spare[:] = True
    is_near = drops.metres <= trapped.metres + REACHES[-1]
    return drops.take(is_near & (part[drops.segment] == part[trapped.segment]))


def _locally_nearest(
    segments: Segments, is_open: Array, sites: Sites, first: Drops, reach: float
) -> tuple[Array, Array]:
    """Return pairs of a first drop and a segment, from which both ways lead away from the site."""
    centres = sites.centres[first.site]
    radii = sites.radii[first.site] + first.metres + reach
    corners = centres - radii[:, None], centres + radii[:, None]
    at, segment = segments.tree.query(shapely.box(*corners[0].T, *corners[1].T))
    along, distance = segments.feet(segment, centres[at])
    is_kept = is_open[segment] & (distance <= radii[at])
    at, segment, along = at[is_kept], segment[is_kept], along[is_kept]
    is_inside = (along > 0) & (along < segments.lengths[segment])
    vertex = segments.ends[segment, (along > 0).astype(int)]
    # A vertex counts if it is the nearest place of all of its segments.
    keys = np.where(is_inside, -1, at << 32 | vertex)
    _, one, counts = np.unique(keys, return_index=True, return_counts=True)
    is_inside[one[counts == segments.degrees[vertex[one]]]] = True
    return at[is_inside], segment[is_inside]


def _are_blocked(lines: Array, site: Array, sites: Sites, outlines: shapely.STRtree) -> Array:
    """The line is shortened a little, since neighbours share walls."""
    inner = lines + 0.01 * (lines[:, ::-1] - lines)
    line, other = outlines.query(shapely.linestrings(inner), "intersects")
    is_other = (sites.leader[other] != site[line]) & (sites.radii[other] > 0)
    return np.bincount(line[is_other], minlength=len(lines)) > 0


def _pick(sites: Sites, first: Drops, offered: Drops, at: Array, count: int) -> Array:
    """Return the positions of the chosen drops. `at` is the place of each one's site in `first`."""
    directions = _directions(sites, offered)
    left = np.lexsort((offered.metres, offered.is_spare))
    latest = _directions(sites, first)
    picked = []
    for _ in range(count):
        left = left[(directions[left] * latest[at[left]]).sum(axis=1) < SAME_SIDE]
        best = left[np.unique(at[left], return_index=True)[1]]
        latest[at[best]] = directions[best]
        left = left[~np.isin(left, best)]
        picked.append(best)
    return np.concatenate(picked)


def _directions(sites: Sites, drops: Drops) -> Array:
    """Where a street touches an outline, the direction is that from the centre."""
    starts = np.where(drops.metres[:, None] > GRAIN, drops.lines[:, 0], sites.centres[drops.site])
    steps = drops.lines[:, 1] - starts
    return steps / np.maximum(np.hypot(*steps.T), GRAIN)[:, None]
