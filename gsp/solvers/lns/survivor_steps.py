"""Ruin and recreate under the rule of survival: the flows of `lns`, and a route for each breach."""

import math
from typing import NamedTuple

import numpy as np

from gsp.arrays import Array
from gsp.solvers.kernels.compiling import entry, kernel, wide
from gsp.solvers.kernels.graph import buy, sell
from gsp.solvers.kernels.heap import Heap, make_heap, pop, push
from gsp.solvers.kernels.paths import WORK_PER_CALL, count_paths, goal_of
from gsp.solvers.kernels.random import below, uniform
from gsp.solvers.lns.drop import key_path_cost
from gsp.solvers.lns.repair import Prices, reroute
from gsp.solvers.lns.ruin import draw_node, gather_region, insert_link
from gsp.solvers.lns.state import (
    BEST,
    COST,
    DELTA,
    ROUND,
    STEP,
    TOP,
    Space,
    begin_round,
    begin_step,
    flip,
    remove,
    undo,
)
from gsp.solvers.survival.breaches import allowed, find_breaches, measure, set_down, survey
from gsp.solvers.survival.duties import GIVE_UP, RISK, WORK, Duties, Watch

CONNECT, MEND, DROP, STEPS = range(4)
NODE, ARC, BEFORE = range(3)
LABELS_PER_LINK = 30
RUIN_SIZE = 3  # nodes
INSERTION = 0.25  # the share of steps that buy a link first
WHOLE_NODE = 0.2  # how often a node of the region loses all of its links, and not one
SLACK = 4  # by which a repair may overspend, in typical links


class Kit(NamedTuple):
    """What the search has besides the space of `lns`."""

    duties: Duties
    watch: Watch
    heap: Heap
    labels: Array  # rows (NODE, ARC by which it was reached, the label BEFORE)
    lengths: Array  # by label
    shortest: Array  # by node: the least length of a label that was taken
    blame: Array  # by link: the duty that last kept it
    seeds: Array
    best: Array  # the best design
    heat: Array  # the temperature, its factor for each step, and the typical cost of a link


def make_kit(duties: Duties, watch: Watch, bought: Array) -> Kit:
    """Return the work space for a design."""
    room = LABELS_PER_LINK * len(bought) + 100
    nodes = len(duties.column)
    return Kit(
        duties,
        watch,
        make_heap(room),
        labels=np.empty((room, 3), np.int64),
        lengths=np.empty(room),
        shortest=np.empty(nodes),
        blame=np.zeros(len(bought), np.int64),
        seeds=np.arange(nodes),
        best=bought.copy(),
        heat=np.zeros(3),
    )


@entry
def work(space: Space, kit: Kit, task: int, items: Array) -> int:
    """CONNECT all demands, MEND some duties, DROP some links, or take a step for each item.

    Return how many items are done, or -1 if the links at a finite price cannot do it.
    """
    state = space.state
    counters = kit.watch.counters
    pause = counters[WORK] + WORK_PER_CALL
    at_cost = Prices(0.0, 1.0, math.inf)
    survey(kit.duties, kit.watch, state.design)
    for at in range(len(items)):
        if at and counters[WORK] > pause:
            return at
        begin_step(state)
        if task == CONNECT:
            if not _connect(space, at_cost):
                return -1
        elif task == MEND:
            if not _mend(space, kit, items[at], at_cost):
                return -1
        elif task == DROP:
            _try_drop(space, kit, items[at])
        elif not _step(space, kit):
            undo(space.graph, state)
            continue
        state.value[COST] += state.value[DELTA]
        if task != STEPS or state.value[COST] < state.value[BEST]:
            state.value[BEST] = state.value[COST]
            for link in range(len(kit.best)):
                kit.best[link] = state.design.bought[link]
    return len(items)


@kernel
def _step(space: Space, kit: Kit) -> bool:
    graph, _, state, _, scratch = space
    design = state.design
    stream = state.stream
    threshold = -kit.heat[0] * math.log(1 - uniform(stream))
    kit.heat[0] *= kit.heat[1]
    node = draw_node(state, kit.seeds)
    if node < 0:
        return False
    if uniform(stream) < INSERTION:
        count = insert_link(space, node)
    else:
        count = gather_region(space, node, 1 + below(stream, RUIN_SIZE))
    for at in range(count):
        node = scratch.nodes[at]
        for _ in range(design.degree[node] if uniform(stream) < WHOLE_NODE else 1):
            if design.degree[node]:
                slot = graph.start[node] + below(stream, design.degree[node])
                remove(graph, state, wide(design.arcs[slot]))
    budget = threshold + SLACK * kit.heat[2] * uniform(stream) - min(0.0, state.value[DELTA])
    prices = Prices(uniform(stream) ** 2, 1 + 2 * uniform(stream) ** 2, budget)
    if not _connect(space, prices):
        return False
    survey(kit.duties, kit.watch, design)
    duty_count = len(kit.duties.kind)
    first = below(stream, duty_count)
    for at in range(duty_count):
        if not _mend(space, kit, (first + at) % duty_count, prices):
            return False
    _prune(space, kit, threshold)
    return state.value[DELTA] <= threshold and state.value[DELTA] != 0


@kernel
def _connect(space: Space, prices: Prices) -> bool:
    """Give each demand its disjoint paths. Their routes are not kept."""
    for demand in range(len(space.demands.need) - 1, -1, -1):
        is_routed = reroute(space, demand, prices)
        space.state.counters[TOP] = 0
        if not is_routed:
            return False
    return True


