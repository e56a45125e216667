"""The textbook flow model on ``scipy.optimize.milp``: an oracle, and a peer in the benchmark."""

import itertools

import networkx as nx
import numpy as np
from scipy import optimize, sparse


def solve_by_flows(instance, time_limit=60):
    """Return the design of an instance, or None, and whether it is proven optimal."""
    wanted = instance.requirements
    need = {
        (a, b): int(wanted.between(a, b))
        for a, b in itertools.combinations(wanted.terminals.tolist(), 2)
    }
    links, proven = cheapest_links(
        len(instance.nodes), instance.ends, instance.costs, need, wanted.node_disjoint, time_limit
    )
    return None if links is None else instance.describe(np.array(links, int)), proven


def cheapest_links(nodes, ends, prices, need, node_disjoint, time_limit=60):
    """The same on plain data.

    Edge-disjoint paths need flows only along a maximum spanning forest of the pairs.
    """
    graph = nx.Graph((a, b, {"weight": paths}) for (a, b), paths in need.items() if paths)
    links, pairs = (
        len(prices),
        list((graph if node_disjoint else nx.maximum_spanning_tree(graph)).edges(data="weight")),
    )
    if not pairs:
        return [], True
    arcs, shape = np.arange(2 * links), (nodes, 2 * links)
    leaves = sparse.csr_array((np.ones(2 * links), (ends.ravel(), arcs)), shape=shape)
    enters = sparse.csr_array((np.ones(2 * links), (ends[:, ::-1].ravel(), arcs)), shape=shape)
    uses, each = (
        sparse.csr_array((np.ones(2 * links), (arcs // 2, arcs))),
        sparse.eye_array(len(pairs)),
    )
    supply, room = np.zeros((len(pairs), nodes)), np.ones((len(pairs), nodes))
    for row, (a, b, paths) in enumerate(pairs):
        supply[row, [a, b]], room[row, b] = (paths, -paths), paths
    no_links = sparse.csr_array((len(pairs) * nodes, links))
    bought = sparse.kron(np.ones((len(pairs), 1)), sparse.eye_array(links))
    rows = [
        (
            sparse.hstack([no_links, sparse.kron(each, leaves - enters)]),
            supply.ravel(),
            supply.ravel(),
        ),
        (sparse.hstack([-bought, sparse.kron(each, uses)]), -np.inf, 0),
    ]
    if node_disjoint:
        rows.append((sparse.hstack([no_links, sparse.kron(each, enters)]), -np.inf, room.ravel()))
    costs = np.concatenate([prices, np.zeros(2 * links * len(pairs))])
    options = {"time_limit": time_limit, "mip_rel_gap": 0}
    whole = np.arange(len(costs)) < links
    found = optimize.milp(
        costs, constraints=rows, integrality=whole, bounds=(0, 1), options=options
    )
    return None if found.x is None else np.flatnonzero(
        found.x[:links] > 0.5
    ).tolist(), found.status == 0
