import math

import numpy as np
import pytest

import gsp
from gsp.exact import proof, root
from gsp.generators import generate
from gsp.problem import Problem
from gsp.reductions.reduce import reduce
from gsp.requirements import Requirements
from gsp.search import Search
from tests.support.flow_model import solve_by_flows
from tests.support.oracles import brute_force, paths_between, random_instance


@pytest.fixture(params=["all stages", "branching alone"])
def stages(request, monkeypatch):
    """Small instances are mostly settled before SCIP starts, so the second variant takes the early stages away."""
    if request.param == "branching alone":
        monkeypatch.setattr(proof, "table_work", lambda _: math.inf)
        monkeypatch.setattr(root, "PATIENCE", 0)
        monkeypatch.setattr("gsp.exact.first_order.STEPS", 1)
        monkeypatch.setattr("gsp.exact.incumbent.Incumbent.follow", lambda *_: None)


def assert_proves(instance, optimum, algorithm):
    result = gsp.solve(instance, algorithm)
    assert result.status == "optimal", instance
    assert result.cost == pytest.approx(optimum, rel=1e-11, abs=0), instance
    assert all((point.lower_bound or 0) <= optimum * (1 + 1e-11) for point in result.trace), instance


@pytest.mark.parametrize("first", range(0, 420, 140))
def test_exact_equals_brute_force(stages, first):
    for seed in range(first, first + 140):
        instance = random_instance(seed)
        assert_proves(instance, brute_force(instance), "auto" if seed % 5 == 0 else "exact")


@pytest.mark.parametrize("seed", range(12))
def test_exact_equals_the_flow_model_on_larger_graphs(stages, seed):
    instance = generate("geometric", seed, seed % 4 == 3, nodes=24, terminals=6, mixed=True)
    terminals = instance.requirements.terminals
    wanted = [
        Requirements.build(terminals, [1, 1, 1, 1, 2, 3]),
        Requirements.build(terminals, 0, np.column_stack([terminals.reshape(3, 2), [1, 1, 1]])),  # a Steiner forest
        Requirements.build(np.arange(0, 24, 4)),
        instance.requirements,
    ][seed % 4]
    instance = gsp.Instance(instance.name, instance.nodes, instance.ends, 100 + instance.costs % 11, wanted)
    edges, proven = solve_by_flows(instance)
    assert proven
    assert_proves(instance, sum(cost for *_, cost in edges), "exact")


def test_steiner_forests_equal_brute_force():
    for seed in range(60):
        graph = random_instance(seed, nodes=9, links=15)
        pairs = np.random.default_rng(seed).integers(len(graph.nodes), size=(3, 2)).tolist()
        joined = [(a, b, 1) for a, b in pairs if a != b and paths_between(graph.edges, a, b, False)]
        instance = gsp.Instance(
            "forest", graph.nodes, graph.ends, graph.costs, Requirements.build(graph.nodes, 0, joined)
        )
        assert_proves(instance, brute_force(instance), "exact")


def test_no_reduction_loses_the_optimum():
    shrunk = 0
    for seed in range(300):
        instance = random_instance(seed, nodes=8, links=13)
        problem = reduce(Problem.of(instance), Search(instance, 0))
        terminals = np.flatnonzero(problem.least_degree)
        wanted = Requirements.build(
            terminals, problem.needs.level[terminals], problem.needs.pairs, problem.node_disjoint
        )
        rest = gsp.Instance("rest", tuple(range(problem.nodes)), problem.ends, problem.costs, wanted)
        optimum = problem.offset + (brute_force(rest) if problem.nodes else 0)
        assert optimum == pytest.approx(brute_force(instance), rel=1e-12, abs=0), seed
        shrunk += len(problem.costs) < len(instance.costs)
    assert shrunk > 150


def test_a_stopped_proof_gives_a_design_and_a_valid_bound():
    instance = generate("matrix", 1)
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
    assert_proves(gsp.read(reference_data / "instances" / f"{file}.stp"), optimum, "auto")
