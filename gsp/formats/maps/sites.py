"""The sites of a map: their names and levels, and the links that reach them."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from gsp.arrays import Array, least_of_each
from gsp.errors import InputError, counted, listing, remark, warn
from gsp.formats.maps.layers import Layer
from gsp.formats.maps.plane import Plane, name_of, projection_of, transformed
from gsp.formats.maps.segments import Segments
from gsp.formats.meaning import headings
from gsp.formats.meaning.names import cell_name, warn_of_twins
from gsp.formats.network import Unused
from gsp.formats.tables import nodes
from gsp.formats.tables.table import Table
from gsp.model import limits

FAR = 100  # metres from a street, at which a site gets a warning
FAR_TIMES_USUAL = 10  # if that is also so many times the median
FAR_ANYWHERE = 1000  # metres, whatever the median
ELSEWHERE = 50_000  # metres, from which the sites are not on this map at all


class Sites(NamedTuple):
    """A site may have several parts: points, or the rings of polygons. They are in the plane."""

    place: str
    names: list[str]
    levels: Array
    parts: Array
    site: Array  # of each part
    unused: list[Unused]


def sites_of(layer: Layer, plane: Plane, with_levels: bool) -> Sites:
    """Return the points and polygons of a layer."""
    parts, row = layer.parts
    is_no_line = shapely.get_dimensions(parts) != 1
    parts = parts[is_no_line]
    row = row[is_no_line]
    if not len(parts):
        raise InputError(
            f"{layer.place}: it has no points or polygons to be the sites. "
            "Choose another file or layer."
        )
    if layer.format == "a table" and not layer.crs:
        warn(
            f"{layer.place}: x and y are taken to be in {name_of(plane.crs)}. "
            "For degrees, head them lon and lat."
        )
        layer = replace(layer, crs=plane.crs)
    crs = projection_of(layer)

    def in_metres(points: Array) -> Array:
        return plane.metres(transformed(points, crs, plane.crs, layer.place))

    parts = shapely.transform(parts, in_metres)
    if not np.isfinite(shapely.get_coordinates(parts)).all():
        raise InputError(
            f"{layer.place}: some sites have no place in {name_of(plane.crs)}. "
            "Check both projections."
        )
    rows, site = np.unique(row, return_inverse=True)
    is_empty = shapely.is_missing(layer.shapes) | shapely.is_empty(layer.shapes)
    if len(empty := np.flatnonzero(is_empty)):
        more = f", as are {len(empty) - 1:,} more" * (len(empty) > 1)
        first_place = layer.table.row_place(int(empty[0]))
        warn(f"{first_place}: the site has no shape, and is left out{more}.")
    table = layer.table.only(rows)
    names, name = _names(table, rows)
    levels, flag, level = _levels(table, len(rows), with_levels)
    taken = [
        f'{what} from "{one}"'
        for what, one in (("names", name), ("terminals", flag), ("levels", level))
        if one
    ]
    with_columns = f", with {listing(taken)}" if taken else ""
    remark(f"{counted(len(rows), 'site')} in {layer.place}{with_columns}.")
    if len(idle := np.flatnonzero(levels == 0)):
        remark(f"Not to be served: {listing(names[one] for one in idle)}.")
    if len(several := np.flatnonzero(np.bincount(site) > 1)):
        examples = listing((names[one] for one in several), 3)
        remark(f"A site of several parts is one site: {examples}.")
    spare = [one for one in table.columns if one not in (name, flag, level)]
    has_flags = bool(flag or level)
    unused = [nodes.unused_heading(table, one, "site attribute", has_flags) for one in spare]
    outlines = np.where(shapely.get_dimensions(parts) == 2, shapely.boundary(parts), parts)
    parts, within = shapely.get_parts(outlines, return_index=True)
    return Sites(layer.place, names, levels, parts, site[within], table.unused + unused)


def _names(table: Table, rows: Array) -> tuple[list[str], str | None]:
    """A column that names every site once goes first.

    Otherwise the number of the feature fills in.
    """
    named = table.hints.named("name", table.columns)
    ranks = {
        one: rank for one in table.columns if (rank := headings.role_rank(one, "name")) is not None
    }
    fitting = [named] if named else sorted(ranks, key=ranks.__getitem__)
    if table.hints.sets_aside("name"):
        fitting = []
    columns = {one: [cell_name(cell) for cell in table.cells(one)] for one in fitting}
    complete = [one for one, names in columns.items() if len({*names} - {""}) == len(rows)]
    heading = next(iter(complete + [one for one, names in columns.items() if any(names)]), None)
    given = columns[heading] if heading else [""] * len(rows)
    counts = Counter(given)
    names = [
        name if name and counts[name] == 1 else f"{name} ({row + 1})" if name else f"site {row + 1}"
        for name, row in zip(given, rows.tolist(), strict=True)
    ]
    warn_of_twins(table.place, names)
    return names, heading


def _levels(table: Table, count: int, with_levels: bool) -> tuple[Array, str | None, str | None]:
    """Return the levels, and the headings of the terminals and the levels. An empty level is 1."""
    flag = nodes.flag_heading(table)
    level = nodes.level_heading(table)
    levels = np.ones(count, np.int64)
    place = table.row_place
    if level and with_levels:
        levels = nodes.levels_of(table, level, blank=1.0)
    chosen = nodes.flags_of(table.cells(flag), place) if flag else True
    return levels * chosen, flag, level if with_levels else None


def with_drops(
    segments: Segments, sites: Sites, per_km: float, plane: Plane
) -> tuple[Segments, Array]:
    """Add the shortest drop of each site, which comes last and starts at the site.

    Return also the drops' metres.
    """
    (part, nearest), metres = segments.tree.query_nearest(
        sites.parts, all_matches=False, return_distance=True
    )
    best = least_of_each(sites.site[part], metres)
    part = part[best]
    nearest = nearest[best]
    metres = metres[best]
    if metres.min() > ELSEWHERE:
        cause = f"the nearest site is {metres.min() / 1000:,.0f} km from the streets"
        raise InputError(
            f"{sites.place}: {cause}. Check the projections of both, and the order of the axes."
        )
    drops = shapely.get_coordinates(
        shapely.shortest_line(sites.parts[part], segments.tree.geometries[nearest])
    )
    segments, taps = segments.cut(nearest, segments.feet(nearest, drops[1::2])[0])
    ends = np.column_stack([len(segments.points) + np.arange(len(taps)), taps])
    kilometres = plane.kilometres(drops, np.arange(len(drops)).reshape(-1, 2))
    return segments.with_straight(drops[::2], ends, per_km * np.round(kilometres, 6)), metres


def warn_of_strays(sites: Sites, served: Array, metres: Array, part: Array) -> None:
    """Name the sites far from any street, or whose street is in another `part` than most."""
    far = served[metres[served] > min(FAR_ANYWHERE, max(FAR, FAR_TIMES_USUAL * np.median(metres)))]
    if len(far):
        farthest_first = far[np.argsort(-metres[far])]
        which = listing(f"{sites.names[one]} ({metres[one]:,.0f} m)" for one in farthest_first)
        warn(
            f"{sites.place}: far from any street, but served all the same: {which}. "
            "Check where they lie."
        )
    if len(served) and len(cut_off := served[part[served] != np.bincount(part[served]).argmax()]):
        cure = (
            "Draw the missing street, raise --snap, or give --relax to serve each part by itself."
        )
        which = listing(sites.names[one] for one in cut_off)
        warn(f"{sites.place}: on streets that are cut off from the rest: {which}. {cure}")


def straight_links(sites: Sites) -> Segments:
    """Return the links between the sites' centres, or none if they are too many to list."""
    whole_sites = shapely.geometrycollections(sites.parts, indices=sites.site)
    centres = shapely.get_coordinates(shapely.centroid(whole_sites))
    is_listed = len(centres) <= limits.LISTED_PLACES
    ends = np.column_stack(np.triu_indices(len(centres) if is_listed else 0, 1))
    remark("There are no streets, so each pair of sites has a straight link.")
    no_line = np.full(len(ends), -1)
    return Segments(centres, np.ones(len(centres), bool), ends, no_line, np.zeros(len(ends)))