@kernel
def _mend(space: Space, kit: Kit, duty: int, prices: Prices) -> bool:
    """Buy routes until a duty is kept. More links break no other."""
    duties = kit.duties
    watch = kit.watch
    state = space.state
    while watch.counters[WORK] < watch.counters[GIVE_UP]:
        count = find_breaches(duties, watch, state.design, duty, wide(1))
        if not count:
            return True
        breach = below(state.stream, count)
        failure = watch.found[breach, 0]
        target = watch.found[breach, 1]
        set_down(duties, watch, failure, True)
        limit = allowed(duties, watch, duty, failure, target)
        measure(duties, watch, state.design, duty, watch.distance, False)
        if duties.kind[duty] == RISK:
            watch.best[:] = 0
        else:
            measure(duties, watch, duties.everything, duty, watch.best, False)
        label = _cheapest_route(space, kit, duty, target, limit, prices, False)
        if label == -2:
            label = _cheapest_route(space, kit, duty, target, limit, prices, True)
        set_down(duties, watch, failure, False)
        has_bought = False
        while label > 0:
            if not state.design.bought[kit.labels[label, ARC] >> 1]:
                flip(space.graph, state, kit.labels[label, ARC] >> 1)
                has_bought = True
            label = kit.labels[label, BEFORE]
        if not has_bought:
            return False
        survey(duties, watch, state.design)
    return False


@kernel
def _cheapest_route(
    space: Space, kit: Kit, duty: int, target: int, limit: float, prices: Prices, by_length: bool
) -> int:
    """Set labels of price and length from a target, until one meets the design within the limit.

    Return that label, -1 if there is none within the budget, or -2 if the labels run out. By
    length, each node needs only one.
    """
    graph, _, state, _, _ = space
    watch = kit.watch
    kind = kit.duties.kind[duty]
    budget = math.inf if by_length else prices.budget - state.value[DELTA]
    kit.shortest[:] = math.inf
    kit.labels[0, NODE] = target
    kit.lengths[0] = 0.0
    count = 1
    size = push(kit.heap, wide(0), 0.0, wide(0))
    while size:
        paid = kit.heap.key[0]
        label = wide(kit.heap.item[0])
        size = pop(kit.heap, size)
        node = kit.labels[label, NODE]
        length = kit.lengths[label]
        if length >= kit.shortest[node]:
            continue
        kit.shortest[node] = length
        if length + watch.distance[node] <= limit:
            return label
        watch.counters[WORK] += 10
        for slot in range(graph.start[node], graph.start[node + 1]):
            arc = graph.arcs[slot]
            link = arc >> 1
            head = graph.head[arc]
            further = length + kit.duties.weights[kind, link]
            is_barred = (
                watch.is_down[link] or kit.duties.is_leaf[head] or graph.cost[link] == math.inf
            )
            if is_barred or further >= kit.shortest[head] or further + watch.best[head] > limit:
                continue
            price = paid
            if not state.design.bought[link]:
                factor = prices.sold if state.sold_in[link] == state.counters[STEP] else 1.0
                price += graph.cost[link] * factor * (1 + prices.noise * uniform(state.stream))
            if count == len(kit.lengths):
                return -2
            if price <= budget:
                kit.labels[count, NODE] = head
                kit.labels[count, ARC] = arc
                kit.labels[count, BEFORE] = label
                kit.lengths[count] = further
                size = push(kit.heap, size, further if by_length else price, count)
                count += 1
    return -1


@kernel
def _prune(space: Space, kit: Kit, threshold: float) -> None:
    """Try the key paths on cycles, dearest first, while the step can get under a threshold."""
    graph, _, state, _, scratch = space
    size = 0
    hope = 0.0
    begin_round(state)
    for link in range(len(graph.cost)):
        if kit.watch.chain[link] >= 0 and scratch.listed[link] != state.counters[ROUND]:
            cost = key_path_cost(graph, state, scratch, link)
            if cost >= 0:
                size = push(kit.heap, size, -cost * (1 + uniform(state.stream)), link)
                hope += cost
    while size and state.value[DELTA] - hope <= threshold:
        link = wide(kit.heap.item[0])
        size = pop(kit.heap, size)
        if state.design.bought[link]:
            hope -= max(0.0, key_path_cost(graph, state, scratch, link))
            if kit.watch.chain[link] >= 0:
                _try_drop(space, kit, link)


@kernel
def _try_drop(space: Space, kit: Kit, link: int) -> None:
    """Sell a link's key path if the design then keeps its paths and its duties."""
    graph, demands, state, flow, scratch = space
    design = state.design
    duties = kit.duties
    watch = kit.watch
    if not design.bought[link] or key_path_cost(graph, state, scratch, link) < 0:
        return
    is_bridge = watch.chain[link] < 0
    sell(graph, design, link)
    is_spare = True
    for demand in range(len(demands.need)):
        need = wide(demands.need[demand])
        if is_spare and (need > 1 or is_bridge):
            goal = goal_of(demands, demand)
            is_spare = count_paths(graph, design, demands, flow, goal, wide(0), need) == need
    is_surveyed = is_spare and len(duties.group_links) > 0
    if is_surveyed:
        survey(duties, watch, design)
    for at in range(len(duties.kind) if is_spare else 0):
        duty = (kit.blame[link] + at) % len(duties.kind)
        is_late = watch.counters[WORK] > watch.counters[GIVE_UP]
        if is_late or find_breaches(duties, watch, design, duty, wide(1)):
            kit.blame[link] = duty
            is_spare = False
            break
    buy(graph, design, link)
    if is_spare:
        remove(graph, state, 2 * link)
    if is_spare or is_surveyed:
        survey(duties, watch, design)
