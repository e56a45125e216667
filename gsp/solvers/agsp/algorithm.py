"""A_GSP (article, Figure 1)."""

import math

import numpy as np

from gsp.arrays import Array, LinkIds
from gsp.solvers.agsp.ants import Colony, make_colony
from gsp.solvers.agsp.matrix import Matrix, initialize_requirements, required, update_matrix
from gsp.solvers.agsp.parameters import AgspParameters
from gsp.solvers.agsp.search_path import (
    FAILED,
    FOUND,
    HURRY,
    LENGTH,
    MOST_ANTS,
    PAUSE_AFTER,
    PAUSED,
    WORK,
    Hunt,
    search_path,
)
from gsp.solvers.agsp.trails import Rules, Trails, make_trails, set_bought, set_prices
from gsp.solvers.kernels.compiling import entry, kernel, wide
from gsp.solvers.kernels.graph import Design, Graph, buy, make_design
from gsp.solvers.kernels.heap import make_heap
from gsp.solvers.kernels.paths import WORK as FLOW_WORK
from gsp.solvers.kernels.paths import WORK_PER_CALL, Demands, Goal, make_flow
from gsp.solvers.kernels.random import make_stream
from gsp.solvers.problem import Problem
from gsp.solvers.runs.run import Run

# What ants see a bought or free link cost, as a share of the cheapest link with a cost.
ALMOST_FREE = 0.001
ANTS_PER_CALL = 64
TABLED_TICKS = 24  # for each node
# Of the time limit; a run that has no design by then takes the first path that any ant finds.
HURRY_FROM = 0.7
PAIR, STRIDE, PAIRS_LEFT = range(3)


def solve(run: Run, parameters: AgspParameters) -> None:
    """Run A_GSP once or, with `restart`, again and again. `iterations` caps the constructions."""
    run.log.stats.update(na=0, nf=0)
    allowed = math.inf if run.budget.iterations is None else run.budget.iterations
    with run.log.stage("ants"):
        allowed -= _construct_designs(run, parameters, run.best.cost, allowed)
        while parameters.restart and allowed and run.best.cost and not run.over:
            run.log.gain("restarts", 1)
            allowed -= _construct_designs(run, parameters, math.inf, allowed)


def _construct_designs(run: Run, parameters: AgspParameters, to_beat: float, most: float) -> int:
    """Go on until MAX_SOL designs are found or MAX_ITER + 1 in a row fail. Count the tries."""
    builder = _Builder(run, Rules.of(parameters))
    num_iter = num_sol = constructions = 0
    while num_iter <= parameters.max_iter and num_sol < parameters.max_sol:
        if run.over or constructions == most:
            break
        constructions += 1
        num_iter += 1
        if (links := builder.construct(to_beat)) is not None:
            to_beat = run.instance.cost_of(links)
            num_sol += 1
            num_iter = 0
            if to_beat < run.best.cost:
                run.log.stats["nf"] += 1
                run.best.offer(links)
    return constructions


