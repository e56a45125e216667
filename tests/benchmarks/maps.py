"""A city of 100,000 lines and 20,000 buildings, from files to an instance."""

import sys

import numpy as np
import shapely

from tests.benchmarks.measuring import process
from tests.support.maps import layer


def city(side=225, lines=100_000, buildings=20_000):
    """Return bent streets of five vertices, a tenth of whose ends just miss, and boxes."""
    rng, node = np.random.default_rng(0), np.arange(side * side).reshape(side, side)
    corners = 80 * np.column_stack(np.divmod(node.ravel(), side)) + rng.normal(
        0, 8, (side * side, 2)
    )
    ends = np.column_stack([np.append(node[:-1], node[:, :-1]), np.append(node[1:], node[:, 1:])])[
        :lines
    ]
    points = np.linspace(*corners[ends.T], 5, axis=1)
    points[:, 1:-1] += rng.normal(0, 2, (lines, 3, 2))
    points[::10, 0] += rng.uniform(-0.5, 0.5, (len(points[::10]), 2))
    centres = rng.uniform(0, 80 * (side - 1), (buildings, 2))
    streets = layer(shapely.linestrings(points), name=[f"Street {i // 20}" for i in range(lines)])
    return streets, layer(shapely.box(*(centres - 5).T, *(centres + 5).T))


def figures(folder):
    streets, sites = city()
    for ending, crs in (("gpkg", 3857), ("geojson", 4326)):
        paths = [str(folder / f"{name}.{ending}") for name in ("streets", "sites")]
        for frame, path in zip((streets, sites), paths, strict=True):
            frame.to_crs(crs).to_file(path)
        seconds, memory = process(
            sys.executable, "-c", "import gsp; gsp.read({!r}, sites={!r})".format(*paths)
        )
        met = seconds <= 15 and memory <= 1000
        yield (
            f"100,000 lines and 20,000 sites, {ending}",
            f"{seconds:.1f} s, {memory:.0f} MB",
            "15 s and 1 GB",
            met,
        )
