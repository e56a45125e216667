"""Cuts that a point only just meets, as a stock for zero-half cuts. The relaxation holds few.

The graph is first shrunk to cells, and sets are grown greedily of whole cells. So neighbouring sets
share their borders, as in a partition, and their sum has few odd columns to round up. That takes
one search of the graph, and bounded work for each set.

However a set was found, its row is valid. If it parts a pair of r ≥ 2 paths, r links of the
mesh cross it. Otherwise the row says that a link of the mesh lies on a cycle, which leaves the set
again: x(δ(S)) ≥ 2 x_e for a link e across it (Seymour 1979).
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from gsp.arrays import Array
from gsp.solvers.exact.cuts.point import Point
from gsp.solvers.exact.formulation.model import ACROSS
from gsp.solvers.exact.formulation.reasons import Cells
from gsp.solvers.exact.formulation.rows import (
    ENTRIES,
    NODES,
    ROWS,
    Cuts,
    Rows,
    list_node,
    make_cuts,
)
from gsp.solvers.kernels.compiling import entry, inline, kernel, wide
from gsp.solvers.kernels.graph import Graph, make_graph
from gsp.solvers.kernels.random import make_stream, uniform

BUSY = 0.2, 1.5  # the range of the sum of values from which a node has a cell; drawn for each point
LENGTHS = 0.2, 1.0  # the range of the chance factor on a link's length, which moves the borders
PULL = 0.9  # the share of its length that a link of value 1 loses
BUSY_SEED = 1.2  # the sum of values from which a set may start at a cell without a level
SEEDS_PER_CELL = 2
MOST_SEEDS = 300
MOST_CELLS = 100  # of a set
NOISE = 0.7  # on what a cell adds to the cut, when the next is chosen
USED = 0.01  # the least value of a link along which a set grows
CHEAP_SKEW = 0.6  # of the random share of fractional links that are shrunk; less shrinks more
WHOLE_SHARES = -0.3, 0.9  # the range of the share of links at 1 that are shrunk
MOST_STEINER_CELLS = 30  # of a set without a level
LEAST_PASSING = 0.8  # the cut of such a set, below which its row is of little use
OPEN = 0.05  # from 0 and from 1, at which a link counts as fractional
MOST_SETS = 5000
MOST_ENTRIES = 400_000  # of all sets' cuts


class Growth(NamedTuple):
    """The graph of the cells, and work space."""

    graph: Graph
    value: Array  # by link
    level: Array
    outside: Array  # by level: how many cells are not in the set
    pairs: Graph  # the listed ones, whose costs are their paths
    parted: Array  # by number of paths: the listed pairs with one end in the set
    inside: Array
    change: Array  # of the cut, if the cell joined
    queue: Array  # the set, followed by its neighbours
    queued: Array


def tight_cuts(point: Point, most_slack: float) -> Rows:
    """Return cuts of a model with one layer that have less than this slack."""
    formulation = point.formulation
    problem = point.problem
    rng = point.run.rng
    cell = _shrunk(point, _voronoi_cells(point))
    level = np.zeros(problem.nodes, np.int64)
    np.maximum.at(level, cell, problem.needs.level)
    ends = cell[problem.ends]
    links = np.flatnonzero((ends[:, 0] != ends[:, 1]) & formulation.links_of(formulation.usable))
    values = point.values[formulation.arcs + links]
    pairs = problem.needs.pairs
    pairs = pairs[cell[pairs[:, 0]] != cell[pairs[:, 1]]]
    highest = problem.least_degree.max()
    growth = Growth(
        graph=make_graph(problem.nodes, ends[links], problem.costs[links]),
        value=values,
        level=level,
        outside=np.bincount(level, minlength=highest + 1),
        pairs=make_graph(problem.nodes, cell[pairs[:, :2]], pairs[:, 2]),
        parted=np.zeros(highest + 1, np.int64),
        inside=np.zeros(problem.nodes, bool),
        change=np.bincount(ends[links].ravel(), values.repeat(2), problem.nodes).astype(float),
        queue=np.zeros_like(level),
        queued=np.zeros(problem.nodes, bool),
    )
    is_open = (values > OPEN) & (values < 1 - OPEN)
    at_open_link = np.bincount(ends[links[is_open]].ravel(), minlength=problem.nodes) > 0
    is_seed = at_open_link & ((level >= 2) | (growth.change > BUSY_SEED))
    seeds = rng.permutation(np.flatnonzero(is_seed).repeat(SEEDS_PER_CELL))[:MOST_SEEDS]
    cuts = make_cuts(MOST_SETS, MOST_ENTRIES, MOST_SETS * MOST_CELLS if formulation.names else 0)
    _grow_all(growth, seeds, most_slack, make_stream(rng), cuts)
    _, arcs, paths = cuts.filled()
    arcs[:] = 2 * links[arcs >> 1]  # a row across the mesh asks only for the link
    sets = (Cells(cells, cell) for cells in cuts.sets())
    rows = formulation.rows_of(cuts, ACROSS, 0, np.zeros(len(paths), int), paths, sets)
    passing = np.flatnonzero(paths == 0)
    fullest = arcs[cuts.start[passing]] >> 1
    if rows.reasons is not None:
        for reason, link in zip(rows.reasons[passing], fullest, strict=True):
            reason.lemma = "cycle"
            reason.facts = 0, reason.facts[-1], link
    where = passing, formulation.arcs + fullest
    twice = sparse.csr_array((np.full(len(passing), 2.0), where), rows.matrix.shape)
    rows = rows._replace(matrix=rows.matrix - twice).on(formulation.usable)
    return rows.take((paths > 0) | formulation.has_bridgeless_mesh).distinct()


def _voronoi_cells(point: Point) -> Array:
    """Return each node's nearest centre: a terminal, or a node that the point uses much."""
    problem = point.problem
    rng = point.run.rng
    values = point.formulation.link_values(point.values).clip(0, 1)
    load = np.bincount(problem.ends.ravel(), values.repeat(2), problem.nodes)
    lengths = problem.costs * (1 - PULL * values) * rng.uniform(*LENGTHS, len(values))
    centres = np.flatnonzero((load > rng.uniform(*BUSY)) | (problem.least_degree > 0))
    graph = sparse.csr_array((lengths, problem.ends.T), shape=(problem.nodes, problem.nodes))
    _, _, cell = csgraph.dijkstra(
        graph, directed=False, indices=centres, return_predecessors=True, min_only=True
    )
    cell[centres] = centres  # also where a free link joins two of them
    return np.where(cell < 0, np.arange(problem.nodes), cell)


