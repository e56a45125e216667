"""A population of designs with r paths at every node, which annealing gives its start."""

from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from gsp.arrays import Array
from gsp.solvers.genetic.generations import CHILDREN, entropy_table, merit, run_generations
from gsp.solvers.genetic.mesh_crossover import (
    Workshop,
    find_trails,
    make_child,
    make_workshop,
    undo_child,
)
from gsp.solvers.kernels.compiling import entry, inline, wide
from gsp.solvers.kernels.graph import buy, sell
from gsp.solvers.kernels.random import below
from gsp.solvers.lns.annealing import Annealer
from gsp.solvers.lns.parameters import LnsParameters
from gsp.solvers.problem import Problem
from gsp.solvers.runs.budget import OutOfTime
from gsp.solvers.runs.run import Run

NODES_PER_CALL = 500
FIRST_STEPS = 1.5  # of annealing for each node, that a new member gets


class Population(NamedTuple):
    """Designs, and how often they have each link."""

    links: Array  # by design: its ids, and then anything
    sizes: Array
    costs: Array
    frequency: Array
    entropy: Array  # of a link, by its frequency
    noise: float  # a smaller saving is none


def evolve(problem: Problem, design: Array, size: int, run: Run) -> Array:
    """Return the best design that evolves from a given one and new others, `size` in all."""
    members = [design]
    with suppress(OutOfTime):
        while len(members) < size and not run.over:
            annealer = Annealer(problem, np.zeros_like(design), LnsParameters(), run)
            annealer.prune()
            annealer.anneal(int(FIRST_STEPS * problem.nodes))
            members.append(annealer.best)
    # By Mader's theorem, a design without spare links has fewer than rn.
    most_links = problem.spanning_level * problem.nodes
    designs = [np.flatnonzero(one) for one in members if one.sum() < most_links]
    if len(designs) < 2:
        return design
    shop = make_workshop(problem, run.rng)
    costs = np.array([problem.costs[design].sum() for design in designs])
    population = Population(
        links=np.zeros((len(designs), most_links), np.int64),
        sizes=np.array([len(design) for design in designs]),
        costs=costs,
        frequency=np.bincount(np.concatenate(designs), minlength=problem.link_count),
        entropy=entropy_table(len(designs)),
        noise=1e-12 * float(costs.max()),
    )
    for row, links in zip(population.links, designs, strict=True):
        row[: len(links)] = links
    per_call = 1 + NODES_PER_CALL // problem.nodes
    run_generations(partial(_breed, population, shop), len(designs), per_call, run)
    best = np.argmin(costs)
    is_bought = np.zeros_like(design)
    is_bought[population.links[best, : population.sizes[best]]] = True
    return is_bought


@entry
def _breed(population: Population, shop: Workshop, pairs: Array) -> bool:
    """Replace the first of each pair of designs by their best child. Return whether any was."""
    has_improved = False
    for pair in range(len(pairs)):
        own = pairs[pair, 0]
        _load(population, shop, own, pairs[pair, 1])
        trail_count = find_trails(shop)
        best_trail = -1
        best_merit = 0.0
        offset = below(shop.stream, trail_count)
        stride = max(1, trail_count // CHILDREN)
        for child in range(min(trail_count, CHILDREN)):
            trail = (offset + child * stride) % trail_count
            size, saving = make_child(shop, trail)
            if saving > population.noise:
                lost_entropy = _lost_entropy(population, shop, size)
                if merit(saving, lost_entropy) > best_merit:
                    best_trail = trail
                    best_merit = merit(saving, lost_entropy)
            undo_child(shop, size)
        if best_trail >= 0:
            size, saving = make_child(shop, best_trail)
            has_room = _size_of(shop) <= population.links.shape[1]
            if saving > population.noise and has_room:
                population.costs[own] -= saving
                has_improved = True
            else:
                undo_child(shop, size)
        _store(population, shop, own)
    return has_improved


@inline
def _load(population: Population, shop: Workshop, own: int, other: int) -> None:
    """Buy the first design, and note the links in which the second differs."""
    of_a, of_b = shop.unused
    for link in population.links[own, : population.sizes[own]]:
        buy(shop.graph, shop.design, link)
        buy(shop.graph, of_a, link)
    for link in population.links[other, : population.sizes[other]]:
        if of_a.bought[link]:
            sell(shop.graph, of_a, link)
        else:
            buy(shop.graph, of_b, link)


@inline
def _size_of(shop: Workshop) -> int:
    ends = 0
    for degree in shop.design.degree:
        ends += degree
    return ends // 2


@inline
def _store(population: Population, shop: Workshop, own: int) -> None:
    """Put the workshop's design into the population, and sell it."""
    graph = shop.graph
    links = population.links[own]
    for link in links[: population.sizes[own]]:
        population.frequency[link] -= 1
    size = 0
    for node in range(len(shop.design.degree)):
        while shop.design.degree[node]:
            link = wide(shop.design.arcs[graph.start[node]] >> 1)
            sell(graph, shop.design, link)
            population.frequency[link] += 1
            links[size] = link
            size += 1
    population.sizes[own] = size


@inline
def _lost_entropy(population: Population, shop: Workshop, size: int) -> float:
    most = len(population.sizes)
    lost = 0.0
    for link in shop.changes[:size]:
        before = population.frequency[link]
        after = min(before + 1, most) if shop.design.bought[link] else max(before - 1, 0)
        lost += population.entropy[before] - population.entropy[after]
    return lost
