"""The compiled loops of the search.

Each does a slice of work, so that Python can watch the clock in between.
"""

import math
from typing import NamedTuple

import numpy as np

from gsp.arrays import Array
from gsp.solvers.kernels.compiling import entry, kernel, wide
from gsp.solvers.kernels.paths import WORK, WORK_PER_CALL
from gsp.solvers.kernels.random import below, uniform
from gsp.solvers.lns.drop import drop_around_changes, try_drop
from gsp.solvers.lns.repair import Prices, reroute
from gsp.solvers.lns.ruin import (
    draw_node,
    exchange_links,
    gather_region,
    insert_link,
    release_route,
    strip_nodes,
)
from gsp.solvers.lns.state import (
    BEST,
    BROKEN,
    CHANGES,
    COST,
    DELTA,
    OVERFLOW,
    Space,
    State,
    begin_step,
    compact,
    flip,
    undo,
)

ROUTE, DROP, FLIP, STEPS = range(4)
EXCHANGE_SLACK = 0.2  # how far a chain of exchanges may run into loss, in typical links
LEAST_SLACK = 0.5  # by which a repair may overspend, in typical links
RANDOM_SLACK = 4  # the most that is added to it by chance
SOLD_SLACK = 0.4  # the share of what was sold that is added to it
# How often a repair sees the links just sold as dearer, lest it merely buy them back.
SHUN_SOLD = 0.7
FAR_FIRST = 0.25  # how often the far-reaching demands are repaired before the local ones


class Best(NamedTuple):
    """The best design seen. Only the links that changed since are copied when it improves."""

    bought: Array
    changed: Array
    is_changed: Array
    counters: Array


class Policy(NamedTuple):
    """How steps are taken."""

    seeds: Array  # the nodes at which a ruin may start
    ruin_size: int
    insertion: float
    exchange: float
    noise: float
    route_noise: float  # on the prices at which a design is completed
    release: float  # the share of steps that release a route
    scale: float  # the typical cost of a link of a terminal
    heat: Array  # the temperature, and the factor that each step applies to it


def make_best(bought: Array) -> Best:
    """Start from a design."""
    return Best(
        bought.copy(),
        np.zeros(len(bought), np.int32),
        np.zeros(len(bought), bool),
        np.zeros(1, np.int64),
    )


@entry
def work(space: Space, best: Best, policy: Policy, task: int, items: Array) -> int:
    """ROUTE the given demands, DROP or FLIP the given links, or take a step for each item.

    Return how many items are done, which is fewer after much work, or -1 if a route failed. One
    entry serves all tasks, because each entry holds its own copy of the code that it calls.
    """
    state = space.state
    pause = space.flow.counters[WORK] + WORK_PER_CALL
    for at in range(len(items)):
        if task != FLIP and space.flow.counters[WORK] > pause:
            return at
        item = items[at]
        begin_step(state)
        if task == ROUTE:
            if not reroute(space, item, Prices(policy.route_noise, 1.0, math.inf)):
                return -1
        elif task == DROP:
            try_drop(space, item)
            if state.counters[OVERFLOW]:  # the link may have stayed only for lack of room
                return at
        elif task == FLIP:
            flip(space.graph, state, item)
        elif not _step(space, policy):
            undo(space.graph, state)
            continue
        _accept(state, best, task != STEPS)
    return len(items)


@kernel
def _step(space: Space, policy: Policy) -> bool:
    """Ruin and recreate, and return whether to accept.

    The threshold is drawn first, so hopeless repairs end early.
    """
    state = space.state
    stream = space.state.stream
    threshold = -policy.heat[0] * math.log(1 - uniform(stream))
    policy.heat[0] *= policy.heat[1]
    node = draw_node(state, policy.seeds)
    if node < 0:
        return False
    if policy.release and uniform(stream) < policy.release:
        release_route(space, node)
    elif uniform(stream) < policy.exchange:
        exchange_links(space, node, threshold + EXCHANGE_SLACK * policy.scale)
    elif uniform(stream) < policy.insertion:
        strip_nodes(space, insert_link(space, node))
    else:
        strip_nodes(space, gather_region(space, node, 1 + below(stream, policy.ruin_size)))
    # A repair may overspend by what dropping key paths afterwards could win back.
    slack = (LEAST_SLACK + RANDOM_SLACK * uniform(stream) ** 2) * policy.scale
    slack -= SOLD_SLACK * min(0.0, state.value[DELTA])
    sold = 1 + uniform(stream) if uniform(stream) < SHUN_SOLD else 1.0
    prices = Prices(policy.noise * uniform(stream) ** 2, sold, threshold + slack)
    broken = state.counters[BROKEN]
    far_first = uniform(stream) < FAR_FIRST
    for at in range(broken):
        demand = wide(state.routes.broken[broken - 1 - at if far_first else at])
        if not reroute(space, demand, prices):
            return False
    drop_around_changes(space, threshold)
    return state.value[DELTA] <= threshold


@kernel
def _accept(state: State, best: Best, always_best: bool) -> None:
    state.value[COST] += state.value[DELTA]
    for at in range(state.counters[CHANGES]):
        link = state.log[at]
        if not best.is_changed[link]:
            best.is_changed[link] = True
            best.changed[best.counters[0]] = link
            best.counters[0] += 1
    if always_best or state.value[COST] <= state.value[BEST]:
        state.value[BEST] = state.value[COST]
        for at in range(best.counters[0]):
            link = best.changed[at]
            best.bought[link] = state.design.bought[link]
            best.is_changed[link] = False
        best.counters[0] = 0
    compact(state.routes, state.counters)
