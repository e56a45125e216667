"""OpenStreetMap's files, and its tags in other layers."""

import re
import shlex

import osmium
import pyogrio
import pytest
import shapely

import gsp
from gsp.drawing.saving import save_design
from tests.support.maps import layer, metres, read, warned

pytestmark = pytest.mark.filterwarnings("ignore::gsp.InputWarning")
METRE = 1 / 111_319.49  # of longitude at the equator
STREET = {"highway": "residential"}
# The way round is 500 m, and the way from 1 to 4 is 100 m.
NODES = {1: (0, 0), 2: (0, 200), 3: (100, 200), 4: (100, 0), 5: (0, -5), 6: (100, -5)}
NODES |= {7: (-9, -14), 8: (0, -14), 9: (110, -14), 10: (100, -14)}


def write_osm(path, ways, nodes=NODES, more=""):
    """Ways come first and ids are negative, as some editors write them."""

    def tags(given):
        return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in given.items())

    def members(refs):
        return "".join(f'<nd ref="{-ref}"/>' for ref in refs)

    lines = [
        f'<way id="{-number}">{members(refs)}{tags(given)}</way>'
        for number, (refs, given) in enumerate(ways, 1)
    ]
    lines += [
        f'<node id="{-node}" lon="{x * METRE:.7f}" lat="{y * METRE * 1.00674:.7f}"/>'
        for node, (x, y) in nodes.items()
    ]
    path.write_text(f'<?xml version="1.0"?>\n<osm version="0.6">{"".join(lines)}{more}</osm>')
    return path


def town(path, short_cut):
    mill = ([5, 7, 8, 5], {"building": "yes", "name": "Mill", "level": "0"})
    shed = ([6, 9, 10, 6], {"building": "shed"})
    return write_osm(path, [([1, 2, 3, 4], STREET), short_cut, mill, shed])


@pytest.mark.parametrize(
    ("refs", "tags", "expected"),
    [
        ([1, 4], {"highway": "footway"}, 110),
        ([1, 4], {"barrier": "fence"}, 510),
        ([1, 4], {"highway": "motorway"}, 510),
        ([1, 4], {"highway": "footway", "indoor": "yes"}, 510),
        ([1, 4, 3, 1], {"highway": "pedestrian", "area": "yes"}, 510),
        ([1, 99, 4], STREET, 510),  # the extract lacks a node
    ],
)
def test_streets_are_the_ways_where_one_can_dig(tmp_path, refs, tags, expected):
    instance = gsp.read(town(tmp_path / "a.osm", (refs, tags)), sites_layer="buildings")
    assert (metres(instance), instance.terminals) == (
        pytest.approx(expected, abs=0.1),
        ["Mill", "way -4"],
    )


def test_conditions_replace_the_rule_and_choose_the_sites(tmp_path):
    path = town(tmp_path / "a.osm", ([1, 4], {"barrier": "fence"}))
    options = {"sites_layer": "buildings"}
    assert metres(gsp.read(path, where="barrier=fence,wall", **options)) == pytest.approx(110, 0.01)
    assert gsp.read(path, sites_where="building!=shed", **options).terminals == ["Mill"]
    with pytest.raises(gsp.InputError, match=r"keeps no feature.*residential"):
        gsp.read(path, where="highway=primary", **options)
    with pytest.raises(gsp.InputError, match="no condition"):
        gsp.read(path, where="lanes>2", **options)


def test_the_binary_format_multipolygons_and_the_credit(tmp_path):
    members = '<member type="way" ref="-2" role="outer"/><member type="way" ref="-3" role="outer"/>'
    tags = '<tag k="type" v="multipolygon"/><tag k="building" v="school"/>'
    deleted = '<way id="9" action="delete" visible="true"><nd ref="-1"/><nd ref="-4"/>'
    more = f'{deleted}<tag k="highway" v="path"/></way><relation id="1">{members}{tags}</relation>'
    ways = [([1, 2, 3, 4], STREET), ([5, 7], {}), ([7, 8, 5], {})]
    ways.append(([6, 9, 99, 10, 6], {"building": "yes"}))
    path = write_osm(tmp_path / "a.osm", ways, more=more)
    result = gsp.solve(gsp.read(path, sites_layer="buildings"))
    assert result.cost == pytest.approx(0.51, 0.001)
    with osmium.SimpleWriter(tmp_path / "a.osm.pbf") as writer:
        for one in osmium.FileProcessor(write_osm(path, ways)):
            writer.add(one)
    assert gsp.read(tmp_path / "a.osm.pbf").digest == gsp.read(path).digest
    for name in ("d.gpkg", "d.geojson", "d.stp", "d.json", "d.graphml"):
        gsp.write(result, tmp_path / name)
        assert b"OpenStreetMap contributors" in (tmp_path / name).read_bytes(), name
        assert gsp.verify(result.instance, tmp_path / name), name
    save_design(result, tmp_path / "d.svg")
    assert "OpenStreetMap contributors" in (tmp_path / "d.svg").read_text()
    (tmp_path / "cut.pbf").write_bytes((tmp_path / "a.osm.pbf").read_bytes()[:-30])
    with pytest.raises(gsp.InputError, match="cannot be read"):
        gsp.read(tmp_path / "cut.pbf")


