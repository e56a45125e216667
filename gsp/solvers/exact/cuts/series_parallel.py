"""Series-parallel partition cuts (Chopra 1994; Didi Biha and Mahjoub 1996), for an odd r ≥ 3.

Take disjoint sets V₁ … V_q and a tree T on them. If each set, and the rest V₀ of the nodes, holds a
terminal of level r or more, then

    Σ x(δ(Vᵢ)) − Σ_{ij ∈ T} x(Vᵢ : Vⱼ) ≥ r + (q − 1)(r + 1) / 2.

Contract each set of a design. Every cut then parts two such terminals, so r links cross it. A link
between sets that are not neighbours in T counts twice: replace it by two links through V₀, which
lowers no cut. Now a leaf of T has only two neighbours, so (r + 1) / 2 of its r links lead to one of
them. Merge those two, and repeat. The last set has r links to V₀. Node-disjoint paths are
edge-disjoint too, and all these links lie in the mesh.

Trees are grown greedily on the point's support, with bounded work for each set.
"""

from itertools import repeat
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gsp.arrays import Array
from gsp.solvers.exact.cuts.point import CutKind, Point
from gsp.solvers.exact.formulation.rows import Rows, no_rows, stack
from gsp.solvers.kernels.compiling import entry, inline, kernel, wide
from gsp.solvers.kernels.graph import Graph, make_graph
from gsp.solvers.kernels.random import below, make_stream, uniform
from gsp.solvers.rules import SURVIVAL

USED = 0.01  # the least value of a link along which a set grows
TREES = 100  # that are grown for each point
CUTS = 30  # that are kept
MOST_SETS = 12  # of a tree
MOST_NODES = 16  # of a set
TRIES = 8  # to find a further set
NOISE = 0.5  # on what a node adds to the cut, when the next is chosen
PER_NODE = 0.003  # the gain that a node must bring, since small sets leave room for more
LEAST_GAIN = -0.1  # of a set, which may yet lead to better ones
KEPT_GAIN = 0.01  # of a branch, for it to stay in the tree
STARTS = 20  # draws of a free neighbour of the tree
FREE = -1


class Forest(NamedTuple):
    """The trees that were grown, one in each row."""

    owner: Array  # by node: its set, or FREE
    parent: Array  # by set
    gain: Array  # by set: what it adds to the violation, with its descendants


class Growth(NamedTuple):
    """The support, and work space."""

    graph: Graph
    value: Array  # by link
    is_terminal: Array
    paths: int
    queue: Array  # the set that grows, followed by its neighbours
    change: Array  # of the cut, if the node joined
    is_queued: Array
    best: Array  # the best set so far
    members: Array  # of the tree's sets
    stream: Array


def _find(point: Point) -> Rows:
    level = point.problem.needs.level
    odd_levels = np.unique(level[(level >= 3) & (level % 2 == 1)])
    return stack([no_rows(len(point.values)), *(_cuts(point, int(r)) for r in odd_levels)])


def _cuts(point: Point, paths: int) -> Rows:
    problem = point.problem
    rng = point.run.rng
    mesh = point.values[point.formulation.arcs :]
    support = np.flatnonzero(mesh > USED)
    is_terminal = problem.needs.level >= paths
    growth = Growth(
        graph=make_graph(problem.nodes, problem.ends[support], -mesh[support]),
        value=mesh[support],
        is_terminal=is_terminal,
        paths=paths,
        queue=np.zeros(problem.nodes, np.int64),
        change=np.zeros(problem.nodes),
        is_queued=np.zeros(problem.nodes, bool),
        best=np.zeros(problem.nodes, np.int64),
        members=np.zeros(problem.nodes, np.int64),
        stream=make_stream(rng),
    )
    forest = Forest(
        owner=np.full((TREES, problem.nodes), FREE, np.int8),
        parent=np.full((TREES, MOST_SETS), FREE),
        gain=np.zeros((TREES, MOST_SETS)),
    )
    seeds = np.flatnonzero(is_terminal & (np.diff(growth.graph.start) > 0))
    if len(seeds):
        _grow_trees(growth, rng.choice(seeds, TREES), forest)
    violation = forest.gain[:, 0]
    sizes = (forest.owner != FREE).sum(axis=1)
    deepest = np.argsort(-violation / np.sqrt(sizes + 1), kind="stable")[:CUTS]
    deepest = deepest[violation[deepest] > point.margin]
    rows = _rows(point, forest.owner[deepest], forest.parent[deepest], paths)
    return rows.take(rows.slack(point.values) < -point.margin)


def _rows(point: Point, owner: Array, parent: Array, paths: int) -> Rows:
    """Return the inequality of each tree, given as a row of `owner` and one of `parent`."""
    formulation = point.formulation
    links = np.flatnonzero(formulation.usable[formulation.arcs :])
    u, v = point.problem.ends[links].T
    tree, at = np.nonzero(owner[:, u] != owner[:, v])
    one = owner[tree, u[at]]
    other = owner[tree, v[at]]
    are_neighbours = (parent[tree, one] == other) | (parent[tree, other] == one)
    counts_once = (one == FREE) | (other == FREE) | are_neighbours
    entries = np.where(counts_once, 1.0, 2.0), (tree, formulation.arcs + links[at])
    further_sets = (parent != FREE).sum(axis=1)
    matrix = sparse.csr_array(entries, (len(owner), len(point.values)))
    rows = Rows(matrix, paths + further_sets * (paths + 1) / 2)
    return formulation.explained(rows, "tree", zip(repeat(paths), owner, parent))


