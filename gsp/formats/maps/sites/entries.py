"""The straight links at the sites, and which of them a site may use.

| A site that needs | Has |
|---|---|
| One path | One of its drops, so it is no short cut between two streets |
| More, and has that many entries | Paths that are disjoint up to the site itself |
| More than its entries | Its first drop, with paths that are disjoint from the street on |
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from gsp.arrays import Array
from gsp.errors import InputError, listing, remark, warn
from gsp.formats.maps.plane import Plane
from gsp.formats.maps.sites.drops import Drops, first_drops, further_drops, straight_lines
from gsp.formats.maps.sites.reading import Sites
from gsp.formats.maps.sites.taps import at_taps
from gsp.formats.maps.streets.segments import GRAIN, Segments
from gsp.model.components import components
from gsp.model.instance import Instance
from gsp.model.presentation.shapes import DIRECT, DROP
from gsp.model.rules.drops import OneDrop

FAR = 100  # metres from a street, at which a site gets a warning
FAR_TIMES_USUAL = 10  # if that is also so many times the median
FAR_ANYWHERE = 1000  # metres, whatever the median
MOST_DIRECT = 2_000_000  # links


class Entries(NamedTuple):
    """The last segments of a map: a first link of each site, further drops, and direct links.

    A site's first link is its shortest drop, or leads to the site whose drop it shares.
    """

    leader: Array  # for each site: the one that has its drops
    metres: Array  # for each site: the length of the first of those
    further: Drops
    most_drops: int
    direct: Array  # pairs of sites
    points: Array  # where these links touch a site; the sites' own points come first
    owners: Array  # the site of each of those

    @property
    def kinds(self) -> Array:
        """The kind of each link."""
        return np.repeat(
            [DROP, DIRECT], [len(self.leader) + len(self.further.site), len(self.direct)]
        )


def connect(
    segments: Segments,
    is_open: Array,
    sites: Sites,
    drop_count: int,
    direct_metres: float | None,
    per_km: float,
    plane: Plane,
) -> tuple[Segments, Entries]:
    """Add the straight links of the sites to the streets. `is_open` tells where drops may end."""
    first = first_drops(segments, is_open, sites)
    every = first.site
    leader = np.where(first.metres > GRAIN, sites.leader, every)
    if len(sharing := np.flatnonzero(leader != every)):
        names = listing((sites.names[site] for site in sharing), 3)
        remark(f"Sites at one place share a drop, which saves {len(sharing):,}: {names}.")
    own = first.take(leader == every)
    further = first.take(np.zeros(0, int))
    if drop_count > 1:
        further = further_drops(segments, is_open, sites, own, drop_count - 1)
    direct = _direct_pairs(sites, own.site, direct_metres)
    direct_lines = straight_lines(*sites.shapes[direct.T]) if len(direct) else np.zeros((0, 2, 2))

    drops = own.followed_by(further)
    segments, taps = segments.cut(drops.segment, segments.feet(drops.segment, drops.lines[:, 1])[0])
    touches = [first.lines[leader, 0], further.lines[:, 0], direct_lines.reshape(-1, 2)]
    sizes = np.cumsum([len(one) for one in touches])
    at_sites, at_further, at_direct = np.split(
        len(segments.points) + np.arange(sizes[-1]), sizes[:2]
    )
    first_ends = at_sites[leader]
    first_ends[own.site] = taps[: len(own.site)]
    ends = np.concatenate(
        [
            np.column_stack([at_sites, first_ends]),
            np.column_stack([at_further, taps[len(own.site) :]]),
            at_direct.reshape(-1, 2),
        ]
    )
    lines = np.concatenate([first.lines, further.lines, direct_lines])
    kilometres = plane.kilometres(lines.reshape(-1, 2), np.arange(2 * len(lines)).reshape(-1, 2))
    kilometres[sharing] = 0
    points = len(segments.points) + np.arange(sizes[-1])
    owners = np.concatenate([every, further.site, direct.ravel()])
    entries = Entries(leader, first.metres, further, drop_count, direct, points, owners)
    costs = per_km * np.round(kilometres, 6)
    return segments.with_straight(np.concatenate(touches), ends, costs), entries


def _direct_pairs(sites: Sites, among: Array, metres: float | None) -> Array:
    if metres is None:
        return np.zeros((0, 2), int)
    centres = KDTree(sites.centres[among])
    if (count := (centres.count_neighbors(centres, metres) - len(among)) // 2) > MOST_DIRECT:
        raise InputError(
            f"--direct {metres:g} gives {count:,} links, which exceeds the limit of "
            f"{MOST_DIRECT:,}. Give fewer metres."
        )
    shapes = sites.shapes[among]
    pairs = among[shapely.STRtree(shapes).query(shapes, "dwithin", metres + GRAIN)].T
    return np.unique(pairs[pairs[:, 0] < pairs[:, 1]], axis=0)


def settle(instance: Instance, entries: Entries, sites: Sites) -> Instance:
    """Return the instance with the entries that each site may use, now that its need is known."""
    leader = entries.leader
    count = len(leader)
    wanted = instance.requirements
    need = np.zeros(count, int)
    np.maximum.at(need, leader, wanted.most_paths(len(instance.nodes))[:count])
    if instance.optional:  # a single required terminal then needs a path too
        joined = np.union1d(wanted.terminals, instance.optional.nodes)
        np.maximum.at(need, leader[joined[joined < count]], 1)
    further = entries.further
    rank = 1 + np.arange(len(further.site)) - np.searchsorted(further.site, further.site)
    is_further_kept = (rank < need[further.site]) | (~further.is_spare & (need[further.site] > 0))
    kept_sites = further.site[is_further_kept]
    kept_rank = 1 + np.arange(len(kept_sites)) - np.searchsorted(kept_sites, kept_sites)
    is_further_kept[is_further_kept] = kept_rank < entries.most_drops
    is_direct_kept = np.ones(len(entries.direct), bool)
    while True:
        ends = np.append(further.site[is_further_kept], entries.direct[is_direct_kept])
        is_at_street = need > 1 + np.bincount(ends, minlength=count)
        if not is_at_street[entries.direct[is_direct_kept]].any():
            break
        is_direct_kept &= ~is_at_street[entries.direct].any(axis=1)
    is_further_kept &= ~is_at_street[further.site]

    first_link = len(instance.costs) - len(entries.kinds)
    tap = np.arange(len(instance.nodes))
    street_end = instance.ends[first_link + leader, 1]
    tap[:count] = np.where(((need > 1) & ~is_at_street)[leader], leader, street_end)
    is_kept = np.concatenate([np.ones(first_link + count, bool), is_further_kept, is_direct_kept])
    drop_site = np.append(np.arange(count), further.site[is_further_kept])
    has_choice = (need == 1) & (np.bincount(drop_site) > 1)
    chosen = np.flatnonzero(has_choice[drop_site])
    if not is_kept.all():
        instance = instance.with_links(np.flatnonzero(is_kept))
    instance = replace(instance, requirements=at_taps(wanted, tap))
    instance = instance.under(OneDrop.build(drop_site[chosen], first_link + chosen))
    if instance.optional:
        _check_required_taps(instance, sites)
    served = wanted.terminals[wanted.terminals < count]
    _warn_of_strays(instance, sites, served, entries)
    if is_at_street.any():
        which = "A site has one drop"
        if len(further.site) or len(entries.direct):
            names = listing(sites.names[site] for site in np.flatnonzero(is_at_street))
            which = f"With fewer entries than paths, each of {names} has one drop"
        remark(
            f"{which}, so its paths are disjoint from the street on: "
            'from the terminal "NAME (street)".'
        )
    return instance


def _check_required_taps(instance: Instance, sites: Sites) -> None:
    assert instance.optional
    if len(both := np.intersect1d(instance.optional.nodes, instance.requirements.terminals)):
        raise InputError(
            f"{sites.place}: {instance.nodes[both[0]]} has a prize, but a site at the same place "
            "needs several paths, which makes it required too. Delete the prize."
        )


def _warn_of_strays(instance: Instance, sites: Sites, served: Array, entries: Entries) -> None:
    """Name the sites far from any street, or whose street is in another part than most."""
    metres = entries.metres
    if not len(served):
        return
    far = served[metres[served] > min(FAR_ANYWHERE, max(FAR, FAR_TIMES_USUAL * np.median(metres)))]
    if len(far := far[~np.isin(entries.leader[far], entries.direct)]):
        farthest_first = far[np.argsort(-metres[far])]
        which = listing(f"{sites.names[one]} ({metres[one]:,.0f} m)" for one in farthest_first)
        warn(
            f"{sites.place}: far from any street, but served all the same: {which}. Check where "
            "they lie. Drops are never shared; with --direct METRES, sites can chain."
        )
    part = components(instance.ends, len(instance.nodes))
    if len(served) and len(cut_off := served[part[served] != np.bincount(part[served]).argmax()]):
        cure = (
            "Draw the missing street, raise --snap, or give --relax to serve each part by itself."
        )
        which = listing(sites.names[one] for one in cut_off)
        warn(f"{sites.place}: on streets that are cut off from the rest: {which}. {cure}")
