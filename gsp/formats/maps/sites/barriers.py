"""Drops are straight, and know nothing of what lies in their way."""

import numpy as np
import shapely

from gsp.errors import listing, warn
from gsp.formats.maps import tags
from gsp.formats.maps.layers import Layer
from gsp.formats.maps.selecting import Condition, matching
from gsp.model.instance import Instance
from gsp.model.presentation.shapes import DIRECT, DROP


def warn_of_barriers(instance: Instance, layer: Layer) -> None:
    """Name the sites whose straight links cross a railway or the like of the streets' layer."""
    shapes = instance.presentation.shapes
    assert shapes
    if not layer.has_lines or not tags.is_from_osm(layer.table):
        return
    is_wanted = np.isin(instance.ends, [*instance.requirements.terminals]).any(axis=1)
    is_wanted |= bool(instance.optional)
    links = np.flatnonzero(np.isin(shapes.kind, (DROP, DIRECT)) & is_wanted)
    straight = shapely.linestrings(shapes.lines.take(links).points.reshape(-1, 2, 2))
    on_ground = np.flatnonzero(tags.ground_of(layer.table, len(layer.shapes)).is_open)
    crossed: dict[int, list[str]] = {}
    for noun, condition in tags.BARRIERS.items():
        rows = np.intersect1d(matching(layer.table, [Condition.parse(condition)]), on_ground)
        hits, _ = shapely.STRtree(layer.shapes[rows]).query(straight, "crosses")
        for site in np.unique(instance.ends[links[hits], 0]).tolist():
            crossed.setdefault(site, []).append(noun)
    if crossed:
        which = listing(
            f"{instance.nodes[site]} ({', '.join(nouns)})" for site, nouns in crossed.items()
        )
        warn(
            f"{layer.place}: a drop or direct link crosses a barrier, at no extra cost: {which}. "
            "Draw the path by which such a site is reached, or leave the site out."
        )
