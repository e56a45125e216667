"""Each step that transforms a problem keeps its valid designs, or at least its optimum."""

import itertools
import math
import warnings
from dataclasses import replace
from fractions import Fraction
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gsp
from gsp.arrays import stable_order
from gsp.model.requirements import Requirements
from gsp.solvers import demands, tolerances
from gsp.solvers.algorithms.pipelines import Pipelines
from gsp.solvers.exact.blocks import Blocks
from gsp.solvers.exact.stages.hub_ascent import HubAscent
from gsp.solvers.problem import Problem
from gsp.solvers.reductions.chains import contract_chains, drop_spare_parallels
from gsp.solvers.reductions.reduce import reduce
from gsp.solvers.relaxing import relax
from gsp.solvers.runs.run import Run
from gsp.solvers.steiner_tree.reductions.distance_tests import apply_distance_tests
from tests.support.instances import listed_instance
from tests.support.oracles import as_instance, brute_force, paths_between, valid_designs
from tests.support.pipelines import attempt_on
from tests.support.samples import cases
from tests.support.strategies import COSTS, instances, requirements


def closure(count, need_of, node_disjoint):
    """Return what each pair has in any valid design, as far as hubs tell."""
    need = np.array([[need_of(a, b) for b in range(count)] for a in range(count)])
    for _, a, b in itertools.product(range(count), repeat=3):
        through = np.sort(np.minimum(need[a], need[b]))[::-1]
        implied = (
            np.minimum(through, np.arange(1, count + 1)).max() if node_disjoint else through[0]
        )
        need[a, b] = max(need[a, b], implied) if a != b else 0
    return need.tolist()


@pytest.mark.parametrize("matrix_work", [demands.MATRIX_WORK, -1], ids=["as a matrix", "as a list"])
@settings(max_examples=cases(250))
@given(instance=instances(feasible=False), seed=st.integers(0, 99))
@pytest.mark.long
def test_simplified_requirements_have_the_same_valid_designs(matrix_work, instance, seed):
    with mock.patch.object(demands, "MATRIX_WORK", matrix_work):
        problem = Problem.of(instance)
    valid = valid_designs(instance)
    assert np.array_equal(valid_designs(as_instance(problem)), valid)
    rng = np.random.default_rng(seed)
    for design in (*(rng.random((4, len(instance.costs))) < 0.8), *valid[:4]):
        assert problem.is_met_by(design) == (valid == design).all(axis=1).any()


@pytest.mark.parametrize("matrix_work", [demands.MATRIX_WORK, -1], ids=["as a matrix", "as a list"])
@settings(max_examples=cases(150))
@given(wanted=requirements(9))
def test_simplified_requirements_neither_ask_more_nor_less(matrix_work, wanted):
    """Unlike the test above, this one does not depend on a graph that tells the two apart."""
    instance = listed_instance("bare", tuple(range(9)), np.zeros((0, 2)), np.zeros(0), wanted)
    with mock.patch.object(demands, "MATRIX_WORK", matrix_work):
        simplified = as_instance(Problem.of(instance))
    before, after = (
        closure(9, one.requirement, wanted.node_disjoint) for one in (instance, simplified)
    )
    assert before == after


@settings(max_examples=cases(100))
@given(needs=st.lists(st.integers(0, 3), min_size=36, max_size=36))
def test_a_long_list_of_pairs_is_thinned_in_batches_to_the_same_requirements(needs):
    wanted = Requirements.build(range(9), 0, np.column_stack([*np.triu_indices(9, 1), needs]))
    instance = listed_instance("bare", tuple(range(9)), np.zeros((0, 2)), np.zeros(0), wanted)
    with mock.patch.object(demands, "BATCH", 7):
        simplified = as_instance(Problem.of(instance))
    assert closure(9, instance.requirement, False) == closure(9, simplified.requirement, False)


