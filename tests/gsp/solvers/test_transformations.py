"""Each step that transforms a problem keeps its valid designs, or at least its optimum."""

import itertools
import math
import warnings
from dataclasses import replace
from fractions import Fraction
from unittest import mock

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gsp
from gsp.arrays import stable_order
from gsp.model.requirements import Requirements
from gsp.solvers import demands, tolerances
from gsp.solvers.algorithms.pipelines import Pipelines
from gsp.solvers.algorithms.proving import EXACT
from gsp.solvers.exact.blocks import Blocks
from gsp.solvers.exact.cuts.point import Point
from gsp.solvers.exact.cuts.series_parallel import SERIES_PARALLEL_CUTS
from gsp.solvers.exact.cuts.zero_half import PARTITION_CUTS
from gsp.solvers.exact.formulation.degrees import first_rows, lazy_rows
from gsp.solvers.exact.formulation.rows import stack
from gsp.solvers.exact.relaxation.reduced_costs import least_extra
from gsp.solvers.exact.stages.dual_ascent import DualAscent
from gsp.solvers.exact.stages.hub_ascent import HubAscent
from gsp.solvers.exact.tuning import Separation, Steps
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
from tests.support.soak.differential import with_early_cuts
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
@given(instance=instances() | instances(single=True))
@pytest.mark.long
def test_rows_and_fixing_keep_every_minimal_design(instance):
    """Each such design, in the model's columns, meets all rows and is not ruled out too dearly."""
    problem = drop_spare_parallels(Problem.of(instance))
    designs = valid_designs(as_instance(problem))
    if not problem.least_degree.any() or not problem.cost(
        designs[np.argmin(designs @ problem.costs)]
    ):
        return
    tuning = replace(with_early_cuts(EXACT, 0, 4, fixing_period=None), steps=Steps(count=5))
    attempt = attempt_on(instance, problem=problem, tuning=tuning)
    DualAscent().run(attempt)
    attempt.run.best.bound = None  # the rounds below must go on although there may be a proof
    formulation, root = attempt.formulation, attempt.relaxation
    rows = [*attempt.first_cuts, first_rows(formulation)]
    for _ in range(4):
        root.take_steps()
        root.add_cuts()
        rows.append(root.rows)
    if formulation.directed:
        lazy = lazy_rows(formulation)
        rows.append(
            lazy.placed(formulation, *np.nonzero(np.ones((formulation.layers, len(lazy.group)))))
        )
    extra, known = (
        least_extra(formulation, root.duals.reduced),
        {design.tobytes() for design in designs},
    )
    for design in designs[np.argsort(designs @ problem.costs)[:30]]:
        if not any(
            (design & (np.arange(len(design)) != link)).tobytes() in known
            for link in np.flatnonzero(design)
        ):
            point = as_columns(formulation, design)
            assert formulation.usable[point > 0].all()
            assert stack(rows).slack(point).min(initial=0) >= 0
            assert (
                root.bound + extra[point > 0].max()
                <= problem.cost(design) + 1e-12 * problem.costs.sum()
            )


@pytest.mark.parametrize("node_disjoint", [False, True])
@pytest.mark.parametrize(
    ("kind", "levels"),
    [
        *((PARTITION_CUTS, levels) for levels in [(3, 2, 2, 2, 2), (2, 2, 2, 1, 1)]),
        *itertools.product(
            [PARTITION_CUTS, SERIES_PARALLEL_CUTS], [(3, 3, 3, 3, 3), (3, 3, 3, 2, 1)]
        ),
    ],
    ids=lambda value: getattr(value, "name", str(value)),
)
def test_partition_cuts_keep_every_minimal_design(kind, levels, node_disjoint):
    """A wheel of six nodes with chords, and a Steiner node in one face.

    The points are random halves.
    """
    ends = [
        *((0, rim) for rim in range(1, 6)),
        *((rim, rim % 5 + 1) for rim in range(1, 6)),
        (1, 3),
        (6, 1),
        (6, 2),
    ]
    wanted = Requirements.build(range(1, 6), levels, [], node_disjoint)
    instance = listed_instance(
        "wheel", tuple(range(7)), np.array([*ends, (6, 4)]), np.arange(10.0, 24), wanted
    )
    attempt, rng = attempt_on(instance), np.random.default_rng(0)
    formulation, designs = attempt.formulation, valid_designs(instance)
    is_minimal = ((designs[:, None] >= designs).all(axis=2)).sum(axis=1) == 1
    columns = np.array([as_columns(formulation, design) for design in designs[is_minimal]])
    found = []
    for _ in range(150):
        values = rng.choice([0, 0.5, 0.5, 1], len(formulation.costs)) * formulation.usable
        point = Point(
            formulation,
            attempt.run,
            Separation(),
            values,
            None,
            0,
            known_rows=first_rows(formulation),
        )
        found.append(kind.find(point))
        assert (found[-1].slack(values) < 0).all()
    rows = stack(found)
    assert rows.rhs.max() >= min(sum(level >= 2 for level in levels) - 1, max(levels) + 1)
    assert (columns @ rows.matrix.T >= rows.rhs).all()


def as_columns(formulation, design):
    """Return the point of a design, by the words of the model's description and with NetworkX."""
    problem, groups, point = (
        formulation.problem,
        formulation.groups,
        np.zeros(len(formulation.costs)),
    )
    if not formulation.directed:
        return design.astype(float)
    graph = nx.MultiGraph(
        [(*problem.ends[link].tolist(), link, {}) for link in np.flatnonzero(design).tolist()]
    )
    bridges = {frozenset(bridge) for bridge in nx.bridges(graph)}
    for nodes in nx.connected_components(graph):
        served = sorted({int(groups.of[node]) for node in nodes} - {-1})
        depth = nx.shortest_path_length(graph, groups.roots[served[0]])
        if formulation.layers > 1:
            formulation.serving(point)[served[0], served] = 1
        for *_, link in graph.edges(nodes, keys=True):
            u, v = problem.ends[link].tolist()
            column = (
                2 * link + (depth[u] > depth[v]) if {u, v} in bridges else formulation.arcs + link
            )
            formulation.in_layers(point)[served[0], column] = 1
    return point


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
        assert upper / tolerances.lp_unit(upper, unit) <= tolerances.LP_COST * (1 + 1e-14)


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