def _shrunk(point: Point, cell: Array) -> Array:
    """Merge cells along the links that are cheaper than a random cost, and some that are at 1.

    A cut across a cheap link cannot have a high dual value. So the cuts that matter see a cheap
    region as one node, and each point looks at another scale. Shrinking links at 1 lets sets hold
    long stretches of a ring (after Padberg and Rinaldi 1990).
    """
    problem = point.problem
    rng = point.run.rng
    values = point.formulation.link_values(point.values)
    open_costs = problem.costs[(values > OPEN) & (values < 1 - OPEN)]
    cheap = np.quantile(open_costs, rng.random() ** CHEAP_SKEW) if len(open_costs) else 0.0
    is_cheap = (problem.costs < cheap) & (values < 1 - OPEN)
    is_whole = point.values[point.formulation.arcs :] >= 1 - OPEN
    is_whole &= rng.random(len(values)) < rng.uniform(*WHOLE_SHARES)
    ends = cell[problem.ends[is_cheap | is_whole]]
    graph = sparse.csr_array((np.ones(len(ends)), ends.T), shape=(problem.nodes, problem.nodes))
    return csgraph.connected_components(graph, directed=False)[1][cell]


@entry
def _grow_all(growth: Growth, seeds: Array, most_slack: float, stream: Array, cuts: Cuts) -> None:
    """From each seed, add the neighbour that raises the cut least. Record every tight set."""
    graph = growth.graph
    queue = growth.queue
    for seed in seeds:
        queue[0] = seed
        growth.queued[seed] = True
        size = wide(0)
        known = wide(1)
        cut = 0.0
        top = wide(0)
        while size < min(known, MOST_CELLS):
            best = size
            lowest = np.inf
            for at in range(size, known):
                score = growth.change[queue[at]] + NOISE * uniform(stream)
                if score < lowest:
                    best = at
                    lowest = score
            cell = queue[best]
            queue[best] = queue[size]
            queue[size] = cell
            size += 1
            cut = cut + growth.change[cell]
            top = max(top, growth.level[cell])
            _move(growth, cell, 1)
            for slot in range(graph.start[cell], graph.start[cell + 1]):
                arc = graph.arcs[slot]
                head = graph.head[arc]
                if growth.value[arc >> 1] > USED and not growth.queued[head]:
                    queue[known] = head
                    growth.queued[head] = True
                    known += 1
            beyond = len(growth.outside) - 1
            while beyond > 0 and growth.outside[beyond] == 0:
                beyond -= 1
            paths = min(top, beyond)
            for more in range(paths + 1, len(growth.parted)):
                paths = more if growth.parted[more] else paths
            if paths >= 2 and cut < paths + most_slack:
                _record(growth, size, paths, most_slack, cuts)
            elif paths < 2 and size > MOST_STEINER_CELLS:
                break
            elif paths < 2 and LEAST_PASSING < cut < 2 + most_slack:
                _record(growth, size, wide(0), most_slack, cuts)
        for at in range(known):
            growth.queued[queue[at]] = False
            if at < size:
                _move(growth, queue[at], -1)


