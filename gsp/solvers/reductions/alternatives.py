"""Drop a link whose ends have r other disjoint paths that together cost no more, for the highest r.

A design is valid exactly if each pair stays connected when any r_ij − 1 links fail, or nodes if
paths are node-disjoint (Menger). One of the r paths survives such a failure, and stands in for the
link. With r = 1 this is the least-cost test of Beasley (1984). Links go one by one, so that two
never stand in for each other. The paths are found greedily, with bounded work for each link.
"""

from typing import NamedTuple

import numpy as np

from gsp.arrays import Array, stable_order
from gsp.solvers.kernels.compiling import entry, kernel, wide
from gsp.solvers.kernels.graph import Graph
from gsp.solvers.kernels.heap import Heap, make_heap, pop, push
from gsp.solvers.problem import Problem

MOST_STEPS = 300  # arcs that one search looks at
# Streets have fewer links for each node, and fewer in all. Among straight links the test never
# succeeds.
MOST_DENSITY = 4
MOST_LINKS = 200_000


class Paths(NamedTuple):
    """The work space of the searches. The marks hold the number of the search or of the link."""

    keep: Array  # by link
    node_disjoint: bool
    heap: Heap
    distance: Array
    arc_in: Array
    seen_by: Array
    link_taken_for: Array
    node_taken_for: Array


def drop_links_with_alternatives(problem: Problem, least_links: int = 2000) -> Problem:
    """Apply the test where it pays. With few links, it saves less than loading it takes."""
    is_sparse = problem.link_count <= MOST_DENSITY * problem.nodes
    if not is_sparse or not least_links <= problem.link_count <= MOST_LINKS:
        return problem
    paths = Paths(
        keep=np.ones(problem.link_count, bool),
        node_disjoint=problem.node_disjoint,
        heap=make_heap(MOST_STEPS + 1),
        distance=np.zeros(problem.nodes),
        arc_in=np.zeros(problem.nodes, np.int64),
        seen_by=np.full(problem.nodes, -1),
        link_taken_for=np.full(problem.link_count, -1),
        node_taken_for=np.full(problem.nodes, -1),
    )
    dearest_first = stable_order(problem.costs)[::-1].copy()
    _test_links(problem.graph, paths, dearest_first, int(problem.least_degree.max()))
    return problem if paths.keep.all() else problem.restricted(paths.keep)


@entry
def _test_links(graph: Graph, paths: Paths, links: Array, count: int) -> None:
    for link in links:
        paths.link_taken_for[link] = link
        budget = graph.cost[link]
        for found in range(count):
            # No later path is shorter than this one.
            budget -= _take_path(graph, paths, link, budget / (count - found), count * link + found)
            if budget < 0:
                break
        paths.keep[link] = budget < 0


@kernel
def _take_path(graph: Graph, paths: Paths, link: int, longest: float, number: int) -> float:
    """Mark a short free path between a link's ends. Return its length, or infinity for none."""
    source = wide(graph.head[2 * link])
    target = wide(graph.head[2 * link + 1])
    paths.seen_by[source] = number
    paths.distance[source] = 0.0
    size = push(paths.heap, wide(0), 0.0, source)
    steps = 0
    while size and paths.heap.item[0] != target:
        distance = paths.heap.key[0]
        node = paths.heap.item[0]
        size = pop(paths.heap, size)
        if distance > paths.distance[node]:
            continue
        for slot in range(graph.start[node], graph.start[node + 1]):
            arc = graph.arcs[slot]
            head = wide(graph.head[arc])
            length = distance + graph.cost[arc >> 1]
            if length > longest or steps == MOST_STEPS:
                break
            steps += 1
            is_taken = paths.link_taken_for[arc >> 1] == link or paths.node_taken_for[head] == link
            is_shorter = paths.seen_by[head] != number or length < paths.distance[head]
            if is_shorter and paths.keep[arc >> 1] and not is_taken:
                paths.seen_by[head] = number
                paths.distance[head] = length
                paths.arc_in[head] = arc
                size = push(paths.heap, size, length, head)
    if not size:
        return np.inf

    on_path = target
    while on_path != source:
        paths.link_taken_for[paths.arc_in[on_path] >> 1] = link
        on_path = wide(graph.head[paths.arc_in[on_path] ^ 1])
        if paths.node_disjoint:
            paths.node_taken_for[on_path] = link
    return paths.distance[target]
