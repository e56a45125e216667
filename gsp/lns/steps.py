"""The compiled loops of the search. Each does a slice of work, so that Python can watch the clock in between."""

import math
from typing import NamedTuple

import numpy as np

from gsp.arrays import Array
from gsp.kernels.compiling import entry, kernel
from gsp.kernels.random import uniform
from gsp.lns.drop import drop_around_changes, try_drop
from gsp.lns.repair import Prices, reroute
from gsp.lns.ruin import ruin
from gsp.lns.state import BEST, BROKEN, CHANGES, COST, DELTA, Space, State, begin_step, compact, flip, undo

ROUTE, DROP, FLIP, STEPS = range(4)


class Best(NamedTuple):
    """The best design seen. Only the links that changed since are copied when it improves."""

    bought: Array
    changed: Array
    is_changed: Array
    count: Array


class Policy(NamedTuple):
    """How steps are taken."""

    seeds: Array  # the nodes at which a ruin may start
    ruin_size: int
    insertion: float
    noise: float
    scale: float  # the typical cost of a link of a terminal
    heat: Array  # the temperature, and the factor that each step applies to it
    K: Array


def make_best(bought: Array) -> Best:
    """Start from a design."""
    return Best(bought.copy(), np.zeros(len(bought), np.int32), np.zeros(len(bought), bool), np.zeros(1, np.int64))


@entry
def work(space: Space, best: Best, policy: Policy, task: int, items: Array) -> bool:
    """ROUTE the given demands, DROP or FLIP the given links, or take a step for each item. False: a route failed.

    One entry serves all tasks, because each entry holds its own copy of the code that it calls.
    """
    state = space.state
    for item in items:
        begin_step(state)
        if task == ROUTE:
            if not reroute(space, item, Prices(policy.noise * policy.K[9], 1.0, 0.0, math.inf)):
                return False
        elif task == DROP:
            try_drop(space, item)
        elif task == FLIP:
            flip(space.graph, state, item)
        elif not _step(space, policy):
            undo(space.graph, state)
            continue
        _accept(state, best, task != STEPS)
    return True


@kernel
def _step(space: Space, policy: Policy) -> bool:
    """Ruin and recreate, and return whether to accept. The threshold is drawn first, so hopeless repairs end early."""
    state, stream, K = space.state, space.state.stream, policy.K
    threshold = -policy.heat[0] * math.log(1 - uniform(stream))
    policy.heat[0] *= policy.heat[1]
    ruin(space, policy.seeds, policy.ruin_size, policy.insertion, K)
    noise = policy.noise * uniform(stream)
    sold = 1 + K[4] * uniform(stream) if uniform(stream) < K[5] else 1.0
    crowded = K[6] * uniform(stream)
    prices = Prices(noise, sold, crowded, threshold + K[7] * policy.scale - K[8] * min(0.0, state.value[DELTA]))
    broken, backwards = state.count[BROKEN], uniform(stream) < K[10]
    for at in range(broken):
        if not reroute(space, np.int64(state.routes.broken[broken - 1 - at if backwards else at]), prices):
            return False
    drop_around_changes(space, threshold)
    return state.value[DELTA] <= threshold


@kernel
def _accept(state: State, best: Best, always_best: bool) -> None:
    state.value[COST] += state.value[DELTA]
    for at in range(state.count[CHANGES]):
        link = state.log[at]
        if not best.is_changed[link]:
            best.is_changed[link], best.changed[best.count[0]] = True, link
            best.count[0] += 1
    if always_best or state.value[COST] <= state.value[BEST]:
        state.value[BEST] = state.value[COST]
        for at in range(best.count[0]):
            link = best.changed[at]
            best.bought[link], best.is_changed[link] = state.design.bought[link], False
        best.count[0] = 0
    compact(state.routes, state.count)
