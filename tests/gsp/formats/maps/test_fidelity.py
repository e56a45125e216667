"""What goes into a map comes out of it."""

import datetime
import json
import sqlite3
from contextlib import closing

import numpy as np
import pyarrow as pa
import pyogrio
import pytest
import shapely

import gsp
from tests.support.maps import BLOCK, HOUSES, LOCAL, layer, metres, read, warned

TIMES = [
    "2020-01-02T03:04:00.250",
    "2020-01-02T03:04:00.250Z",
    "2020-01-02T03:04:00.500+02:00",
    None,
]


def stored(path, query):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(query).fetchall()


def test_dates_blobs_and_large_numbers_come_out_as_they_went_in(tmp_path):
    columns = {
        "day": [datetime.date(2020, 1, 2)] * 4,
        "photo": [b"\0\1"] * 4,
        "big": [2**53 + 1, None, -(2**63) + 1, 4],
        "paved": [True, False, None, True],
        "geom": shapely.to_wkb(layer(BLOCK).geometry.array).tolist(),
    }
    field = pa.field("surveyed", pa.string(), metadata={"GDAL:OGR:type": "DateTime"})
    table = pa.table(columns).append_column(field, pa.array(TIMES))
    pyogrio.write_arrow(
        table,
        tmp_path / "streets.gpkg",
        geometry_name="geom",
        geometry_type="LineString",
        crs=LOCAL,
    )
    result = gsp.solve(read(tmp_path / "streets.gpkg", connectivity=2))
    gsp.write(result, tmp_path / "design.gpkg")
    gsp.write(result, tmp_path / "design.geojson")

    values = "SELECT day, photo, big, paved, surveyed FROM {} ORDER BY big"
    kinds = "SELECT name, type FROM pragma_table_info('{}') ORDER BY cid DESC LIMIT 5"
    for query in (values, kinds):
        given = stored(tmp_path / "streets.gpkg", query.format("streets"))
        assert stored(tmp_path / "design.gpkg", query.format("design")) == given
    first = json.loads((tmp_path / "design.geojson").read_text())["features"][0]["properties"]
    assert (first["day"], first["photo"], first["big"]) == ("2020-01-02", "0001", 2**53 + 1)


def test_degrees_are_written_as_epsg_4326(tmp_path):
    (tmp_path / "streets.geojson").write_text(layer(BLOCK).to_crs(4326).to_json())
    gsp.write(read(tmp_path / "streets.geojson"), tmp_path / "links.gpkg")
    assert stored(tmp_path / "links.gpkg", "SELECT srs_id FROM gpkg_contents") == [(4326,)]


@pytest.mark.parametrize("apia", [-171.76, 188.24])
def test_a_line_is_cut_at_the_antimeridian_and_read_back(tmp_path, apia):
    (tmp_path / "fiji.csv").write_text(f"name,lon,lat\nSuva,178.44,-18.14\nApia,{apia},-13.83\n")
    instance = gsp.read(tmp_path / "fiji.csv")
    gsp.write(instance, tmp_path / "out.geojson")
    geometry = json.loads((tmp_path / "out.geojson").read_text())["features"][-1]["geometry"]
    crossing = -18.14 + 4.31 * 1.56 / 9.8
    expected = [[[178.44, -18.14], [180, crossing]], [[-180, crossing], [-171.76, -13.83]]]
    assert np.allclose(geometry["coordinates"], expected)
    assert gsp.read(tmp_path / "out.geojson").digest == instance.digest


@pytest.mark.parametrize("encoding", ["iso8859_2", "iso-8859-2", "latin2", "L2"])
def test_an_encoding_goes_by_any_of_its_names(tmp_path, encoding):
    layer(HOUSES, name=["Łódź", "Žižkov"]).to_file(tmp_path / "sites.shp", encoding="ISO-8859-2")
    (tmp_path / "sites.cpg").unlink()
    assert read(BLOCK, tmp_path / "sites.shp", encoding=encoding).terminals == ["Łódź", "Žižkov"]


@pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized")
@pytest.mark.parametrize(
    "heading", ["connectivity", "REQUIREMENT", "min_connectivity", "required_paths"]
)
def test_a_level_is_known_by_its_first_ten_letters(tmp_path, heading):
    layer(HOUSES, **{heading: [2, 2]}).to_file(tmp_path / "sites.shp")
    assert metres(read(BLOCK, tmp_path / "sites.shp")) == 1020
    assert metres(read(BLOCK, tmp_path / "sites.shp", columns={"paths": heading})) == 1020
    aside = read(BLOCK, tmp_path / "sites.shp", columns={"paths": ""})
    assert (metres(aside), warned(aside)) == (370, "")


def test_the_keys_of_sites_may_differ_in_case(tmp_path):
    document = json.loads(layer(HOUSES).to_crs(4326).to_json())
    for feature, key in zip(document["features"], ("Level", "level"), strict=True):
        feature["properties"] = {key: 2}
    (tmp_path / "sites.geojson").write_text(json.dumps(document))
    assert metres(read(BLOCK, tmp_path / "sites.geojson")) == 1020
