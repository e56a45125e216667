"""A complete graph that is not stored, against the same graph as a table."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import gsp
from gsp.model.distances import RULES
from gsp.model.places import Places
from gsp.model.requirements import Requirements
from gsp.solvers.problem import Problem
from gsp.solvers.rewrites.places.core import links_that_matter, near_links
from gsp.solvers.rewrites.places.curve import curve_design, curve_order
from gsp.solvers.rewrites.places.pricing import price
from gsp.solvers.rewrites.places.relaxation import PricedRelaxation
from gsp.solvers.rewrites.places.set_rows import cuts_of, zero_half_cuts
from gsp.solvers.rewrites.places.spanning_tree import minimum_spanning_tree
from gsp.solvers.runs.proof import Proof
from gsp.solvers.runs.run import Run
from tests.support.instances import instance_on_places, listed_instance
from tests.support.oracles import valid_designs
from tests.support.soak.flow_model import solve_by_flows

EMBEDDED = [name for name, rule in RULES.items() if rule.embed]


def draw_places(rule, count, seed):
    """Three clusters, in a range that is fit for degrees too. Two places coincide."""
    rng = np.random.default_rng(seed)
    size = RULES[rule].size
    centres = rng.uniform(-60, 60, (3, size))
    points = centres[rng.integers(3, size=count)] + rng.uniform(-20, 20, (count, size))
    points[1] = points[0]
    return Places(rule, points)


def both_forms(places, levels, node_disjoint=False):
    nodes = tuple(range(len(places)))
    levels = np.broadcast_to(levels, len(nodes))
    wanted = Requirements.build(np.flatnonzero(levels), levels[levels > 0], [], node_disjoint)
    ends = np.column_stack(np.triu_indices(len(nodes), 1))
    costs = RULES[places.rule].cost(*places.points[ends.T])
    listed = listed_instance("listed", nodes, ends, costs, wanted)
    return instance_on_places(places, wanted), listed


@pytest.mark.parametrize("rule", EMBEDDED)
def test_no_link_is_cheaper_than_its_embedding_says(rule):
    places = draw_places(rule, 60, 0)
    unlisted, listed = both_forms(places, 2)
    assert unlisted.edges == listed.edges
    assert unlisted.digest == listed.digest
    lengths = np.linalg.norm(np.subtract(*places.embedded[listed.ends.T]), axis=1)
    assert (listed.costs >= lengths - places.slack).all()
    assert lengths.sum() > 0.5 * listed.costs.sum()


@pytest.mark.parametrize("rule", EMBEDDED)
def test_pricing_finds_the_links_that_the_table_shows(rule):
    places = draw_places(rule, 50, 1)
    unlisted, listed = both_forms(places, 2)
    rng = np.random.default_rng(0)
    sets = np.vstack([np.eye(50), rng.random((8, 50)) < 0.2])
    duals = rng.random(len(sets)) ** 3 * np.median(listed.costs) / 8
    crossing = sets[:, listed.ends[:, 0]] != sets[:, listed.ends[:, 1]]
    reduced = listed.costs - duals @ crossing
    for limit in (0.0, float(np.median(reduced)) + 1e-6):
        found = price(places, sparse.csr_array(sets), duals, limit, Run.start(unlisted, 0), 10**5)
        assert found.is_complete
        assert sorted(found.links) == np.flatnonzero(reduced <= limit).tolist() != []
        assert found.reduced == pytest.approx(reduced[found.links])


@pytest.mark.parametrize("rule", ["EUC_2D", "MAX_3D", "GEO", "GROUND"])
def test_the_spanning_tree_is_that_of_networkx(rule):
    unlisted, listed = both_forms(draw_places(rule, 70, 2), 1)
    graph = nx.Graph((u, v, {"weight": cost}) for u, v, cost in listed.edges)
    tree = minimum_spanning_tree(unlisted.places, Run.start(unlisted, 0))
    assert gsp.verify(listed, listed.describe(tree))
    assert listed.costs[tree].sum() == pytest.approx(nx.minimum_spanning_tree(graph).size("weight"))


@pytest.mark.parametrize("paths", [1, 2, 4])
def test_the_near_links_hold_a_design(paths):
    on_a_line = np.column_stack([np.arange(30.0) ** 2, np.zeros(30)])
    for places in (draw_places("PLANE", 40, 3), Places("EUC_2D", on_a_line)):
        run = Run.start(both_forms(places, paths)[0], 0)
        near = near_links(places, curve_order(places), paths, run)
        graph = nx.Graph(places.ends(near).tolist())
        assert len(graph) == len(places)
        assert nx.node_connectivity(graph) >= paths


def test_zero_half_cuts_on_sets_hold_beyond_the_core():
    """Two triangles at ½, joined by links at 1, break a blossom. The other links are priced."""
    _, listed = both_forms(draw_places("PLANE", 6, 0), 2)
    halves = [(0, 1), (0, 2), (1, 2), (3, 4), (3, 5), (4, 5)]
    core = [*halves, (0, 3), (1, 4), (2, 5)]
    ends = np.array(core + [pair for pair in map(tuple, listed.ends.tolist()) if pair not in core])
    whole = listed_instance("sorted", listed.nodes, ends, np.ones(15), listed.requirements)
    values = np.repeat([0.5, 1.0], [6, 3])
    sets = np.vstack([np.eye(6), np.eye(6)[:3] + np.eye(6)[3:]])
    known = cuts_of(sparse.csr_array(sets), np.full(9, 2))
    cuts = zero_half_cuts(known, known.on(ends[:9]), ends[:9], values, Run.start(whole, 0))
    assert len(cuts.rhs)
    rows = cuts.on(ends)
    assert (valid_designs(whole) @ rows.matrix.T >= rows.rhs).all()


def priced_relaxation(run, links):
    places = run.instance.places
    needs = Problem.without_links(run.instance)
    return PricedRelaxation(places, links, needs, run, Proof(run.best, places.unit))


@pytest.mark.parametrize("seed", range(6))
def test_pricing_from_a_poor_core_reaches_the_optimum_and_stays_below_it(seed):
    paths = 2 + seed % 2
    unlisted, listed = both_forms(draw_places(EMBEDDED[seed * 2], 9, seed), paths, seed >= 4)
    design, is_proven = solve_by_flows(listed)
    optimum = math.fsum(cost for *_, cost in design)
    places = unlisted.places
    line = np.arange(9)
    poor = np.unique([places.links(line, np.roll(line, step)) for step in (1, 2)])
    run = Run.start(unlisted, seed)
    run.best.offer(poor)
    relaxation = priced_relaxation(run, poor)
    relaxation.raise_bound()
    assert is_proven
    assert 0.8 * optimum < run.best.bound <= optimum
    kept = {(u, v) for u, v, _ in listed.describe(relaxation.affordable_links(100, run))}
    assert {(u, v) for u, v, _ in design} <= kept


@pytest.mark.parametrize("node_disjoint", [False, True])
@pytest.mark.parametrize("levels", [[1], [2], [3], [3, 2], [1, 2], [0, 2, 2]], ids=str)
def test_proofs_speak_of_the_whole_graph(levels, node_disjoint, monkeypatch):
    monkeypatch.setattr("gsp.solvers.rewrites.places.solving.links_that_matter", lambda *_: None)
    monkeypatch.setattr("gsp.solvers.rewrites.places.core.NEAREST", -1)
    for seed, rule in enumerate(["EUC_2D", "SPHERE"]):
        each = list(itertools.islice(itertools.cycle(levels), 16))
        unlisted, listed = both_forms(draw_places(rule, 16, seed), each, node_disjoint)
        optimum = gsp.solve(listed, "exact").cost
        result = gsp.solve(unlisted, iterations=10**6)
        assert result.status == "optimal"
        assert result.cost == pytest.approx(optimum, rel=1e-11)
        assert max(point.lower_bound or 0 for point in result.trace) <= optimum * (1 + 1e-11)
        assert gsp.solve(unlisted, "lns", iterations=2000).cost <= 1.1 * optimum


@pytest.mark.parametrize("rule", EMBEDDED)
def test_the_links_that_matter_hold_an_optimal_tree(rule):
    unlisted, listed = both_forms(draw_places(rule, 30, 1), 1 * (np.arange(30) % 3 == 0))
    run = Run.start(unlisted, 0)
    links = links_that_matter(unlisted.places, Problem.without_links(unlisted), 500, run)
    optimum = gsp.solve(listed, "exact").cost
    assert len(links) < len(listed.costs)
    assert gsp.solve(listed.part(np.sort(links))).cost == pytest.approx(optimum, rel=1e-11)
    result = gsp.solve(unlisted)
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum, rel=1e-11))


@pytest.mark.parametrize("paths", [1, 2, 3, 4])
@pytest.mark.parametrize("terminals", [2, 5, 30])
def test_the_design_along_the_curve_is_valid(paths, terminals):
    levels = paths * (np.arange(30) < terminals)
    unlisted, listed = both_forms(draw_places("PLANE", 30, paths), levels, node_disjoint=True)
    design = curve_design(unlisted.places, curve_order(unlisted.places), unlisted.requirements)
    assert gsp.verify(listed, listed.describe(design))


def test_the_curve_takes_only_single_steps_through_a_lattice():
    lattice = np.column_stack(divmod(np.arange(64), 8)) * [1, 1.001]
    steps = np.diff(lattice[curve_order(Places("PLANE", lattice))], axis=0)
    assert np.abs(steps).sum(axis=1).max() < 1.01


@pytest.mark.parametrize("algorithm", ["auto", "lns"])
@pytest.mark.parametrize(
    ("points", "optimum"),
    [
        ([(3, 4)], 0),
        ([(48.1, 11.7)] * 1001, 0),
        ([(0, 0), (30, 40)] * 501, 50),
        ([(3 * step, 4 * step) for step in range(1001)], 5000),
    ],
    ids=["one place", "one point", "two points", "a line"],
)
def test_degenerate_places_are_solved(points, optimum, algorithm, tmp_path):
    rows = "".join(f"PP {node} {x} {y} 0\n" for node, (x, y) in enumerate(points, 1))
    graph = f"SECTION Graph\nNodes {len(points)}\nEdges 0\nEND\n"
    (tmp_path / "a.stp").write_text(f"{graph}SECTION Places\nRule EUC_2D\n{rows}END\nEOF\n")
    assert gsp.solve(gsp.read(tmp_path / "a.stp"), algorithm, iterations=100).cost == optimum


def test_a_priced_bound_is_rounded_up_to_whole_costs():
    unlisted, _ = both_forms(draw_places("EUC_2D", 40, 5), 2)
    run = Run.start(unlisted, 0)
    run.best.offer(core := near_links(unlisted.places, np.arange(40), 2, run))
    relaxation = priced_relaxation(run, core)
    relaxation.raise_bound()
    assert run.best.bound == math.ceil(relaxation.bound - 1e-3) > 0
