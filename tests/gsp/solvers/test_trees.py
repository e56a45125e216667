"""Each method for Steiner trees alone, against a plain dynamic program."""

import math

import networkx as nx
import numpy as np
import pytest

import gsp
from gsp.generators import generate
from gsp.model.requirements import Requirements
from gsp.solvers.exact.incumbent import Incumbent
from gsp.solvers.kernels import shortest_path_heuristic as heuristic
from gsp.solvers.kernels.shortest_path_heuristic import completed_tree
from gsp.solvers.problem import Problem
from gsp.solvers.runs.run import Run
from gsp.solvers.steiner_tree.ascents import RootAscents
from gsp.solvers.steiner_tree.node_branching import NodeBranching
from gsp.solvers.steiner_tree.pruned_dp import store
from gsp.solvers.steiner_tree.pruned_dp.stage import PausedTable, PrunedDp
from gsp.solvers.steiner_tree.reductions.dear_terminals import discount_dear_terminals
from gsp.solvers.steiner_tree.rooted_ascent import RootedAscent
from gsp.solvers.steiner_tree.treewidth_dp import program
from gsp.solvers.steiner_tree.treewidth_dp.stage import TreewidthDp
from gsp.solvers.steiner_tree.vertex_swaps.annealing import Swapper
from tests.support.instances import listed_instance
from tests.support.oracles import cheapest_tree
from tests.support.pipelines import attempt_on

PRUNED_DP = PrunedDp(PausedTable(), work=3e9, is_last=True)
TREEWIDTH_DP = TreewidthDp(tries=20, work=2e7)
METHODS = [PRUNED_DP, TREEWIDTH_DP, TreewidthDp(tries=20, work=2e7, passes_from=0), NodeBranching()]

SEEDS = range(120)


def draw(seed, groups=False):
    """Grids, random graphs and hypercubes, with costs that tie, are free, or are real."""
    rng = np.random.default_rng(seed)
    shapes = (
        nx.grid_2d_graph(5, 7),
        nx.connected_watts_strogatz_graph(22, 4, 0.5, seed=seed),
        nx.hypercube_graph(4),
    )
    ends = np.array(nx.convert_node_labels_to_integers(shapes[seed % 3]).edges)
    count, size = ends.max() + 1, len(ends)
    costs = [
        rng.integers(1, 3, size),
        rng.integers(0, 4, size),
        rng.integers(80, 120, size),
        rng.random(size),
    ][seed % 4]
    terminals = np.sort(rng.choice(count, rng.integers(2, 10), replace=False))
    if groups:
        terminals = count + np.arange(len(terminals))
        hung = np.column_stack([terminals.repeat(3), rng.integers(0, count, 3 * len(terminals))])
        dear = costs.max() * rng.choice([25, 40, 1000]) + rng.integers(0, 3, len(hung))
        ends, costs, count = np.concatenate([ends, hung]), np.append(costs, dear), terminals[-1] + 1
    instance = listed_instance(
        "tree", tuple(range(count)), ends, costs, Requirements.build(terminals)
    )
    return instance, cheapest_tree(count, ends, costs, terminals)


def start_from_all_links(attempt):
    run, costs = attempt.run, attempt.problem.costs
    run.best.links, run.best.cost, run.best.bound = np.arange(len(costs)), costs.sum(), None
    attempt.incumbent._improver.best = np.ones(len(costs), dtype=bool)


@pytest.mark.parametrize("stage", METHODS, ids=lambda stage: stage.name)
def test_a_stage_finds_and_proves_the_optimum_from_a_poor_design(stage):
    for seed in SEEDS:
        instance, best = draw(seed)
        attempt = attempt_on(instance, seed)
        RootAscents(most_roots=1).run(attempt)
        start_from_all_links(attempt)
        stage.run(attempt)
        run = attempt.run
        assert (run.best.is_proven, run.best.cost) == (True, pytest.approx(best, rel=1e-12)), seed
        assert gsp.verify(instance, instance.describe(run.best.links)), seed


