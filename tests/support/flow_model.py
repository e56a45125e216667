"""The textbook flow model on ``scipy.optimize.milp``: an oracle for tests, and a peer in the benchmark."""

import itertools

import networkx as nx
import numpy as np
from scipy import optimize, sparse


def commodities(instance):
    """Return all pairs if paths are node-disjoint, and else a maximum spanning forest of the requirements."""
    graph = nx.Graph()
    for a, b in itertools.combinations(instance.requirements.terminals.tolist(), 2):
        if need := int(instance.requirements.between(a, b)):
            graph.add_edge(a, b, weight=need)
    return list((graph if instance.disjoint == "node" else nx.maximum_spanning_tree(graph)).edges(data="weight"))


def solve_by_flows(instance, time_limit=60):
    """Return the design, or None, and whether it is proven optimal."""
    links, nodes, pairs = len(instance.costs), len(instance.nodes), commodities(instance)
    if not pairs:
        return [], True
    arcs, shape = np.arange(2 * links), (nodes, 2 * links)
    leaves = sparse.csr_array((np.ones(2 * links), (instance.ends.ravel(), arcs)), shape=shape)
    enters = sparse.csr_array((np.ones(2 * links), (instance.ends[:, ::-1].ravel(), arcs)), shape=shape)
    uses, each = sparse.csr_array((np.ones(2 * links), (arcs // 2, arcs))), sparse.eye_array(len(pairs))
    supply, room = np.zeros((len(pairs), nodes)), np.ones((len(pairs), nodes))
    for row, (a, b, need) in enumerate(pairs):
        supply[row, [a, b]], room[row, b] = (need, -need), need
    no_links = sparse.csr_array((len(pairs) * nodes, links))
    bought = sparse.kron(np.ones((len(pairs), 1)), sparse.eye_array(links))
    rows = [
        (sparse.hstack([no_links, sparse.kron(each, leaves - enters)]), supply.ravel(), supply.ravel()),
        (sparse.hstack([-bought, sparse.kron(each, uses)]), -np.inf, 0),
    ]
    if instance.disjoint == "node":
        rows.append((sparse.hstack([no_links, sparse.kron(each, enters)]), -np.inf, room.ravel()))
    costs = np.concatenate([instance.costs, np.zeros(2 * links * len(pairs))])
    options = {"time_limit": time_limit, "mip_rel_gap": 0}
    whole = np.arange(len(costs)) < links
    found = optimize.milp(costs, constraints=rows, integrality=whole, bounds=(0, 1), options=options)
    return None if found.x is None else instance.describe(np.flatnonzero(found.x[:links] > 0.5)), found.status == 0
