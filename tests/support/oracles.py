"""Random small instances, and answers that owe nothing to the product."""

import itertools
import math

import networkx as nx
import numpy as np
from scipy.sparse import csgraph

from gsp.model.requirements import Requirements
from tests.support.instances import listed_instance

COSTS = (
    lambda rng, count: rng.integers(1, 10, count),
    lambda rng, count: rng.integers(0, 3, count),
    lambda rng, count: rng.random(count),
    lambda rng, count: rng.random(count) * 1e-6,
    lambda rng, count: 1e12 + rng.integers(0, 50, count) * 1e3,
    lambda rng, count: 10.0 ** rng.uniform(-6, 12, count),
    lambda rng, count: rng.integers(100, 111, count) / 100,
)


def random_instance(seed, nodes=7, links=14, feasible=True):
    """Levels or pairs from 0 to 4, parallel and free links, stray parts, at times one terminal."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(max(2, nodes // 2), nodes + 1))
    part = np.arange(count) >= (count - 2 if rng.random() < 0.15 and count > 3 else count)
    pairs = [
        pair for pair in itertools.combinations(range(count), 2) if part[pair[0]] == part[pair[1]]
    ]
    ends = np.array(pairs)[rng.integers(0, len(pairs), rng.integers(links // 2, links + 1))]
    terminals = np.sort(
        rng.choice(count, rng.integers(1 if rng.random() < 0.1 else 2, count + 1), replace=False)
    )
    kind, top = rng.integers(5), rng.integers(1, 5)
    levels = [top, rng.integers(0, top + 1, len(terminals)), 0, top, 1][kind]
    share = [0, 0, rng.choice([0.2, 1]), 0.4, 0][kind]
    listed = [
        (a, b, rng.integers(0, top + 1))
        for a, b in itertools.combinations(terminals, 2)
        if rng.random() < share
    ]
    node_disjoint, costs = bool(rng.integers(2)), COSTS[seed % len(COSTS)](rng, len(ends))
    wanted = Requirements.build(terminals, levels, listed, node_disjoint)
    instance = listed_instance(f"random-{seed}", tuple(range(count)), ends, costs, wanted)
    if feasible and (short := unmet(instance, instance.edges)):
        listed = [
            (a, b, short.get((a, b), instance.requirement(a, b)))
            for a, b in itertools.combinations(terminals, 2)
        ]
        wanted = Requirements.build(terminals, levels, listed, node_disjoint)
        instance = listed_instance(instance.name, instance.nodes, ends, costs, wanted)
    return instance


def paths_between(edges, u, v, node_disjoint):
    """Count disjoint paths with NetworkX."""
    network = nx.DiGraph()
    for node in {u, v, *(end for edge in edges for end in edge[:2])}:
        network.add_edge((node, "in"), (node, "out"), capacity=1 if node_disjoint else len(edges))
    for a, b, *_ in edges:
        for arc in (((a, "out"), (b, "in")), ((b, "out"), (a, "in"))):
            network.add_edge(
                *arc, capacity=network.get_edge_data(*arc, {"capacity": 0})["capacity"] + 1
            )
    return nx.maximum_flow_value(network, (u, "out"), (v, "in"))


def unmet(instance, edges):
    """Return the paths that each pair with too few of them has."""
    short = {}
    for u, v in itertools.combinations(instance.terminals, 2):
        need = instance.requirement(u, v)
        if need and (found := paths_between(edges, u, v, instance.disjoint == "node")) < need:
            short[u, v] = found
    return short


def valid_designs(instance):
    """Return every valid set of links, as rows of booleans, by trying them all on every cut."""
    count, (tails, heads) = len(instance.nodes), instance.ends.T
    need = np.array([[instance.requirement(u, v) for v in instance.nodes] for u in instance.nodes])
    cuts = {}
    for sides in itertools.product(
        (0, 1, 5) if instance.disjoint == "node" else (0, 1), repeat=count
    ):
        side = np.array(sides)
        mask = int(((side[tails] + side[heads] == 1) << np.arange(len(tails))).sum())
        cuts[mask] = max(
            cuts.get(mask, 0), need[side == 0][:, side == 1].max(initial=0) - (side == 5).sum()
        )
    designs = np.arange(2 ** len(tails))
    for mask, least in cuts.items():
        designs = designs[np.bitwise_count(designs & mask) >= least]
    return (designs[:, None] >> np.arange(len(tails))) & 1 == 1


def irreducible(designs, costs):
    """Return the designs that cannot do with fewer links at no more cost, by adding at most one."""
    known = set(designs @ (1 << np.arange(len(costs))))
    minimal = np.array(
        [
            design
            for design in designs
            if not any(
                design @ (1 << np.arange(len(costs))) - (1 << link) in known
                for link in np.flatnonzero(design)
            )
        ]
    )
    added = (minimal[None] & ~minimal[:, None]).sum(axis=2)
    sizes, totals = minimal.sum(axis=1), minimal @ costs
    is_better = (added <= 1) & (sizes[None] < sizes[:, None]) & (totals[None] <= totals[:, None])
    return minimal[~is_better.any(axis=1)]


def brute_force(instance):
    """Return the optimum."""
    designs = valid_designs(instance)
    return math.fsum(instance.costs[designs[np.argmin(designs @ instance.costs)]])


def cheapest_tree(count, ends, costs, terminals):
    """Return the cost of a Steiner tree: Dreyfus and Wagner, on the full matrix of distances."""
    if len(terminals) < 2:
        return 0.0
    matrix = np.full((count, count), np.inf)
    np.minimum.at(matrix, tuple(ends.T), costs)
    far = csgraph.floyd_warshall(
        csgraph.csgraph_from_dense(matrix, null_value=np.inf), directed=False
    )
    best = np.full((2 ** (len(terminals) - 1), count), np.inf)
    best[2 ** np.arange(len(terminals) - 1)] = far[terminals[:-1]]
    for subset in range(1, len(best)):
        parts = np.arange(1, subset)
        parts = parts[parts & subset == parts]
        if len(parts):
            best[subset] = ((best[parts] + best[subset - parts]).min(axis=0) + far).min(axis=1)
    return best[-1, terminals[-1]]


def as_instance(problem):
    """Return what a solver's problem asks, so that the oracles can answer it."""
    terminals = np.flatnonzero(problem.least_degree)
    wanted = Requirements.build(
        terminals, problem.needs.level[terminals], problem.needs.pairs, problem.node_disjoint
    )
    return listed_instance(
        "problem", tuple(range(max(1, problem.nodes))), problem.ends, problem.costs, wanted
    )
