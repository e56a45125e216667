import itertools

import networkx as nx
import numpy as np
import pytest

import gsp
from gsp.generators import generate
from gsp.solvers import witness as routing
from gsp.solvers.problem import Problem
from gsp.verification import counting, listed, network, pairs
from gsp.verification.verdict import check_links
from gsp.verification.witness import ANY_EARLIER, Questions, confirmed
from tests.support.oracles import paths_between, random_instance, unmet
from tests.support.samples import cases


@pytest.mark.parametrize(("arcs_per_call", "large"), [(100_000, 2000), (1, 2000), (100_000, 1)])
def test_verdicts_agree_with_networkx(monkeypatch, arcs_per_call, large):
    monkeypatch.setattr(counting, "LARGE", large)
    monkeypatch.setattr(network, "ARCS_PER_CALL", arcs_per_call)
    verdicts = set()
    for seed in range(cases(150)):
        instance = random_instance(seed, nodes=10, links=36, feasible=False)
        chosen = np.random.default_rng(seed).random(len(instance.costs)) < 0.85
        edges = instance.describe(np.flatnonzero(chosen))
        verdict, expected = gsp.verify(instance, edges), unmet(instance, edges)
        assert {(pair.u, pair.v): pair.found for pair in verdict.unmet} == expected, seed
        assert Problem.of(instance).is_met_by(chosen) == verdict.valid == (not expected), seed
        verdicts.add(verdict.valid)
    assert verdicts == {True, False}


def false_witness(instance, links):
    """It routes over all candidate links, and passes them off as the design's."""
    whole = routing.witness_for(instance, np.arange(len(instance.costs)))
    return lambda questions: whole(questions) % (10**9, max(1, 2 * len(links)))


@pytest.mark.parametrize("large", [1, 2000])
@pytest.mark.parametrize("witness", ["none", "true", "false"])
def test_hubs_and_witnesses_change_no_verdict(monkeypatch, large, witness):
    for module, name, value in (
        (counting, "LARGE", large),
        (listed, "FIRST_BATCH", 2),
        (routing, "SMALL", -1),
        (pairs, "MANY_PAIRS", 2),
    ):
        monkeypatch.setattr(module, name, value)
    verdicts = set()
    for seed in range(cases(150)):
        instance, rng = (
            random_instance(seed, nodes=10, links=70, feasible=seed % 2),
            np.random.default_rng(seed),
        )
        links = np.flatnonzero(rng.random(len(instance.costs)) < rng.choice([0.8, 1]))
        route = None if witness == "none" else routing.witness_for(instance, links)
        route = false_witness(instance, links) if witness == "false" else route
        verdict = check_links(instance, links, witness=route)
        assert {(pair.u, pair.v): pair.found for pair in verdict.unmet} == unmet(
            instance, instance.describe(links)
        ), seed
        verdicts.add(verdict.valid)
    assert verdicts == {True, False}


@pytest.mark.parametrize(
    ("arcs", "target", "for_edges", "for_nodes"),
    [
        ([0, 2, 4, 6, 8, 10], 4, True, False),  # both paths pass node 2
        ([0, 2, 4], 2, True, True),
        ([0, 2, 4], ANY_EARLIER, True, False),  # both end at one node
        ([0, 2, 4, 6], ANY_EARLIER, True, False),
        ([0, 4], ANY_EARLIER, False, False),  # node 1 is no sink
        ([4, 4], 2, False, False),
        ([4], 2, False, False),
        ([0, 3, 4], 2, False, False),
        ([0, 2, 99], 2, False, False),
    ],
)
def test_a_witness_proves_only_true_disjoint_paths(arcs, target, for_edges, for_nodes):
    ends = np.array([(0, 1), (1, 2), (0, 2), (2, 4), (2, 3), (3, 4)])
    questions = Questions(
        np.array([0]), np.array([target]), np.array([2]), np.array([5, 9, 0, 9, 1])
    )
    flows = np.array([(0, arc) for arc in arcs])
    assert [confirmed(ends, kind, questions, flows)[0] for kind in (False, True)] == [
        for_edges,
        for_nodes,
    ]


def test_the_cut_of_an_unmet_pair_separates_it():
    checked = 0
    for seed in range(80):
        instance = random_instance(seed, feasible=False)
        for pair in gsp.verify(instance, instance.edges).unmet:
            rest = instance.edges
            for link in pair.cut_links:
                rest.remove(link)
            rest = [edge for edge in rest if not {*edge[:2]} & {*pair.cut_nodes}]
            assert len(pair.cut_links) + len(pair.cut_nodes) == pair.found
            assert not {pair.u, pair.v} & {*pair.cut_nodes}
            assert paths_between(rest, pair.u, pair.v, False) == 0
            checked += 1
    assert checked > 50


@pytest.mark.parametrize("node_disjoint", [False, True])
@pytest.mark.parametrize("mixed", [False, True])
@pytest.mark.parametrize("large", [1, 2000])
def test_batched_flows_find_any_missing_link(monkeypatch, node_disjoint, mixed, large):
    monkeypatch.setattr(counting, "LARGE", large)
    monkeypatch.setattr(network, "ARCS_PER_CALL", 1)
    instance = generate(
        "geometric",
        3,
        disjoint=("edge", "node")[node_disjoint],
        nodes=150,
        terminals=90,
        mixed=mixed,
    )
    # Pruned, so every link is needed.
    links = np.array(gsp.solve(instance, "lns", iterations=0).links)
    for missing in range(0, len(links), 12):
        assert not check_links(instance, np.delete(links, missing), most=1)


def test_paths_are_disjoint_and_as_many_as_there_are():
    for seed in range(60):
        instance = random_instance(seed, nodes=9, links=25)
        paths = gsp.verify(instance, instance.edges).paths(0, 1)
        assert len(paths) == paths_between(instance.edges, 0, 1, instance.disjoint == "node")
        spare = nx.MultiGraph(instance.ends.tolist())
        for path in paths:
            assert (path[0], path[-1]) == (0, 1)
            for u, v in itertools.pairwise(path):
                spare.remove_edge(u, v)
        inner = [node for path in paths for node in path[1:-1]]
        assert instance.disjoint == "edge" or len(inner) == len(set(inner))


def test_links_that_are_not_offered_fail_the_check():
    instance = gsp.Instance.from_networkx(
        nx.MultiGraph([("a", "b", {"cost": 5}), ("a", "b", {"cost": 2})])
    )
    assert gsp.verify(instance, [("b", "a")]).cost == 2
    assert gsp.verify(instance, [("a", "b"), ("a", "b", 2)]).cost == 7
    assert gsp.verify(instance, [("a", "b"), ("a", "c")]).faults == [
        "The link a–c is not a candidate link."
    ]
    assert "more often" in gsp.verify(instance, [("a", "b")] * 3).faults[0]
    assert "not 1" in gsp.verify(instance, [("a", "b", 1)]).faults[0]
