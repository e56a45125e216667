"""What planners can say, and the questions that they get."""

import networkx as nx
import numpy as np
import pytest

import gsp
import runners
from gsp.formats.maps.streets import dead_ends
from gsp.model.presentation.shapes import KINDS
from tests.support.commands import invoke
from tests.support.maps import BLOCK, layer, metres, read, warned

pytestmark = pytest.mark.filterwarnings("ignore::gsp.InputWarning")
STREET = [[(0, 0), (600, 0)]]
HAIRPIN = [[(0, 0), (500, 0), (500, 41), (0, 41)]]


def test_a_site_beside_a_stray_path_drops_to_the_connected_streets():
    instance = read([*STREET, [(90, 35), (110, 35)]], [(0, -10), (100, 30)])
    assert (metres(instance), "cut off" in instance.summary, warned(instance)) == (140, True, "")


@pytest.mark.parametrize("other", [[(0, 60), (600, 60)], [(0, 2000), (50, 2000)]])
def test_a_town_of_two_parts_stays_so(other):
    instance = read([*STREET, other], [(0, -10), (20, other[0][1] + 5)])
    assert (metres(instance), "cut off from the rest" in warned(instance)) == (None, True)


@pytest.mark.parametrize("drops", [None, 2])
def test_sites_at_one_place_share_a_drop(drops):
    assert metres(read(STREET, [(0, -10)] + [(100, -30)] * 12, drops=drops)) == 140


def test_a_lone_level_is_questioned_and_a_hub_cures_it():
    sites = layer([(0, 0), (300, 200)], name=["Exchange", "Hospital"], level=[1, 2])
    assert "--hub" in warned(read(BLOCK, sites))
    instance = read(BLOCK, sites, hub="exchange")
    assert (metres(instance), warned(instance)) == (1000, "")
    with pytest.raises(gsp.InputError, match='Did you mean "Exchange"'):
        read(BLOCK, sites, hub="Exchnge")


def test_the_solver_chooses_the_side_and_no_site_is_a_short_cut():
    assert metres(read(HAIRPIN, [(0, -5), (50, 21)], drops=2)) == 76
    instance = read(HAIRPIN, [(0, -5), (50, 21), (0, 150)], drops=2)
    for algorithm in ("auto", "lns", "exact"):
        assert gsp.solve(instance, algorithm, iterations=200).cost == pytest.approx(1.175)
    assert "short cut" in gsp.verify(instance, instance.edges).faults[0]


def test_a_critical_site_gets_two_entries():
    sites = layer([(10, 20), (290, 170), (150, -10)], level=[2, 2, 1])
    result = gsp.solve(read(BLOCK, sites, drops=2))
    ends = [end for u, v, _ in result.edges for end in (u, v)]
    assert [ends.count(f"site {number}") for number in (1, 2, 3)] == [2, 2, 1]
    assert result.cost == pytest.approx(1.01)  # each pair of drops cuts a corner at no gain
    lone_street = read([[(0, 0), (300, 0), (300, -900), (0, -900), (0, 0)]], sites, drops=2)
    assert "disjoint from the street on" in lone_street.summary


def test_a_critical_site_in_a_dead_end_gets_a_way_out():
    hook = [(150, 0), (150, 60), (170, 60), (170, 40)]
    sites = layer([(160, 50), (0, 100)], level=[2, 2])
    assert metres(read([*BLOCK, hook], sites)) is None
    assert gsp.solve(read([*BLOCK, hook], sites, drops=2)).status == "optimal"


def test_bridges_are_those_of_networkx():
    for seed in range(30):
        graph = nx.gnm_random_graph(14, 15, seed)
        ends = np.array(graph.edges)
        found = ends[dead_ends._are_bridges(ends, 14)].tolist()
        assert set(map(frozenset, found)) == set(map(frozenset, nx.bridges(graph)))


def test_villages_chain_to_a_built_line():
    villages = [(2000, 800 * number) for number in range(1, 6)]
    grid = layer([[(0, 0), (4000, 0)]])
    assert "--direct" in warned(read(grid, [(0, 0), *villages]))
    result = gsp.solve(read(layer([(0, 0), *villages]), built=grid, direct=900))
    kinds = np.array(KINDS)[result.instance.presentation.shapes.kind[result.links]].tolist()
    assert (result.cost, kinds.count("direct"), kinds.count("built")) == (pytest.approx(4), 4, 1)


@pytest.mark.parametrize("cost", [None, "price"])
def test_a_duct_in_a_street_makes_that_stretch_free(cost):
    duct = layer([[(100, 0.3), (400, 0.3)]]).to_crs(4326)
    instance = read(layer(STREET, price=[0.6]), [(0, 0), (600, 0)], built=duct, cost=cost)
    assert metres(instance) == pytest.approx(300, abs=0.1)


def test_crossings_are_questioned_and_can_be_joined():
    cross = [[(-100, 0), (100, 0)], [(0, -100), (0, 100)], [(100, 0), (100, 100), (0, 100)]]
    sites = [(-100, 0), (0, -100)]
    instance = read(cross, sites)
    assert (metres(instance), "--join-crossings" in warned(instance)) == (600, True)
    assert metres(read(cross, sites, join_crossings=True)) == 200


def test_a_heading_that_may_be_a_rate_is_questioned():
    streets, sites = layer(STREET, unit_cost=[2]), [(0, 0), (600, 0)]
    assert '--cost "unit_cost/m"' in warned(read(streets, sites, cost="unit_cost"))
    assert gsp.solve(read(streets, sites, cost="unit_cost/m")).cost == pytest.approx(1200)


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    layer(HAIRPIN).to_file("town.gpkg", layer="streets")
    layer([[(0, 0), (20, 0)]]).to_file("town.gpkg", layer="ducts")
    layer([(50, 21), (400, -9)], kind=["house", "shed"]).to_file("town.gpkg", layer="houses")
    layer([(0, -5)], name=["Plant"]).to_file("plant.gpkg")
    return (
        "town.gpkg --sites-layer houses --sites plant.gpkg --sites-where kind!=shed --built ducts"
    )


@pytest.mark.long
def test_layers_add_up_on_the_command_line_and_in_a_job(project):
    assert "Cost 0.056 " in invoke(f"solve {project} --drops 2").out
    entry = {"path": "town.gpkg", "sites": "plant.gpkg", "sites_layer": ["houses"], "drops": 2}
    entry |= {"sites_where": "kind!=shed", "built": "ducts", "hub": "Plant"}
    table = runners.run({"instances": [entry], "algorithms": {"name": "auto"}}, "out", workers=1)
    assert (table.status[0], table.cost[0]) == ("optimal", pytest.approx(0.056))


@pytest.mark.parametrize(
    "twice", ["--snap 1 --snap 2", "--seed=1 --seed 2", "--column name=a --column name=b"]
)
def test_any_other_option_given_twice_is_refused(project, twice):
    with pytest.raises(gsp.InputError, match="is given twice"):
        invoke(f"solve {project} {twice}")
