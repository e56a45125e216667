"""Replace a Steiner node at which no optimal tree forks (Duin and Volgenant 1989).

A tree then passes through the node or avoids it. So the node can go, if each two neighbours that a
tree may pass between get a link that stands for the way through it.
"""

from typing import NamedTuple

import numpy as np

from gsp.arrays import Array
from gsp.solvers.kernels.compiling import inline, wide
from gsp.solvers.problem import Problem
from gsp.solvers.runs.log import Log
from gsp.solvers.steiner_tree.reductions.extension import (
    Ground,
    Tree,
    may_hold_fork,
    may_hold_passage,
)


class Replacements(NamedTuple):
    """The nodes that are to go, and their passages: two arcs out of one of them."""

    is_replaced: Array
    passages: Array
    size: Array  # its one entry is the number of passages


def make_replacements(problem: Problem) -> Replacements:
    """Return an empty record."""
    passages = np.empty((2 * problem.link_count + 1, 2), np.int32)
    return Replacements(np.zeros(problem.nodes, dtype=bool), passages, np.zeros(1, np.int64))


@inline
def try_replacing(
    ground: Ground, tree: Tree, found: Replacements, node: int, most_degree: int
) -> None:
    """Note a node for replacement, unless a neighbour is noted or that would add links."""
    graph = ground.graph
    first = wide(graph.start[node])
    last = wide(graph.start[node + 1])
    degree = 0
    for slot in range(first, last):
        if ground.may_use[graph.arcs[slot] >> 1]:
            degree += 1
            if found.is_replaced[graph.head[graph.arcs[slot]]]:
                return
    if ground.is_pinned[node] or not 3 <= degree <= most_degree:
        return
    if may_hold_fork(ground, tree, node):
        return
    ground.may_fork[node] = False
    count = found.size[0]
    for slot in range(first, last):
        for other in range(first, slot if ground.may_use[graph.arcs[slot] >> 1] else first):
            if may_hold_passage(ground, tree, node, slot, other):
                if count == found.size[0] + degree:
                    return
                found.passages[count, 0] = graph.arcs[slot]
                found.passages[count, 1] = graph.arcs[other]
                count += 1
    found.size[0] = count
    found.is_replaced[node] = True


def replace_nodes(problem: Problem, keep: Array, findings: list[Replacements], log: Log) -> Problem:
    """Return the problem on a mask of links, with the nodes that some searches have noted replaced.

    Two searches may have noted two neighbours. One of those stays, since the new links of the other
    end there.
    """
    is_replaced = np.any([found.is_replaced for found in findings], axis=0)
    is_replaced[problem.ends[keep & is_replaced[problem.ends].all(axis=1), 0]] = False
    log.gain("node replacement", int(np.count_nonzero(is_replaced)))
    passages = np.concatenate([found.passages[: found.size[0]] for found in findings])
    centres = problem.graph.head[passages[:, 0] ^ 1]
    passages = passages[is_replaced[centres] & keep[passages >> 1].all(axis=1)]
    return problem.bypassed(keep & ~is_replaced[problem.ends].any(axis=1), passages)
