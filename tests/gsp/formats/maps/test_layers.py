import json
import sys
import zipfile

import pandas as pd
import pytest
import shapely

import gsp
from tests.support.maps import BLOCK, HOUSES, LOCAL, layer, metres, read, warned

pytestmark = pytest.mark.filterwarnings("ignore:.*(crs|Column names).*")
FEET = "+proj=tmerc +lat_0=49 +lon_0=14 +ellps=WGS84 +units=us-ft"


def save(frame, path, **options):
    if path.suffix != ".zip":
        frame.to_file(path, **options)
        return path
    frame.to_file(path.with_suffix(".shp"))
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(f"__MACOSX/data/._{path.stem}.shp", b"\0\5")
        for part in {*path.parent.glob(f"{path.stem}.*")} - {path}:
            archive.write(part, f"data/{part.name.upper()}")
    return path


@pytest.mark.parametrize("ending", ["gpkg", "shp", "zip", "geojson", "fgb"])
@pytest.mark.parametrize(
    ("first", "second"), [(3857, 4326), (4326, 5514), (31469, 3857), (3035, 32633)]
)
def test_each_format_and_projection_gives_the_lengths_on_the_ground(
    tmp_path, ending, first, second
):
    lines = [
        shapely.force_3d(shapely.MultiLineString(BLOCK[:3]), 250),
        shapely.force_3d(shapely.LineString(BLOCK[3])),
    ]
    streets = save(
        layer(lines, name=["Žižkova", None]).to_crs(4326).to_crs(first),
        tmp_path / f"streets.{ending}",
    )
    sites = save(
        layer(HOUSES, name=["Škola", "Mill"]).to_crs(4326).to_crs(second),
        tmp_path / f"sites.{ending}",
    )
    instance = read(streets, sites)
    assert metres(instance) == pytest.approx(370, abs=0.02) and not warned(instance)
    assert sorted(instance.terminals) == ["Mill", "Škola"] and instance.name == "streets"


def test_feet_the_date_line_and_empty_shapes():
    streets = layer(
        [
            *BLOCK,
            None,
            shapely.LineString(),
            shapely.GeometryCollection([shapely.LineString(BLOCK[0])]),
        ]
    )
    instance = read(streets.to_crs(FEET), layer([*HOUSES, shapely.Point()]))
    assert metres(instance) == 370 and "2 features without a shape" in instance.summary
    assert "row 2: the site has no shape" in warned(instance)
    fiji = "+proj=tmerc +lat_0=-16.8 +lon_0=179.999 +ellps=WGS84"
    assert metres(read(layer(BLOCK, fiji).to_crs(4326), layer(HOUSES, fiji).to_crs(4326))) == 370


def test_sites_may_be_a_table(tmp_path):
    where = layer(HOUSES).to_crs(4326).geometry
    table = pd.DataFrame({"name": ["a", "b"], "lon": where.x, "lat": where.y, "level": 2})
    table.to_csv(tmp_path / "sites.csv", index=False)
    assert metres(read(BLOCK, table)) == metres(read(BLOCK, tmp_path / "sites.csv")) == 1020
    planar = read(BLOCK, pd.DataFrame(HOUSES, columns=["x", "y"]))
    assert metres(planar) == 370 and "x and y are taken to be in" in warned(planar)


def test_layers_are_chosen_by_their_shapes_or_by_name(tmp_path):
    path = tmp_path / "town.gpkg"
    layer(HOUSES).to_file(path, layer="houses")
    layer(BLOCK).to_file(path, layer="roads")
    assert metres(read(path, path)) == metres(read(path, sites_layer="Houses")) == 370
    assert '--sites-layer "houses"' in warned(read(path))
    assert metres(read(path, layer="houses")) == pytest.approx(264, abs=0.01)
    layer(BLOCK[2:]).to_file(path, layer="paths")
    assert 'Not used: layer "paths"' in read(path, path, layer="roads").summary
    with pytest.raises(
        gsp.InputError, match=r'"roads", "paths" could each be the streets. Give --layer'
    ):
        read(path, path)
    with pytest.raises(gsp.InputError, match='Did you mean "roads"'):
        read(path, path, layer="road")


def test_one_geojson_may_hold_streets_and_sites(tmp_path):
    path = save(
        layer([*BLOCK, shapely.box(90, -30, 100, -10), HOUSES[1]]).to_crs(4326),
        tmp_path / "all.geojson",
    )
    assert metres(read(path, path)) == pytest.approx(370, abs=10) and not warned(read(path, path))
    assert "name the same file with --sites" in warned(read(path))
    assert metres(read(save(layer(BLOCK).to_crs(4326), tmp_path / "lines.geojson"))) == 700


def relabelled(shapes, real, said):
    return layer(shapes).to_crs(real).set_crs(said, allow_override=True)


