"""`exact` and `auto` against the flow model, on 12 to 40 nodes.

Run as a module, this is `make soak`.
"""

import argparse
import itertools
import math
import sys
import time
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import joblib
import numpy as np

import gsp
from gsp.model.requirements import Requirements
from gsp.solvers.algorithms.proving import AUTO, EXACT
from gsp.solvers.exact.branching.stage import Branching
from gsp.solvers.exact.stages.annealing import FirstAnnealing
from gsp.solvers.exact.stages.blocks import BlockDecomposition
from gsp.solvers.exact.stages.breeding import Breeding
from gsp.solvers.exact.stages.guided_subproblem import GuidedSubproblem
from gsp.solvers.exact.tuning import Separation
from gsp.solvers.runs.run import Run
from gsp.solvers.steiner_tree import sparse
from gsp.solvers.steiner_tree.extended_tests import ExtendedTests
from gsp.solvers.steiner_tree.node_branching import NodeBranching
from gsp.solvers.steiner_tree.treewidth_dp.stage import TreewidthDp
from gsp.solvers.steiner_tree.vertex_swaps.stage import VertexSwaps
from tests.support.commands import ROOT
from tests.support.instances import listed_instance
from tests.support.oracles import paths_between
from tests.support.pipelines import TECHNIQUES, Variant, with_rounds
from tests.support.soak.certificates import faults_of_certificate
from tests.support.soak.extreme_costs import faults_with_extreme_costs
from tests.support.soak.flow_model import cheapest_links
from tests.support.soak.prize_cases import faults_with_prizes
from tests.support.soak.slices import proof_in_slices
from tests.support.soak.survival import faults_under_rules

PRECISION = 1e-12
# Where the flow model has no proof by then, its design still is one that we must match.
ORACLE_SECONDS = 4
NEEDS = (
    *("tree", "forest", "uniform", "levels", "raised", "lowered", "pairs", "matrix", "access"),
    *("every node", "level 3"),
)
COSTS = ("whole", "ties", "free", "real", "near ties", "near multiples", "near decimals")
SLICED_EVERY = 4  # seeds, of which one also goes through gsp prove
DENSE_EVERY = 3  # seeds, of which one has all links where few terminals leave many Steiner nodes
# Small instances are mostly settled early, so each is also solved without the early stages.
PROGRAMS = ("Dreyfus-Wagner", "pruned DP", "treewidth DP", "node branching")
TREE_TESTS = ("chains", "distance tests", "root ascents")


def tree_method(name, fields=None):
    """Without the reductions and the other methods, this one must find the optimum."""
    others = tuple(other for other in PROGRAMS if other != name)
    return Variant(EXACT, TREE_TESTS + others, fields)


def with_early_cuts(tuning, zero_half, partition, **rounds):
    tuning = with_rounds(tuning, first_zero_half=zero_half, **rounds)
    mesh = replace(tuning.mesh_rounds, first_partition=partition)
    return replace(tuning, mesh_rounds=mesh, dense_mesh_rounds=mesh)


VARIANTS = {
    "usual": Variant(),
    "eager": Variant(
        replace(
            with_early_cuts(AUTO, 2, 3, fixing_period=2, few_columns=0, few_columns_from=5),
            separation=Separation(shared_from=0, rounded_from=0),
        ),
        PROGRAMS,
        {
            Breeding: {"size": 4, "least_density": 0, "least_nodes": 0},
            FirstAnnealing: {"steps": 0},
            BlockDecomposition: {"reporting_links": 0},
            GuidedSubproblem: {"least_links": 0, "largest_share": 9},
        },
    ),
    "large scale": Variant(
        replace(
            with_rounds(EXACT, patience=4, fixing_period=2),
            large_scale_links=0,
            large_scale_terminals=0,
        ),
        PROGRAMS,
    ),
    "early branching": Variant(
        with_early_cuts(EXACT, 4, 6, most=2),
        PROGRAMS,
        {
            Branching: {
                "root_patience": 1,
                "root_progress": 0.2,
                "progress": 0.2,
                "most_entries": 3000,
            }
        },
    ),
    "branching alone": Variant(
        EXACT,
        (*PROGRAMS, "relaxation"),
        {Branching: {"annealing_growth": math.inf}},
    ),
}
FEW_STEPS = sparse.METHOD._replace(steps=replace(sparse.METHOD.steps, count=10))
ALWAYS_EXTENDED = {"least_links": 0, "last_links": 0, "most_density": 99, "futile_share": 1}
TREE_VARIANTS = {
    "extended tests": Variant(
        AUTO,
        ("chains", "distance tests"),
        {ExtendedTests: ALWAYS_EXTENDED},
        are_all_trees_sparse=True,
    ),
    "sparse relaxation": Variant(
        AUTO,
        (*PROGRAMS, *TREE_TESTS, "dual ascent"),
        {GuidedSubproblem: {"least_links": 0}, sparse.CentralRoot: {"method": FEW_STEPS}},
        are_all_trees_sparse=True,
    ),
    "pruned DP": tree_method("pruned DP"),
    "treewidth DP": tree_method("treewidth DP", {TreewidthDp: {"work": 1e9}}),
    "node branching": tree_method(
        "node branching", {NodeBranching: {"least_density": 0, "widest_gap": 1}}
    ),
    "vertex swaps": Variant(
        AUTO,
        (*PROGRAMS, *TREE_TESTS, "dual ascent", "relaxation"),
        {VertexSwaps: {"least_density": 0, "most_passed": 1, "first_slices": 2, "most_slices": 2}},
    ),
}


