import dataclasses
import itertools
import signal

import numpy as np
import pytest

import gsp
from gsp import clock
from gsp.errors import SolverError
from gsp.generators import FAMILIES, generate
from gsp.solvers.algorithms import ALGORITHMS


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_ctrl_c_returns_the_best_design_so_far(algorithm):
    seen = []

    def interrupt_once(point):
        if not seen:
            signal.raise_signal(signal.SIGINT)
        seen.append(point)

    result = gsp.solve(
        generate("geometric", 1, nodes=300), algorithm, time_limit=600, progress=interrupt_once
    )
    assert (result.interrupted, result.status, result.cost) == (True, "feasible", seen[-1].cost)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_run_ends_when_the_clock_passes_its_limit(algorithm, monkeypatch):
    """The clock is made up: it advances a millisecond whenever it is read."""
    instance, ticks = generate("geometric", 1, nodes=400, mixed=True), itertools.count()
    monkeypatch.setattr(clock, "now", lambda: next(ticks) / 1000)
    endless = {"max_iter": 10**6} if algorithm == "agsp" else {}
    assert (
        0.1 <= gsp.solve(instance, algorithm, time_limit=0.1, **endless).seconds <= 0.1 * 1.05 + 0.2
    )


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_seed_gives_one_design_and_a_trace_that_leads_to_it(algorithm):
    limit = {"iterations": 2000} if algorithm == "lns" else {}
    first, again = (gsp.solve(generate("ship", 2), algorithm, seed=7, **limit) for _ in range(2))
    costs = [point.cost for point in first.trace]
    assert first.edges == again.edges
    assert costs == sorted(costs, reverse=True)
    assert (costs[-1], first.trace[-1].lower_bound) == (first.cost, first.lower_bound)


def test_an_invalid_design_is_never_reported(monkeypatch):
    monkeypatch.setattr(
        "gsp.solvers.algorithms.lns.solve", lambda run, _: run.best.offer(np.arange(3))
    )
    with pytest.raises(SolverError, match="invalid design"):
        gsp.solve(generate("ship", 1), "lns")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"algorithm": "agps"}, 'Did you mean "agsp"'),
        ({"algorithm": "agsp", "alfa": 1}, 'Did you mean "alpha"'),
        ({"algorithm": "agsp", "rho": 1.5}, "rho must be a number from 0 to 1"),
        ({"algorithm": "agsp", "max_sol": 2.5}, "max_sol must be a whole number"),
        ({"algorithm": "agsp", "deposit": "cycle"}, "quantity or density"),
        ({"time_limit": float("nan")}, "time_limit must be"),
        ({"seed": -1}, "seed must be"),
    ],
)
def test_bad_arguments_are_named(given, message):
    with pytest.raises(gsp.InputError, match=message):
        gsp.solve(generate("ship", 1), **given)


def test_an_instance_cannot_be_changed():
    instance = generate("ship", 1)
    with pytest.raises(ValueError, match="read-only"):
        instance.costs[0] = 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        instance.name = "other"


@pytest.mark.parametrize("family", FAMILIES)
def test_families_are_seeded_and_have_the_articles_sizes(family):
    instance = generate(family, 5)
    assert instance.digest == generate(family, 5).digest != generate(family, 6).digest
    assert gsp.verify(instance, instance.edges)
    sizes = {
        "grid": (120, 33),
        "ship": (63, 9),
        "matrix": (61, 13),
        "validation": (16, 6),
        "geometric": (100, 10),
    }
    assert (len(instance.nodes), len(instance.terminals)) == sizes.get(family, (50, 50))
    assert family != "grid" or len(instance.costs) == 268


@pytest.mark.parametrize("algorithm", ["auto", "exact", "lns", "agsp"])
def test_a_run_is_never_dearer_than_its_start(algorithm, tmp_path):
    instance = generate("grid", 1)
    best = gsp.solve(instance)
    gsp.write(best, tmp_path / "design.csv")
    for limits in ({"iterations": 1}, {"time_limit": 1e-6}):
        assert (
            gsp.solve(instance, algorithm, start=tmp_path / "design.csv", **limits).cost
            == best.cost
        )
    assert (
        gsp.solve(instance, algorithm, start=instance.edges, iterations=1).cost
        < instance.costs.sum()
    )
    with pytest.raises(gsp.InputError, match="the design is not valid"):
        gsp.solve(instance, algorithm, start=best.edges[1:])
