"""A layer of lines as joined segments with costs."""

from typing import NamedTuple

import numpy as np
import shapely

from gsp.arrays import Array
from gsp.errors import InputError, counted, listing, remark
from gsp.formats.maps.joining import crossings, join
from gsp.formats.maps.layers import Layer
from gsp.formats.maps.plane import Plane
from gsp.formats.maps.segments import Segments
from gsp.formats.meaning import headings
from gsp.formats.meaning.numbers import check_costs, is_number
from gsp.formats.meaning.units import METRES, split_amount, to_amounts


class Prices(NamedTuple):
    """The column that the costs come from."""

    heading: str
    unit: str | None
    per_km: float  # of a drop


class Streets(NamedTuple):
    """Without `prices`, a link costs its kilometres."""

    segments: Segments
    rows: Array  # the feature of each line
    prices: Prices | None


def streets_of(
    layer: Layer, lines: Array, rows: Array, plane: Plane, cost: str | None, snap: float
) -> Streets:
    """Join some single lines of a layer, and price them."""
    points, line = shapely.get_coordinates(lines, return_index=True)
    points = plane.metres(points)
    goes_on = line[1:] == line[:-1]
    first = np.flatnonzero(goes_on)
    ends = np.column_stack([first, first + 1])
    line = line[first]
    is_tip = np.append(~goes_on, True)
    lengths = plane.kilometres(points, ends)
    costs = np.zeros(len(ends))
    prices = None
    if heading := _cost_heading(layer, cost):
        costs, prices = _priced(layer, heading, rows[line], lengths)
    segments = join(Segments(points, is_tip | np.roll(is_tip, 1), ends, line, costs), snap)
    if not len(segments.ends):
        raise InputError(f"{layer.place}: no line has a length. Check its projection, and --snap.")
    count = crossings(segments)
    apart = f"; at {counted(count, 'crossing')} they stay apart" if count else ""
    remark(
        f"{counted(len(lines), 'line')}, joined where an end is within {snap:g} m or a vertex "
        f"is shared{apart}."
    )
    if segments.doubled >= 1:
        remark(
            "Lines that lie on each other are one trench, "
            f"which makes them {segments.doubled:,.0f} m shorter."
        )
    return Streets(segments, rows, prices)


def _cost_heading(layer: Layer, choice: str | None) -> str | None:
    """Return the column that the user chose for the costs, or None for kilometres."""
    table = layer.table
    found = headings.closest(choice, table.columns) if choice else []
    if len(found) != 1 and (choice or "distance").lower() != "distance":
        numeric = [
            one
            for one in table.columns
            if any(is_number(split_amount(x)[0]) for x in table.cells(one, 100))
        ]
        cure = f"Choose one with --cost: {listing([*numeric, 'distance'], 12)}."
        raise InputError(f'{layer.place}: the lines have no attribute "{choice}". {cure}')
    return found[0] if len(found) == 1 else None


def _priced(layer: Layer, heading: str, row: Array, lengths: Array) -> tuple[Array, Prices]:
    """Return each segment's share of its feature's cost.

    A drop costs what a street that is not free does.
    """
    rows, feature = np.unique(row, return_inverse=True)
    table = layer.table.only(rows)
    parsed = headings.parse(heading)
    values, unit = to_amounts(table.cells(heading), table.row_place, table.decimal)
    check_costs(values, table.row_place)
    if parsed.per:
        costs = values[feature] * lengths * 1000 / METRES[parsed.per]
        how = "is a rate, and is multiplied by the length"
    else:
        whole = np.bincount(feature, lengths)[feature]
        costs = values[feature] * lengths / np.where(whole > 0, whole, 1)
        how = "is shared out along each line"
    remark(f'"{heading}" {how}.')
    per_km = costs.sum() / lengths[costs > 0].sum() if costs.any() else 1.0
    return costs, Prices(heading, unit or parsed.unit or None, per_km)
