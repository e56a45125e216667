"""A map opens nothing but itself, and writing one harms nothing else."""

import http.server
import json
import os
import sqlite3
import subprocess
import sys
import threading
import zipfile
from contextlib import closing

import geopandas as gpd
import pyogrio
import pytest

import gsp
from tests.support.commands import command, invoke
from tests.support.maps import BLOCK, HOUSES, layer, metres, read


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    layer(BLOCK, name=list("abcd")).to_file("streets.gpkg")
    layer(HOUSES, connectivity=[2, 2]).to_file("sites.gpkg")
    layer(BLOCK, owner=list("wxyz")).to_file("project.gpkg", layer="ducts")
    layer(HOUSES).to_file("project.gpkg", layer="poles")
    return tmp_path


@pytest.fixture
def mock():
    """A server on the loopback address that notes each request."""
    requests = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            self.send_error(404)

        do_HEAD = do_GET

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", requests
        server.shutdown()


def sql(path, script):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(script)


def rows(path, table):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(f"SELECT * FROM {table}").fetchall()


def titles(path):
    return sorted(pyogrio.list_layers(path)[:, 0])


SOLVE = "solve streets.gpkg --sites sites.gpkg --algorithm lns --iterations 0"


@pytest.mark.parametrize("name", ["project.gpkg", "link.gpkg"])
def test_a_project_keeps_its_layers_and_gets_one_design(folder, name):
    os.symlink("project.gpkg", "link.gpkg")
    os.chmod("project.gpkg", 0o640)
    sql("project.gpkg", "CREATE TABLE styles (qml); INSERT INTO styles VALUES ('red')")
    sql("project.gpkg", "CREATE VIEW extents AS SELECT ST_MinX(geom) FROM ducts")
    before = [rows("project.gpkg", table) for table in ("ducts", "poles", "styles")]
    invoke(f"{SOLVE} --output {name}")
    invoke(f"{SOLVE} --output {name} --start {name}")
    invoke(f"convert streets.gpkg {name}")
    assert {"design", "ducts", "links", "poles"} <= {*titles("project.gpkg")}
    assert [rows("project.gpkg", table) for table in ("ducts", "poles", "styles")] == before
    assert len(rows("project.gpkg", "design")) == 8
    assert "is valid" in invoke(f"verify streets.gpkg {name} --sites sites.gpkg").out
    assert (folder / "link.gpkg").is_symlink()
    assert (folder / "project.gpkg").stat().st_mode & 0o777 == 0o640


def test_a_kill_while_the_layer_is_written_leaves_the_project_as_it_was(folder):
    before = (folder / "project.gpkg").read_bytes()
    code = """
import os, gsp, pyogrio
write = pyogrio.write_arrow
pyogrio.write_arrow = lambda *given, **named: (write(*given, **named), os._exit(9))
gsp.write(gsp.read("streets.gpkg"), "project.gpkg")"""
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 9
    assert (folder / "project.gpkg").read_bytes() == before


def test_what_is_not_ours_is_never_replaced(folder):
    layer(BLOCK, source=list("abcd"), target=list("bcda")).to_file("project.gpkg", layer="Design")
    (folder / "notes.gpkg").write_text("my notes")
    for name, cause in (("project.gpkg", "did not make"), ("notes.gpkg", "no sound GeoPackage")):
        before = (folder / name).read_bytes()
        with pytest.raises(gsp.InputError, match=cause):
            invoke(f"{SOLVE} --output {name}")
        assert (folder / name).read_bytes() == before


def test_a_design_from_before_the_mark_is_ours():
    invoke(f"{SOLVE} --output old.gpkg")
    sql("old.gpkg", "UPDATE gpkg_contents SET description = ''")
    invoke(f"{SOLVE} --connectivity 1 --output old.gpkg")
    assert len(rows("old.gpkg", "design")) == 4


@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize(
    ("line", "target"),
    [
        ("solve tri.csv --output out.csv", "tri.csv"),
        ("solve tri.csv --terminals terminals.csv --output out.csv", "terminals.csv"),
        ("solve tri.csv --terminals b terminals.csv --plot out.svg", "terminals.csv"),
        ("solve tri.csv --start start.csv --plot out.svg", "start.csv"),
        ("solve tri.csv --start tri.csv --output out.csv", "tri.csv"),
        ("convert tri.csv out.csv", "tri.csv"),
        ("convert streets.gpkg out.csv --sites sites.shp", "sites.dbf"),
        ("convert streets.gpkg out.gpkg --sites sites.gpkg", "sites.gpkg"),
    ],
)
@pytest.mark.long
def test_no_input_is_an_output(folder, line, target, link):
    for name in ("tri.csv", "start.csv"):
        (folder / name).write_text("from,to,cost\na,b,1\nb,c,2\n")
    (folder / "terminals.csv").write_text("a\nc\n")
    layer(HOUSES).to_file("sites.shp")
    link(target, next(word for word in line.split() if word.startswith("out.")))
    before = (folder / target).read_bytes()
    with pytest.raises(gsp.InputError, match="would be overwritten"):
        invoke(line)
    assert (folder / target).read_bytes() == before


