"""Search_Path (article, Figure 2) and Select_Path (section 3.8)."""

import math
from typing import NamedTuple

import numpy as np

from gsp.arrays import Array
from gsp.solvers.agsp.ants import (
    ARRIVED,
    STUCK,
    WALKING,
    Colony,
    distribute_ants,
    initialize_tabu_list,
    insert_node,
    next_node,
    open_links,
)
from gsp.solvers.agsp.matrix import Matrix, is_open
from gsp.solvers.agsp.trails import (
    TICK,
    Rules,
    Trails,
    clear_deltas,
    deposit,
    index,
    initialize_trails,
)
from gsp.solvers.kernels.compiling import inline, kernel, wide
from gsp.solvers.kernels.graph import Design, Graph
from gsp.solvers.kernels.heap import Heap, pop, push
from gsp.solvers.kernels.paths import Demands, Flow, Goal, count_paths

MOVES_PER_NODE = 2  # steps back count as moves, so the article's n ticks become 2n
# Arcs that ants look at before the search returns to let Python check the clock.
PAUSE_AFTER = 1_000_000
PAUSED, FAILED, FOUND = range(3)
STARTED, NUM_ITER, NUM_PATHS, TICKS_LEFT, ANTS_I, ANTS_J = range(6)
LENGTH, WALKERS, HURRY, WORK, MOST_ANTS = range(6, 11)
BEST, LEAST = range(2)


class Hunt(NamedTuple):
    """The variables of one call of Search_Path. They live in arrays so that the call can pause."""

    flow: Flow
    counters: Array
    costs: Array  # of the best path so far, and the least that any can cost
    best_links: Array
    walkers: Array  # the ants that are under way
    distance: Array
    heap: Heap