class Case(NamedTuple):
    instance: gsp.Instance
    need: dict
    # Small costs that order the designs as the instance's do, so that the flow model is exact.
    prices: np.ndarray


def draw_links(rng, nodes):
    """Links between near points or any, with a ring through all nodes or a tree; some parallel."""
    points, order = rng.random((nodes, 2)), rng.permutation(nodes)
    far = (
        np.linalg.norm(points[:, None] - points, axis=2)
        if rng.random() < 0.5
        else rng.random((nodes, nodes))
    )
    pairs = np.column_stack(np.triu_indices(nodes, 1))
    near = pairs[np.argsort(far[pairs[:, 0], pairs[:, 1]])[: int(nodes * rng.uniform(0.6, 1.9))]]
    earlier = np.arange(nodes - 1) if rng.random() < 0.7 else rng.integers(np.arange(1, nodes))
    spine = np.column_stack([order[np.append(earlier, nodes - 1)], np.roll(order, -1)])
    ends = np.unique(np.sort(np.concatenate([near, spine]), axis=1), axis=0)
    return np.concatenate([ends, ends[rng.random(len(ends)) < rng.choice([0, 0.1])]])


def draw_costs(rng, kind, count):
    """Return the costs, and the prices for the flow model."""
    little, times = (
        rng.integers(0, 10, count),
        rng.integers(1, 4, count) if kind == "near multiples" else 1,
    )
    if kind.startswith("near"):
        return (times * 1e10 + little) * (
            1e-10 if kind == "near decimals" else 1
        ), times * 2000.0 + little
    costs = {
        "whole": rng.integers(1, 100, count),
        "ties": rng.integers(1, 3, count),
        "free": rng.integers(0, 4, count),
        "real": 1 + 9 * rng.random(count),
    }[kind].astype(float)
    return costs * (10.0 ** rng.integers(-8, 9) if kind == "real" else 1), costs


def make_dear(rng, costs, at_terminal):
    """Put one terminal on dear links, and mark one link as no route. Return costs and prices."""
    costs = costs + 10_000 * at_terminal
    is_marked = np.arange(len(costs)) == rng.integers(len(costs))
    return costs + rng.choice([1e9, 1e15]) * is_marked, costs + 1e6 * is_marked


def draw_needs(rng, kind, nodes, node_disjoint):
    """Return the terminals, their levels, and the listed pairs."""
    if kind == "every node":
        return list(range(nodes)), [int(rng.integers(2, 4))] * nodes, {}
    few = kind in ("matrix", "uniform") or (node_disjoint and kind != "forest")
    count = min(nodes, int(rng.integers(3, 8) if few else rng.integers(4, 15)))
    terminals, top = np.sort(rng.choice(nodes, count, replace=False)), int(rng.integers(2, 5))
    levels = {
        "tree": 1,
        "forest": 0,
        "pairs": 0,
        "matrix": 0,
        "uniform": min(top, 3),
        "level 3": 3,
    }.get(kind)
    if levels is None:
        levels = (
            1 + (rng.random(count) < 0.3) if kind == "access" else rng.integers(1, top + 1, count)
        )
    levels, listed = np.broadcast_to(levels, count), {}
    partner = rng.permutation(count) // rng.choice([2, 2, 3])
    for i, j in itertools.combinations(range(count), 2):
        pair, usual = (int(terminals[i]), int(terminals[j])), int(min(levels[i], levels[j]))
        if kind in ("forest", "pairs") and partner[i] == partner[j]:
            listed[pair] = 1 if kind == "forest" else int(rng.integers(1, top))
        elif kind == "matrix":
            listed[pair] = int(rng.integers(0, top))
        elif kind in ("raised", "lowered") and rng.random() < 0.25:
            listed[pair] = usual + 1 if kind == "raised" else int(rng.integers(0, usual))
    return terminals.tolist(), levels.tolist(), listed


