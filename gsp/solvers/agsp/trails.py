"""Pheromone trails and transition probabilities (article, sections 3.1, 3.3 and 3.7).

The article updates W on every link at every tick. Between two deposits on a link its ΔW is
constant, so k ticks give W ← ρᵏ W + (1 + ρ + … + ρᵏ⁻¹) ΔW. A link's row is thus written only when
an ant deposits on it.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from gsp.arrays import Array
from gsp.solvers.agsp.parameters import AgspParameters
from gsp.solvers.kernels.compiling import inline, kernel

TICK, MARKED, IN_LOGS = range(3)
W, DELTA, SINCE, VISIBILITY = range(4)
FAINTEST = 1e-300
MOST_TABLED = 50_000  # ticks
WIDEST_RANGE = 600  # of log η^β, up to which plain powers cannot underflow where it matters

# An unsigned index spares compiled code the test for a negative one.
index = cast(Callable[[Any], int], np.uint64)


class Rules(NamedTuple):
    """The parameters, as compiled code takes them."""

    alpha: float
    beta: float
    rho: float
    q: float
    min_trail: float
    ant_factor: int
    max_attempts: int
    max_paths: int
    ant_quantity: bool
    link_reuse: bool

    @classmethod
    def of(cls, p: AgspParameters) -> "Rules":
        """Convert checked parameters."""
        counts = (p.ant_factor, p.max_attempts, p.max_paths)
        return cls(
            p.alpha, p.beta, p.rho, p.q, p.min_trail, *counts, p.deposit == "quantity", p.link_reuse
        )


class Trails(NamedTuple):
    """A row of `links` has W as of the tick SINCE, ΔW, and η^β relative to a bought link's."""

    links: Array
    share: Array  # what one ant deposits
    decay: Array  # row k: ρᵏ, and the sum of the lower powers
    marked: Array  # the links that ants have been on
    is_marked: Array
    counters: Array


def make_trails(links: int, ticks: int, rules: Rules) -> Trails:
    """Return trails on which no ant has walked, with a table for about so many ticks."""
    kept = rules.rho ** np.arange(min(ticks, MOST_TABLED), dtype=np.float64)
    kept[kept < FAINTEST] = 0.0
    added = (1 - kept) / (1 - rules.rho) if rules.rho < 1 else np.arange(float(len(kept)))
    rows = np.zeros((links, 4))
    rows[:, W] = rules.min_trail
    marks = np.zeros(links + 1, np.uint32), np.zeros(links, np.bool_)
    factors = np.column_stack([kept, added])
    return Trails(rows, np.zeros(links), factors, *marks, np.zeros(3, np.int64))


def set_prices(trails: Trails, rules: Rules, costs: Array, bought_price: float) -> None:
    """Let the ants see these costs.

    Where η^β would leave the range of floats, its logarithm is kept.
    """
    price = np.maximum(costs, bought_price)
    trails.share[:] = rules.q / np.maximum(price, 1e-150) if rules.ant_quantity else rules.q
    logs = rules.beta * (math.log(bought_price) - np.log(price))
    trails.counters[IN_LOGS] = logs.min(initial=0) < -WIDEST_RANGE
    trails.links[:, VISIBILITY] = logs if trails.counters[IN_LOGS] else np.exp(logs)


@inline
def set_bought(trails: Trails, rules: Rules, link: int, bought_price: float) -> None:
    """Let the ants see a link as almost free."""
    trails.share[link] = rules.q / max(bought_price, 1e-150) if rules.ant_quantity else rules.q
    trails.links[link, VISIBILITY] = 0.0 if trails.counters[IN_LOGS] else 1.0


@inline
def initialize_trails(trails: Trails, rules: Rules) -> None:
    """Set W to MIN_TRAIL and ΔW to 0 everywhere (section 3.3)."""
    for at in range(trails.counters[MARKED]):
        link = trails.marked[at]
        trails.links[link, W] = rules.min_trail
        trails.links[link, DELTA] = 0.0
        trails.links[link, SINCE] = 0.0
        trails.is_marked[link] = False
    trails.counters[TICK] = trails.counters[MARKED] = 0


@inline
def trail(trails: Trails, rules: Rules, link: int, tick: float) -> float:
    """Return W of a link."""
    ticks = tick - trails.links[link, SINCE]
    if ticks < len(trails.decay):
        kept = trails.decay[np.uint32(ticks), 0]
        added = trails.decay[np.uint32(ticks), 1]
    else:
        kept = rules.rho**ticks
        added = (1 - kept) / (1 - rules.rho) if rules.rho < 1 else ticks
    return max(kept * trails.links[link, W] + added * trails.links[link, DELTA], FAINTEST)


@inline
def deposit(trails: Trails, rules: Rules, link: int, tick: float) -> None:
    """Add one ant's trail to ΔW: Q / c for Ant-Quantity, Q for Ant-Density (Figure 2)."""
    trails.marked[index(trails.counters[MARKED])] = link
    trails.counters[MARKED] += not trails.is_marked[link]
    trails.is_marked[link] = True
    trails.links[link, W] = trail(trails, rules, link, tick)
    trails.links[link, SINCE] = tick
    trails.links[link, DELTA] += trails.share[link]


@kernel
def clear_deltas(trails: Trails, rules: Rules) -> None:
    """Set ΔW to 0 for a new attempt (Figure 2)."""
    tick = float(trails.counters[TICK])
    for at in range(trails.counters[MARKED]):
        link = trails.marked[at]
        trails.links[link, W] = trail(trails, rules, link, tick)
        trails.links[link, SINCE] = tick
        trails.links[link, DELTA] = 0.0


@inline
def initialize_prob_trans(count: int, sums: Array) -> None:
    """Before the first tick, all links are equally likely (section 3.1).

    `sums` gets the running sums of weights.
    """
    for at in range(count):
        sums[at] = at + 1.0


@inline
def update_prob_trans(
    trails: Trails, rules: Rules, arcs: Array, count: int, tick: float, sums: Array
) -> None:
    """Weigh some arcs by W^α · η^β, with η = 1 / c (section 3.7).

    All are scaled alike, so that none overflows.
    """
    most = FAINTEST
    total = 0.0
    for at in range(index(count)):
        sums[at] = trail(trails, rules, arcs[at] >> np.uint32(1), tick)
        most = max(most, sums[at])
    if trails.counters[IN_LOGS]:
        _sum_from_logs(trails, rules, arcs, count, sums)
        return
    scale = 1 / most
    for at in range(index(count)):
        share = sums[at] * scale
        if rules.alpha == 2:
            power = share * share
        elif rules.alpha == 1 or share == 1:
            power = share
        else:
            power = share**rules.alpha
        total += power * trails.links[arcs[at] >> np.uint32(1), VISIBILITY]
        sums[at] = total


@kernel
def _sum_from_logs(trails: Trails, rules: Rules, arcs: Array, count: int, sums: Array) -> None:
    most = -math.inf
    total = 0.0
    for at in range(count):
        sums[at] = rules.alpha * math.log(sums[at]) + trails.links[arcs[at] >> 1, VISIBILITY]
        most = max(most, sums[at])
    for at in range(count):
        total += math.exp(sums[at] - most)
        sums[at] = total