@kernel
def search_path(
    graph: Graph,
    design: Design,
    demands: Demands,
    matrix: Matrix,
    trails: Trails,
    colony: Colony,
    hunt: Hunt,
    rules: Rules,
    goal: Goal,
    need: int,
) -> int:
    """Look for one more path of a pair.

    On FOUND its links are ``hunt.best_links[1:hunt.counters[LENGTH]]``.
    """
    count = hunt.counters
    if not count[STARTED]:
        count_paths(graph, design, demands, hunt.flow, goal, wide(0), need)
        open_links(graph, design, hunt.flow, colony, rules)
        initialize_trails(trails, rules)
        count[WORK] += len(colony.arcs)
        count[ANTS_I] = distribute_ants(
            _degree(graph, design, hunt.flow, rules, goal.source), need, rules.ant_factor
        )
        count[ANTS_J] = distribute_ants(
            _degree(graph, design, hunt.flow, rules, goal.target), need, rules.ant_factor
        )
        count[STARTED] = 1
        count[NUM_ITER] = 0
        count[NUM_PATHS] = 0
        count[TICKS_LEFT] = 0
        hunt.costs[LEAST] = _least_cost(graph, design, colony, hunt, goal)
        hunt.costs[BEST] = math.inf
    ants = count[ANTS_I] + count[ANTS_J]
    count[MOST_ANTS] = max(count[MOST_ANTS], ants)
    most_paths = 1 if count[HURRY] else rules.max_paths
    while count[NUM_ITER] <= rules.max_attempts and count[NUM_PATHS] < most_paths:
        if count[TICKS_LEFT] == 0:
            places = len(design.degree) * (2 if demands.node_disjoint else 1)
            initialize_tabu_list(
                colony, goal.source, goal.target, count[ANTS_I], count[ANTS_J], places
            )
            clear_deltas(trails, rules)
            count[TICKS_LEFT] = MOVES_PER_NODE * len(design.degree)
            count[WALKERS] = ants
            for ant in range(ants):
                hunt.walkers[ant] = ant
        while count[TICKS_LEFT] > 0:
            if count[WORK] > PAUSE_AFTER:
                return PAUSED
            count[WORK] += count[WALKERS] * (1 + len(colony.arcs) // len(design.degree))
            _move_ants(trails, colony, hunt, rules, goal)
            is_over = count[WALKERS] == 0 or (count[HURRY] and _has_arrival(colony, ants))
            count[TICKS_LEFT] = 0 if is_over else count[TICKS_LEFT] - 1
            trails.counters[TICK] += 1
        ant, cost = select_path(graph, design, demands, matrix, colony, ants)
        count[NUM_ITER] += 1
        if cost < hunt.costs[BEST]:
            hunt.costs[BEST] = cost
            count[NUM_ITER] = 0
            count[LENGTH] = colony.length[ant]
            count[NUM_PATHS] += 1
            for at in range(colony.length[ant]):
                hunt.best_links[at] = colony.links[ant, at]
            if cost <= hunt.costs[LEAST] * (1 + 1e-14):
                # No further attempt could replace this path, and their trails would go unused.
                break
    count[STARTED] = 0
    return FOUND if count[NUM_PATHS] else FAILED


@kernel
def _least_cost(graph: Graph, design: Design, colony: Colony, hunt: Hunt, goal: Goal) -> float:
    """Return a bound on what any ant's path adds, by Dijkstra's method.

    It only tells when to stop; no ant sees it.
    """
    nodes = len(design.degree)
    heap = hunt.heap
    for node in range(nodes):
        hunt.distance[node] = math.inf
    hunt.distance[goal.source] = 0.0
    size = push(heap, wide(0), 0.0, goal.source)
    while size and heap.key[0] < hunt.distance[goal.target]:
        reached = heap.key[0]
        node = heap.item[0]
        size = pop(heap, size)
        if reached > hunt.distance[node]:
            continue
        for slot in range(graph.start[node], graph.start[node + 1]):
            link = graph.arcs[slot] >> 1
            head = wide(graph.head[graph.arcs[slot]])
            onward = reached if design.bought[link] else reached + graph.cost[link]
            if onward < hunt.distance[head] and colony.onward[0, slot] < 2 * nodes:
                hunt.distance[head] = onward
                size = push(heap, size, onward, head)
    return hunt.distance[goal.target]


@kernel
def _degree(graph: Graph, design: Design, flow: Flow, rules: Rules, node: int) -> int:
    """Return g_s: the links at a node that no path of this pair holds."""
    degree = 0
    for slot in range(graph.start[node], graph.start[node + 1]):
        arc = graph.arcs[slot]
        is_barred = design.bought[arc >> 1] and not rules.link_reuse
        if not (flow.on[arc] or flow.on[arc ^ 1] or is_barred):
            degree += 1
    return degree


@inline
def _move_ants(trails: Trails, colony: Colony, hunt: Hunt, rules: Rules, goal: Goal) -> None:
    """Make one tick: move each walking ant once."""
    tick = float(trails.counters[TICK])
    first_from_j = hunt.counters[ANTS_I]
    walking = index(0)
    for at in range(index(hunt.counters[WALKERS])):
        ant = hunt.walkers[at]
        backwards = index(ant >= first_from_j)
        chosen = next_node(hunt.flow, trails, colony, rules, ant, backwards, tick)
        if chosen < 0:
            colony.length[ant] -= 1
            state = WALKING if colony.length[ant] else STUCK
        else:
            place = colony.targets[index(chosen)]
            link = colony.options[index(chosen)] >> np.uint32(1)
            insert_node(colony, ant, place, link)
            deposit(trails, rules, link, tick)
            home = goal.source if backwards else goal.target
            state = ARRIVED if place == home or place == home + len(colony.bounds) - 1 else WALKING
        colony.state[ant] = state
        hunt.walkers[walking] = ant
        walking += index(state == WALKING)
    hunt.counters[WALKERS] = walking


@kernel
def _has_arrival(colony: Colony, ants: int) -> bool:
    arrivals = 0
    for ant in range(ants):
        arrivals += colony.state[ant] == ARRIVED
    return arrivals > 0


@kernel
def select_path(
    graph: Graph, design: Design, demands: Demands, matrix: Matrix, colony: Colony, ants: int
) -> tuple[int, float]:
    """Return the ant whose path has the least COST / (NTERM + 2), and its cost.

    Bought links cost nothing more.
    """
    chosen = -1
    chosen_cost = math.inf
    least = math.inf
    for ant in range(ants):
        if colony.state[ant] != ARRIVED:
            continue
        cost = 0.0
        nterm = 0
        for at in range(1, colony.length[ant]):
            link = colony.links[ant, at]
            place = colony.places[ant, at]
            cost += 0.0 if design.bought[link] else graph.cost[link]
            terminal = wide(matrix.position[place]) if place < len(matrix.position) else -1
            is_passed = terminal >= 0 and at < colony.length[ant] - 1
            if is_passed and is_open(graph, design, demands, matrix, terminal):
                nterm += 1
        if cost / (nterm + 2) < least:
            chosen = ant
            chosen_cost = cost
            least = cost / (nterm + 2)
    return chosen, chosen_cost
