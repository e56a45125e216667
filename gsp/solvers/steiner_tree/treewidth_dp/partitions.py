"""Partitions of some of a bag's places, each in one integer.

A place has four bits: 0 if it is not used, else 1 + the first place of its block.
"""

from gsp.arrays import Array
from gsp.solvers.kernels.compiling import inline

ONES = 0x111111111111111
SINGLES = 0xFEDCBA987654321  # every place in a block of its own


@inline
def used(state: int) -> int:
    """Return the lowest bit of each place that is used."""
    return (state | state >> 1 | state >> 2 | state >> 3) & ONES


@inline
def packed(places: int) -> int:
    """Move the lowest bits of the places together."""
    places = (places | places >> 3) & 0x0303030303030303
    places = (places | places >> 6) & 0x000F000F000F000F
    places = (places | places >> 12) & 0x000000FF000000FF
    return (places | places >> 24) & 0xFFFF


@inline
def block(state: int, label: int) -> int:
    """Return the places that have a label."""
    return used(state ^ label * ONES) ^ ONES


@inline
def joined(one: int, other: int) -> int:
    """Return the finest partition in which both are contained."""
    state = one | SINGLES & (used(other) & ~used(one)) * 15
    shift = 0
    followers = used(other ^ SINGLES) & used(other)
    while followers:
        if followers & 1:
            a = state >> shift & 15
            b = state >> 4 * ((other >> shift & 15) - 1) & 15
            state ^= block(state, max(a, b)) * (a ^ b)
        followers = followers >> 4
        shift += 4
    return state


@inline
def moved(state: int, places: Array, labels: Array) -> int:
    """Return a partition without its first place, and with place p at ``places[p]``.

    `labels` is room to work in.
    """
    result = 0
    place = 1
    labels[1] = 0
    while state >> 4 * place:
        label = state >> 4 * place & 15
        if label == place + 1 or (label == 1 and not labels[1]):
            labels[label] = places[place] + 1
        result |= (labels[label] if label else 0) << 4 * places[place]
        place += 1
    return result
