"""Downloads and layers as planners get them, through the command. They are in cases/."""

import json
import re
import shutil
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import gsp
from tests.support.commands import invoke

POINTS = "--sites-layer points"
BUILDINGS = "--sites-layer buildings"
BOUNDARY = "boundary.osm --sites boundary-sites.csv --where footway!=sidewalk"
DUCT = "street.geojson --sites ends.csv --built duct-aside.geojson"
PAVEMENT = "pavement.osm --sites pavement-sites.csv --hub Exchange --disjoint node"


@pytest.fixture(autouse=True)
def cases(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).with_name("cases"), tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("arguments", "km", "warning"),
    [
        (f"merged.osm {POINTS}", 0.5695, None),
        (f"town.osm.bz2 {POINTS}", 0.5695, None),
        (f"centres.osm {POINTS}", 0.5695, None),
        (f"members.osm {POINTS}", 0.5695, None),
        (f"elements.json {POINTS}", 0.5695, None),
        (f"history.osh.pbf {BUILDINGS}", 0.51, None),
        (f"geom-first-clipped.osm {BUILDINGS}", 0.11, None),
        (f"ring-grass.osm {BUILDINGS}", 0.11, None),
        (f"services.osm {BUILDINGS}", 0.51, None),
        ("nested.kml --layer streets --sites-layer homes", 0.5389, None),
        (BOUNDARY, 0.32, r"cannot dig along 1 line.*add --where 'highway=\*'"),
        (f"{BOUNDARY} --where 'highway=*'", 0.7, None),
        (DUCT, 0.496, "2.0 m beside a street.*--snap 3"),
        (f"{DUCT} --snap 3", 0.016, None),
        (f"barrier.osm {BUILDINGS}", 0.09, "House .a railway, a river or canal, a motorway"),
        (PAVEMENT, 1.016, "side by side"),
        (f"{PAVEMENT} --where footway!=sidewalk", 1.21, None),
        ("grid.geojson --cost price --sites villages.geojson --direct 1500", 3.2013, "--hub"),
    ],
)
def test_a_map_gives_its_optimum_and_the_one_warning_that_it_needs(arguments, km, warning):
    printed, heard = invoke(f"solve {arguments} --json")
    assert json.loads(printed)["cost"] == pytest.approx(km, abs=1e-4)
    assert [bool(re.search(warning or "$^", one)) for one in heard] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("ways-only.osm", "come without their nodes"),
        (f"partial.osm {POINTS}", 'cut short. Overpass remarks: "runtime error: Query timed out'),
    ],
)
def test_a_download_that_lacks_a_part_is_refused(arguments, message):
    with pytest.raises(gsp.InputError, match=message):
        invoke(f"solve {arguments}")


def test_a_relation_that_stands_twice_is_one_building():
    assert len(gsp.read("dup-relation.osm", sites_layer="buildings").terminals) == 2


def test_buildings_of_overpass_may_be_centres_or_bring_their_members_points():
    download = json.loads(Path("elements.json").read_text())
    corners = [(10.0012, 49.9998), (10.0013, 49.9998), (10.0013, 49.9997), (10.0012, 49.9998)]
    outline = [{"lon": lon, "lat": lat} for lon, lat in corners]
    centre = {"lon": 9.9998, "lat": 49.9998}
    download["elements"] += [
        {"type": "way", "id": 90, "center": centre, "tags": {"building": "yes"}},
        {
            "type": "relation",
            "id": 91,
            "members": [{"type": "way", "ref": 92, "role": "outer", "geometry": outline}],
            "tags": {"type": "multipolygon", "building": "yes"},
        },
    ]
    Path("more.json").write_text(json.dumps(download))
    result = gsp.solve(gsp.read("more.json", sites_layer="buildings"))
    assert result.cost == pytest.approx(0.569543, abs=1e-5)


def test_a_column_called_fclass_does_not_make_data_openstreetmaps():
    assert "OpenStreetMap" not in invoke("solve own-fclass.geojson --sites two-sites.csv").out


@pytest.mark.parametrize("ending", ["stp", "json", "graphml", "geojson", "gpkg"])
def test_the_credit_outlasts_a_conversion(ending):
    invoke(f"convert town.osm.bz2 converted.{ending} {POINTS}")
    assert "© OpenStreetMap contributors" in invoke(f"solve converted.{ending}").out


def test_attributes_that_have_moved_a_drop_count_as_used():
    printed = invoke("solve bridge.geojson --sites bridge-sites.csv").out
    assert 'heights of the lines come from "bridge"' in printed
    assert "not used" not in printed.lower()


def test_the_plot_has_its_whole_legend_and_the_cost_of_building(monkeypatch):
    saved = []
    save = Figure.savefig

    def keep(figure, *arguments, **options):
        saved.append(figure)
        save(figure, *arguments, **options)

    monkeypatch.setattr(Figure, "savefig", keep)
    sites = "--sites prized.csv --hub Exchange --prizes npv"
    invoke(f"solve street.geojson {sites} --built duct.geojson --plot town.svg")
    (figure,) = saved
    figure.draw_without_rendering()
    (legend,) = figure.legends
    assert all(figure.bbox.contains(*corner) for corner in legend.get_window_extent().corners())
    colours = {line.get_label(): line.get_color() for line in legend.get_lines()}
    assert colours["built"] != colours["served"]
    assert "building costs 1.035988," in Path("town.svg").read_text()