@pytest.mark.parametrize("stage", METHODS, ids=lambda stage: stage.name)
def test_the_tightest_cutoff_prunes_no_optimal_tree(stage, monkeypatch):
    for seed in SEEDS:
        instance, best = draw(seed)
        attempt, kept = attempt_on(instance, seed), []
        RootAscents().run(attempt)
        attempt.run.best.bound = None
        monkeypatch.setattr(Incumbent, "cutoff", best * (1 + 1e-12))
        monkeypatch.setattr(Incumbent, "upper", best * 1.001 + 1e-9)
        attempt.incumbent.offer, attempt.incumbent.raise_bound = kept.append, lambda _: None
        attempt.incumbent.close = lambda: None
        stage.run(attempt)
        assert min(instance.costs[design].sum() for design in kept) == pytest.approx(
            best, rel=1e-12
        ), seed
        monkeypatch.undo()


@pytest.mark.parametrize(
    ("stage", "module", "limit"),
    [(PRUNED_DP, store, "MOST_PAIRS"), (TREEWIDTH_DP, program, "MOST_TRACES")],
)
def test_a_table_that_runs_out_of_room_proves_nothing(stage, module, limit, monkeypatch):
    monkeypatch.setattr(module, limit, 8)
    instance = gsp.Instance.from_networkx(
        nx.convert_node_labels_to_integers(nx.hypercube_graph(4)),
        cost="hops",
        terminals=[0, 3, 5, 6, 9, 10, 12, 15],
    )
    attempt = attempt_on(instance, 0)
    RootAscents().run(attempt)
    start_from_all_links(attempt)
    stage.run(attempt)
    assert not attempt.run.best.is_proven


def test_an_ascent_never_overrates_the_trees_that_have_a_link():
    for seed in SEEDS[:40]:
        instance, best = draw(seed)
        problem = Problem.of(instance)
        terminals = instance.requirements.terminals
        rooted = RootedAscent.of(
            problem.graph, problem.least_degree > 0, int(terminals[0]), Run.start(instance, seed)
        )
        keep = rooted.least_costs() <= best * (1 + 1e-9)
        assert rooted.bound <= best * (1 + 1e-12)
        assert cheapest_tree(
            problem.nodes, instance.ends[keep], instance.costs[keep], terminals
        ) == pytest.approx(best)


def test_a_discount_on_dear_terminals_keeps_the_optimum():
    discounted = 0
    for seed in SEEDS:
        instance, best = draw(seed, groups=True)
        problem = discount_dear_terminals(Problem.of(instance))
        rest = cheapest_tree(
            problem.nodes, problem.ends, problem.costs, instance.requirements.terminals
        )
        assert problem.offset + rest == pytest.approx(best, rel=1e-12), seed
        assert gsp.solve(instance).cost == pytest.approx(best, rel=1e-12), seed
        discounted += problem.offset > 0
    assert discounted > len(SEEDS) / 2


def test_swapping_nodes_gives_valid_trees_at_the_cost_that_it_says():
    for seed in SEEDS[:30]:
        instance, best = draw(seed)
        problem = Problem.of(instance)
        no_links = np.zeros(problem.link_count, dtype=bool)
        start = completed_tree(problem.graph, problem.least_degree > 0, no_links)
        swapper = Swapper(problem, start, np.random.default_rng(seed))
        swapper.advance(0.2)
        verdict = gsp.verify(instance, instance.describe(np.flatnonzero(swapper.tree())))
        assert verdict.valid and best - 1e-9 <= verdict.cost <= swapper.cost + 1e-9 < math.inf


def test_a_tree_that_is_hurried_still_joins_all_terminals():
    instance = generate("geometric", 0, nodes=300, terminals=60, connectivity=1)
    problem = Problem.of(instance)
    terminal = problem.least_degree > 0
    root = int(terminal.argmax())
    growth = heuristic.start_growth(problem.graph, terminal, root)
    heuristic._grow(problem.graph, problem.costs.repeat(2), terminal, growth, True)
    assert growth.inside[terminal].all()
    assert problem.is_met_by(growth.inside[problem.ends].all(axis=1))
