import json
import os
import subprocess
import sys

import networkx as nx
import numba
import numpy as np
import pytest

import gsp
from gsp.generators import generate
from gsp.solvers.agsp import algorithm, trails
from gsp.solvers.agsp.parameters import AgspParameters
from gsp.solvers.algorithms import Setting
from tests.support.instances import with_costs
from tests.support.oracles import random_instance, unmet


@pytest.mark.long
def test_every_random_instance_gets_a_valid_design():
    for seed in range(200):
        instance = random_instance(seed, nodes=10, links=26)
        result = gsp.solve(instance, "agsp", seed=seed, deposit=("quantity", "density")[seed % 2])
        assert result.cost is not None, seed
        assert not unmet(instance, result.edges), seed


@pytest.mark.parametrize("disjoint", ["edge", "node"])
def test_second_path_reroutes_the_first(disjoint):
    trap = nx.Graph()
    trap.add_weighted_edges_from(
        [("s", "a", 1), ("a", "b", 1), ("b", "t", 1), ("s", "b", 50), ("a", "t", 50)]
    )
    instance = gsp.Instance.from_networkx(
        trap, terminals=["s", "t"], connectivity=2, disjoint=disjoint
    )
    assert gsp.solve(instance, "agsp").cost == 103
    assert gsp.solve(instance, "agsp", link_reuse=False).status == "no_solution"


def test_na_and_nf_are_those_of_table_1():
    instance = gsp.Instance.from_networkx(
        nx.complete_graph(6), cost="hops", terminals=[0, 1], connectivity=2
    )
    result = gsp.solve(instance, "agsp", ANT_FACTOR=3, MAX_SOL=1)
    assert result.stats == {"na": 2 * (5 // 2) * 3, "nf": 1}


def test_ants_prefer_cheap_links_as_beta_says():
    """With α = 0 and β = 1, an ant at the middle node takes a link in proportion to 1 / cost."""
    graph = nx.MultiGraph(
        [(0, 1, {"cost": 1}), (1, 2, {"cost": 1}), (1, 2, {"cost": 3}), (2, 3, {"cost": 1})]
    )
    instance = gsp.Instance.from_networkx(graph, terminals=[0, 3])
    one_try = {"alpha": 0, "beta": 1, "ant_factor": 1, "max_paths": 1, "max_sol": 1}
    dear = np.mean(
        [gsp.solve(instance, "agsp", seed=seed, **one_try).cost == 5 for seed in range(800)]
    )
    assert dear == pytest.approx((1 / 4) ** 2, abs=0.025)  # both ants must take the dear link


@numba.njit
def tick(state, rules, is_new_attempt, trodden, arcs, sums):
    now = float(state.counters[trails.TICK])
    if is_new_attempt:
        trails.clear_deltas(state, rules)
    trails.update_prob_trans(state, rules, arcs, len(arcs), now, sums)
    for link in trodden:
        trails.deposit(state, rules, link, now)
    state.counters[trails.TICK] += 1


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"alpha": 0.5, "beta": 1, "rho": 1},
        {"alpha": 1, "rho": 0.1, "deposit": "density"},
        {"alpha": 10, "beta": 90},
    ],
)
def test_transition_probabilities_are_those_of_the_articles_formulas(values):
    """Here W is updated on every link at every tick, as Figure 2 prints it."""
    given, rng = AgspParameters(**values), np.random.default_rng(0)
    rules, costs = trails.Rules.of(given), rng.integers(1, 30, 6).astype(float)
    state, sums = trails.make_trails(6, 20, rules), np.zeros(6)
    trails.set_prices(state, rules, costs, 0.001)
    w, delta = np.full(6, given.min_trail), np.zeros(6)
    for now in range(150):
        trodden = rng.integers(0, 5, rng.integers(0, 3) * (now < 100))
        tick(state, rules, now % 40 == 0, trodden, 2 * np.arange(6, dtype=np.uint32), sums)
        logs = given.alpha * np.log(w) - given.beta * np.log(costs)
        weights = np.exp(logs - logs.max())
        assert np.diff(sums, prepend=0) / sums[-1] == pytest.approx(
            weights / weights.sum(), abs=1e-10
        )
        delta *= now % 40 != 0
        np.add.at(
            delta, trodden, given.q / costs[trodden] if given.deposit == "quantity" else given.q
        )
        w = given.rho * w + delta


def test_a_run_that_is_short_of_time_still_builds_valid_designs(monkeypatch):
    monkeypatch.setattr(algorithm, "HURRY_FROM", 0.0)
    for seed in range(30):
        instance = random_instance(seed, nodes=10, links=26)
        assert not unmet(
            instance, gsp.solve(instance, "agsp", seed=seed, time_limit=1000, iterations=1).edges
        )


def test_a_search_that_ends_early_has_a_shortest_path():
    """With endless attempts, only the bound ends the search.

    It must neither end it too soon nor never.
    """
    for seed in range(20):
        graph = nx.connected_watts_strogatz_graph(10, 4, 0.3, seed=seed)
        nx.set_edge_attributes(
            graph, {link: 1 + (7 * link[0] + seed * link[1]) % 9 for link in graph.edges}, "weight"
        )
        endless = {
            "alpha": 0,
            "beta": 0,
            "max_attempts": 10**9,
            "max_paths": 10**9,
            "iterations": 1,
        }
        result = gsp.solve(gsp.Instance.from_networkx(graph, terminals=[0, 5]), "agsp", **endless)
        assert result.cost == nx.dijkstra_path_length(graph, 0, 5)


@pytest.mark.parametrize("factor", [1e-9, 1e12])
def test_extreme_parameters_work_at_any_scale_of_costs(factor):
    ship = generate("ship", 1)
    scaled, extreme = (
        with_costs(ship, ship.costs * factor),
        {"alpha": 10, "beta": 10, "q": 10_000},
    )
    assert gsp.solve(scaled, "agsp", **extreme).cost / factor < 1.8 * gsp.solve(ship).cost


def test_compiled_and_interpreted_code_find_the_same_design():
    solve = "gsp.solve(generate('validation', 2), 'agsp', seed=3).links"
    code = f"import gsp; from gsp.generators import generate; print({solve})"
    plain = subprocess.check_output(
        [sys.executable, "-c", code], env=os.environ | {"NUMBA_DISABLE_JIT": "1"}
    )
    assert json.loads(plain) == gsp.solve(generate("validation", 2), "agsp", seed=3).links


def test_restarts_begin_with_the_plain_run_and_keep_the_best():
    instance = generate("ship", 1)
    gains = []
    for seed in range(4):
        plain = gsp.solve(instance, "agsp", seed=seed)
        again = gsp.solve(instance, "agsp", seed=seed, restart=True, iterations=100)
        assert plain.cost in [point.cost for point in again.trace] or again.cost < plain.cost
        gains.append(plain.cost - again.cost)
    assert min(gains) >= 0 < sum(gains)


def test_only_restarts_get_a_time_limit_and_other_run_ids():
    plain, unused, used = (
        Setting.parse("agsp", values).values()
        for values in ({}, {"restart": False}, {"restart": True})
    )
    assert plain == unused
    assert used == plain | {"restart": True, "time_limit": 10}
    assert "restart" not in plain
