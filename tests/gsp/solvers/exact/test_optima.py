from dataclasses import replace

import highspy
import networkx as nx
import numpy as np
import pytest

import gsp
from gsp.generators import generate
from gsp.model.requirements import Requirements
from gsp.solvers.algorithms.proving import AUTO, EXACT
from gsp.solvers.exact.relaxation.program import LinearProgram
from gsp.solvers.runs.run import Run
from tests.support.instances import listed_instance
from tests.support.oracles import brute_force, paths_between, random_instance
from tests.support.pipelines import Variant, attempt_on
from tests.support.samples import cases
from tests.support.soak.differential import VARIANTS, draw_case


def assert_proves(instance, optimum, variant):
    result, _ = variant.solve(Run.start(instance, 0))
    assert result.status == "optimal", instance
    assert result.cost == pytest.approx(optimum, rel=1e-11, abs=0), instance
    assert all((point.lower_bound or 0) <= optimum * (1 + 1e-11) for point in result.trace), (
        instance
    )


@pytest.mark.parametrize("first", range(0, cases(420), 140))
@pytest.mark.parametrize("name", ["usual", "branching alone"])
def test_exact_equals_brute_force(name, first):
    for seed in range(first, first + 140):
        instance = random_instance(seed)
        variant = VARIANTS[name]._replace(tuning=AUTO if seed % 5 == 0 else EXACT)
        assert_proves(instance, brute_force(instance), variant)


def test_steiner_forests_equal_brute_force():
    for seed in range(60):
        graph = random_instance(seed, nodes=9, links=15)
        pairs = np.random.default_rng(seed).integers(len(graph.nodes), size=(3, 2)).tolist()
        joined = [(a, b, 1) for a, b in pairs if a != b and paths_between(graph.edges, a, b, False)]
        instance = listed_instance(
            "forest",
            graph.nodes,
            graph.ends,
            graph.costs,
            Requirements.build(graph.nodes, 0, joined),
        )
        assert_proves(instance, brute_force(instance), Variant(EXACT))


@pytest.mark.parametrize("node_disjoint", [False, True])
def test_two_rings_with_one_path_between_them_get_their_bridge(node_disjoint):
    """Each terminal needs two paths, and yet not each link lies on a cycle."""
    rings = [(a + first, b + first) for first in (0, 3) for a, b in ((0, 1), (0, 2), (1, 2))]
    ends = np.array([*rings, (0, 3), (1, 4), (2, 5), (0, 6), (1, 6), (3, 6), (5, 6)])
    pairs = [(0, 3, 1), *((a, b, 2) for a, b in rings)]
    wanted = Requirements.build(range(6), 0, pairs, node_disjoint)
    for seed in range(10):
        costs = np.random.default_rng(seed).integers(1, 20, len(ends))
        instance = listed_instance("rings", tuple(range(7)), ends, costs, wanted)
        assert attempt_on(instance).formulation.directed
        assert_proves(instance, brute_force(instance), VARIANTS["branching alone"])


def test_a_bound_that_falls_short_of_a_whole_point_cannot_hide_a_cheaper_design(monkeypatch):
    """So each design near the optimum must be cut off by itself."""
    cases = [draw_case(seed).instance for seed in (1, 2, 7, 10, 13)]
    optima = [gsp.solve(one, "exact").cost for one in cases]
    true_bound = LinearProgram.lagrangian_bound

    def short_bound(program):
        bound, reduced = true_bound(program)
        return 0.995 * bound, reduced

    monkeypatch.setattr(LinearProgram, "lagrangian_bound", short_bound)
    for instance, optimum in zip(cases, optima, strict=True):
        assert_proves(instance, optimum, VARIANTS["branching alone"])


def test_proofs_go_on_where_another_user_of_highs_has_set_its_threads():
    highspy.Highs.resetGlobalScheduler(True)
    other = highspy.Highs()
    other.silent()
    other.setOptionValue("threads", 2)
    other.run()
    instance = draw_case(2).instance
    assert_proves(instance, gsp.solve(instance).cost, VARIANTS["branching alone"])
    highspy.Highs.resetGlobalScheduler(True)


def test_a_stopped_proof_gives_a_design_and_a_valid_bound():
    instance = generate("geometric", 1, nodes=50, terminals=14, connectivity=3)
    stopped, optimum = gsp.solve(instance, "exact", iterations=0), gsp.solve(instance).cost
    assert stopped.status == "feasible"
    assert 0.8 * optimum < stopped.lower_bound <= optimum <= stopped.cost
    assert stopped.gap == pytest.approx(100 * (stopped.cost / stopped.lower_bound - 1))


@pytest.mark.parametrize(
    ("file", "optimum"),
    [
        ("steiner/c13", 258),
        ("steiner/d18", 223),
        ("steiner/cc6-2p", 3271),
        ("edge/eil51-r2", 426),
        ("node/b11-n2", 158),
    ],
)
def test_published_optima_are_proven(reference_data, file, optimum):
    assert_proves(gsp.read(reference_data / "instances" / f"{file}.stp"), optimum, Variant())


def test_two_islands_are_proven_as_a_spanning_forest():
    graph, rng = nx.disjoint_union(*[nx.grid_2d_graph(15, 15)] * 2), np.random.default_rng(0)
    nx.set_edge_attributes(graph, {edge: int(rng.integers(10, 99)) for edge in graph.edges}, "cost")
    with pytest.warns(gsp.InputWarning):
        result = gsp.solve(gsp.Instance.from_networkx(graph, relax=True), iterations=0)
    assert (result.status, result.cost) == (
        "optimal",
        nx.minimum_spanning_tree(graph, "cost").size("cost"),
    )


def test_a_model_that_is_too_large_gives_way_to_a_cheaper_bound(monkeypatch):
    base = generate("geometric", 1, nodes=150, terminals=30)
    pairs = np.column_stack([base.requirements.terminals.reshape(2, -1).T, np.ones(15)])
    instance = replace(base, requirements=Requirements.build(base.requirements.terminals, 0, pairs))
    optimum = gsp.solve(instance)
    monkeypatch.setattr("gsp.solvers.exact.formulation.model.MOST_COLUMNS", 0)
    assert optimum.status == "optimal"
    assert 0.6 * optimum.cost < gsp.solve(instance, iterations=0).lower_bound < optimum.cost
