"""The steps of the dynamic program, in the order of a walk up the tree decomposition."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from gsp.arrays import Array
from gsp.solvers.problem import Problem
from gsp.solvers.steiner_tree.treewidth_dp.elimination import Decomposition

OPEN, LINK, CLOSE, JOIN = range(4)  # the kinds of step, in their order at one node


class Plan(NamedTuple):
    """The steps, as rows of a kind, a node and a link, and what they need to know."""

    steps: Array
    bags: Array
    terminal: Array
    has_all: Array  # by node: whether all terminals are at it or below
    ends: Array
    costs: Array
    extras: Array


def make_plan(decomposition: Decomposition, problem: Problem, extras: Array) -> Plan:
    """Return the steps for a problem whose links have these extras; see `program`."""
    nodes = problem.nodes
    ends = problem.ends
    terminal = problem.least_degree > 0
    top = nodes  # a further node, above the root of each component
    parent = np.where(decomposition.bags[:, 1] < 0, top, decomposition.bags[:, 1])
    down = sparse.csr_array((np.ones(nodes), (parent, np.arange(nodes))), shape=(top + 1, top + 1))
    downwards = csgraph.depth_first_order(down, top, return_predecessors=False)
    order = downwards[:0:-1]  # children before their parent

    terminals_below = [*terminal.astype(int).tolist(), 0]
    for node, above in zip(order.tolist(), parent[order].tolist(), strict=True):
        terminals_below[above] += terminals_below[node]

    links = np.flatnonzero(ends[:, 0] != ends[:, 1])
    _, first_children = np.unique(parent[order], return_index=True)
    later_children = np.delete(order, first_children)
    nodes_by_kind = {
        OPEN: np.setdiff1d(np.arange(nodes), parent),
        LINK: ends[links, decomposition.rank[ends[links]].argmin(axis=1)],
        CLOSE: np.arange(nodes),
        JOIN: later_children[parent[later_children] != top],
    }
    blocks = [
        np.column_stack([np.full(len(at), kind), at, links if kind == LINK else at])
        for kind, at in nodes_by_kind.items()
    ]
    steps = np.concatenate(blocks)
    turn = np.argsort(order)
    return Plan(
        steps=steps[np.lexsort((steps[:, 0], turn[steps[:, 1]]))],
        bags=decomposition.bags,
        terminal=terminal,
        has_all=np.array(terminals_below[:-1]) == problem.terminal_count,
        ends=np.array(ends, np.int32),
        costs=np.array(problem.costs),
        extras=np.array(extras),
    )
