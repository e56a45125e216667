"""The rules by which a straight link's cost follows from the coordinates of its ends."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from gsp.arrays import Array

EARTH_KM = 6371.0088
EQUATOR_KM = 6378.137  # of WGS 84
ECCENTRICITY_SQUARED = 6.69437999014e-3


class Rule(NamedTuple):
    """`cost` takes two arrays of points, row by row.

    `embed` takes points to a space in which no link costs less than its Euclidean length minus
    `slack`. Pricing rests on that. All costs are whole multiples of `unit`, unless that is 0.
    """

    size: int  # of a point
    cost: Callable[[Array, Array], Array]
    embed: Callable[[Array], Array] | None = np.asarray
    slack: float = 0.0
    unit: float = 1.0


def _nearest(values: Array) -> Array:
    return np.floor(values + 0.5)


def geo_degrees(points: Array) -> Array:
    """GEO coordinates are degrees before the point and minutes after it."""
    return np.trunc(points) + 5 * (points - np.trunc(points)) / 3


def _geo(a: Array, b: Array) -> Array:
    a = 3.141592 * geo_degrees(a) / 180  # the format's own value of π
    b = 3.141592 * geo_degrees(b) / 180
    q1 = np.cos(a[:, 1] - b[:, 1])
    q2 = np.cos(a[:, 0] - b[:, 0])
    q3 = np.cos(a[:, 0] + b[:, 0])
    return np.floor(6378.388 * np.arccos(np.clip(((1 + q1) * q2 - (1 - q1) * q3) / 2, -1, 1)) + 1)


def _geom(a: Array, b: Array) -> Array:
    """LKH's rule for decimal degrees: whole metres along the great circle."""
    lat_a, lon_a = np.radians(a).T
    lat_b, lon_b = np.radians(b).T
    across = np.cos(lat_b) * np.sin(lon_b - lon_a)
    along = np.cos(lat_a) * np.sin(lat_b) - np.sin(lat_a) * np.cos(lat_b) * np.cos(lon_b - lon_a)
    cosine = np.sin(lat_a) * np.sin(lat_b) + np.cos(lat_a) * np.cos(lat_b) * np.cos(lon_b - lon_a)
    return np.floor(6378388 * np.arctan2(np.hypot(across, along), cosine) + 1)


def _xray(speeds: tuple[float, float, float]) -> Callable[[Array, Array], Array]:
    def rule(a: Array, b: Array) -> Array:
        turn = np.abs(a - b)
        turn[:, 0] = np.minimum(turn[:, 0], np.abs(turn[:, 0] - 360))
        return _nearest(100 * (turn / speeds).max(axis=1))

    return rule


def _great_circle(a: Array, b: Array) -> Array:
    """Return kilometres, given longitudes and latitudes."""
    a = np.radians(a)
    b = np.radians(b)
    half = np.sin((a - b) / 2) ** 2
    haversine = half[:, 1] + np.cos(a[:, 1]) * np.cos(b[:, 1]) * half[:, 0]
    return 2 * EARTH_KM * np.arcsin(np.sqrt(np.minimum(1, haversine)))


def _ground(a: Array, b: Array) -> Array:
    """Return kilometres on the ellipsoid: the arc over the chord, within 1 cm up to 100 km."""
    chord = np.linalg.norm(_on_ellipsoid(a) - _on_ellipsoid(b), axis=1)
    arc = 2 * EARTH_KM * np.arcsin(np.minimum(1, chord / (2 * EARTH_KM)))
    return np.round(arc, 6)


def _on_sphere(radius: float, radians: Array) -> Array:
    """Return points in space, given longitudes and latitudes. No arc is shorter than its chord."""
    lon, lat = radians.T
    across = np.cos(lat)
    return radius * np.column_stack([across * np.cos(lon), across * np.sin(lon), np.sin(lat)])


def _on_ellipsoid(degrees: Array) -> Array:
    points = _on_sphere(EQUATOR_KM, np.radians(degrees))
    sine = points[:, 2:] / EQUATOR_KM
    return points * (1, 1, 1 - ECCENTRICITY_SQUARED) / np.sqrt(1 - ECCENTRICITY_SQUARED * sine**2)


def _shrunk(factor: float, points: Array) -> Array:
    return points / factor


def _euclidean(a: Array, b: Array) -> Array:
    return np.linalg.norm(a - b, axis=1)


def _norm_rules(size: int) -> dict[str, Rule]:
    return {
        f"EUC_{size}D": Rule(size, lambda a, b: _nearest(_euclidean(a, b)), slack=0.5),
        f"EXACT_{size}D": Rule(size, _euclidean, unit=0.0),
        f"MAN_{size}D": Rule(size, lambda a, b: _nearest(np.abs(a - b).sum(axis=1)), slack=0.5),
        f"MAX_{size}D": Rule(
            size, lambda a, b: _nearest(np.abs(a - b).max(axis=1)), partial(_shrunk, size**0.5), 0.5
        ),
    }


TSPLIB_RULES = {
    **_norm_rules(2),
    **_norm_rules(3),
    "CEIL_2D": Rule(2, lambda a, b: np.ceil(_euclidean(a, b))),
    "ATT": Rule(
        2, lambda a, b: np.ceil(np.sqrt(((a - b) ** 2).sum(axis=1) / 10)), partial(_shrunk, 10**0.5)
    ),
    "GEO": Rule(
        2, _geo, lambda at: _on_sphere(6378.388, 3.141592 * geo_degrees(at[:, ::-1]) / 180), 1e-3
    ),
    "GEOM": Rule(2, _geom, lambda at: _on_sphere(6378388, np.radians(at[:, ::-1])), 1e-3),
    "XRAY1": Rule(3, _xray((1, 1, 1)), None),
    "XRAY2": Rule(3, _xray((1.25, 1.5, 1.15)), None),
}
RULES = {
    **TSPLIB_RULES,
    "PLANE": Rule(2, lambda a, b: np.hypot(*(a - b).T), unit=0.0),
    "SPHERE": Rule(
        2, _great_circle, lambda at: _on_sphere(EARTH_KM, np.radians(at)), 1e-9, unit=0.0
    ),
    "GROUND": Rule(2, _ground, _on_ellipsoid, 1e-6, unit=1e-6),
}
