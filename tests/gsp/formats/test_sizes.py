"""Small files that stand for vast content.

Each is refused, or read, without holding that content.
"""

import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pyarrow as pa
import pytest
import shapely
import xlwt
from pyarrow import parquet

import gsp
from gsp.model import limits
from tests.support.maps import BLOCK, layer, metres, read
from tests.support.workbooks import ods

LINKS = [("from", "to", "cost"), ("a", "b", 1), ("b", "c", 2)]


@pytest.mark.parametrize("address", ["Z1048576", "CL1048576", "XFD1048576", "XFD400"])
def test_a_far_cell_matters_only_in_a_sheet_that_is_used(tmp_path, address):
    book = openpyxl.Workbook()
    for row in LINKS:
        book.active.append(row)
    book.create_sheet("R&D")[address] = "=1+1"
    book.save(tmp_path / "aside.xlsx")
    instance = gsp.read(tmp_path / "aside.xlsx")
    assert (instance.edges, instance.account()["unused"]) == (LINKS[1:], ['sheet "R&D"'])
    book.active[address] = "x"
    book.save(tmp_path / "within.xlsx")
    with pytest.raises(gsp.InputError, match=f"sheet Sheet: the cell {address} lies far"):
        gsp.read(tmp_path / "within.xlsx")


def test_a_far_cell_of_other_workbooks_is_named(save, tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("notes")
    sheet.write(0, 0, "x")
    sheet.write(65535, 255, "x")
    book.save(tmp_path / "far.xls")
    with pytest.raises(gsp.InputError, match="the cell IV65536 lies far"):
        gsp.read(tmp_path / "far.xls")

    gap = b'<table:table-row table:number-rows-repeated="999995">'
    gap += b"<table:table-cell/></table:table-row>"
    empty = b"<table:table-row><table:table-cell/></table:table-row>"
    plain = zipfile.ZipFile(io.BytesIO(ods(links=[*LINKS, [], [None] * 25 + ["x"]])))
    with zipfile.ZipFile(tmp_path / "far.ods", "w") as archive:
        for name in plain.namelist():
            archive.writestr(name, plain.read(name).replace(empty, gap))
    with pytest.raises(gsp.InputError, match="the cell Z999999 lies far"):
        gsp.read(tmp_path / "far.ods")


@pytest.mark.parametrize(
    ("millions", "cause"), [(60, "60,000,000 links exceed"), (20, "50 times its size")]
)
def test_parquet_is_measured_by_its_metadata(tmp_path, millions, cause):
    table = pa.table(dict.fromkeys(LINKS[0], pa.nulls(10**6, pa.int64())))
    with parquet.ParquetWriter(tmp_path / "rows.parquet", table.schema) as writer:
        for _ in range(millions):
            writer.write_table(table)
    with pytest.raises(gsp.InputError, match=cause):
        gsp.read(tmp_path / "rows.parquet")


def test_an_array_without_its_cells_is_refused(tmp_path):
    np.save(tmp_path / "empty.npy", np.zeros((10**10, 0)))
    with pytest.raises(gsp.InputError, match="fewer cells than it declares"):
        gsp.read(tmp_path / "empty.npy")


def test_gzip_that_unpacks_to_a_gigabyte_is_refused(save):
    with pytest.raises(gsp.InputError, match="50 times its size"):
        gsp.read(save(gzip.compress(b"a,b,1\n" * 2**20) * 170))


def test_what_follows_the_last_page_of_a_zipped_geopackage_is_not_unpacked(tmp_path):
    layer(BLOCK).to_file(tmp_path / "streets.gpkg")
    with zipfile.ZipFile(tmp_path / "streets.zip", "w") as archive:
        archive.writestr("streets.gpkg", (tmp_path / "streets.gpkg").read_bytes() + b"tail" * 2**20)
    # Its checksum fails at its end.
    damaged = (tmp_path / "streets.zip").read_bytes().replace(b"tail", b"junk")
    (tmp_path / "streets.zip").write_bytes(damaged)
    assert metres(read(tmp_path / "streets.zip")) == 700


@pytest.mark.parametrize("name", ["lines.gpkg", "lines.fgb", "lines.geojson"])
def test_the_lines_of_a_map_are_counted_first(tmp_path, monkeypatch, name):
    layer([shapely.MultiLineString(BLOCK)]).to_crs(4326).to_file(tmp_path / name)
    monkeypatch.setattr(limits, "MAP_PARTS", 3)
    with pytest.raises(gsp.InputError, match="4 shapes can have more than 10,000,000 nodes"):
        gsp.read(tmp_path / name)


def test_lines_from_one_point_stay_apart_and_their_crossings_with_a_street_count():
    angles = np.linspace(0.1, 3, 200)
    spokes = [[(0, 0), (2000 * np.cos(angle), 2000 * np.sin(angle))] for angle in angles]
    instance = read([*spokes, [(-2000, 100), (2000, 100)]])
    assert len(instance.costs) == 201
    assert "at 200 crossings they stay apart" in instance.summary
