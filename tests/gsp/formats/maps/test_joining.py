import itertools

import networkx as nx
import numpy as np
import pytest
import shapely
import shapely.ops

import gsp
from tests.support.maps import BLOCK, HOUSES, layer, metres, read, warned
from tests.support.samples import cases

MAIN, SITES = [(0, 0), (100, 0)], [(0, -5), (50, 105)]


@pytest.mark.parametrize(
    ("side", "snap", "expected"),
    [
        ([(50, 0), (50, 100)], 0, 160),
        ([(50, 0.9), (50, 100)], None, 160),
        ([(50, -0.9), (50, 100)], None, 160),
        ([(50, 1.1), (50, 100)], None, None),
        ([(50, 0.5), (50, 100)], 0, None),
        ([(50, 7), (50, 100)], 8, 160),
        ([(50, -30), (50, 100)], None, None),
        ([(50, -30), (50, 0.2), (50, 100)], None, None),
    ],
)
def test_an_end_within_the_snap_joins_a_line(side, snap, expected):
    for lines in ([MAIN, side], [side[::-1], MAIN]):
        instance = read(lines, SITES, snap=snap)
        assert metres(instance) == expected
        assert ("cut off from the rest: site" in warned(instance)) == (expected is None)


def test_lines_that_cross_meet_only_at_a_shared_vertex():
    across = [(50, -30), (50, 0), (50, 100)]
    assert (
        "at 2 crossings they stay apart" in read([MAIN, across, [(70, -9), (80, 9)]], SITES).summary
    )
    met = read([[(0, 0), (50, 0), (100, 0)], across], SITES)
    assert metres(met) == 160 and "crossing" not in met.summary


def test_a_shallow_bridge_is_no_overlap():
    instance = read([MAIN, [(0, -5), (55, 0.5), (100, 5)]], [(-3, 0), (103, 5)])
    assert metres(instance) is None and "1 crossing" in instance.summary


def test_a_large_snap_leaves_a_short_street_between_two_others():
    lines = [
        [(-50, -50), *MAIN, (150, -50)],
        [(-50, 58), (0, 8), (100, 8), (150, 58)],
        [(50, 0), (50, 8)],
    ]
    assert metres(read(lines, [(40, -1), (60, 9)], snap=10)) == 30


def test_a_ring_of_one_line_is_a_ring_even_with_a_small_gap():
    for last in ((0, 0), (0, 0.5)):
        ring = [[(0, 0), (300, 0), (300, 200), (0, 200), last]]
        assert metres(read(ring, HOUSES, connectivity=2)) == pytest.approx(1020, abs=0.5)
        assert read(ring).costs.sum() == pytest.approx(1, abs=0.001)


@pytest.mark.parametrize("seed", range(cases(42)))
def test_lines_on_each_other_are_one_trench(seed):
    """Copies of parts of a winding road, each with vertices of its own and a little to the side."""
    rng = np.random.default_rng(seed)
    bearings = np.cumsum(rng.uniform(-0.25, 0.25, 12))
    road = shapely.LineString(
        np.cumsum(rng.uniform(5, 60, (12, 1)) * np.c_[np.cos(bearings), np.sin(bearings)], 0)
    )
    lines = [road]
    for _ in range(rng.integers(1, 4)):
        part = shapely.ops.substring(
            road, *rng.choice([0, 1, *rng.random(3)], 2, replace=False), normalized=True
        )
        points = shapely.get_coordinates(shapely.segmentize(part, rng.uniform(3, 80)))
        lines.append(
            shapely.LineString(points + rng.choice([0, 0.001, 0.3]) * rng.uniform(-1, 1, 2))
        )
    instance = read(layer([lines[i] for i in rng.permutation(len(lines))]))
    assert nx.is_tree(nx.MultiGraph(instance.ends.tolist()))
    assert 1000 * instance.costs.sum() == pytest.approx(road.length, abs=2)


@pytest.mark.parametrize("seed", range(cases(42)))
def test_lines_on_a_grid_meet_as_the_rules_say(seed):
    """The oracle has a node for each line at each 10 m, and unites those that a rule joins."""
    rng, lines = np.random.default_rng(seed), []
    for _ in range(9):
        stops, row = np.sort(rng.choice(7, rng.integers(2, 4), replace=False)), rng.integers(7)
        lines.append(np.c_[stops, [row] * len(stops)][:, :: rng.choice([1, -1])].tolist())
    vertices = [[tuple(point) for point in line] for line in lines]
    steps = [
        list(itertools.product(*map(range, line[0], np.add(line[-1], 1).tolist())))
        for line in lines
    ]
    same = nx.utils.UnionFind()
    for i, j in itertools.permutations(range(len(lines)), 2):
        shared = {*steps[i]} & {*steps[j]}
        for point in shared:
            if (
                len(shared) > 1
                or point in (steps[i][0], steps[i][-1])
                or point in {*vertices[i]} & {*vertices[j]}
            ):
                same.union((i, point), (j, point))
    # A vertex of a line is one of all that it lies on.
    for i, j in itertools.permutations(range(len(lines)), 2):
        for point in {*steps[i]} & {*steps[j]}:
            if all(
                any(point in vertices[k] and same[k, point] == same[m, point] for k in range(9))
                for m in (i, j)
            ):
                same.union((i, point), (j, point))
    oracle = nx.Graph(
        (same[i, a], same[i, b])
        for i, line in enumerate(steps)
        for a, b in itertools.pairwise(line)
    )
    instance = read([(10 * np.array(line)).tolist() for line in lines])
    ours = nx.MultiGraph(instance.ends.tolist())
    assert instance.costs.sum() == pytest.approx(0.01 * oracle.size(), abs=1e-4)
    assert nx.number_connected_components(ours) == nx.number_connected_components(oracle)
    assert ours.size() - len(ours) == oracle.size() - len(oracle)


def test_a_street_listed_both_ways_is_no_ring():
    instance = read([MAIN, MAIN[::-1]], [(10, 5), (90, 5)], connectivity=2)
    assert gsp.solve(instance).status == "infeasible" and "100 m shorter" in instance.summary


def test_a_column_is_shared_out_along_the_line_and_built_ground_is_free():
    streets = layer([*BLOCK, [(300, 0), (300, 100)]], price=[600, 400, 600, 400, 0])
    instance = read(streets, HOUSES, cost="price")
    assert gsp.solve(instance).cost == pytest.approx(2 * (200 + 50 + 20))
    assert "A drop costs 2000 for each km" in instance.summary and not warned(instance)
    rates = layer(BLOCK, **{"EUR/m": [50, 50, 0, 0]})
    assert gsp.solve(read(rates, HOUSES, cost="EUR/m")).cost == pytest.approx(50 * (100 + 50 + 20))
    assert 'give --cost "price"' in warned(read(streets, HOUSES))
    halves = layer([shapely.MultiLineString(BLOCK[:2]), None], cost=[1000, None])
    assert gsp.solve(read(halves, HOUSES, cost="cost")).cost == pytest.approx(2 * 370)


@pytest.mark.parametrize(
    ("cells", "name", "message"),
    [
        ([1, None, 1, 1], "cost", "row 1"),
        ([1, 1, -2, 1], "cost", "row 2.*negative"),
        ([1] * 4, "eur", "cost, distance"),
    ],
)
def test_a_bad_cost_is_named(cells, name, message):
    with pytest.raises(gsp.InputError, match=message):
        read(layer(BLOCK, cost=cells), HOUSES, cost=name)
