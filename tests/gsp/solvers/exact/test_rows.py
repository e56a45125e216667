"""Each kind of row holds for all designs that it may assume, by brute force."""

import itertools
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings

from gsp.model.requirements import Requirements
from gsp.solvers.algorithms.proving import EXACT
from gsp.solvers.exact.cuts.forks import fork_rows
from gsp.solvers.exact.cuts.node_partitions import NODE_PARTITION_CUTS
from gsp.solvers.exact.cuts.point import Point
from gsp.solvers.exact.cuts.series_parallel import SERIES_PARALLEL_CUTS
from gsp.solvers.exact.cuts.zero_half import PARTITION_CUTS
from gsp.solvers.exact.formulation.degrees import Stars, first_rows, lazy_rows, mesh_rows
from gsp.solvers.exact.formulation.rows import stack
from gsp.solvers.exact.relaxation.reduced_costs import least_extra
from gsp.solvers.exact.stages.dual_ascent import DualAscent
from gsp.solvers.exact.tuning import Separation, Steps
from gsp.solvers.problem import Problem
from gsp.solvers.reductions.chains import drop_spare_parallels
from tests.support.instances import listed_instance
from tests.support.oracles import as_instance, irreducible, valid_designs
from tests.support.pipelines import attempt_on
from tests.support.samples import cases
from tests.support.soak.differential import with_early_cuts
from tests.support.strategies import instances


def small_dense_instance(seed):
    """Few terminals among six nodes. Small whole costs tie, and often break a triangle."""
    rng = np.random.default_rng(seed)
    pairs = np.column_stack(np.triu_indices(6, 1))
    ends = pairs[np.append(rng.permutation(15)[:11], rng.integers(15))]
    costs = rng.integers(seed % 3 == 0, 5, len(ends)).astype(float)
    count, is_node_disjoint = int(rng.integers(2, 6)), bool(seed % 4)
    levels = rng.integers(1, 4, count) if seed % 5 else np.full(count, 2)
    listed = [(0, 1, int(rng.integers(4)))] * (seed % 2)
    wanted = Requirements.build(range(count), levels, listed, is_node_disjoint)
    return listed_instance("dense", tuple(range(6)), ends, costs, wanted)


def test_fork_rows_keep_every_irreducible_design():
    cut_off = through_a_chain = 0
    for seed in range(cases(80)):
        instance, rng = small_dense_instance(seed), np.random.default_rng(seed)
        designs = valid_designs(instance)
        if not len(designs) or not Problem.of(instance).least_degree.any():
            continue
        whole = attempt_on(instance).formulation
        kept = irreducible(designs, instance.costs)
        # With links fixed away, the rows still speak of the designs that have none of those.
        for links in (
            np.ones(len(instance.costs), bool),
            kept[0] | kept[-1] | kept[len(kept) // 2],
        ):
            formulation, _ = whole.restricted(links)
            problem = formulation.problem
            arcs = np.flatnonzero(problem.least_degree[problem.ends.ravel()] == 0)
            if len(arcs):
                rows = fork_rows(formulation, arcs, rng.random(problem.link_count), -np.inf)
                slacks = kept[~(kept & ~links).any(axis=1)][:, links] @ rows.matrix.T
                assert slacks.min() >= 0, seed
                cut_off += (designs[:, links] @ rows.matrix.T).min() < 0
        steiner = np.flatnonzero(whole.problem.least_degree == 0)
        at_steiner = (instance.ends[:, :, None] == steiner).any(axis=1).astype(int)
        through_a_chain += (kept @ at_steiner == 2).any()
    assert min(cut_off, through_a_chain) > 10


@settings(max_examples=cases(300))
@given(instance=instances() | instances(single=True))
@pytest.mark.long
def test_rows_and_fixing_keep_every_irreducible_design(instance):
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
    blocks = lazy_rows(formulation) if formulation.directed else []
    if formulation.directed and formulation.meshed:
        blocks += mesh_rows(formulation, Stars(formulation), np.arange(problem.ends.size))
    for block in blocks:
        every = np.ones((formulation.layers, len(block.group)))
        rows.append(block.placed(formulation, *np.nonzero(every)))
    extra = least_extra(formulation, root.duals.reduced)
    kept = irreducible(designs, problem.costs)
    for design in kept[np.argsort(kept @ problem.costs)[:30]]:
        point = as_columns(formulation, design)
        assert formulation.usable[point > 0].all()
        assert stack(rows).slack(point).min(initial=0) >= 0
        most = problem.cost(design) + 1e-12 * problem.costs.sum()
        assert root.bound + extra[point > 0].max() <= most


@pytest.mark.parametrize(
    ("kind", "levels", "pairs", "node_disjoint"),
    [
        *itertools.product(
            [PARTITION_CUTS], [(3, 2, 2, 2, 2), (2, 2, 2, 1, 1)], [[], [(1, 4, 3)]], [False, True]
        ),
        *itertools.product(
            [PARTITION_CUTS, SERIES_PARALLEL_CUTS],
            [(3, 3, 3, 3, 3), (3, 3, 3, 2, 1)],
            [[]],
            [False, True],
        ),
        *itertools.product([NODE_PARTITION_CUTS], [(2, 2, 2, 2, 2), (3, 3, 2, 2, 1)], [[]], [True]),
    ],
    ids=lambda value: getattr(value, "name", str(value)),
)
def test_partition_cuts_keep_every_minimal_design(kind, levels, pairs, node_disjoint):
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
    wanted = Requirements.build(range(1, 6), levels, pairs, node_disjoint)
    instance = listed_instance(
        "wheel", tuple(range(7)), np.array([*ends, (6, 4)]), np.arange(10.0, 24), wanted
    )
    attempt, rng = attempt_on(instance), np.random.default_rng(0)
    formulation, designs = attempt.formulation, valid_designs(instance)
    bits = designs << np.arange(designs.shape[1])
    masks = bits.sum(axis=1)
    is_minimal = ~(designs & np.isin(masks[:, None] - bits, masks)).any(axis=1)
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
    least = min(sum(level >= 2 for level in levels) - 1, max(levels) + 1)
    assert rows.rhs.max() >= (2 if kind is NODE_PARTITION_CUTS else least)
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