@entry
def _grow_trees(growth: Growth, seeds: Array, forest: Forest) -> None:
    terminal_count = 0
    for node in range(len(growth.is_terminal)):
        terminal_count += growth.is_terminal[node]
    for tree in range(len(seeds)):
        owner = forest.owner[tree]
        parent = forest.parent[tree]
        gain = forest.gain[tree]
        _grow_tree(growth, wide(seeds[tree]), terminal_count, owner, parent, gain)
        # Drop the branches that lose. A set comes after its parent.
        for child in range(len(parent) - 1, 0, -1):
            if parent[child] != FREE and gain[child] > KEPT_GAIN:
                gain[parent[child]] += gain[child]
        for child in range(1, len(parent)):
            above = parent[child]
            if gain[child] <= KEPT_GAIN or (above > 0 and parent[above] == FREE):
                parent[child] = FREE
        for node in range(len(owner)):
            if owner[node] > 0 and parent[owner[node]] == FREE:
                owner[node] = FREE


@kernel
def _grow_tree(
    growth: Growth, seed: int, spare: int, owner: Array, parent: Array, gain: Array
) -> None:
    """Add the best of some tries, set by set. `spare` terminals are in no set."""
    member_count = wide(0)
    for child in range(len(parent)):
        best_gain = -np.inf
        best_size = 0
        best_parent = wide(FREE)
        for _ in range(TRIES if child else 1):
            start = seed
            above = wide(FREE)
            if child:
                start, above = _draw_neighbour(growth, member_count, owner)
            if owner[start] != FREE:
                continue
            size, cut = _grow_set(growth, start, above, spare, owner)
            share = (growth.paths + 1) / 2 if child else growth.paths
            if size and share - cut - PER_NODE * size > best_gain - PER_NODE * best_size:
                best_gain = share - cut
                best_size = size
                best_parent = above
                for at in range(size):
                    growth.best[at] = growth.queue[at]
        if not best_size or (child and best_gain < LEAST_GAIN):
            return
        parent[child] = best_parent
        gain[child] = best_gain
        for at in range(best_size):
            node = growth.best[at]
            owner[node] = child
            spare -= growth.is_terminal[node]
            growth.members[member_count] = node
            member_count += 1


@inline
def _draw_neighbour(growth: Growth, member_count: int, owner: Array) -> tuple[int, int]:
    """Return a node beside the tree, a free one with luck, and the set that it is beside."""
    graph = growth.graph
    for _ in range(STARTS):
        inner = growth.members[below(growth.stream, member_count)]
        degree = graph.start[inner + 1] - graph.start[inner]
        arc = graph.arcs[graph.start[inner] + below(growth.stream, degree)]
        if owner[graph.head[arc]] == FREE:
            break
    return wide(graph.head[arc]), wide(owner[inner])


@kernel
def _grow_set(
    growth: Growth, start: int, above: int, spare: int, owner: Array
) -> tuple[int, float]:
    """Grow a set of free nodes in the queue, and return the size and cut of its best start.

    Links to the set `above` do not count. The set holds a terminal, and leaves one free.
    """
    graph = growth.graph
    queue = growth.queue
    known = _enqueue(growth, start, above, owner, wide(0))
    size = 0
    terminals = 0
    cut = 0.0
    best_size = 0
    best_cut = np.inf
    best_score = np.inf
    while size < min(known, MOST_NODES):
        place = size
        lowest = np.inf
        for at in range(size, known):
            score = growth.change[queue[at]] + NOISE * uniform(growth.stream)
            if score < lowest:
                place = at
                lowest = score
        node = queue[place]
        queue[place] = queue[size]
        queue[size] = node
        size += 1
        cut += growth.change[node]
        terminals += growth.is_terminal[node]
        if terminals == spare:
            break
        # The first set's size is left to chance, so that the trees differ.
        score = cut + (NOISE * uniform(growth.stream) if above == FREE else PER_NODE * size)
        if terminals and score < best_score:
            best_size = size
            best_cut = cut
            best_score = score
        for slot in range(graph.start[node], graph.start[node + 1]):
            arc = graph.arcs[slot]
            head = wide(graph.head[arc])
            if owner[head] == FREE:
                if not growth.is_queued[head]:
                    known = _enqueue(growth, head, above, owner, known)
                growth.change[head] -= 2 * growth.value[arc >> 1]
    for at in range(known):
        growth.is_queued[queue[at]] = False
    return best_size, best_cut


@inline
def _enqueue(growth: Growth, node: int, above: int, owner: Array, known: int) -> int:
    graph = growth.graph
    growth.queue[known] = node
    growth.is_queued[node] = True
    growth.change[node] = 0.0
    for slot in range(graph.start[node], graph.start[node + 1]):
        arc = graph.arcs[slot]
        if above == FREE or owner[graph.head[arc]] != above:
            growth.change[node] += growth.value[arc >> 1]
    return known + 1


def _applies(point: Point) -> bool:
    return point.formulation.layers == 1 and point.known_rows is not None


SERIES_PARALLEL_CUTS = CutKind("series-parallel cuts", _find, _applies, SURVIVAL, by_flows=False)
