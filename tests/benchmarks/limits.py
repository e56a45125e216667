"""Time limits on the inputs that strain them: many pairs, a high r, dense and huge graphs."""

from dataclasses import replace

import numpy as np

import gsp
from gsp.generators import generate
from gsp.model.places import Places
from gsp.model.requirements import Requirements
from gsp.model.rules.prizes import Prizes
from tests.support.instances import instance_on_places, listed_instance

LIMIT = 1.0


def with_pairs(instance, level, need_of, node_disjoint):
    """`need_of(i, j)` gives the requirements of pairs of terminals, by their places."""
    terminals = instance.requirements.terminals
    i, j = np.triu_indices(len(terminals), 1)
    pairs = np.column_stack([terminals[i], terminals[j], need_of(i, j)])
    return replace(
        instance, requirements=Requirements.build(terminals, level, pairs, node_disjoint)
    )


def strains():
    rng = np.random.default_rng(0)
    for kind in ("edge", "node"):
        node = kind == "node"
        yield (
            f"r = 10, {kind}",
            generate("geometric", 0, disjoint=kind, nodes=1000, terminals=1000, connectivity=10),
        )
        yield f"r = 25, {kind}", generate("complete", 0, disjoint=kind, nodes=200, connectivity=25)
        yield (
            f"r = 3 on 10,000 nodes, {kind}",
            generate("geometric", 0, disjoint=kind, nodes=10_000, connectivity=3),
        )
        base = generate("geometric", 0, disjoint=kind, nodes=600, terminals=400, connectivity=4)
        for need in (2, 4):
            for level, how in ((1, "raised"), (need, "lowered")):
                regions = with_pairs(
                    base, level, lambda i, j, need=need: np.where(i % 2 == j % 2, need, 1), node
                )
                yield f"two regions of r = {need}, {how}, {kind}", regions
        yield (
            f"a random matrix, {kind}",
            with_pairs(base, 2, lambda i, _: rng.integers(0, 5, len(i)), node),
        )
        base = generate("geometric", 0, disjoint=kind, nodes=5000, terminals=1000, connectivity=3)
        yield (
            f"500 separate pairs, {kind}",
            with_pairs(base, 0, lambda i, j: np.where(j - i == 500, 3, 0), node),
        )
    for nodes, need in ((1000, 1), (2000, 1), (2000, 2)):
        yield (
            f"complete, {nodes} nodes, r = {need}",
            generate("complete", 0, nodes=nodes, terminals=300, connectivity=need),
        )
    for need in (1, 2):
        places = Places("EUC_2D", 1e6 * rng.random((100_000, 2)))
        wanted = Requirements.build(np.arange(100_000), need)
        yield (
            f"100,000 places, r = {need}",
            instance_on_places(places, wanted),
        )
    yield "unrooted prizes on 90,000 nodes", grid_with_prizes(rng, 300)


def grid_with_prizes(rng, side):
    ids = np.arange(side * side).reshape(side, side)
    ends = np.concatenate(
        [np.column_stack([one[:-1].ravel(), one[1:].ravel()]) for one in (ids, ids.T)]
    )
    prizes = Prizes.build(ids.ravel(), rng.integers(1, 60, ids.size))
    costs = rng.integers(1, 100, len(ends))
    nodes = tuple(range(ids.size))
    return listed_instance("grid", nodes, ends, costs, Requirements.build([]), prizes)


def figures(_):
    most = 1.05 * LIMIT + 0.2
    for name, instance in strains():
        # A copy has nothing cached, so each run pays for its own feasibility test.
        ants = () if instance.places or instance.optional else ("agsp",)
        results = [
            gsp.solve(replace(instance), one, time_limit=LIMIT)
            for one in ("auto", "lns", "exact", *ants)
        ]
        text = ", ".join(
            f"{one.algorithm} {one.seconds:.2f} s" + " (no design)" * (one.cost is None)
            for one in results
        )
        yield name, text, f"{most:.2f} s", max(one.seconds for one in results) <= most