@pytest.mark.parametrize(
    "columns",
    [
        {"highway": ["residential", None], "barrier": [None, "fence"]},
        {"osm_id": [1, 2], "fclass": ["service", "motorway"]},
        {"highway": ["path", "footway"], "other_tags": [None, '"lit"=>"no","indoor"=>"yes"']},
    ],
)
def test_another_layer_with_such_tags_gets_the_condition_to_use(columns):
    streets = layer([[(0, 0), (0, 200), (100, 200), (100, 0)], [(0, 0), (100, 0)]], **columns)
    sites = [(0, 0), (100, 0)]
    cure = shlex.split(re.search(r"--where.*", warned(read(streets, sites)))[0])[1::2]
    instance = read(streets, sites, where=cure)
    assert (metres(instance), warned(instance)) == (500, "")


def test_a_level_beside_such_tags_is_a_floor():
    sites = layer([(0, 0), (100, 0)], amenity=["bank", "cafe"], level=["1", "0"])
    street = [[(0, 0), (100, 0)]]
    instance = read(street, sites)
    assert (metres(instance), "is a floor" in warned(instance)) == (100, True)
    assert metres(read(street, sites, columns={"level": "level"})) == 0


@pytest.mark.parametrize("aside", [0, 0.6])
@pytest.mark.parametrize("mark", [{"tunnel": [None, None, "yes", "yes"]}, {"layer": [0, 0, 1, 1]}])
def test_lines_on_other_layers_meet_only_at_their_ends(aside, mark):
    ground = [[(0, 0), (200, 0), (400, 0)], [(400, 0), (400, 300), (200, 300)]]
    other = [[(200, 300 - aside), (200, aside)], [(200, aside), (200, -300)]]
    streets = layer(ground + other, **mark)
    for options in ({}, {"join_crossings": True}):
        assert metres(read(streets, [(0, 0), (200, 300)], **options)) == 900
    beyond = layer(
        [*ground, *other, [(200, -300), (0, -300)]], **{k: [*v, v[0]] for k, v in mark.items()}
    )
    assert metres(read(beyond, [(200, 300), (0, -300)])) == pytest.approx(800, abs=0.1)


def test_no_drop_ends_on_a_bridge():
    streets = layer([[(0, 0), (600, 0)], [(600, 0), (600, 40), (0, 40)]], bridge=["F", "T"])
    assert metres(read(streets, [(0, -10), (100, 30)])) == 140


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # GDAL's, about outlines that are cut off
def test_helsinki(reference_data, tmp_path):
    path = reference_data / "real" / "osm" / "Helsinki.osm.pbf"
    result = gsp.solve(gsp.read(path, sites_layer="buildings"), time_limit=300)
    assert result.status == "optimal"
    gsp.write(result, tmp_path / "design.gpkg")
    design = pyogrio.read_dataframe(tmp_path / "design.gpkg").to_crs(3067)
    trenches = design[design.kind == "trench"]
    assert trenches.highway.notna().all()
    assert not trenches.other_tags.fillna("").str.contains('"indoor"=>"yes"').any()
    areas = pyogrio.read_dataframe(path, layer="multipolygons", on_invalid="ignore").to_crs(3067)
    buildings = areas.geometry[areas.building.notna() & areas.geometry.is_valid]
    drops = shapely.union_all(design.geometry[design.kind == "drop"])
    assert (len(buildings) > 400, buildings.distance(drops).max() < 0.05) == (True, True)
