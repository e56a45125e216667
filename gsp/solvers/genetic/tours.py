"""A population of tours. A tour gives every pair two disjoint paths, of either kind."""

from functools import partial
from typing import NamedTuple

import numpy as np

from gsp.arrays import Array
from gsp.solvers.genetic.generations import CHILDREN, entropy_table, merit, run_generations
from gsp.solvers.genetic.tour_crossover import (
    CHANGES,
    NEW,
    NODE,
    OLD,
    Workshop,
    find_cycles,
    make_child,
    make_workshop,
    undo_child,
)
from gsp.solvers.genetic.two_opt import random_tour
from gsp.solvers.kernels.compiling import entry, inline, kernel, wide
from gsp.solvers.kernels.random import below, make_stream
from gsp.solvers.runs.run import Run

NEAR = 10  # nodes, among which subtours are joined
FIRST_NEAR = 40  # and among which the first tours are improved
NODES_PER_CALL = 30_000


class Population(NamedTuple):
    """Tours, and how often they have each link."""

    tours: Array
    lengths: Array
    frequency: Array  # by both ends
    entropy: Array  # of a link, by its frequency
    noise: float  # a smaller saving is none


def evolve(costs: Array, order: Array, size: int, run: Run) -> Array:
    """Return the order of the best tour that evolves from a given one and random others.

    `costs` is a symmetric matrix with an infinite diagonal, and `size` counts the tours.
    """
    near = _nearest(costs, FIRST_NEAR)
    orders = [order]
    while len(orders) < size and not run.over:
        orders.append(random_tour(costs, near, run.rng))
    population = _population_of(costs, orders)
    shop = make_workshop(costs, near[:, :NEAR].copy(), make_stream(run.rng))
    per_call = 1 + NODES_PER_CALL // len(costs)
    run_generations(partial(_breed, population, shop), len(orders), per_call, run)
    best = population.tours[np.argmin(population.lengths)]
    return _order_of(best.tolist())


def _order_of(neighbours: list[list[int]]) -> Array:
    order = [0, neighbours[0][0]]
    while len(order) < len(neighbours):
        order.append(sum(neighbours[order[-1]]) - order[-2])
    return np.array(order)


def _nearest(costs: Array, most: int) -> Array:
    count = min(most, len(costs) - 1)
    near = np.argpartition(costs, count - 1, axis=1)[:, :count]
    by_cost = np.argsort(np.take_along_axis(costs, near, axis=1), axis=1, kind="stable")
    return np.take_along_axis(near, by_cost, axis=1).astype(np.int32)


def _population_of(costs: Array, orders: list[Array]) -> Population:
    tours = np.zeros((len(orders), len(costs), 2), np.int32)
    frequency = np.zeros(costs.shape, np.int16)
    lengths = np.zeros(len(orders))
    for number, order in enumerate(orders):
        after = np.roll(order, -1)
        tours[number, order, 0] = np.roll(order, 1)
        tours[number, order, 1] = after
        frequency[order, after] += 1
        frequency[after, order] += 1
        lengths[number] = costs[order, after].sum(dtype=float)
    noise = 1e-12 * float(np.abs(lengths).max())
    return Population(tours, lengths, frequency, entropy_table(len(orders)), noise)


@entry
def _breed(population: Population, shop: Workshop, pairs: Array) -> bool:
    """Replace the first of each pair of tours by their best child. Return whether any was."""
    has_improved = False
    for pair in range(len(pairs)):
        tour = population.tours[pairs[pair, 0]]
        cycle_count = find_cycles(shop, tour, population.tours[pairs[pair, 1]])
        best_cycle = -1
        best_merit = 0.0
        offset = below(shop.stream, cycle_count)
        stride = max(1, cycle_count // CHILDREN)
        for child in range(min(cycle_count, CHILDREN)):
            cycle = (offset + child * stride) % cycle_count
            make_child(shop, tour, cycle)
            saving = _saving(shop)
            if saving > population.noise:
                lost_entropy = -_count_links(population, shop, wide(1))
                _count_links(population, shop, wide(-1))
                if merit(saving, lost_entropy) > best_merit:
                    best_cycle = cycle
                    best_merit = merit(saving, lost_entropy)
            undo_child(shop, tour)
        if best_cycle >= 0:
            make_child(shop, tour, best_cycle)
            _count_links(population, shop, wide(1))
            population.lengths[pairs[pair, 0]] -= _saving(shop)
            has_improved = True
    return has_improved


@inline
def _saving(shop: Workshop) -> float:
    total = 0.0
    for at in range(shop.counters[CHANGES]):
        node = shop.changes[at, NODE]
        total += shop.costs[node, shop.changes[at, OLD]]
        total -= shop.costs[node, shop.changes[at, NEW]]
    return total / 2  # each link has changed at both ends


@kernel
def _count_links(population: Population, shop: Workshop, sign: int) -> float:
    """Enter a child's changes in the frequencies, or take them out. Return the gain in entropy."""
    gain = 0.0
    for at in range(shop.counters[CHANGES]):
        node = shop.changes[at, NODE]
        for column in (OLD, NEW):
            other = shop.changes[at, column]
            gain -= population.entropy[population.frequency[node, other]]
            population.frequency[node, other] += sign if column == NEW else -sign
            gain += population.entropy[population.frequency[node, other]]
    return gain
