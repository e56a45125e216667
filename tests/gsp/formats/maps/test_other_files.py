"""The same two streets and two sites in the formats that planners bring, and odd tables."""

import json
import zipfile

import pytest
import shapely
from pyarrow import parquet

import gsp
from tests.support.maps import BLOCK, HOUSES, layer, metres, warned

pytestmark = pytest.mark.filterwarnings("ignore::gsp.InputWarning")
STREETS = layer(BLOCK)
SITES = layer(HOUSES, name=["Mill", "Inn"])


def kml(frame):
    def placemark(row):
        points = " ".join(f"{x},{y},0" for x, y in shapely.get_coordinates(row.geometry).tolist())
        kind = row.geometry.geom_type
        name = f"<name>{row.name}</name>" if kind == "Point" else ""
        return f"<Placemark>{name}<{kind}><coordinates>{points}</coordinates></{kind}></Placemark>"

    return "".join(map(placemark, frame.to_crs(4326).itertuples()))


def save(frame, path):
    degrees = frame.to_crs(4326)
    document = (
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{kml(frame)}</Document></kml>'
    )
    if path.suffix == ".parquet":
        frame.to_parquet(path)
    elif path.suffix == ".geojsonl":
        path.write_text("".join(f"\x1e{json.dumps(one)}\n" for one in degrees.iterfeatures()))
    elif path.suffix == ".csv":
        degrees.to_wkt(rounding_precision=9).assign(note="a").to_csv(path, index=False)
    elif path.suffix == ".kml":
        path.write_text(document)
    else:
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("files/icon.png", "")
            archive.writestr("doc.kml", document)
    return path


@pytest.mark.parametrize("ending", ["kml", "kmz", "parquet", "geojsonl", "csv"])
def test_each_format_gives_the_same_design(tmp_path, ending):
    streets = save(STREETS, tmp_path / f"streets.{ending}")
    instance = gsp.read(streets, sites=save(SITES, tmp_path / f"sites.{ending}"))
    assert (metres(instance), instance.terminals, warned(instance)) == (370, ["Mill", "Inn"], "")
    assert metres(gsp.read(streets)) == 700


def test_folders_are_layers_and_a_link_is_not_followed(tmp_path):
    save(layer([[(100, 0), (300, 150)]]), tmp_path / "secret.kml")
    link = f"<NetworkLink><Link><href>{tmp_path}/secret.kml</href></Link></NetworkLink>"
    folders = f"<Folder>{kml(STREETS)}</Folder><Folder><name>Homes</name>{kml(SITES)}</Folder>"
    (tmp_path / "a.kml").write_text(f"<kml><Document>{link}{folders}</Document></kml>")
    instance = gsp.read(tmp_path / "a.kml", sites_layer="homes")
    assert (metres(instance), "not followed" in warned(instance)) == (370, True)


def test_geoparquet_names_no_file(tmp_path):
    table = parquet.read_table(save(STREETS, tmp_path / "a.parquet"))
    about = json.loads(table.schema.metadata[b"geo"])
    about["columns"]["geometry"]["crs"]["conversion"]["parameters"][0]["value"] = "/tmp/grid.tif"
    parquet.write_table(table.replace_schema_metadata({"geo": json.dumps(about)}), tmp_path / "b")
    with pytest.raises(gsp.InputError, match="refers to another file"):
        gsp.read(tmp_path / "b")


@pytest.mark.parametrize(
    "headings",
    [
        "Longitud;Latitud",
        "Längengrad;Breitengrad",
        "Länge;Breite",
        "Długość;Szerokość",
        "Долгота;Широта",
    ],
)
def test_coordinates_in_other_languages_and_a_total(tmp_path, headings):
    points = SITES.to_crs(4326).get_coordinates().to_numpy().tolist()
    rows = [f"n{row};{x};{y}" for row, (x, y) in enumerate(points)]
    (tmp_path / "a.csv").write_text("\n".join([f"Nombre;{headings}", *rows, "Total;30;100"]))
    assert metres(gsp.read(STREETS, sites=tmp_path / "a.csv")) == 370


def test_unknown_headings_of_sites_are_listed(tmp_path):
    (tmp_path / "a.csv").write_text("site,east of here,up there\nMill,1,2\n")
    with pytest.raises(gsp.InputError, match=r"it has site, east of here.*--column lon=NAME"):
        gsp.read(STREETS, sites=tmp_path / "a.csv")


GML = "graph [\nnode [ id 1 ]\nnode [ id 2 ]\n"
GML += 'edge [\nsource 1\ntarget 2\ncost 3\ngeometry "POINT (0 0)"\n]\n]'
SPAN = {"type": "Feature", "geometry": {"type": "LineString", "coordinates": [[0, 0], [1, 1]]}}
SPAN["properties"] = {"start": {"id": "n1"}, "end": {"id": "n2"}, "cost": 10}


@pytest.mark.parametrize(
    ("text", "options", "cost"),
    [
        ("P1\tP2\t0.5\tU\nP2\tP3\t0.25\tU\nP1\tP3\t1.0\tU\n", {}, 0.75),
        ("gene A,gene B,organism A,organism B\na,b,9,9\nb,c,9,9\n", {"cost": "hops"}, 2),
        ('from,to,cost,geometry\na,b,4,"LINESTRING (0 0, 1 1)"\n', {}, 4),
        (GML, {}, 3),
        ("name,x,y\nNewtown,0,0\nFord,300,0\nNewtown,300,400\n", {}, 700),
        (json.dumps({"type": "FeatureCollection", "features": [SPAN]}), {}, 10),
    ],
)
def test_odd_tables(tmp_path, text, options, cost):
    (tmp_path / "a").write_text(text)
    assert gsp.solve(gsp.read(tmp_path / "a", **options)).cost == cost


def test_a_score_is_questioned_before_it_is_minimised(tmp_path):
    (tmp_path / "a").write_text("protein1 protein2 combined_score\nP1 P2 990\nP2 P3 980\n")
    with pytest.raises(gsp.InputError, match=r'--cost: hops\. "combined_score" looks like a score'):
        gsp.read(tmp_path / "a")
    assert "high is good" in warned(gsp.read(tmp_path / "a", cost="combined_score"))
