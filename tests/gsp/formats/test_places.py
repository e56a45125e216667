"""Over a thousand places are read without a table of links, and work wherever one does."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely

import gsp
import runners
from gsp.model import limits
from tests.support.commands import invoke
from tests.support.maps import read

COUNT = 1010
POINTS = np.random.default_rng(0).uniform(0, 40, (COUNT, 2)).round(2)


def write_tsplib(path, points, rule="EXACT_2D"):
    rows = "".join(f"{i} {x} {y}\n" for i, (x, y) in enumerate(points.tolist(), 1))
    head = f"TYPE: TSP\nDIMENSION: {len(points)}\nEDGE_WEIGHT_TYPE: {rule}\n"
    path.write_text(f"{head}NODE_COORD_SECTION\n{rows}EOF\n")
    return path


def write_sites(path, points, headings=("x", "y")):
    names = [f"site {i}" for i in range(len(points))]
    pd.DataFrame(points, names, headings).to_csv(path, index_label="name")
    return path


@pytest.mark.parametrize("cost", [None, "distance", "hops"])
@pytest.mark.parametrize("form", ["CEIL_2D", "GEOM", ("x", "y"), ("lon", "lat")], ids=str)
@pytest.mark.filterwarnings("ignore::gsp.InputWarning")
def test_places_have_the_hash_of_their_table(form, cost, tmp_path, monkeypatch):
    if isinstance(form, str):
        path = write_tsplib(tmp_path / "a.tsp", POINTS, form)
    else:
        path = write_sites(tmp_path / "a.csv", POINTS, form)
    unlisted = gsp.read(path, connectivity=2, cost=cost)
    monkeypatch.setattr(limits, "LISTED_PLACES", COUNT)
    listed = gsp.read(path, connectivity=2, cost=cost)
    assert (unlisted.places is None, listed.places) == (cost == "hops", None)
    assert unlisted.digest == listed.digest
    assert unlisted.summary == listed.summary


@pytest.mark.long
def test_the_commands_take_places(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_sites(tmp_path / "a.csv", POINTS)
    two = "a.csv --connectivity 2"
    assert json.loads(invoke(f"info {two} --json").out)["links"] == COUNT * (COUNT - 1) // 2
    first = "--algorithm lns --iterations 0 --json --output design.csv --plot design.png"
    cost = json.loads(invoke(f"solve {two} {first}").out)["cost"]
    assert json.loads(invoke(f"verify {two} design.csv --json").out)["cost"] == cost
    assert json.loads(invoke(f"solve {two} --start design.csv {first}").out)["cost"] <= cost
    invoke(f"convert {two} a.stp")
    assert gsp.read("a.stp").digest == gsp.read("a.csv", connectivity=2).digest


def test_too_many_places_for_a_table_are_solved_but_not_listed(tmp_path):
    points = np.random.default_rng(0).uniform(0, 1e5, (15_000, 2))
    instance = gsp.read(write_tsplib(tmp_path / "a.tsp", points), connectivity=2)
    assert gsp.verify(instance, gsp.solve(instance, "lns", iterations=0).edges)
    for listing in (
        lambda: instance.edges,
        lambda: gsp.write(instance, tmp_path / "a.csv"),
        lambda: gsp.solve(instance, "agsp"),
    ):
        with pytest.raises(gsp.InputError, match="all 112,492,500 links"):
            listing()


@pytest.mark.parametrize("count", [600, COUNT])
def test_sites_without_streets_get_the_whole_graph(count, tmp_path):
    instance = read(list(shapely.points(POINTS[:count] * 100)), connectivity=2)
    assert len(instance.costs) == count * (count - 1) // 2
    ends = instance.ends[np.arange(count - 1)]
    metres = np.linalg.norm(np.subtract(*POINTS[ends.T]), axis=1) * 100
    assert instance.costs[np.arange(count - 1)] == pytest.approx(metres / 1000, rel=2e-3)
    result = gsp.solve(instance, "lns", iterations=0)
    gsp.write(result, tmp_path / "design.gpkg")
    assert gsp.verify(instance, tmp_path / "design.gpkg").cost == pytest.approx(result.cost)


@pytest.mark.long
def test_a_campaign_keeps_only_the_coordinates(tmp_path):
    write_tsplib(tmp_path / "a.tsp", POINTS)
    (tmp_path / "job.toml").write_text(
        'instances = [{ path = "a.tsp", connectivity = 2 }]\nseeds = 1\n'
        '[[algorithms]]\nname = "lns"\niterations = 0\n'
    )
    table = runners.run(tmp_path / "job.toml", output=tmp_path / "out")
    assert table.status.tolist() == ["feasible"]
    [copy] = (tmp_path / "out" / "instances").iterdir()
    assert copy.stat().st_size < 100 * COUNT
    assert gsp.read(copy).digest == table.instance_hash[0]
    assert json.loads((tmp_path / "out" / "plan.json").read_text())["format"] == 3
    invoke(f"report {tmp_path / 'out'}")