class _Builder:
    """The body of the article's outer loop."""

    def __init__(self, run: Run, rules: Rules) -> None:
        problem = Problem.of(run.instance)
        self.run = run
        self.rules = rules
        self.graph = problem.graph
        self.wanted = run.instance.requirements
        self.demands = problem.demands(run.rng)
        self.trails = make_trails(problem.link_count, TABLED_TICKS * problem.nodes, rules)
        self.colony = make_colony(
            self.graph, self.wanted.terminals, rules.ant_factor, make_stream(run.rng)
        )
        colony = self.colony
        # Fresh memory is slow at its first use, which the ants could not interrupt.
        for walks in (colony.places, colony.links, colony.spare, colony.visited):
            for first in range(0, len(walks), ANTS_PER_CALL):
                if not run.over:
                    walks[first : first + ANTS_PER_CALL, 0] = 0
        best_links = np.zeros(2 * problem.nodes, np.int32)
        walkers = np.zeros(len(self.colony.length), np.uint32)
        bounding = np.zeros(problem.nodes), make_heap(len(self.graph.arcs))
        self.hunt = Hunt(
            make_flow(self.graph),
            np.zeros(11, np.int64),
            np.zeros(2),
            best_links,
            walkers,
            *bounding,
        )
        paid = problem.costs[problem.costs > 0]
        self.bought_price = max(ALMOST_FREE * paid.min(), 1e-300) if len(paid) else 1.0

    def construct(self, to_beat: float) -> LinkIds | None:
        """Return a design that costs less than `to_beat`, or None."""
        graph = self.graph
        run = self.run
        design = make_design(graph, np.zeros(0, bool))
        counters = self.hunt.counters
        matrix = initialize_requirements(self.wanted, graph)
        set_prices(self.trails, self.rules, graph.cost, self.bought_price)
        state = graph, design, self.demands, matrix, self.trails, self.colony, self.hunt, self.rules
        order, cursor = _shuffled_pairs(len(self.wanted.terminals), run.rng)
        room = np.array([to_beat])
        outcome = PAUSED
        while outcome == PAUSED and not run.over:
            is_late = run.budget.elapsed > HURRY_FROM * run.budget.limit
            counters[HURRY] = run.best.links is None and is_late
            outcome = _serve_pairs(*state, order, cursor, room, self.bought_price)
        run.log.stats["na"] = max(run.log.stats["na"], int(counters[MOST_ANTS]))
        cost = math.fsum(graph.cost[design.bought].tolist()) if outcome == FOUND else math.inf
        return np.flatnonzero(design.bought) if cost < to_beat else None


def _shuffled_pairs(terminals: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Return shuffled terminals, and a coprime stride that walks their pairs without a list."""
    pairs = terminals * (terminals - 1) // 2
    stride = 1
    while pairs > 1 and math.gcd(stride := int(rng.integers(1, pairs)), pairs) > 1:
        pass
    return rng.permutation(terminals), np.array([0, stride, pairs])


@entry
def _serve_pairs(
    graph: Graph,
    design: Design,
    demands: Demands,
    matrix: Matrix,
    trails: Trails,
    colony: Colony,
    hunt: Hunt,
    rules: Rules,
    order: Array,
    cursor: Array,
    room: Array,
    bought_price: float,
) -> int:
    """Add paths until no pair has M_ij > 0.

    It fails once they cost `room`, which is what the best design does.
    """
    hunt.counters[WORK] = 0
    pause = matrix.flow.counters[FLOW_WORK] + WORK_PER_CALL
    while cursor[PAIRS_LEFT]:
        if hunt.counters[WORK] > PAUSE_AFTER or matrix.flow.counters[FLOW_WORK] > pause:
            return PAUSED
        row = int((1 + math.sqrt(1 + 8 * cursor[PAIR])) / 2)
        i = order[row]
        j = order[cursor[PAIR] - row * (row - 1) // 2]
        if update_matrix(graph, design, demands, matrix, i, j) == 0:
            cursor[PAIR] = (cursor[PAIR] + cursor[STRIDE]) % (len(order) * (len(order) - 1) // 2)
            cursor[PAIRS_LEFT] -= 1
            hunt.counters[WORK] += 1
            continue
        goal = Goal(wide(matrix.terminals[i]), wide(matrix.terminals[j]), wide(0))
        need = wide(required(matrix, i, j))
        outcome = search_path(
            graph, design, demands, matrix, trails, colony, hunt, rules, goal, need
        )
        if outcome != FOUND:
            return outcome
        room[0] -= _add_path(graph, design, trails, hunt, rules, bought_price)
        matrix.version[0] += 1
        if room[0] <= 0:
            return FAILED
    return FOUND


@kernel
def _add_path(
    graph: Graph, design: Design, trails: Trails, hunt: Hunt, rules: Rules, bought_price: float
) -> float:
    cost = 0.0
    for at in range(1, hunt.counters[LENGTH]):
        link = hunt.best_links[at]
        if not design.bought[link]:
            buy(graph, design, link)
            cost += graph.cost[link]
            set_bought(trails, rules, link, bought_price)
    return cost
