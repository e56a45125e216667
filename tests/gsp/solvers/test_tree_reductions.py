"""The reductions for trees on streets, against a plain dynamic program and the flow model."""

import itertools
from collections import Counter
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import gsp
from gsp.model.requirements import Requirements
from gsp.solvers.algorithms import ALGORITHMS
from gsp.solvers.lns.parameters import LnsParameters
from gsp.solvers.problem import Problem
from gsp.solvers.reductions.chains import drop_spare_parallels
from gsp.solvers.runs.run import Run
from gsp.solvers.steiner_tree.extended_tests import SWEEPS, ExtendedTests
from gsp.solvers.steiner_tree.reductions.steiner_distances import by_terminals
from tests.support.instances import listed_instance
from tests.support.oracles import as_instance, cheapest_tree
from tests.support.pipelines import Variant
from tests.support.samples import cases
from tests.support.soak.flow_model import cheapest_links

COSTS = (
    lambda rng, count: np.ones(count),
    lambda rng, count: rng.integers(1, 4, count),
    lambda rng, count: rng.integers(0, 3, count),
    lambda rng, count: rng.integers(1, 30, count) / 10,
    lambda rng, count: rng.integers(1, 4, count) * np.pi,  # ties that no unit tells of
    lambda rng, count: rng.integers(1, 12, count) ** 2,
    lambda rng, count: 1e10 + rng.integers(0, 5, count),
)


def streets(rng, rows, columns):
    """Return the ends of a grid with some streets missing, and some diagonals."""
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(rows, columns))
    ends = rng.permutation(np.array(graph.edges))
    spanning = nx.minimum_spanning_tree(nx.Graph(ends.tolist()))
    stays = [spanning.has_edge(*link) or rng.random() < 0.8 for link in ends.tolist()]
    corners = rng.choice((rows - 1) * columns - 1, rows, replace=False)
    return np.concatenate([ends[stays], np.column_stack([corners, corners + columns + 1])])


def town(seed, rows=None, columns=None, terminals=None):
    rng = np.random.default_rng(seed)
    ends = streets(rng, rows or rng.integers(3, 7), columns or rng.integers(4, 7))
    count = ends.max() + 1
    chosen = np.sort(rng.choice(count, terminals or rng.integers(2, 9), replace=False))
    costs = COSTS[seed % len(COSTS)](rng, len(ends))
    return listed_instance("town", tuple(range(count)), ends, costs, Requirements.build(chosen))


def optimum(problem):
    terminals = np.flatnonzero(problem.least_degree)
    return problem.offset + cheapest_tree(problem.nodes, problem.ends, problem.costs, terminals)


def assert_leads_back(instance, problem, best):
    """An optimal design of the reduced problem stands for one of the instance."""
    design = np.zeros(problem.link_count, dtype=bool)
    design[gsp.solve(as_instance(problem), "exact").links] = True
    verdict = gsp.verify(instance, instance.describe(problem.expand(design)))
    assert verdict.valid
    assert verdict.cost == pytest.approx(best, rel=1e-12)


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("sweep", [SWEEPS[0], replace(SWEEPS[-1], breaks_ties=False), SWEEPS[-1]])
@pytest.mark.long
def test_sweeps_keep_the_optimum(sweep, threads):
    gains = Counter()
    for seed in range(70 * threads, 70 * threads + 70):
        instance = town(seed)
        problem = drop_spare_parallels(Problem.of(instance))
        best = optimum(problem)
        run = Run.start(instance, seed, threads=threads)
        with run.log.stage("sweeps"):
            for _ in range(3):
                problem = drop_spare_parallels(sweep.shrink(problem, run))
                assert optimum(problem) == pytest.approx(best, rel=1e-12), seed
        gains.update(run.log.entries[-1].gains)
        assert_leads_back(instance, problem, best)
    assert gains["extension"] > 500
    assert gains["node replacement"] > 15


def test_implied_profits_rule_out_a_link_that_distances_alone_do_not():
    """The way from 0 to 1 over node 2 costs 12, but saves terminal 3 at least 3 on its link."""
    ends = np.array([(0, 1), (0, 2), (2, 1), (2, 3), (3, 0), (0, 4), (1, 5)])
    wanted = Requirements.build([3, 4, 5])
    instance = listed_instance("profit", tuple(range(6)), ends, [10, 6, 6, 5, 11, 20, 20], wanted)
    for takes_profits in (True, False):
        sweep = replace(SWEEPS[0], most_nodes=2, most_degree=0, takes_profits=takes_profits)
        problem = sweep.shrink(Problem.of(instance), Run.start(instance, 0))
        assert (10 not in problem.costs) == takes_profits
        assert optimum(problem) == 57


