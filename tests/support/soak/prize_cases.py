"""The differential test's cases with prizes, against the flow model on each choice of terminals."""

import itertools
import math
from dataclasses import replace
from unittest import mock

import numpy as np

import gsp
from gsp.model.requirements import Requirements
from gsp.model.rules.prizes import Prizes
from gsp.solvers.rewrites.prizes import improving
from gsp.solvers.rewrites.prizes.ascents import Ascents
from tests.support.soak.certificates import faults_of_certificate

OPTIONAL = 4
ORACLE_SECONDS = 2


def with_prizes(instance, seed):
    """Keep up to three terminals, and give some other nodes a prize of a few links, or of 0."""
    rng = np.random.default_rng(seed)
    wanted = instance.requirements
    kept = rng.permutation(len(wanted.terminals))[: rng.integers(0, 4)]
    required = Requirements.build(
        wanted.terminals[kept], wanted.levels[kept], (), wanted.node_disjoint
    )
    others = np.setdiff1d(np.arange(len(instance.nodes)), required.terminals)
    prizes = [rng.choice(instance.costs, rng.integers(0, 6)).sum() for _ in range(OPTIONAL)]
    optional = Prizes.build(rng.choice(others, OPTIONAL, replace=False), prizes)
    return replace(instance, requirements=required).under(optional)


def optimum(instance, prices, oracle):
    """Return the least cost of the flow model's designs. It is the optimum if they are optimal."""
    prizes = instance.prizes
    best = math.inf
    for size in range(len(prizes) + 1):
        for served in itertools.combinations(prizes, size):
            pairs = itertools.combinations(sorted([*instance.terminals, *served]), 2)
            need = {pair: max(1, instance.requirement(*pair)) for pair in pairs}
            links = []
            if need:
                graph = len(instance.nodes), instance.ends, prices
                links, _ = oracle(*graph, need, instance.disjoint == "node", ORACLE_SECONDS)
            missed = [prize for node, prize in prizes.items() if node not in served]
            if links is not None:
                best = min(best, math.fsum([*instance.costs[links], *missed]))
    return best


def faults_with_prizes(instance, prices, seed, oracle):
    """Return a line for each wrong answer. The instance has levels of 1 or more, and no pairs."""
    instance = with_prizes(instance, seed)
    best = optimum(instance, prices, oracle)
    results = {"prizes": gsp.solve(instance, seed=seed)}
    with mock.patch.object(Ascents, "with_root", lambda self, part: part):
        results["twins alone"] = gsp.solve(instance, "exact", seed=seed)
        with mock.patch.multiple(improving, MANY_TWINS=0, WINDOW_TWINS=2):
            results["windows"] = gsp.solve(instance, "exact", seed=seed)
    with mock.patch.object(improving, "MANY_TWINS", 0):
        results["tight links"] = gsp.solve(instance, "exact", seed=seed)
    return faults_of_certificate(instance, seed) + [
        f"{instance.name}: {name}: {result.status} {result.cost!r}, not {best!r}"
        for name, result in results.items()
        if result.status != "optimal"
        or max(result.cost, *(point.lower_bound or 0 for point in result.trace))
        > best * (1 + 1e-12)
    ]
