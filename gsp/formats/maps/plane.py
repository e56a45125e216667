"""A map's projection: whether it is plausible, and what its coordinates are on the ground."""

from typing import Any

import numpy as np
import pyproj
import shapely

from gsp.arrays import Array
from gsp.errors import InputError, warn
from gsp.formats.maps.files.projections import DEGREES, offline
from gsp.formats.maps.layers import Layer

EARTH = pyproj.Geod(ellps="WGS84")
BEYOND_AREA = 10  # degrees; countries do use one zone far beyond its edge
LONGEST_STEP = 200_000  # metres between the vertices of a typical line
_CURE = "Assign the right projection in your GIS, and save the layer again."


def projection_of(layer: Layer) -> pyproj.CRS:
    """Return a layer's projection, if its coordinates can be in it."""
    try:
        crs = pyproj.CRS.from_user_input(layer.crs).to_2d() if layer.crs else None
    except pyproj.exceptions.ProjError:
        raise InputError(
            f'{layer.place}: the projection "{str(layer.crs)[:60]}" is unknown. {_CURE}'
        ) from None
    if (
        crs is None
        or crs.name.startswith("Undefined")
        or not (crs.is_geographic or crs.is_projected)
    ):
        missing = " (a Shapefile has it in its .prj file)" * (layer.format == "a Shapefile")
        raise InputError(
            f"{layer.place}: it has no projection{missing}, so lengths are unknown. {_CURE}"
        )
    points, rows = shapely.get_coordinates(layer.shapes, return_index=True)
    if not len(points):
        return crs
    degrees = transformed(points, crs, DEGREES, layer.place)
    if len(bad := np.flatnonzero(~(np.abs(degrees) <= (360, 90)).all(axis=1))):
        x, y = points[bad[0]]
        system = "longitude and latitude" if crs.is_geographic else "on the Earth"
        cause = (
            f"the coordinates {x:.10g} and {y:.10g} are not {system}, "
            f"as they must be in {name_of(crs)}"
        )
        raise InputError(f"{layer.table.row_place(int(rows[bad[0]]))}: {cause}. {_CURE}")
    if crs.is_projected and _look_like_degrees(points):
        raise InputError(
            f"{layer.place}: the coordinates look like degrees, "
            f"but its projection is {name_of(crs)}. {_CURE}"
        )
    _warn_if_implausible(layer.place, crs, degrees, rows)
    return crs


def name_of(crs: pyproj.CRS) -> str:
    """Return what messages call a projection."""
    return "a custom projection" if crs.name in ("unknown", "unnamed") else crs.name


def _look_like_degrees(points: Array) -> bool:
    """As metres, such a map would fit on a table, or in a garden well off the origin."""
    extent = np.ptp(points, axis=0).max()
    is_off_centre = np.abs(points).min(axis=0).max() > 2 * extent
    is_small = extent < 2 or (extent < 20 and is_off_centre)
    is_on_globe = (np.abs(points) <= (180, 90)).all()
    has_fractions = (points != np.round(points)).any()
    return bool(is_small and is_on_globe and has_fractions and extent)


def _warn_if_implausible(place: str, crs: pyproj.CRS, degrees: Array, rows: Array) -> None:
    lon, lat = _middle(degrees)
    area = crs.area_of_use
    if not area and (code := crs.to_epsg()):
        area = pyproj.CRS.from_epsg(code).area_of_use
    if area:
        width = (area.east - area.west) % 360 or 360
        is_inside = (lon - area.west + BEYOND_AREA) % 360 <= width + 2 * BEYOND_AREA
        if not is_inside or not area.south - BEYOND_AREA <= lat <= area.north + BEYOND_AREA:
            where = f"longitude {lon:.1f} and latitude {lat:.1f}"
            warn(
                f"{place} lies at {where}, far outside the area of {name_of(crs)}. "
                "Check its projection."
            )
    steps = np.flatnonzero(rows[1:] == rows[:-1])[:10_000]
    step_lengths = EARTH.inv(*degrees[steps].T, *degrees[steps + 1].T)[2]
    if len(steps) and (usual := np.median(step_lengths)) > LONGEST_STEP:
        warn(
            f"{place}: in {name_of(crs)}, its vertices are about {usual / 1000:,.0f} km apart. "
            "Check its projection."
        )


def _middle(points: Array) -> Array:
    return np.quantile(points, 0.5, axis=0, method="lower")


def transformed(points: Array, source: Any, target: Any, place: str) -> Array:
    """Return points in another projection. One that has no place there is infinite."""
    try:
        with offline():
            transformer = pyproj.Transformer.from_crs(source, target, always_xy=True)
            return np.column_stack(transformer.transform(*points.T))
    except pyproj.exceptions.ProjError:
        raise InputError(f"{place}: its projection is none of the Earth. {_CURE}") from None


class Plane:
    """Metres east and north of a map's middle, for what is near to what.

    It is the map itself, turned and stretched, so that straight lines stay straight. Lengths are
    not taken from it, but measured on the ellipsoid.
    """

    def __init__(self, crs: pyproj.CRS, points: Array, place: str) -> None:
        self.crs = crs
        self.place = place
        self.middle = _middle(points)
        # Away from the pole.
        step = 1e-5 * (-1 if self.middle[1] > 0 else 1) if crs.is_geographic else 1.0
        corner = self.middle + step * np.array([[0, 0], [1, 0], [0, 1]])
        here, *near = transformed(corner, crs, DEGREES, place)
        bearings, _, metres = np.transpose([EARTH.inv(*here, *there) for there in near])
        east_north = np.column_stack([np.sin(np.radians(bearings)), np.cos(np.radians(bearings))])
        self.matrix = east_north * metres[:, None] / step
        if not abs(np.linalg.det(self.matrix)) > 1e-12:
            raise InputError(
                f"{place}: it lies at a pole or at the edge of {name_of(crs)}. {_CURE}"
            )

    def metres(self, points: Array) -> Array:
        """Return points of the map in the plane. The date line is no edge."""
        offsets = points - self.middle
        if self.crs.is_geographic:
            offsets[:, 0] -= 360 * np.round(offsets[:, 0] / 360)
        return offsets @ self.matrix

    def native(self, points: Array) -> Array:
        """Return points of the plane on the map, without the noise of the way there and back."""
        decimals = 11 if self.crs.is_geographic else 6
        return np.round(points @ np.linalg.inv(self.matrix) + self.middle, decimals)

    def degrees(self, points: Array) -> Array:
        """Return points of the plane as longitude and latitude."""
        return transformed(self.native(points), self.crs, DEGREES, self.place)

    def kilometres(self, points: Array, ends: Array) -> Array:
        """Return the distance on the ground between pairs of points of the plane."""
        degrees = self.degrees(points)
        return np.asarray(EARTH.inv(*degrees[ends[:, 0]].T, *degrees[ends[:, 1]].T)[2]) / 1000
