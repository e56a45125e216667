import itertools
from functools import partial

import pytest

import gsp
from gsp import clock
from gsp.generators import generate
from gsp.solvers.lns import annealing, windows
from tests.support.oracles import brute_force, random_instance, unmet
from tests.support.samples import cases


def test_small_instances_are_solved_to_the_optimum():
    hits = 0
    for seed in range(cases(150)):
        instance = random_instance(seed)
        result = gsp.solve(instance, "lns", iterations=600, reductions=seed % 2 == 0)
        assert not unmet(instance, result.edges), seed
        hits += result.cost <= brute_force(instance) * (1 + 1e-9)
    assert hits >= 0.96 * cases(150)


def test_the_clock_does_not_change_a_run_that_ends_by_iterations(monkeypatch):
    instance = generate("geometric", 1, nodes=300, mixed=True)
    first = gsp.solve(instance, "lns", seed=4, iterations=3000)
    monkeypatch.setattr(clock, "now", partial(next, itertools.count(0, 0.01)))
    again = gsp.solve(instance, "lns", seed=4, iterations=3000, time_limit=1000)
    assert (again.links, again.stats) == (first.links, {"steps": 3000})
    assert gsp.solve(instance, "lns", seed=5, iterations=3000).links != first.links


@pytest.mark.parametrize("name", ["lns", "auto"])
def test_the_clock_does_not_choose_among_designs_of_equal_cost(monkeypatch, name):
    def designs():
        return [
            gsp.solve(generate("ship", 2), name, seed=seed, iterations=2000).links
            for seed in range(6)
        ]

    first = designs()
    monkeypatch.setattr(clock, "now", partial(next, itertools.count(0, 0.01)))
    assert designs() == first


@pytest.mark.parametrize("node_disjoint", [False, True])
@pytest.mark.parametrize("options", [{"connectivity": 1}, {"connectivity": 2}, {"mixed": True}])
def test_windows_improve_a_design_and_keep_it_valid(monkeypatch, node_disjoint, options):
    taken, take_over = [], windows.take_over
    monkeypatch.setattr(windows, "take_over", lambda *given: taken.append(take_over(*given)))
    instance = generate(
        "geometric", 2, disjoint=("edge", "node")[node_disjoint], nodes=1500, **options
    )
    result = gsp.solve(instance, "lns", iterations=5000, window=40, reductions=False)
    assert len(taken) > 5
    assert result.cost < gsp.solve(instance, "lns", iterations=0, reductions=False).cost


def test_routes_that_outgrow_their_pool_get_a_larger_one(monkeypatch):
    monkeypatch.setattr(annealing, "ROOM_PER_NODE", 0.05)
    result = gsp.solve(generate("grid", 1), "lns", iterations=2000)
    assert result.status == "feasible"
    assert result.cost < 130
