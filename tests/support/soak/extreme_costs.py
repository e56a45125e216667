"""Small instances whose costs strain a proof, beside prizes, rings and drops, by brute force."""

import math
from dataclasses import replace
from fractions import Fraction

import networkx as nx
import numpy as np

import gsp
from gsp.errors import listening
from gsp.model.requirements import Requirements
from gsp.model.rules.drops import OneDrop
from gsp.model.rules.prizes import Prizes
from tests.support.instances import listed_instance
from tests.support.oracles import valid_designs
from tests.support.soak.certificates import faults_of_certificate

NO_ROUTE = 1e15
COSTS = (
    lambda rng, count: rng.integers(0, 30, count).astype(float),
    lambda rng, count: rng.integers(1, 3000, count) / 1000,
    lambda rng, count: 1 + rng.random(count),
    lambda rng, count: 5e10 * rng.integers(0, 3, count) + rng.integers(0, 10, count),
    lambda rng, count: rng.integers(1, 3, count) + 3e-11 * rng.integers(0, 10, count),
    lambda rng, count: np.zeros(count),
)


def draw_extreme(seed):
    """A ring of streets with chords, and sites. Some links, and some prizes, are huge."""
    rng = np.random.default_rng(seed)
    corners, sites = int(rng.integers(4, 7)), 3
    links = [
        (corners + site, tap)
        for site in range(sites)
        for tap in rng.choice(corners + site * (rng.random() < 0.2), 1 + (site < 2), replace=False)
    ]
    drop_count = len(links) * (rng.random() < 0.7)
    links += [(v, (v + 1) % corners) for v in range(corners) if rng.random() < 0.9]
    links += [rng.choice(corners + 1, 2, replace=False) for _ in range(14 - len(links))]
    ends = np.array(links[: rng.integers(10, 15)])
    draw = COSTS[seed % len(COSTS)]
    costs = draw(rng, len(ends))
    costs[rng.choice(len(ends), rng.integers(0, 4))] = rng.choice([NO_ROUTE, NO_ROUTE, 1e30])
    count = corners + sites
    levels = np.append(rng.integers(0, rng.integers(2, 4), corners), np.ones(sites, int))
    optional = None
    if rng.random() < 0.6:
        is_optional = rng.random(count) < rng.choice([0.5, 1])
        is_optional[-1] = True
        levels[is_optional] = 0
        prizes = draw(rng, count) + draw(rng, count) * rng.integers(0, 3, count)
        prizes[rng.random(count) < rng.choice([0, 0.3])] = NO_ROUTE
        optional = Prizes.build(np.flatnonzero(is_optional), prizes[is_optional])
    wanted = Requirements.build(np.flatnonzero(levels), levels[levels > 0], (), rng.random() < 0.3)
    rule = OneDrop.build(ends[:drop_count, 0], np.arange(drop_count))
    plain = listed_instance(f"extreme-{seed}", tuple(range(count)), ends, costs, wanted)
    return plain.under(rule, optional)


def exact_cost(instance, links):
    """Return what a design costs, as a fraction; None if it is several trees."""
    graph = nx.MultiGraph(instance.ends[links].tolist())
    cost = sum(map(Fraction, instance.costs[links].tolist()))
    if not instance.optional:
        return cost
    prizes = instance.prizes
    if instance.terminals:
        root = instance.terminals[0]
    else:
        root = next(iter(graph), max(prizes, key=prizes.get))
    graph.add_node(root)
    served = nx.node_connected_component(graph, root)
    if not instance.terminals and len(served) < len(graph):
        return None
    return cost + sum(Fraction(prize) for node, prize in prizes.items() if node not in served)


def exact_optimum(instance):
    """Return the optimum as a fraction, or None if there is no design."""
    designs = valid_designs(replace(instance, rules=()))
    for site in set(instance.drops.sites.tolist()) if instance.drops else ():
        drops = instance.drops.links[instance.drops.sites == site]
        designs = designs[designs[:, drops].sum(axis=1) <= 1]
    best = None
    link_costs = designs @ instance.costs
    for at in np.argsort(link_costs):
        if best is not None and link_costs[at] > best * (1 + 1e-14):
            break
        cost = exact_cost(instance, np.flatnonzero(designs[at]))
        if cost is not None and (best is None or cost < best):
            best = cost
    return best


def faults_with_extreme_costs(seed):
    """Return a line for each wrong answer, and for each proof that is missing."""
    instance = draw_extreme(seed)
    best = exact_optimum(instance)
    faults = faults_of_certificate(instance, seed)
    for algorithm in ("auto", "exact"):
        with listening(aloud=False):  # some designs must buy a link that stands for no route
            result = gsp.solve(instance, algorithm, seed=seed, time_limit=20)
        if best is None or result.cost is None:
            is_right = best is None and result.status == "infeasible"
        else:
            cost = exact_cost(instance, np.array(result.links, int))
            highest = max(point.lower_bound or 0 for point in result.trace)
            is_right = result.status == "optimal" and max(cost, highest) <= best * (1 + 1e-12)
        if not is_right:
            right = math.inf if best is None else float(best)
            faults.append(
                f"{instance.name}: {algorithm}: {result.status} {result.cost!r}, not {right!r}"
            )
    return faults