def test_the_widest_gap_between_terminals_is_their_bottleneck_distance():
    for seed in range(14):
        instance = town(seed, 6, 6, 9)
        problem = Problem.of(instance)
        graph = nx.MultiGraph()
        graph.add_weighted_edges_from(zip(*instance.ends.T, instance.costs, strict=True))
        far = dict(nx.all_pairs_dijkstra_path_length(graph))
        pairs = list(itertools.combinations(instance.terminals, 2))
        tree = nx.minimum_spanning_tree(nx.Graph((a, b, {"weight": far[a][b]}) for a, b in pairs))
        tables = by_terminals(problem.graph, problem.least_degree > 0)
        for a, b in pairs:
            longest = max(far[u][v] for u, v in itertools.pairwise(nx.shortest_path(tree, a, b)))
            first, last = sorted(tables.place[[a, b], 0])
            assert tables.widest_gap[0, first:last].max() == pytest.approx(longest, rel=1e-12)


def ring_with_villages(seed, side):
    """A block in which some terminals need two paths, with two more blocks that hang on it."""
    rng = np.random.default_rng(seed)
    core = np.array(nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 3)).edges)
    one, other = streets(rng, side, side) + 8, streets(rng, side, side) + 8 + side**2
    ends = np.concatenate([core, one, other, [(4, 8 + side**2)]])
    count = ends.max() + 1
    terminals = np.append([0, 2, 6], np.sort(rng.choice(np.arange(7, count), 2 * side, False)))
    wanted = Requirements.build(terminals, [2] * 3 + [1] * 2 * side, [], bool(seed % 2))
    costs = COSTS[seed % 4](rng, len(ends))
    return listed_instance("villages", tuple(range(count)), ends, costs, wanted)


@pytest.mark.long
def test_with_levels_a_sweep_keeps_the_optimum_and_leaves_the_mesh_alone():
    for seed in range(cases(16)):
        instance = ring_with_villages(seed, 4)
        pairs = itertools.combinations(instance.terminals, 2)
        need = {pair: instance.requirement(*pair) for pair in pairs}
        links, proven = cheapest_links(
            len(instance.nodes), instance.ends, instance.costs, need, bool(seed % 2), 20
        )
        problem = SWEEPS[-1].shrink(Problem.of(instance), Run.start(instance, seed))
        assert proven
        assert problem.link_count < len(instance.costs)
        assert np.array_equal(problem.ends[:12], instance.ends[:12])
        assert_leads_back(instance, problem, instance.costs[links].sum())


@pytest.mark.parametrize(
    "instance", [town(5, 50, 50, 150), ring_with_villages(3, 36)], ids=["tree", "levels"]
)
def test_lns_takes_the_quick_sweeps(instance):
    run = Run.start(instance, 0, iterations=200)
    ALGORITHMS["lns"].load()(run, LnsParameters())
    reduced, swept = (
        entry for entry in run.log.entries if entry.stage in ("reductions", "extended tests")
    )
    assert swept.links < 0.7 * reduced.links
    assert gsp.verify(instance, instance.describe(run.best.links))


@pytest.mark.long
def test_auto_sweeps_the_blocks_that_can_only_be_trees(monkeypatch):
    removed, shrink = [], ExtendedTests.shrink

    def counting(tests, problem, run):
        smaller = shrink(tests, problem, run)
        removed.append(problem.link_count - smaller.link_count)
        return smaller

    monkeypatch.setattr(ExtendedTests, "shrink", counting)
    assert gsp.solve(ring_with_villages(3, 50)).status == "optimal"
    assert sum(removed) > 500


@pytest.mark.long
@pytest.mark.parametrize("seed", [0, 1, 3, 4, 5, 6])  # free links leave the sweeps too little
def test_a_larger_town_has_the_same_optimum_with_the_sweeps_as_without(seed):
    instance = town(seed, 7, 150, 120)
    fields = {ExtendedTests: {"least_links": 0}}
    swept, used = Variant(fields=fields).solve(Run.start(instance, seed))
    plain, _ = Variant(without=("extended tests",)).solve(Run.start(instance, seed))
    assert "extension" in used
    assert (swept.status, swept.cost) == ("optimal", pytest.approx(plain.cost, rel=1e-12))
