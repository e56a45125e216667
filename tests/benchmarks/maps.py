"""A city of 100,000 lines and 20,000 buildings, from files to an instance."""

import os
import sys
from pathlib import Path

import numpy as np
import shapely

import gsp
from gsp.formats.maps import opening
from gsp.formats.source import Source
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


def helsinki():
    """The ten largest buildings are the critical ones."""
    path = Path(os.environ["GSP_REFERENCE_DATA"]) / "real" / "osm" / "Helsinki.osm.pbf"
    call = f"import gsp; gsp.read({str(path)!r}, sites_layer='buildings')"
    seconds, _ = process(sys.executable, "-c", call)
    yield "Helsinki: reading", f"{seconds:.1f} s", "5 s", seconds <= 5
    instance = gsp.read(path, sites_layer="buildings")
    source = Source.open(path)
    areas = shapely.area(opening.read(source, "buildings", "sites", source.hints).shapes)
    largest = np.argsort(-areas)[:10]
    levels = {name: 1 + (site in largest) for site, name in enumerate(instance.terminals)}
    rings = gsp.read(path, sites_layer="buildings", drops=2, requirements=levels)
    for name, one, limit in (("tree", instance, 30), ("ten rings, two drops", rings, 60)):
        result = gsp.solve(one, time_limit=limit)
        text = f"{result.status}, gap {result.gap:.3f} %, {result.seconds:.1f} s"
        yield f"Helsinki: {name}", text, f"0.1 % in {limit} s", result.gap <= 0.1


def figures(folder):
    if os.environ.get("GSP_REFERENCE_DATA"):
        yield from helsinki()
    streets, sites = city()
    for ending, crs in (("gpkg", 3857), ("geojson", 4326)):
        paths = [str(folder / f"{name}.{ending}") for name in ("streets", "sites")]
        for frame, path in zip((streets, sites), paths, strict=True):
            frame.to_crs(crs).to_file(path)
        for further in ("", "drops=3", "connectivity=2, relax=True"):
            call = "import gsp; gsp.read({!r}, sites={!r}, {})".format(*paths, further)
            seconds, memory = process(sys.executable, "-c", call)
            met = seconds <= 15 + 5 * ("relax" in further) and memory <= 1000
            name = f"100,000 lines and 20,000 sites, {ending} {further}"
            yield name, f"{seconds:.1f} s, {memory:.0f} MB", "15 s and 1 GB", met
