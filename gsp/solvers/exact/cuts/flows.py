"""Cuts where a demand's maximum flow falls short, made sparse by creep flow."""

from functools import partial
from typing import NamedTuple

import numpy as np

from gsp.arrays import Array
from gsp.solvers.exact.cuts import max_flow
from gsp.solvers.exact.cuts.point import Point
from gsp.solvers.exact.formulation.rows import Rows, make_cuts, stack
from gsp.solvers.kernels.paths import Demands

ROOM_PER_ARC = 8  # entries for the cuts of one search
LEAST_ROOM = 200_000
NODES_PER_ARC = 20  # of those cuts, where their sets are kept too


class Flows(NamedTuple):
    """Demands in a layer, the capacities of each link's two arcs, and how a row counts a cut."""

    layer: int
    demands: Demands
    need: Array  # the flow that each demand must get: its paths, times how much it is served
    capacity: Array
    usable: Array  # of the same shape: whether an arc has a column at all
    way: int
    splits_nodes: bool = False  # whether a node carries at most 1


def violated_cuts(point: Point, flows: Flows) -> Rows:
    """Find the short demands on the support. Then give near links a little, and look again.

    With this creep flow (Koch and Martin 1998) a minimum cut is also one of few links, and such
    cuts move the bound far more than those which hug the support.
    """
    support = flows.capacity[:, 0] + flows.capacity[:, 1] > point.separation.dust
    if point.formulation.is_of_levels and support.sum() >= point.separation.rounded_from:
        # Each tiny value would take an augmenting path of its own. A cut that one point's rounding
        # hides shows at another's.
        grain = point.separation.grain
        grains = np.floor(flows.capacity / grain + point.run.rng.uniform(0.4, 0.9))
        rounded = flows._replace(capacity=grains * grain)
        plain, plain_row = _cuts(point, rounded, grains.sum(axis=1) > 0, point.flow_work)
    else:
        plain, plain_row = _cuts(point, flows, support, point.flow_work)
    if not point.creep_work or not len(plain.rhs):
        return plain
    crept = flows._replace(
        need=np.where(plain_row >= 0, flows.need, 0.0),
        capacity=flows.capacity + point.separation.creep * flows.usable,
    )
    near = point.formulation.near & flows.usable.any(axis=1)
    thin, thin_row = _cuts(point, crept, support | near, point.creep_work)
    not_replaced = plain_row[(plain_row >= 0) & (thin_row < 0)]
    return stack([thin, plain.take(not_replaced)]) if len(not_replaced) else thin


def _cuts(point: Point, flows: Flows, links: Array, most_work: float) -> tuple[Rows, Array]:
    """Return the cuts of the flows on some links, and for each demand its row or -1.

    Idle threads take some of the demands.
    """
    problem = point.problem
    run = point.run
    capacity = flows.capacity[links]
    net = max_flow.make_network(problem.nodes, problem.ends[links], capacity, flows.splits_nodes)
    threads = run.budget.free_threads
    is_small = np.count_nonzero(flows.need) * len(net.trail) < point.separation.shared_from
    if is_small or threads == 1 or not run.budget.pool:
        return _cuts_in(net, point, flows, most_work)

    turn = np.cumsum(flows.need > 0) % threads
    calls = []
    for thread in range(threads):
        share = flows._replace(need=np.where(turn == thread, flows.need, 0.0))
        calls.append(partial(_cuts_in, max_flow.twin(net), point, share, most_work / threads))
    parts = run.budget.pool.together(calls)
    row_of = np.full(len(flows.need), -1)
    first = 0
    for rows, own_row in parts:
        row_of = np.where(own_row >= 0, first + own_row, row_of)
        first += len(rows.rhs)
    return stack([rows for rows, _ in parts]), row_of


def _cuts_in(
    net: max_flow.Network, point: Point, flows: Flows, most_work: float
) -> tuple[Rows, Array]:
    graph = point.graph or point.problem.graph
    demands = flows.demands
    room = ROOM_PER_ARC * len(graph.arcs) + LEAST_ROOM
    cuts = make_cuts(len(flows.need), room, NODES_PER_ARC * room if point.formulation.names else 0)
    row_of = np.full(len(flows.need), -1)
    left = len(flows.need)
    while left and net.counters[max_flow.WORK] < most_work and not point.run.over:
        max_flow.allow_seconds(net, point.run.budget.remaining)
        left = max_flow.find_cuts(graph, net, demands, flows.need, left, point.margin, cuts, row_of)
    short = np.flatnonzero(row_of >= 0)[::-1]
    # Each node in a cut may carry one of the paths across.
    cut_nodes = np.rint(flows.need[short] - cuts.rhs[: len(short)])
    paths = demands.need[short] - cut_nodes
    terminals = demands.source[short]
    rows = point.formulation.rows_of(cuts, flows.way, flows.layer, terminals, paths, cuts.sets())
    return rows, row_of
