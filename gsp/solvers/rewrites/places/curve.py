"""Places in the order of Hilbert's space-filling curve, and the design that follows it.

That takes one sort. As a tour of random places, it is about 40 % too long.
"""

import numpy as np

from gsp.arrays import Array, distinct
from gsp.model.places import Places
from gsp.model.requirements import Requirements

BITS = 24  # of each coordinate


def flattened(points: Array) -> Array:
    """Return points in the plane of their two principal axes."""
    centred = points - points.mean(axis=0)
    return centred @ np.linalg.eigh(centred.T @ centred)[1][:, -2:]


def curve_order(places: Places) -> Array:
    """Return all places as the curve meets them."""
    flat = flattened(places.embedded)
    flat -= flat.min(axis=0)
    x, y = (flat.T / (flat.max() or 1) * (2**BITS - 1)).astype(np.int32)
    position = np.zeros(len(places), np.int64)
    for bit in range(BITS - 1, -1, -1):
        right = (x >> bit) & 1
        upper = (y >> bit) & 1
        position = 4 * position + ((3 * right) ^ upper)
        # In the lower quadrants the curve is mirrored, each on one of its diagonals.
        x, y = np.where(upper, x, y ^ -right), np.where(upper, y, x ^ -right)
    return np.argsort(position, kind="stable")


def ring_links(places: Places, ring: Array, steps: int) -> Array:
    """Return the links from each place of a ring to the next few."""
    last = min(steps, len(ring) - 1)
    links = [places.links(ring, np.roll(ring, step)) for step in range(1, last + 1)]
    return distinct(np.zeros(0, np.int64), *links)


def curve_design(places: Places, order: Array, wanted: Requirements) -> Array:
    """Return a design on the terminals, and on more places only if those are too few.

    A ring of more than r places, each linked to the next ⌈r/2⌉, is r-connected (Harary 1962).
    """
    paths = wanted.highest
    is_used = np.zeros(len(places), dtype=bool)
    is_used[wanted.terminals] = True
    missing = max(0, paths + 1 - len(wanted.terminals))
    is_used[order[~is_used[order]][:missing]] = True
    ring = order[is_used[order]]
    if paths == 1:
        return places.links(ring[:-1], ring[1:])
    return ring_links(places, ring, (paths + 1) // 2)
