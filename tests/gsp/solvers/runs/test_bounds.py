"""A false bound is an error, and never a proof."""

import math
from unittest import mock

import numpy as np
import pytest

import gsp
from gsp.errors import SolverError
from gsp.generators import generate
from gsp.model.requirements import Requirements
from gsp.solvers.exact.stages.dual_ascent import DualAscent
from gsp.solvers.runs.best import Best, Bound
from gsp.solvers.runs.proof import Proof
from gsp.solvers.runs.subproblem import Subproblem
from tests.support.instances import listed_instance, with_costs

PARALLEL = listed_instance("parallel", "ab", [(0, 1)] * 3, [10, 12, 7], Requirements.build([0, 1]))


def best_at_ten():
    best = Best(PARALLEL)
    best.offer(np.array([0]))
    return best


@pytest.mark.parametrize("bound", [Bound(999), Bound(999, cutoff=10), Bound(12, error=1)], ids=str)
def test_a_bound_above_a_design_is_an_error(bound):
    with pytest.raises(SolverError, match="contradicts a design that costs 10"):
        best_at_ten().raise_bound(bound)


@pytest.mark.parametrize("value", [math.inf, math.nan, 999])
def test_a_proof_takes_neither_infinity_nor_a_false_bound(value):
    best = best_at_ten()
    with pytest.raises(SolverError):
        Proof(best, 1).raise_bound(value)
    assert not best.is_proven


def test_a_design_below_a_bound_is_an_error():
    best = best_at_ten()
    best.raise_bound(Bound(8))
    with pytest.raises(SolverError, match="contradicts a design that costs 7"):
        best.offer(np.array([2]))


@pytest.mark.parametrize(("bound", "kept"), [(Bound(999, 6), 6), (Bound(7, error=0.5), 6.5)])
def test_a_bound_counts_only_up_to_its_cutoff_and_less_its_error(bound, kept):
    best = best_at_ten()
    best.raise_bound(bound)
    assert (best.bound, best.is_proven) == (kept, False)


def test_a_bound_may_pass_the_design_once_a_test_has_set_that_aside():
    best = best_at_ten()
    proof = Proof(best, 1)
    assert proof.admits(np.array([9, 10])).tolist() == [True, False]
    proof.raise_bound(12)
    assert (best.bound, best.is_proven) == (10, True)


def test_a_subproblem_gives_its_bound_in_the_parents_costs_with_its_error():
    parent = best_at_ten()
    bounds = []
    penalised = with_costs(PARALLEL, PARALLEL.costs + 1e17)
    best = Subproblem(penalised, parent.offer, np.array([0]), -1e17, bounds.append).best_under(
        parent
    )
    best.close()
    assert bounds[-1].certain < 7 and not parent.is_proven


def test_a_stage_that_claims_too_much_fails_the_run():
    def claim(_, attempt):
        attempt.incumbent.raise_bound(99 * attempt.incumbent.upper)

    with mock.patch.object(DualAscent, "run", claim), pytest.raises(SolverError):
        gsp.solve(generate("ship", 1))
