"""Inputs that once got a wrong answer."""

import itertools
from unittest import mock

import networkx as nx
import numpy as np
import pytest

import gsp
from gsp import clock
from gsp.generators import generate
from gsp.model.requirements import Requirements
from gsp.solvers.algorithms import ALGORITHMS
from gsp.solvers.lns.pruning import offer
from gsp.solvers.runs.run import Run
from tests.support.instances import listed_instance
from tests.support.oracles import random_instance, unmet

THETA = [(1, 2, 1), (1, 4, 1), (4, 2, 1), (1, 5, 1), (5, 2, 1), (1, 3, 1)]
NEAR_TIES = [(2, 3, 3), (1, 3, 1), (3, 4, 7), (2, 5, 0), (1, 5, 6), (2, 4, 6), (4, 5, 9)]


def instance_of(links, terminals, levels=1, pairs=(), node_disjoint=False):
    """Nodes count from 1; node 0 stands idle."""
    rows = np.array(links)
    wanted = Requirements.build(terminals, levels, pairs, node_disjoint)
    return listed_instance(
        "case", tuple(range(int(rows[:, :2].max()) + 1)), rows[:, :2], rows[:, 2], wanted
    )


@pytest.mark.parametrize("algorithm", ["auto", "exact", "lns"])
@pytest.mark.parametrize("extra", [[], [(2, 3, 100)]])
def test_a_raised_pair_does_not_raise_its_ends_to_other_terminals(algorithm, extra):
    result = gsp.solve(
        instance_of(THETA + extra, [1, 2, 3], [1, 1, 2], [(1, 2, 3)], True),
        algorithm,
        iterations=100,
    )
    assert (result.status, result.cost) == ("feasible" if algorithm == "lns" else "optimal", 6)


def test_near_ties_are_told_apart():
    result = gsp.solve(
        instance_of([(u, v, 10**10 + little) for u, v, little in NEAR_TIES], [3, 4, 5], 2), "exact"
    )
    assert (result.status, result.cost) == ("optimal", 40000000019)


def test_links_that_lead_nowhere_never_count():
    path, tail, lone, ring = (
        [(1, 2, 1), (2, 3, 1)],
        [(2, 4, 1), (4, 5, 1)],
        [(6, 7, 1)],
        [(8, 9, 1), (9, 10, 1), (8, 10, 1)],
    )
    run = Run.start(instance_of(tail + path + lone + ring, [1, 3]), 0)
    offer(run, np.arange(8))
    assert (run.best.links.tolist(), run.best.cost) == ([2, 3], 2)


@pytest.mark.parametrize("algorithm", ["auto", "exact", "lns"])
@pytest.mark.long
def test_no_link_of_a_design_can_be_spared(algorithm):
    for seed in range(1, 280, 7):  # these have free links
        instance = random_instance(seed, nodes=9, links=20)
        edges = gsp.solve(instance, algorithm, iterations=50).edges
        assert all(unmet(instance, edges[:at] + edges[at + 1 :]) for at in range(len(edges))), seed


def test_very_dear_terminals_leave_no_stray_link():
    """Their cost sets the temperature, at which the other links are all but free."""
    graph = nx.grid_2d_graph(12, 12)
    nx.set_edge_attributes(graph, 1, "cost")
    graph.add_edges_from(
        (f"t{i}", (i, (5 * i + shift) % 12), {"cost": 10**5}) for i in range(12) for shift in (0, 3)
    )
    instance = gsp.Instance.from_networkx(graph, terminals=[f"t{i}" for i in range(12)])
    for seed in range(20):
        design = gsp.solve(instance, "lns", seed=seed, iterations=300).to_networkx()
        assert nx.is_tree(design)
        assert {node for node, degree in design.degree if degree == 1} <= set(instance.terminals)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_feasibility_test_gives_way_to_the_time_limit(algorithm):
    base, ticks = generate("geometric", 0, nodes=3000, terminals=2000), itertools.count()
    pairs = np.column_stack([base.requirements.terminals.reshape(2, -1).T, np.full(1000, 2)])
    instance = listed_instance(
        "pairs",
        base.nodes,
        base.ends,
        base.costs,
        Requirements.build(base.requirements.terminals, 0, pairs),
    )
    with mock.patch.object(clock, "now", lambda: next(ticks)):
        assert gsp.solve(instance, algorithm, time_limit=0.01).status == "no_solution"
