"""Built lines that the design cannot use as they were meant, since they miss the streets."""

import math

import numpy as np
import shapely

from gsp.arrays import Array
from gsp.errors import counted, warn
from gsp.formats.maps.streets.joining import STEEPEST, WIDEST_STREET, WIDEST_TRENCH
from gsp.formats.maps.streets.segments import Segments
from gsp.model import limits

STEP = 10  # metres between the places at which a built line is compared with the streets
MOST_STEPS = 100_000
LEAST_BESIDE = 30  # metres


def warn_of_loose_ducts(
    place: str, drawn: Segments, joined: Segments, is_built: Array, snap: float
) -> None:
    """Warn of built lines beside a street, or else of those that meet none.

    `is_built` is by line, and the segments are those before and after the joining.
    """
    is_duct = is_built[drawn.line]
    if is_duct.all() or not is_duct.any():
        return
    every = shapely.linestrings(drawn.points[drawn.ends])
    streets = shapely.STRtree(every[~is_duct])
    metres, widest = _beside(every[is_duct], streets, max(snap, WIDEST_TRENCH))
    if metres >= LEAST_BESIDE:
        warn(
            f"{place}: for {metres:,.0f} m, built lines run up to {widest:.1f} m beside a street "
            "and do not meet it, so the design may dig there all the same. If they lie in that "
            f"street, give --snap {math.ceil(widest + 0.1)}."
        )
        return
    is_loose = ~np.isin(joined.parts, joined.parts[~is_built[joined.line]])
    if not is_loose.any():
        return
    _, gaps = streets.query_nearest(
        joined.tree.geometries[is_loose], return_distance=True, all_matches=False
    )
    least = np.full(joined.parts.max() + 1, np.inf)
    np.minimum.at(least, joined.parts[is_loose], gaps)
    if len(gaps := least[np.isfinite(least) & (least > snap)]):
        cure = f"If that is a gap in the drawing, give --snap {math.ceil(gaps.min() + 0.1)}."
        if gaps.min() >= limits.SNAP:
            cure = "Draw what joins them."
        warn(
            f"{place}: no street meets {counted(len(gaps), 'piece')} of the built lines; the "
            f"nearest is {gaps.min():,.1f} m away. {cure}"
        )


def _beside(ducts: Array, streets: shapely.STRtree, snap: float) -> tuple[float, float]:
    """Return for how long ducts run along a street but beyond the snap, and how far from it."""
    step = max(STEP, shapely.length(ducts).sum() / MOST_STEPS)
    points, duct = shapely.get_coordinates(shapely.segmentize(ducts, step), return_index=True)
    places = shapely.points(points)
    _, apart = streets.query_nearest(places, return_distance=True, all_matches=False)
    lengths = np.hypot(*np.diff(points, axis=0).T)
    is_aside = (apart > snap + 0.01) & (apart <= WIDEST_STREET)
    is_along = (np.diff(duct) == 0) & (np.abs(np.diff(apart)) < STEEPEST * lengths)
    is_beside = is_along & is_aside[1:] & is_aside[:-1]
    return float(lengths[is_beside].sum()), float(apart[1:][is_beside].max(initial=0))
