import itertools

import momepy
import networkx as nx
import numpy as np
import pytest
import shapely
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import distance_matrix

import gsp
from gsp.formats.maps.sites.taps import at_taps
from gsp.model.presentation.shapes import DROP
from gsp.model.requirements import Requirements
from tests.support.maps import BLOCK, HOUSES, layer, metres, read, warned


def test_bubenec_has_the_optimum_of_a_separate_construction():
    instance = gsp.read(momepy.datasets.get_path("bubenec"), sites_layer="buildings")
    result = gsp.solve(instance)
    assert result.status == "optimal" and result.cost == pytest.approx(4.406, rel=0.002)
    assert instance.costs[instance.presentation.shapes.kind == DROP].sum() == pytest.approx(
        2.512, rel=0.002
    )


def test_a_drop_starts_at_the_outline_and_may_have_no_length():
    wings = shapely.MultiPolygon([shapely.box(330, 0, 340, 10), shapely.Point(320, 150).buffer(10)])
    instance = read(
        BLOCK,
        [shapely.Polygon([(100, -10), (90, -50), (110, -50)]), wings, (200, 0), (200, 0), (300, 0)],
    )
    assert instance.costs[instance.presentation.shapes.kind == DROP].tolist() == [
        0.01,
        0.01,
        0,
        0,
        0,
    ]
    assert metres(instance) == 370 and len(instance.terminals) == 5


@pytest.mark.parametrize("disjoint", ["edge", "node"])
def test_two_paths_are_a_ring_in_the_street_and_one_drop(disjoint):
    assert metres(read(BLOCK, HOUSES, connectivity=2, disjoint=disjoint)) == 1020
    three = [*HOUSES, (-5, 100)]
    for levels, expected in (
        ([2, 2, None], 1025),
        ([2, 1, 1], 575),
        ([1, 1, 0], 370),
        ([2, 0, 0], 0),
    ):
        assert metres(read(BLOCK, layer(three, level=levels), disjoint=disjoint)) == expected
    named = layer(three, name=list("abc"), paths_needed=1, ring=[2, 2, 0])
    assert metres(read(BLOCK, named, columns={"level": "ring"}, disjoint=disjoint)) == 1020
    assert metres(read(BLOCK, named, requirements={("a", "b"): 2}, disjoint=disjoint)) == 1020
    assert metres(read(BLOCK, named, terminals=["a", "b"], disjoint=disjoint)) == 370


def test_a_site_in_a_dead_end_cannot_have_two_paths():
    streets, sites = (
        [*BLOCK, [(0, 0), (-100, 0)]],
        layer([*HOUSES, (-50, 5)], name=["a", "b", "mill"]),
    )
    assert "mill (street) needs 2 paths" in gsp.solve(read(streets, sites, connectivity=2)).message
    assert metres(read(streets, sites, connectivity=2, relax=True)) == 1075


@pytest.mark.parametrize("seed", range(60))
def test_requirements_at_taps_accept_the_same_designs_as_drops_that_count_many_times(seed):
    rng, streets = np.random.default_rng(seed), range(4, 8)
    tap = np.append(rng.choice(streets, 4), streets)
    terminals = np.append(np.arange(4), rng.choice(streets, seed % 2))
    pairs = [
        (a, b, rng.integers(4))
        for a, b in itertools.combinations(terminals, 2)
        if rng.random() < seed % 3 / 2.5
    ]
    wanted = Requirements.build(terminals, rng.integers(0, 4, len(terminals)), pairs)
    lifted = at_taps(wanted, tap)

    def meets(requirements, graph, drops, copies):
        graph = graph.copy()
        graph.add_edges_from(((site, tap[site]) for site in drops), capacity=copies)
        needs = (
            (a, b, requirements.between(a, b))
            for a, b in itertools.combinations(requirements.terminals, 2)
        )
        return all(not need or nx.maximum_flow_value(graph, a, b) >= need for a, b, need in needs)

    for density in np.linspace(0.3, 3, 12):
        graph, drops = nx.empty_graph(8), np.flatnonzero(rng.random(4) < 0.9)
        for a, b in itertools.combinations(streets, 2):
            graph.add_edge(a, b, capacity=rng.poisson(density / 2))
        assert meets(lifted, graph, drops, 1) == meets(wanted, graph, drops, 9)


def test_far_and_cut_off_sites_are_named():
    sites = layer(
        [*HOUSES, (50, 5), (150, -900), (505, 50)], name=["a", "b", "c", "farm", "island"]
    )
    text = warned(read([*BLOCK, [(500, 0), (500, 100)]], sites))
    assert (
        "far from any street, but served all the same: farm (900 m)." in text
        and "the rest: island." in text
    )


def test_sites_get_distinct_names():
    three = [*HOUSES, (50, 5)]
    assert read(BLOCK, layer(three, name=["a", "a", None], osm_id=[7, 8, 9])).terminals == [
        "7",
        "8",
        "9",
    ]
    assert read(BLOCK, layer(three, name=["a", "a", None])).terminals == [
        "a (1)",
        "a (2)",
        "site 3",
    ]
    assert (
        len(set(read(BLOCK, layer(three, name=["a", "a (street)", "a (street) (2)"])).nodes)) == 10
    )


def test_a_level_that_is_a_floor_is_refused_with_a_cure():
    sites = layer(HOUSES, level=["0;1", "-1"])
    with pytest.raises(gsp.InputError, match=r"row 0.*give --column paths="):
        read(BLOCK, sites)
    assert metres(read(BLOCK, sites, connectivity=1)) == 370


@pytest.mark.parametrize("count", [1, 30, 600])
def test_sites_without_streets_get_straight_links(count):
    points = np.random.default_rng(count).uniform(0, 2000, (count, 2))
    sites = layer(list(shapely.buffer(shapely.points(points), 3)))
    shortest = minimum_spanning_tree(distance_matrix(points, points)).sum()
    assert metres(read(sites.to_crs(3857))) == pytest.approx(shortest, abs=0.2)
    assert metres(read([], sites)) == pytest.approx(shortest, abs=0.2)
