"""One design under simulated annealing.

A step is accepted by the rule of Metropolis, and the temperature falls geometrically
(Kirkpatrick, Gelatt and Vecchi 1983).
"""

import math
from collections.abc import Callable

import numpy as np

from gsp import clock
from gsp.arrays import Array
from gsp.errors import SolverError
from gsp.solvers.kernels.paths import Demands
from gsp.solvers.lns.parameters import LnsParameters
from gsp.solvers.lns.state import BEST, LIVE, OVERFLOW, TOP, list_routes_over, make_space
from gsp.solvers.lns.steps import DROP, FLIP, ROUTE, STEPS, Policy, make_best, work
from gsp.solvers.problem import Problem
from gsp.solvers.runs.budget import OutOfTime
from gsp.solvers.runs.run import Run

# The most between two looks at the clock; counts, not times, so that a run stops at the same step.
SLICE_STEPS = 500
ROOM_PER_NODE = 48  # entries in the pool of routes, at first
RELEASE_SHARE = 0.15  # of the steps, that release a whole route
MIXED_GROWTH = 2  # of a region, times the share of terminals with one path, where others need more
COOLING = 0.04  # the last temperature of a round, as a share of its first


class Annealer:
    """Completes a set of links to a design, and improves it.

    How the work is sliced never changes the outcome.
    """

    def __init__(
        self,
        problem: Problem,
        start: Array,
        parameters: LnsParameters,
        run: Run,
        demands: Demands | None = None,
        seeds: Array | None = None,
        route_noise: float = 0.05,
    ) -> None:
        self.problem = problem
        self.parameters = parameters
        self.run = run
        self.steps = 0
        self.demands = demands or problem.demands(run.rng)
        self._policy = Policy(
            seeds=np.arange(problem.nodes) if seeds is None else seeds,
            ruin_size=0,  # only steps need this, the release and the scale
            insertion=parameters.insertion,
            exchange=parameters.exchange,
            noise=parameters.noise,
            route_noise=route_noise,
            release=0.0,
            scale=0.0,
            heat=np.zeros(2),
        )
        self._start_over(start, 1 + int(ROOM_PER_NODE * problem.nodes))

    def _start_over(self, start: Array, room: int) -> None:
        self._space = make_space(self.problem, self.demands, start, room, self.run.rng)
        self._best = make_best(start)
        # The local demands come first: the others then need to buy little.
        self._route(np.arange(len(self.demands.need) - 1, -1, -1))

    def _route(self, demands: Array) -> None:
        """Route some demands, and start over with more room if their routes crowd the pool."""
        state = self._space.state
        done = 0
        while done < len(demands) and not self.run.over:
            count = work(self._space, self._best, self._policy, ROUTE, demands[done:])
            if count < 0:
                if not state.counters[OVERFLOW]:
                    raise SolverError(
                        "The search met a requirement that the candidate links cannot serve."
                    )
                break
            done += count
        if state.counters[OVERFLOW] or state.counters[LIVE] > len(state.routes.pool) // 3:
            self._start_over(state.design.bought, 4 * len(state.routes.pool))
        elif done < len(demands):
            raise OutOfTime

    def exchange(self, links: Array, demands: Array) -> None:
        """Buy or sell the given links, and reroute the demands that this may touch."""
        work(self._space, self._best, self._policy, FLIP, links)
        self._route(demands)

    @property
    def best(self) -> Array:
        """The best design so far."""
        return self._best.bought

    @property
    def degree(self) -> Array:
        """The number of links at each node, in the design that is under change."""
        return self._space.state.design.degree

    def routes_over(self, links: Array) -> tuple[Array, Array]:
        """Return the demands that use some link ids, and all rows of their routes in the pool."""
        state = self._space.state
        is_touched = np.zeros(len(self.demands.need), dtype=bool)
        found = np.empty(state.counters[TOP], np.int64)
        count = list_routes_over(state.routes, len(found), links, is_touched, found)
        return np.flatnonzero(is_touched), state.routes.pool[found[:count]]

    def prune(self, links: Array | None = None) -> None:
        """Drop every key path that is not needed: in the order of some links, or dearest first."""
        if links is None:
            links = np.flatnonzero(self.best)
            links = links[np.argsort(-self.problem.costs[links], kind="stable")]
        while len(links) and not self.run.over:
            links = links[work(self._space, self._best, self._policy, DROP, links) :]
            state = self._space.state
            if state.counters[OVERFLOW]:
                self._start_over(self.best, 4 * len(state.routes.pool))

    def anneal(
        self, steps: float, seconds: float = math.inf, report: Callable[[Array], None] | None = None
    ) -> None:
        """Cool down over `steps` steps, or over `seconds` if that is given.

        `report` gets improved designs.
        """
        problem = self.problem
        value = self._space.state.value
        start = clock.now()
        ends = max(1, int(problem.least_degree[self._policy.seeds].clip(max=2).sum()))
        scale = min(max(problem.cost(self.best), 1e-300) / ends, self.run.most_link_scale)
        policy = self._policy._replace(
            ruin_size=_region_size(problem, self.parameters),
            release=0.0 if _is_uniform(self.demands) else RELEASE_SHARE,
            scale=float(scale),
        )
        hottest = self.parameters.temperature * policy.scale
        reported = value[BEST]
        policy.heat[:] = hottest, COOLING ** (1 / max(steps, 1))
        done = 0
        while done < steps and not self.run.over:
            if seconds < math.inf:
                if (spent := (clock.now() - start) / seconds) >= 1:
                    break
                policy.heat[:] = hottest * COOLING**spent, 1
            wanted = math.ceil(min(SLICE_STEPS, steps - done))
            count = work(self._space, self._best, policy, STEPS, np.arange(wanted))
            done = done + count
            self.steps = self.steps + count
            if report and value[BEST] < reported:
                reported = value[BEST]
                report(self.best)


def _region_size(problem: Problem, parameters: LnsParameters) -> int:
    """To move a cycle takes several of its terminals, so those with one path add to the size."""
    least = problem.least_degree[problem.least_degree > 0]
    share = float(np.mean(least == 1)) if (least > 1).any() else 0.0
    return round(parameters.ruin_size * (1 + MIXED_GROWTH * share))


def _is_uniform(demands: Demands) -> bool:
    """Return whether all demands need as many paths, and only the first terminals form pairs."""
    most = int(demands.need.max(initial=0))
    pair_count = np.count_nonzero(demands.target >= 0)
    return bool((demands.need == most).all() and pair_count <= most * (most - 1) // 2)
