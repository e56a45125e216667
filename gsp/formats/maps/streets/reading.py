"""Layers of lines as joined segments with costs."""

import re
from typing import NamedTuple

import numpy as np
import shapely

from gsp.arrays import Array
from gsp.errors import InputError, counted, listing, remark, warn
from gsp.formats.assembling.costs import question_cost
from gsp.formats.maps import tags
from gsp.formats.maps.files.access import OSM
from gsp.formats.maps.layers import Layer
from gsp.formats.maps.plane import Plane, projection_of, transformed
from gsp.formats.maps.streets.ducts import warn_of_loose_ducts
from gsp.formats.maps.streets.joining import crossings, join, with_crossings_joined
from gsp.formats.maps.streets.segments import Segments
from gsp.formats.meaning import headings
from gsp.formats.meaning.numbers import check_costs, is_number
from gsp.formats.meaning.units import METRES, split_amount, to_amounts
from gsp.formats.options import Options

SNAP = 1.0  # metres


class Prices(NamedTuple):
    """The column that the costs come from."""

    heading: str
    unit: str | None
    per_km: float  # of a drop


class Streets(NamedTuple):
    """Without `prices`, a link costs its kilometres."""

    segments: Segments
    rows: Array  # the feature of each line, or -1 for one that is built
    prices: Prices | None
    is_open: Array  # for each line: whether a drop may end on it


def streets_of(layer: Layer, built: list[Layer], plane: Plane, options: Options) -> Streets:
    """Join the lines of a layer and those that are built, and price them."""
    points, line, rows, ground = _lines([layer, *built], plane)
    goes_on = line[1:] == line[:-1]
    first = np.flatnonzero(goes_on)
    ends = np.column_stack([first, first + 1])
    line = line[first]
    is_tip = np.append(~goes_on, True)
    lengths = plane.kilometres(points, ends)
    is_dug = rows[line] >= 0
    # Of lines that lie on each other, the cheapest stays.
    costs = lengths * is_dug * bool(built)
    prices = None
    if chosen := _cost_heading(layer, options.cost):
        costs[is_dug], prices = _priced(layer, *chosen, rows[line[is_dug]], lengths[is_dug])
    snap = SNAP if options.snap is None else options.snap
    drawn = Segments(points, is_tip | np.roll(is_tip, 1), ends, line, costs)
    segments = join(drawn, snap, ground.height, rows < 0)
    if not len(segments.ends):
        raise InputError(f"{layer.place}: no line has a length. Check its projection, and --snap.")
    crossed = crossings(segments)
    level = crossed.at_one_height(segments, ground.height)
    apart = crossed.place_count - level.place_count * options.join_crossings
    rest = f"; at {counted(apart, 'crossing')} they stay apart" if apart else ""
    remark(
        f"{counted(len(rows), 'line')}, joined where an end is within {snap:g} m or a vertex is "
        f"shared{rest}."
    )
    if options.join_crossings and level.place_count:
        segments = with_crossings_joined(segments, level)
        remark(f"They also meet at {counted(level.place_count, 'crossing')}.")
    elif level.place_count and layer.format != OSM:  # there, a junction always has a node
        lon, lat = plane.degrees(level.points[:1])[0]
        places = counted(level.place_count, "crossing")
        warn(
            f"{layer.place}: at {places} without a shared vertex, as at "
            f"{lon:.6f} {lat:.6f}, the lines stay apart. If they meet there, give --join-crossings."
        )
    if segments.doubled >= 1:
        remark(
            "Lines that lie on each other are one trench, "
            f"which makes them {segments.doubled:,.0f} m shorter."
        )
    if not ground.is_open.all():
        closed = int((~ground.is_open).sum())
        remark(f"No drop ends on a line above or below the ground; the map has {closed:,}.")
    if built:
        warn_of_loose_ducts(built[0].place, drawn, segments, rows < 0, snap)
        remark(f"Built, and so free: {counted(int((rows < 0).sum()), 'line')}.")
    has_open = ground.is_open[segments.line].any()
    return Streets(segments, rows, prices, ground.is_open | ~has_open)


def _lines(layers: list[Layer], plane: Plane) -> tuple[Array, Array, Array, tags.Ground]:
    """Return the vertices in the plane and their lines, and each line's feature and height."""
    points = []
    sizes = []
    features = []
    grounds = []
    for number, layer in enumerate(layers):
        lines, rows = layer.lines
        vertices = shapely.get_coordinates(lines)
        if number:
            vertices = transformed(vertices, projection_of(layer), plane.crs, layer.place)
        points.append(plane.metres(vertices))
        sizes.append(shapely.get_num_coordinates(lines))
        features.append(np.full(len(rows), -1) if number else rows)
        ground = tags.ground_of(layer.table, len(layer.shapes))
        grounds.append((ground.height[rows], ground.is_open[rows]))
    if not np.isfinite(every := np.concatenate(points)).all():
        raise InputError(
            f"{layers[-1].place}: it has no place on the streets' map. Check its projection."
        )
    rows = np.concatenate(features)
    line = np.repeat(np.arange(len(rows)), np.concatenate(sizes))
    return every, line, rows, tags.Ground(*map(np.concatenate, zip(*grounds, strict=True)))


def _cost_heading(layer: Layer, choice: str | None) -> tuple[str, str] | None:
    """Return the column that the user chose for the costs, or None for kilometres.

    With it comes the length for which it is a rate, if any. The user may add that, as in "price/m".
    """
    table = layer.table
    found = headings.closest(choice, table.columns) if choice else []
    rate = re.fullmatch(rf"(.+?)\s*/\s*({'|'.join(METRES)})", choice or "")
    if rate and choice not in found and len(stems := headings.closest(rate[1], table.columns)) == 1:
        return stems[0], rate[2]
    if len(found) != 1 and (choice or "distance").lower() != "distance":
        numeric = [
            one
            for one in table.columns
            if any(is_number(split_amount(x)[0]) for x in table.cells(one, 100))
        ]
        cure = f"Choose one with --cost: {listing([*numeric, 'distance'], 12)}."
        raise InputError(f'{layer.place}: the lines have no attribute "{choice}". {cure}')
    if len(found) != 1:
        return None
    if not (per := headings.parse(found[0]).per) and headings.may_be_rate(found[0]):
        warn(
            f'{layer.place}: "{found[0]}" looks like a rate, but is taken as the cost of a whole '
            f'line. If it is one, give --cost "{found[0]}/m" or --cost "{found[0]}/km".'
        )
    question_cost(layer.place, found[0])
    return found[0], per


def _priced(
    layer: Layer, heading: str, per: str, row: Array, lengths: Array
) -> tuple[Array, Prices]:
    """Return each segment's share of its feature's cost.

    A drop costs what a street that is not free does.
    """
    rows, feature = np.unique(row, return_inverse=True)
    table = layer.table.only(rows)
    parsed = headings.parse(heading)
    values, unit = to_amounts(table.cells(heading), table.row_place, table.decimal)
    check_costs(values, table.row_place)
    if per:
        costs = values[feature] * lengths * 1000 / METRES[per]
        how = "is a rate, and is multiplied by the length"
    else:
        whole = np.bincount(feature, lengths)[feature]
        costs = values[feature] * lengths / np.where(whole > 0, whole, 1)
        how = "is shared out along each line"
    remark(f'"{heading}" {how}.')
    per_km = costs.sum() / lengths[costs > 0].sum() if costs.any() else 1.0
    return costs, Prices(heading, unit or parsed.unit or None, per_km)