def assert_keeps_the_optimum(instance, problem):
    rest = as_instance(problem)
    designs = valid_designs(rest)
    links = problem.expand(designs[np.argmin(designs @ rest.costs)])
    assert gsp.verify(instance, instance.describe(links))
    assert math.fsum(instance.costs[links]) == pytest.approx(
        brute_force(instance), rel=1e-13, abs=0
    )
    assert problem.offset + brute_force(rest) == pytest.approx(
        brute_force(instance), rel=1e-13, abs=0
    )


@pytest.mark.parametrize("step", [contract_chains, drop_spare_parallels, reduce])
@settings(max_examples=cases(120))
@given(instance=instances() | instances(single=True))
@pytest.mark.long
def test_reductions_keep_the_optimum(step, instance):
    reductions = Pipelines().choose(Problem.of(instance)).reductions
    arguments = [Run.start(instance, 0), reductions] if step is reduce else []
    assert_keeps_the_optimum(instance, step(Problem.of(instance), *arguments))


@settings(max_examples=cases(300))
@given(instance=instances(single=True))
@pytest.mark.long
def test_tree_reductions_keep_the_optimum(instance):
    assert_keeps_the_optimum(instance, apply_distance_tests(Problem.of(instance)))


@settings(max_examples=cases(300))
@given(instance=instances())
@pytest.mark.long
def test_blocks_add_up_to_the_optimum(instance):
    problem = Problem.of(instance)
    bridges, blocks = Blocks(problem).split()
    design = bridges.copy()
    for block in blocks:
        part = problem.part(block.links, block.wanted)
        designs = valid_designs(part)
        design[block.links] = designs[np.argmin(designs @ part.costs)]
    assert gsp.verify(instance, instance.describe(np.flatnonzero(design)))
    assert problem.cost(design) == pytest.approx(brute_force(instance), rel=1e-13, abs=0)


@given(instance=instances())
def test_the_hub_bound_stays_below_the_optimum(instance):
    attempt = attempt_on(instance)
    if attempt.problem.least_degree.any() and HubAscent().applies(attempt):
        with mock.patch.object(attempt.incumbent, "raise_bound") as raise_bound:
            HubAscent().run(attempt)
        assert max(call.args[0] for call in raise_bound.call_args_list) <= brute_force(instance) * (
            1 + 1e-13
        )


@given(costs=COSTS.flatmap(lambda cost: st.lists(cost, min_size=2, max_size=8)))
def test_scaling_loses_no_cheaper_design(costs):
    unit = tolerances.common_unit(np.array(costs, float))
    sums = sorted(
        {
            math.fsum(part)
            for size in range(len(costs))
            for part in itertools.combinations(costs, size + 1)
        }
    )
    for cheaper, upper in itertools.pairwise(sums):
        if Fraction(cheaper) < Fraction(upper) * (1 - Fraction(tolerances.TOLERANCE)):
            assert cheaper <= tolerances.cutoff(upper, unit, upper) < upper
        assert tolerances.round_up(upper * (1 + 1e-14), unit) <= upper * (1 + 1e-14)


@given(instance=instances(feasible=False))
def test_relaxing_lowers_each_pair_to_what_the_graph_allows(instance):
    with warnings.catch_warnings(action="ignore", category=gsp.InputWarning):
        relaxed = relax(instance)
    for u, v in itertools.combinations(instance.terminals, 2):
        there = paths_between(instance.edges, u, v, instance.disjoint == "node")
        assert relaxed.requirement(u, v) == min(instance.requirement(u, v), there)
    assert gsp.solve(relaxed).cost == pytest.approx(brute_force(relaxed), rel=1e-12, abs=0)


@settings(max_examples=cases(120))
@given(instance=instances())
def test_renumbering_keeps_the_optimum(instance):
    with mock.patch("gsp.solvers.problem.LOCALISED_FROM", 0):
        assert_keeps_the_optimum(instance, replace(Problem.of(instance)).localised)


@given(values=st.lists(st.floats(allow_nan=False), min_size=1, max_size=30))
def test_the_quick_sort_is_the_stable_one(values):
    long = np.random.default_rng(0).choice(np.append(values, np.nextafter(values, 0)), 3000)
    assert np.array_equal(stable_order(long), np.argsort(long, kind="stable"))
