"""Shared risks and limits on routes: beside the flow model, and in the streets of Helsinki."""

import csv
import os
import shlex
import time
from pathlib import Path

import numpy as np
import shapely

import gsp
from gsp.errors import listening
from gsp.formats.maps import opening
from gsp.formats.source import Source
from gsp.verification.failures.routes import Routes
from tests.support.soak.lazy_flows import solve_by_lazy_flows

SECONDS = 30


def real(*parts):
    return Path(os.environ["GSP_REFERENCE_DATA"], "real", *parts)


def cases(name):
    """Yield each row of a set's cases.csv, and its instance."""
    for row in csv.DictReader(real(name, "cases.csv").read_text().splitlines()):
        file, *words = shlex.split(row["arguments"])
        keys = (word.removeprefix("--").replace("-", "_") for word in words[::2])
        options = dict(zip(keys, words[1::2], strict=True))
        options["connectivity"] = int(options["connectivity"])
        if "risks" in options:
            options["risks"] = real(name, options["risks"])
        yield row, gsp.read(real(name, file), **options)


def backbones():
    ratios, at_least = [], []
    for name, least in (("risks", 6), ("limits", 13)):
        results, dearer, by_flows = [], 0, 0
        for row, instance in cases(name):
            results.append(result := gsp.solve(instance, time_limit=SECONDS))
            dearer += result.cost > float(row["best"]) * (1 + 1e-9)
            start = time.perf_counter()
            optimum = solve_by_lazy_flows(instance, SECONDS) if result.status == "optimal" else None
            flows = time.perf_counter() - start
            at_least += [min(flows, SECONDS) / result.seconds] * (result.status == "optimal")
            if optimum is not None:
                assert np.isclose(optimum, result.cost), row["name"]
                ratios.append(flows / result.seconds)
                by_flows += 1
            text = f"{result.cost:.10g}, gap {result.gap:.2f} %, {result.seconds:.2f} s"
            yield row["name"], text + f"; flows {flows:.2f} s" * (optimum is not None), "", None
        proven = sum(result.status == "optimal" for result in results)
        gap = np.mean([result.gap for result in results])
        yield f"{name}: proven", f"{proven}, flows {by_flows}", least, proven >= least
        yield f"{name}: mean gap", f"{gap:.2f} %", "2 %", gap <= 2
        yield f"{name}: above the best known cost", dearer, 0, not dearer
    ratio = np.exp(np.log(ratios).mean())
    yield "times as fast as the flows, where both prove", f"{ratio:.1f}", 20, ratio >= 20
    ratio = np.exp(np.log(at_least).mean())
    yield "the same on all our proofs, with the flows cut off", f"{ratio:.1f}", "", None


def helsinki_instances():
    """The largest building is the hub, and the largest ones have rings."""
    path = real("osm", "Helsinki.osm.pbf")
    source = Source.open(path)
    areas = shapely.area(opening.read(source, "buildings", "sites", source.hints).shapes)
    plain = gsp.read(path, sites_layer="buildings")
    largest = [plain.nodes[site] for site in np.argsort(-areas)[:10]]
    for count, others in ((2, 0), (5, 0), (10, 0), (10, 1)):
        levels = {name: 2 if name in largest[:count] else others for name in plain.terminals}
        options = {"requirements": levels, "drops": 2, "separation": 20}
        name = f"{count} sites with rings{', and all buildings' * others}"
        yield name, gsp.read(path, sites_layer="buildings", **options)
    routes = Routes(plain, plain.all_links(), plain.lengths)
    farthest = routes.distances(np.array([plain.node_id(largest[0])]))[0]
    reach = 1.1 * farthest[plain.requirements.terminals].max()
    yield "reach", gsp.read(path, sites_layer="buildings", hub=largest[0], route_limit=reach)


def helsinki():
    for name, instance in helsinki_instances():
        result = gsp.solve(instance, time_limit=60)
        first = next(point.seconds for point in result.trace if point.cost is not None)
        yield f"Helsinki, {name}: first design", f"{first:.1f} s", "10 s", first <= 10
        text = f"{result.gap:.2f} % after {result.seconds:.0f} s"
        yield f"Helsinki, {name}: gap", text, "3 %", result.gap <= 3


def figures(folder):
    with listening(aloud=False):
        yield from backbones()
        yield from helsinki()