@inline
def _move(growth: Growth, cell: int, sign: int) -> None:
    """Put a cell into the set, or with the sign -1 take it out."""
    graph = growth.graph
    growth.inside[cell] = sign > 0
    growth.outside[growth.level[cell]] -= sign
    for slot in range(graph.start[cell], graph.start[cell + 1]):
        arc = graph.arcs[slot]
        growth.change[graph.head[arc]] -= 2 * sign * growth.value[arc >> 1]
    pairs = growth.pairs
    for slot in range(pairs.start[cell], pairs.start[cell + 1]):
        arc = pairs.arcs[slot]
        growth.parted[int(pairs.cost[arc >> 1])] += (
            -sign if growth.inside[pairs.head[arc]] else sign
        )


@kernel
def _record(growth: Growth, size: int, paths: int, most_slack: float, cuts: Cuts) -> None:
    """Write the arcs that leave the set, if there is room. With no paths, the fullest is first."""
    graph = growth.graph
    row = cuts.counters[ROWS]
    entries = cuts.counters[ENTRIES]
    if row == len(cuts.rhs):
        return
    for at in range(size):
        cell = growth.queue[at]
        for slot in range(graph.start[cell], graph.start[cell + 1]):
            if not growth.inside[graph.head[graph.arcs[slot]]]:
                if entries == len(cuts.arcs):
                    return
                cuts.arcs[entries] = graph.arcs[slot]
                entries += 1
    if paths == 0:
        first = cuts.counters[ENTRIES]
        total = 0.0
        for at in range(first, entries):
            arc = cuts.arcs[at]
            total += growth.value[arc >> 1]
            if growth.value[arc >> 1] > growth.value[cuts.arcs[first] >> 1]:
                cuts.arcs[at] = cuts.arcs[first]
                cuts.arcs[first] = arc
        if total - 2 * growth.value[cuts.arcs[first] >> 1] >= most_slack:
            return
    for at in range(size):
        list_node(cuts, growth.queue[at])
    cuts.first_node[row + 1] = cuts.counters[NODES]
    cuts.start[row + 1] = entries
    cuts.rhs[row] = paths
    cuts.counters[ROWS] = row + 1
    cuts.counters[ENTRIES] = entries
