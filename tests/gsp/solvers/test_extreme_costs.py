"""Penalties and huge costs neither widen the tolerance of a proof, nor cost one."""

from pathlib import Path

import numpy as np
import pytest

import gsp
from gsp.model.rules.prizes import Prizes
from gsp.solvers.rewrites import drops
from tests.support.instances import listed_instance
from tests.support.samples import cases
from tests.support.soak.extreme_costs import faults_with_extreme_costs

CASES = Path(__file__).with_name("cases")


@pytest.mark.parametrize("algorithm", ["auto", "exact"])
@pytest.mark.parametrize(
    ("name", "optimum"), [("rise", 465), ("twin", 114), ("near-ties", 140_000_000_066)]
)
def test_the_optimum_is_that_of_brute_force(name, optimum, algorithm):
    result = gsp.solve(gsp.read(CASES / f"{name}.stp"), algorithm)
    assert (result.status, result.cost, result.lower_bound) == ("optimal", optimum, optimum)


@pytest.mark.long
def test_random_extreme_costs():
    seeds = range(100, 100 + cases(60))
    assert [line for seed in seeds for line in faults_with_extreme_costs(seed)] == []


def many_prizes_on_rings():
    """The near ties on costs without a unit, where 120 more twins each get a design's cost."""
    instance = gsp.read(CASES / "near-ties.stp")
    sites = len(instance.nodes) + np.arange(120)
    optional = instance.optional
    return listed_instance(
        instance.name,
        (*instance.nodes, *(sites + 1).tolist()),
        np.concatenate([instance.ends, np.column_stack([sites, sites % 16])]),
        np.pi * np.append(instance.costs, np.ones(120)),
        instance.requirements,
        instance.drops,
        Prizes.build(
            np.append(optional.nodes, sites), np.pi * np.append(optional.values, np.ones(120))
        ),
    )


@pytest.mark.long
def test_penalties_that_are_too_high_for_a_proof_are_lowered():
    result = gsp.solve(many_prizes_on_rings(), iterations=10**9)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(np.pi * 140_000_000_186, rel=1e-12)


@pytest.mark.long
def test_a_proof_that_cannot_keep_the_tolerance_is_none(monkeypatch):
    monkeypatch.setattr(drops, "EXACT_PENALTIES", np.inf)
    result = gsp.solve(many_prizes_on_rings(), iterations=10**9)
    assert result.status == "feasible"
    assert result.cost * (1 - 1e-10) < result.lower_bound <= np.pi * 140_000_000_186


@pytest.mark.parametrize("algorithm", ["auto", "exact", "lns", "agsp"])
def test_the_rule_of_one_drop_alone_can_leave_no_design(algorithm):
    result = gsp.solve(gsp.read(CASES / "all-free.stp"), algorithm)
    assert result.status == "infeasible"
    assert "only one of its drops, but every design needs a second one at 6" in result.message
