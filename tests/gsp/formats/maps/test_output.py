import datetime
import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import gsp
import runners
from gsp.drawing.maps import map_figure
from tests.support.commands import command
from tests.support.maps import BLOCK, HOUSES, LOCAL, layer, read

BENT = [[(0, 0), (200, 0), (250, -50), (300, 0)], *BLOCK[1:]]
COLUMNS = {
    "name": ["Low Road", "Žižkova", None, ""],
    "Cost": [10, 20, 30, 40],
    "fid": [5, 6, 7, 8],
    "source": ["survey"] * 4,
    "lanes": pd.array([2, None, 1, 1], "Int64"),
    "tags": [["a", "b"], "c", None, {"d": 1}],
    "paved": [datetime.date(2020, 1, 2)] * 4,
}


@pytest.mark.parametrize("cost", [None, "Cost"])
@pytest.mark.parametrize("ending", ["gpkg", "geojson"])
def test_a_written_design_has_shapes_and_attributes_and_is_verified(tmp_path, ending, cost):
    instance = read(layer(BENT, **COLUMNS).to_crs(3857), [*HOUSES, (150, 0)], cost=cost)
    result, path = gsp.solve(instance), tmp_path / f"design.{ending}"
    gsp.write(result, path)
    design = gpd.read_file(path)
    assert design.crs == (3857 if ending == "gpkg" else 4326) and design.is_valid.all()
    assert design.cost.sum() == pytest.approx(result.cost)
    assert np.allclose(design.to_crs(LOCAL).length, 1000 * design.length_km, atol=0.002)
    trenches = design[design.kind == "trench"].to_crs(LOCAL)
    assert shapely.MultiLineString(BENT).buffer(0.001).contains(trenches.union_all())
    assert trenches.groupby("name").length_km.sum().round(3).to_dict() == {
        "Low Road": 0.241,
        "Žižkova": 0.15,
    }
    assert {*trenches.street_Cost} == {10, 20} and {*trenches.street_source} == {"survey"}
    assert design[design.kind == "drop"].name.isna().tolist() == [True] * 3
    for given in (path, design):
        verdict = gsp.verify(instance, given)
        assert verdict.valid and verdict.cost == result.cost
    design.iloc[1:].to_file(tmp_path / f"edited.{ending}")
    assert gsp.verify(instance, tmp_path / f"edited.{ending}").unmet
    assert gsp.verify(instance, design.assign(cost=design.cost + 1)).foreign


@pytest.mark.parametrize("ending", ["geojson", "json", "graphml"])
def test_a_converted_map_is_the_same_problem(tmp_path, ending):
    instance = read(layer(BENT, price=range(4)), layer([*HOUSES, (9, 9)], level=[2, 2, 1]))
    gsp.write(instance, tmp_path / f"all.{ending}")
    assert gsp.read(tmp_path / f"all.{ending}").digest == instance.digest


def test_any_instance_with_coordinates_can_be_a_geopackage(tmp_path):
    result = gsp.solve(gsp.read("topohub:sndlib/polska", connectivity=2))
    gsp.write(result, tmp_path / "design.gpkg")
    assert gsp.verify(result.instance, tmp_path / "design.gpkg").cost == result.cost
    with pytest.warns(gsp.InputWarning, match="holds only the links"):
        gsp.write(result.instance, tmp_path / "all.gpkg")
    assert gsp.solve(gsp.read(tmp_path / "all.gpkg", connectivity=2)).cost == pytest.approx(
        result.cost
    )


@pytest.mark.parametrize("ending", ["gpkg", "geojson"])
def test_a_design_of_no_links_is_an_empty_layer(tmp_path, ending):
    instance = read(BLOCK, HOUSES[:1])
    gsp.write(gsp.solve(instance), tmp_path / f"design.{ending}")
    assert gpd.read_file(tmp_path / f"design.{ending}").empty
    assert gsp.verify(instance, tmp_path / f"design.{ending}").valid


def test_the_plot_has_true_proportions_and_a_true_scale_bar():
    result = gsp.solve(read(layer(BLOCK).to_crs(4326), HOUSES, connectivity=2))
    figure = map_figure(result.instance, np.array(result.links), "", 7)
    figure.draw_without_rendering()
    *drawn, bar = figure.axes[0].lines
    places = {line.get_label(): line.get_transform().transform(line.get_xydata()) for line in drawn}
    sizes = {
        label: np.nanmax(points, axis=0) - np.nanmin(points, axis=0)
        for label, points in places.items()
    }
    pixels = np.ptp(bar.get_transform().transform(bar.get_xydata())[:, 0])
    assert figure.axes[0].texts[0].get_text() == "50 m"
    assert sizes["street"] / pixels == pytest.approx([6, 4], rel=0.001)
    assert sizes.keys() == {"street", "drop", "trench", "site with disjoint paths"}


@pytest.mark.long
def test_the_command_and_a_job_take_a_map(tmp_path):
    (folder := tmp_path / "town").mkdir()
    layer(BLOCK).to_file(folder / "streets.gpkg")
    layer(HOUSES).to_file(folder / "buildings.gpkg")
    given, sites = (
        ["streets.gpkg", "--sites", "buildings.gpkg"],
        (folder / "buildings.gpkg").read_bytes(),
    )
    done = command(
        "solve", *given, "--output", "design.gpkg", "--plot", "design.png", "--json", cwd=folder
    )
    assert json.loads(done.stdout)["cost"] == pytest.approx(0.37) and "Warning" not in done.stderr
    assert (folder / "design.png").read_bytes().startswith(b"\x89PNG")
    command("verify", "streets.gpkg", "design.gpkg", *given[1:], cwd=folder)
    for line in (
        ["solve", *given, "--output", "buildings.gpkg"],
        ["convert", *given, "streets.gpkg"],
    ):
        assert "would be overwritten" in command(*line, expect=2, cwd=folder).stderr
    assert (folder / "buildings.gpkg").read_bytes() == sites
    (folder / "job.toml").write_text(
        'instances = [{ path = "streets.gpkg", sites = "buildings.gpkg", snap = 2, '
        "connectivity = 2 }]\n"
        'algorithms = [{ name = "auto" }]'
    )
    assert runners.run(folder / "job.toml", tmp_path / "out").cost.tolist() == [pytest.approx(1.02)]
