"""The candidate graph, and the part of it that is bought."""

from typing import NamedTuple

import numpy as np

from gsp.arrays import Array, stable_order
from gsp.solvers.kernels.compiling import entry, inline, kernel, wide


class Graph(NamedTuple):
    """CSR adjacency: the arcs out of node v are ``arcs[start[v]:start[v + 1]]``, cheapest first."""

    start: Array
    arcs: Array
    head: Array  # by arc; the tail of an arc is the head of its reverse
    cost: Array  # by link


class Design(NamedTuple):
    """A set of links. The bought arcs out of v are ``arcs[start[v]:start[v] + degree[v]]``."""

    bought: Array
    degree: Array
    arcs: Array


def make_graph(nodes: int, ends: Array, costs: Array) -> Graph:
    """Build the adjacency of links given as rows (u, v), in O(m log m)."""
    start = np.zeros(nodes + 1, np.int32)
    np.cumsum(np.bincount(ends.ravel(), minlength=nodes), out=start[1:])
    head = np.array(ends[:, ::-1], dtype=np.int32, order="C").ravel()
    graph = Graph(start, np.empty(ends.size, np.int32), head, np.array(costs, dtype=np.float64))
    _place_arcs(graph, stable_order(graph.cost), start.copy())
    return graph


def reversed_arcs(by_arc: Array) -> Array:
    """Return a copy in which each arc has the value of its reverse."""
    return by_arc.reshape(-1, 2)[:, ::-1].flatten()


def make_design(graph: Graph, chosen: Array) -> Design:
    """Build the design of a boolean mask over the links."""
    links = len(graph.cost)
    nodes = len(graph.start) - 1
    design = Design(
        bought=np.zeros(links, np.bool_),
        degree=np.zeros(nodes, np.int32),
        arcs=np.zeros(2 * links, np.int32),
    )
    _buy_all(graph, design, np.flatnonzero(chosen))
    return design


@entry
def _place_arcs(graph: Graph, links: Array, cursor: Array) -> None:
    for link in links:
        for arc in range(2 * link, 2 * link + 2):
            graph.arcs[cursor[graph.head[arc ^ 1]]] = arc
            cursor[graph.head[arc ^ 1]] += 1


@entry
def _buy_all(graph: Graph, design: Design, links: Array) -> None:
    for link in links:
        buy(graph, design, link)


@inline
def buy(graph: Graph, design: Design, link: int) -> None:
    """Add a link that is not yet bought."""
    design.bought[link] = True
    for arc in range(2 * link, 2 * link + 2):
        node = graph.head[arc ^ 1]
        design.arcs[graph.start[node] + design.degree[node]] = arc
        design.degree[node] += 1


@kernel
def sell(graph: Graph, design: Design, link: int) -> None:
    """Remove a bought link, in O(degree)."""
    design.bought[link] = False
    for arc in range(2 * link, 2 * link + 2):
        node = graph.head[arc ^ 1]
        slot = wide(graph.start[node])
        while design.arcs[slot] != arc:
            slot += 1
        design.degree[node] -= 1
        design.arcs[slot] = design.arcs[graph.start[node] + design.degree[node]]
