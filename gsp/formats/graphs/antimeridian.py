"""GeoJSON cuts a line in two where it crosses longitude 180 (RFC 7946, section 3.1.9)."""

import math
from itertools import pairwise
from typing import Any


def cut_at_antimeridian(points: list[list[float]]) -> dict[str, Any]:
    """Return the geometry of a line in degrees. Each step goes the shorter way round."""
    points = [[math.remainder(lon, 360) if abs(lon) > 180 else lon, lat] for lon, lat in points]
    parts = [[points[0]]]
    for (lon, lat), (next_lon, next_lat) in pairwise(points):
        if abs(next_lon - lon) > 180:
            edge = math.copysign(180, lon)
            step = next_lon + 2 * edge - lon
            crossing = lat + (next_lat - lat) * (edge - lon) / step if step else lat
            parts[-1].append([edge, crossing])
            parts.append([[-edge, crossing]])
        parts[-1].append([next_lon, next_lat])
    if len(parts) == 1:
        return {"type": "LineString", "coordinates": points}
    return {"type": "MultiLineString", "coordinates": parts}


def is_cut_line(parts: list[Any]) -> bool:
    """Return whether each part of a line goes on, across the antimeridian, where the last ends."""

    def goes_on(one: Any, other: Any) -> bool:
        if not one or not other or abs(one[-1][0]) != 180:
            return False
        return other[0][:2] == [-one[-1][0], one[-1][1]]

    return len(parts) > 1 and all(goes_on(one, other) for one, other in pairwise(parts))