def refused(name, cause, **options):
    with zipfile.ZipFile("packed.zip", "w") as archive:
        for beside in os.listdir():
            if beside.split(".")[0] == name.split(".")[0]:
                archive.write(beside)
    for path in (name, "packed.zip"):
        with pytest.raises(gsp.InputError, match=cause) as error:
            gsp.read(path, **options)
        assert "MARKER" not in str(error.value)


@pytest.mark.parametrize("start", ["fgb\x03", "fgb\x03fgb\x01"])
def test_a_vrt_that_starts_like_flatgeobuf_is_refused(folder, mock, start):
    address, requests = mock
    for target in (folder / "streets.gpkg", f"/vsicurl/{address}/a.gpkg"):
        source = f"<SrcDataSource>{target}</SrcDataSource>"
        text = (
            "<OGRVRTDataSource><OGRVRTLayer "
            f'name="streets">{source}</OGRVRTLayer></OGRVRTDataSource>'
        )
        (folder / "sent.fgb").write_text(start + text)
        refused("sent.fgb", "starts like FlatGeobuf")
    assert requests == []


def as_view(query):
    renamed = "SET table_name = 'v'"
    sql("streets.gpkg", f"CREATE VIEW v AS {query}; UPDATE gpkg_contents {renamed}")
    sql("streets.gpkg", f"UPDATE gpkg_geometry_columns {renamed}")


@pytest.mark.parametrize("create", ["CREATE VIRTUAL", "create /**/ virtual"])
def test_a_virtual_table_is_refused(folder, create):
    (folder / "private.csv").write_text("note\nMARKER\n")
    as_view("SELECT fid, geom, note FROM t, streets")
    statement = f"{create} TABLE t USING VirtualText(''{folder}/private.csv'', ''UTF-8'')"
    entry = f"INSERT INTO sqlite_master VALUES ('table', 't', 't', 0, '{statement}')"
    sql("streets.gpkg", f"PRAGMA writable_schema = ON; {entry}")
    refused("streets.gpkg", "virtual table")


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        (
            "WITH RECURSIVE n AS (SELECT 1 UNION ALL SELECT 1 FROM n) SELECT geom FROM n, streets",
            "seem to end",
        ),
        (
            "SELECT geom, gdal_get_pixel_value('private.tif', 1, 'pixel', 0, 0) FROM streets",
            "no such function",
        ),
        ("SELECT geom, zeroblob(900000000) FROM streets", "too big"),
    ],
)
@pytest.mark.long
def test_a_view_that_is_endless_or_calls_gdal_is_refused(query, cause):
    as_view(query)
    refused("streets.gpkg", cause)


def test_an_ordinary_view_is_a_layer():
    as_view("SELECT fid, geom, name FROM streets WHERE name != 'a'")
    instance = read("streets.gpkg")
    assert metres(instance) == 700
    assert instance.presentation.shapes.attributes["name"].to_pylist() == list("bcd")


def test_no_projection_names_a_file(folder, mock):
    address, requests = mock
    (folder / "init").write_text("<x> +proj=utm +zone=33 +datum=WGS84 +title=MARKER <>\n")
    document = json.loads(layer(BLOCK).to_json())
    grid = f"+proj=utm +zone=33 +ellps=GRS80 +nadgrids={address}/a.tif"
    for name in (f"+init={folder}/init:x", {"init": f"{folder}/init:x"}, grid):
        document["crs"] = {"type": "name", "properties": {"name": name}}
        (folder / "sent.geojson").write_text(json.dumps(document))
        with pytest.raises(gsp.InputError, match="refers to another file"):
            gsp.read("sent.geojson", snap=1)
    for name in ("grid.gpkg", "flat.fgb"):
        layer(BLOCK, crs=grid).to_file(name)
        refused(name, "refers to another file")
    layer(BLOCK).to_file("shape.shp")
    extension = f',EXTENSION["PROJ4","+init={folder}/init:x"]]'
    (folder / "shape.prj").write_text((folder / "shape.prj").read_text()[:-1] + extension)
    refused("shape.shp", "refers to another file")
    assert requests == []


def test_no_grid_is_fetched(mock):
    address, requests = mock
    layer(BLOCK, crs="EPSG:27700").translate(530_000, 180_000).to_file("london.gpkg")
    environment = os.environ | {"PROJ_NETWORK": "ON", "PROJ_NETWORK_ENDPOINT": address}
    assert "4 links" in command("convert", "london.gpkg", "out.geojson", env=environment).stderr
    assert requests == []


@pytest.mark.parametrize("ending", ["gpkg", "fgb", "shp"])
def test_web_mercator_names_no_file(ending):
    gpd.read_file("streets.gpkg").to_crs(3857).to_file(f"web.{ending}")
    assert metres(read(f"web.{ending}")) == 700
