"""The textbook model of risks and limits, on HiGHS: a flow for each pair and failure, as needed.

It knows edge-disjoint paths between all terminals, and no hubs.
"""

import math
import time

import numpy as np
from scipy import optimize, sparse
from scipy.sparse import csgraph

from gsp.model.rules.survival import SLACK, STRETCH, Survival

FLOWS_PER_ROUND = 30


def distances(instance, links, weights):
    graph = np.full((len(instance.nodes),) * 2, np.inf)
    np.minimum.at(graph, tuple(instance.ends[links].T), weights[links])
    return csgraph.dijkstra(csgraph.csgraph_from_dense(graph, null_value=np.inf), directed=False)


def breaches(instance, design):
    """Yield the worst pair of each failure as (excess, a, b, links down, weights, limit)."""
    rule = instance.rule(Survival)
    everything = instance.all_links()
    groups = [rule.risks.of(group) for group in range(len(rule.risks.names))]
    tests = [(rule.route, [[]])] * bool(rule.route) + [(None, groups)]
    tests += [(rule.backup, [[], *design[:, None], *groups])] * bool(rule.backup)
    nodes = np.arange(len(instance.nodes))
    is_pair = instance.requirements.between(nodes[:, None], nodes) * (nodes[:, None] < nodes) > 0
    for limit, failures in tests:
        weights = rule.weights(limit) if limit else np.ones(len(everything))
        for down in failures:
            found = distances(instance, np.setdiff1d(design, down), weights)
            best = distances(instance, np.setdiff1d(everything, down), weights)
            most = limit.value * (1 + SLACK) if limit else len(nodes)
            most = most * (best if limit and limit.kind == STRETCH else np.ones_like(best))
            is_broken = is_pair & np.isfinite(best) & (found > most)
            if is_broken.any():
                excess = found[is_broken] / most[is_broken]
                a, b = np.argwhere(is_broken)[excess.argmax()]
                yield excess.max(), a, b, down, weights if limit else None, most[a, b]


def solve_by_lazy_flows(instance, seconds):
    """Return the optimum, or None at the time limit."""
    end = time.monotonic() + seconds
    first, *others = instance.requirements.terminals
    flows = [(first, b, [], None, 0, instance.requirements.between(first, b)) for b in others]
    while (design := cheapest(instance, flows, end - time.monotonic())) is not None:
        found = sorted(breaches(instance, design), key=lambda one: -one[0])[:FLOWS_PER_ROUND]
        if not found:
            return math.fsum(instance.costs[design])
        flows += [(*one[1:], 1) for one in found]
    return None


def cheapest(instance, flows, seconds):
    """At a whole design, a unit flow within a limit on its length has a route within it."""
    links, nodes = len(instance.costs), len(instance.nodes)
    arcs = np.arange(2 * links)
    leaves, enters = (
        sparse.csr_array((np.ones(2 * links), (ends.ravel(), arcs)), (nodes, 2 * links))
        for ends in (instance.ends, instance.ends[:, ::-1])
    )
    uses = sparse.csr_array((np.ones(2 * links), (arcs // 2, arcs)))
    on_links, on_flows, least, most = [], [], [], []
    for a, b, down, weights, limit, paths in flows:
        supply = paths * (1.0 * (np.arange(nodes) == a) - (np.arange(nodes) == b))
        length = np.zeros(2 * links) if weights is None else weights.repeat(2)
        is_up = sparse.diags_array(1.0 - np.isin(np.arange(links), down))
        on_links += [sparse.csr_array((nodes + 1, links)), -is_up]
        on_flows.append(sparse.vstack([leaves - enters, sparse.csr_array(length[None]), uses]))
        least += [supply, np.full(1 + links, -np.inf)]
        most += [supply, [limit], np.zeros(links)]
    matrix = sparse.hstack([sparse.vstack(on_links), sparse.block_diag(on_flows)])
    costs = np.pad(instance.costs, (0, matrix.shape[1] - links))
    found = optimize.milp(
        costs,
        constraints=(matrix, np.concatenate(least), np.concatenate(most)),
        integrality=np.arange(len(costs)) < links,
        bounds=(0, 1),
        options={"time_limit": max(seconds, 1e-3), "mip_rel_gap": 0},
    )
    return np.flatnonzero(found.x[:links] > 0.5) if found.status == 0 else None