def draw_case(seed):
    rng = np.random.default_rng(seed)
    kind, costs_kind, node_disjoint = (
        NEEDS[seed % len(NEEDS)],
        COSTS[seed % len(COSTS)],
        bool(seed % 2),
    )
    nodes = int(12 + 29 * rng.random() ** 2)
    if kind in ("every node", "level 3"):  # all pairs, so that no requirement is lowered
        nodes = int(rng.integers(7, 10))
        ends = np.column_stack(np.triu_indices(nodes, 1))
    elif kind in ("matrix", "uniform", "pairs") and seed % DENSE_EVERY == 0:
        nodes = int(rng.integers(8, 12))
        ends = np.column_stack(np.triu_indices(nodes, 1))
    else:
        ends = draw_links(rng, nodes)
    costs, prices = draw_costs(rng, costs_kind, len(ends))
    terminals, levels, listed = draw_needs(rng, kind, nodes, node_disjoint)
    if costs_kind == "whole" and seed % 2 == 0:
        costs, prices = make_dear(rng, costs, (ends == terminals[0]).any(axis=1))
    need = {}
    for (a, level_a), (b, level_b) in itertools.combinations(
        zip(terminals, levels, strict=True), 2
    ):
        need[a, b] = listed.get((a, b), min(level_a, level_b))
        if (
            need[a, b] > 1
            and (there := paths_between(ends.tolist(), a, b, node_disjoint)) < need[a, b]
        ):
            need[a, b] = listed[a, b] = there
    wanted = Requirements.build(
        terminals, levels, [(*pair, r) for pair, r in listed.items()], node_disjoint
    )
    return Case(
        listed_instance(f"{seed}: {kind}, {costs_kind}", tuple(range(nodes)), ends, costs, wanted),
        need,
        prices,
    )


def compare(seed, oracle=cheapest_links):
    """Return a case's faults, the stages that it reached, and whether the flow model proved it."""
    instance, need, prices = draw_case(seed)
    node_disjoint = instance.disjoint == "node"
    links, proven = oracle(
        len(instance.nodes), instance.ends, prices, need, node_disjoint, ORACLE_SECONDS
    )
    links = slice(None) if links is None else links
    optimum, faults, reached = math.fsum(instance.costs[links]), [], set()
    is_tree = NEEDS[seed % len(NEEDS)] == "tree"
    for name, variant in (VARIANTS | TREE_VARIANTS if is_tree else VARIANTS).items():
        threads = 2 if seed % 5 == 4 and variant.tuning.annealing.effort else 1
        run = Run.start(instance, seed, iterations=10**9, threads=threads)
        result, techniques = variant.solve(run)
        reached |= techniques
        highest = max(point.lower_bound or 0 for point in result.trace)
        wrong = result.status != "optimal" or max(result.cost, highest) > optimum * (1 + PRECISION)
        # The flow model's tolerance, or a design that is none.
        if result.cost < optimum * (1 - PRECISION):
            wrong |= any(
                paths_between(result.edges, *pair, node_disjoint) < r for pair, r in need.items()
            )
        if wrong:
            faults.append(
                f"{instance.name}: {name}: {result.status} {result.cost!r}, not {optimum!r}"
            )
    faults += faults_of_certificate(instance, seed)
    if proven and seed % SLICED_EVERY == 0:
        faults += proof_in_slices(instance, optimum, seed).faults
    if NEEDS[seed % len(NEEDS)] in ("tree", "access") and not len(instance.requirements.pairs):
        faults += faults_with_prizes(instance, prices, seed, oracle)
    ruled_faults, names = faults_under_rules(seed)
    faults += ruled_faults + faults_with_extreme_costs(seed)
    return faults, reached | (names & TECHNIQUES), proven


def soak():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=10**9)
    parser.add_argument("--minutes", type=float, default=math.inf)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    given = parser.parse_args()
    end, oracle = (
        time.monotonic() + 60 * given.minutes,
        joblib.Memory(ROOT / "outputs" / "soak", verbose=0).cache(cheapest_links),
    )
    seeds = itertools.takewhile(
        lambda _: time.monotonic() < end, range(given.first, given.first + given.cases)
    )
    done, sure, wrong, stages = 0, 0, 0, Counter()
    for faults, reached, proven in joblib.Parallel(-1, return_as="generator_unordered")(
        joblib.delayed(compare)(seed, oracle) for seed in seeds
    ):
        done, sure, wrong = done + 1, sure + proven, wrong + bool(faults)
        stages.update(reached)
        for line in faults + [f"{done:,} cases, {wrong} wrong"] * (done % 200 == 0):
            print(line, flush=True)
    print(f"{done:,} cases, of which the flow model proved {sure:,}: {wrong} wrong.")
    print(f"Cases that reached each stage: {dict(stages.most_common())}")
    missed = TECHNIQUES - stages.keys()
    sys.exit(f"Never reached: {', '.join(sorted(missed))}" if missed else int(wrong > 0))


if __name__ == "__main__":
    soak()