@pytest.mark.parametrize(
    ("streets", "sites", "message"),
    [
        (relabelled(BLOCK, 32633, None), HOUSES, "the streets: it has no projection"),
        (BLOCK, relabelled(HOUSES, 4326, None), "the sites: it has no projection"),
        (
            relabelled(BLOCK, 32633, 4326),
            HOUSES,
            "row 0: the coordinates 500000 and .* are not longitude and latitude",
        ),
        (relabelled(BLOCK, 4326, 3857), HOUSES, "look like degrees"),
        (BLOCK, relabelled(HOUSES, 32633, 32632), "the nearest site is 4.. km from the streets"),
        (BLOCK, layer([(50, 15), (50.001, 15)], 4326), "km from the streets.*order of the axes"),
        (layer([[(0, 0), (50, float("inf"))]]), HOUSES, "row 0: the coordinates"),
        (HOUSES, BLOCK, "it has no lines. Name the streets first"),
        (BLOCK, BLOCK, "no points or polygons"),
        ([[(5, 5), (5, 5)]], HOUSES, "no line has a length"),
        (BLOCK, 7, "this is no map"),
    ],
)
def test_an_implausible_map_is_refused(streets, sites, message):
    with pytest.raises(gsp.InputError, match=message):
        read(streets, sites)


def test_a_doubtful_projection_is_a_warning():
    assert "far outside the area" in warned(read(relabelled(BLOCK, 32633, 27700)))
    assert "km apart" in warned(read(layer([[(0, 0), (30, 0), (30, 20)]], 4326)))


def test_a_shapefile_says_which_part_is_missing_or_cut(tmp_path):
    path = save(
        layer(BLOCK, name=["Größe"] * 4).to_crs(32633), tmp_path / "streets.shp", encoding="cp1252"
    )
    path.with_suffix(".cpg").unlink()
    path.with_suffix(".prj").write_bytes(
        path.with_suffix(".prj").read_bytes().replace(b"Zone", b"Gau\xdf")
    )
    instance = read(path, HOUSES)
    assert (
        "names no encoding" in warned(instance)
        and instance.presentation.shapes.attributes["name"][0].as_py() == "Größe"
    )
    for ending, message in (
        (".prj", r"in its \.prj file"),
        (".dbf", "cut short"),
        (".shx", r"\.shx file"),
    ):
        part = path.with_suffix(ending)
        part.write_bytes(part.read_bytes()[:-30]) if ending == ".dbf" else part.unlink()
        with pytest.raises(gsp.InputError, match=message):
            read(path, HOUSES)


@pytest.mark.parametrize("ending", ["gpkg", "shp", "zip", "geojson", "fgb"])
def test_a_file_that_is_cut_short_is_refused(tmp_path, ending):
    path = save(layer(BLOCK).to_crs(4326), tmp_path / f"streets.{ending}")
    whole = path.read_bytes()
    for share in (0.1, 0.5, 0.8, 0.9, 0.97):
        path.write_bytes(whole[: int(share * len(whole))])
        with pytest.raises(gsp.InputError, match=path.name):
            read(path, HOUSES)


def test_only_local_files_are_opened(tmp_path):
    for address in ("http://127.0.0.1:9/streets.gpkg", "/vsicurl/http://127.0.0.1:9/streets.gpkg"):
        for streets, sites in ((address, HOUSES), (BLOCK, address)):
            with pytest.raises(gsp.InputError, match="only local files"):
                read(streets, sites)
    real = save(layer(BLOCK), tmp_path / "real.gpkg")
    pointer = (
        "<OGRVRTDataSource><OGRVRTLayer "
        f'name="real"><SrcDataSource>{real}</SrcDataSource></OGRVRTLayer>'
    )
    (tmp_path / "streets.gpkg").write_text(pointer + "</OGRVRTDataSource>")
    with zipfile.ZipFile(tmp_path / "streets.zip", "w") as archive:
        archive.write(tmp_path / "streets.gpkg", "streets.gpkg")
    for name, message in (
        ("streets.gpkg", "need a GeoPackage"),
        ("streets.zip", "not the map that its name says"),
    ):
        with pytest.raises(gsp.InputError, match=message):
            read(tmp_path / name, HOUSES)
    linked = {
        "type": "FeatureCollection",
        "crs": {"type": "link", "properties": {"href": "http://127.0.0.1:9/crs"}},
    }
    (tmp_path / "linked.geojson").write_text(
        json.dumps(linked | {"features": layer(BLOCK).__geo_interface__["features"]})
    )
    with pytest.raises(gsp.InputError, match="projection"):
        read(tmp_path / "linked.geojson", HOUSES)


def test_without_the_extra_the_message_says_what_to_install(tmp_path, monkeypatch):
    path = save(layer(BLOCK, LOCAL), tmp_path / "streets.gpkg")
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(gsp.InputError, match=r"gsp-solver\[geo\]"):
        gsp.read(path)
    with pytest.raises(gsp.InputError, match=r"gsp-solver\[geo\]"):
        gsp.write(gsp.read("topohub:sndlib/polska"), tmp_path / "polska.gpkg")


def test_options_for_maps_are_not_ignored_elsewhere(tmp_path):
    (tmp_path / "links.csv").write_text("from,to,cost\na,b,1\n")
    for source, options in (
        (tmp_path / "links.csv", {"snap": 2}),
        ("topohub:sndlib/polska", {"layer": "x"}),
    ):
        with pytest.raises(gsp.InputError, match="snap"):
            gsp.read(source, **options)
    with pytest.raises(gsp.InputError, match="snap must be a number from 0 to 100"):
        read(BLOCK, HOUSES, snap=-1)
    assert metres(gsp.Instance.from_pandas(layer(BLOCK), sites=layer(HOUSES))) == 370
