"""`gsp.disjoint_paths`: successive shortest paths on reduced costs (Suurballe 1974).

The repair of `lns` gets nothing back for a link that it reroutes a path from, since it has bought
that. So it is quick, but its paths need not be the cheapest, as these are.
"""

from collections.abc import Hashable
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from gsp.arrays import Array, LinkIds
from gsp.errors import InputError, counted
from gsp.model import limits
from gsp.model.instance import Instance, checked_instance
from gsp.parts.arguments import checked_prices
from gsp.solvers.kernels.distances import shortest_paths
from gsp.solvers.kernels.graph import Graph, make_graph


class _Network(NamedTuple):
    """Edges of capacity 1: two for each link, and then one through each node that is split."""

    graph: Graph  # its even arcs run along an edge, and its odd ones back
    exit: int  # what a node's number gets added on the side where paths leave it


_networks: WeakKeyDictionary[Instance, _Network] = WeakKeyDictionary()


def disjoint_paths(
    instance: Instance, u: Hashable, v: Hashable, count: int, prices: Any = None
) -> list[LinkIds]:
    """Return `count` disjoint paths of the least total price, each as its links from u to v."""
    source = checked_instance(instance, "disjoint_paths").node_id(u)
    target = instance.node_id(v)
    if source == target:
        raise InputError(f'Paths need two different nodes, but both are "{u}".')
    count = limits.checked_number("count", count, int, 0, limits.PATHS)
    network = _network(instance)
    prices = checked_prices(instance, prices)
    carries, found = _cheapest_flow(network, prices, source + network.exit, target, count)
    if found < count:
        raise InputError(
            f"{u}–{v} has only {counted(found, f'{instance.disjoint}-disjoint path')}"
            f"{' of finite price' * bool(np.isinf(prices).any())}, not {count}."
        )
    by_link = carries[: 2 * len(prices)].reshape(-1, 2)
    arcs = np.flatnonzero(by_link & ~by_link[:, ::-1])  # opposite units cancel
    paths = _paths(arcs, instance.ends[arcs >> 1], source, target, count)
    return sorted(paths, key=lambda path: prices[path].sum())


def _network(instance: Instance) -> _Network:
    if instance not in _networks:
        ends = instance.ends[instance.all_links()]
        nodes = len(instance.nodes)
        exit = nodes * instance.requirements.node_disjoint
        along_links = np.column_stack([ends.ravel() + exit, ends[:, ::-1].ravel()])
        through_nodes = np.arange(exit)[:, None] + [0, exit]
        edges = np.concatenate([along_links, through_nodes])
        _networks[instance] = _Network(make_graph(nodes + exit, edges, np.zeros(len(edges))), exit)
    return _networks[instance]


def _cheapest_flow(
    network: _Network, prices: Array, source: int, target: int, count: int
) -> tuple[Array, int]:
    """Return a mask of the edges with flow, and the flow's value."""
    graph = network.graph
    cost = np.outer(np.append(prices.repeat(2), np.zeros(network.exit)), [1, -1]).ravel()
    tail = graph.head[np.arange(len(cost)) ^ 1]
    is_open = np.arange(len(cost)) % 2 == 0
    potential = np.zeros(len(graph.start) - 1)
    for found in range(count):
        reduced = np.maximum(cost + (potential[tail] - potential[graph.head]), 0)
        distance, parent = shortest_paths(graph, np.where(is_open, reduced, np.inf), source, target)
        if distance[target] == np.inf:
            return is_open[1::2], found
        potential += np.minimum(distance, distance[target])
        node = target
        while node != source:
            arc = parent[node]
            is_open[arc] = False
            is_open[arc ^ 1] = True
            node = tail[arc]
    return is_open[1::2], count


def _paths(arcs: Array, ends: Array, source: int, target: int, count: int) -> list[LinkIds]:
    """Take a flow apart into paths, and leave out the cycles that free links may form."""
    leaving: dict[int, list[tuple[int, int]]] = {}
    for arc, pair in zip(arcs.tolist(), ends.tolist(), strict=True):
        leaving.setdefault(pair[arc & 1], []).append((arc >> 1, pair[~arc & 1]))
    paths = []
    for _ in range(count):
        entered_by = {source: -1}  # in the order of the path
        node = source
        while node != target:
            link, node = leaving[node].pop()
            entered_by.setdefault(node, link)
            while next(reversed(entered_by)) != node:
                entered_by.popitem()
        paths.append(np.array(list(entered_by.values())[1:]))
    return paths
