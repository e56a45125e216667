"""Designs under the rule of survival. The search works on all links, and bars some by price."""

import math
from collections.abc import Callable

import numpy as np

from gsp import clock
from gsp.arrays import Array, LinkIds, LinkMask
from gsp.solvers.lns.state import BEST, make_space
from gsp.solvers.lns.survivor_steps import CONNECT, DROP, MEND, STEPS, make_kit, work
from gsp.solvers.problem import Problem
from gsp.solvers.runs.budget import OutOfTime
from gsp.solvers.runs.run import Run
from gsp.solvers.survival.duties import GIVE_UP, WORK, duties_of

WORK_PER_SECOND = 2e8  # at the most
SLICE_STEPS = 50
COOLING = 0.04


def step_weight(problem: Problem) -> int:
    """Return about how many steps without the rule take as long as one on this problem."""
    return 1 + 2 * len(duties_of(problem.ruled)[0].kind) if problem.ruled else 1


class Survivor:
    """One design of a problem, with the methods that the rounds of `lns` ask of an `Annealer`.

    Raises `Barred` if the problem's links at a finite price cannot complete the start.
    """

    def __init__(self, problem: Problem, start: LinkMask, temperature: float, run: Run) -> None:
        instance = problem.ruled
        assert instance
        self.problem = problem
        self.steps = 0
        self._temperature = temperature
        self._run = run
        whole = Problem.of(instance)
        prices = np.full(whole.link_count, math.inf)
        owner, held, _ = problem.lineage
        prices[held] = (problem.costs / np.bincount(owner, minlength=len(start)))[owner]
        bought = problem.holds @ start > 0
        if drops := instance.drops:
            # At this price a site has only one drop, and is no short cut.
            prices[drops.links] += prices[np.isfinite(prices)].sum() + 1
            bought[drops.passed_over(np.flatnonzero(bought))] = False
        priced = whole.at_costs(prices)
        room = whole.link_count + 1
        self._space = make_space(priced, whole.demands(run.rng), bought, room, run.rng)
        self._kit = make_kit(*duties_of(instance), bought)
        self._work(CONNECT, np.zeros(1, np.int64))
        self._work(MEND, run.rng.permutation(len(self._kit.duties.kind)))

    @property
    def best(self) -> LinkMask:
        """The best design so far."""
        return self.problem.design_of(np.flatnonzero(self._kit.best))

    def prune(self, links: LinkIds | None = None) -> None:
        """Drop every key path that is not needed: in the order of some links, or dearest first."""
        if links is None:
            own = np.flatnonzero(self._kit.best)
            own = own[np.argsort(-self._space.graph.cost[own], kind="stable")]
        else:
            own = self.problem.holds.T.tocsr()[links].indices.astype(np.int64)
        while len(own) and not self._run.over:
            own = own[self._call(DROP, own) :]

    def anneal(
        self, steps: float, seconds: float = math.inf, report: Callable[[Array], None] | None = None
    ) -> None:
        """Cool down over `steps` steps, or over `seconds` if that is given."""
        value = self._space.state.value
        heat = self._kit.heat
        start = clock.now()
        ends = max(1, int(self.problem.least_degree.clip(max=2).sum()))
        scale = max(self.problem.cost(self.best), 1e-300) / ends
        hottest = self._temperature * scale
        heat[:] = hottest, COOLING ** (1 / max(steps, 1)), scale
        reported = value[BEST]
        end = self.steps + steps
        while self.steps < end and not self._run.over:
            if seconds < math.inf:
                if (spent := (clock.now() - start) / seconds) >= 1:
                    break
                heat[:2] = hottest * COOLING**spent, 1
            self.steps += self._call(
                STEPS, np.arange(math.ceil(min(SLICE_STEPS, end - self.steps)))
            )
            if report and value[BEST] < reported:
                reported = value[BEST]
                report(self.best)

    def _work(self, task: int, items: Array) -> None:
        while len(items):
            done = self._call(task, items)
            if self._run.over and done < len(items):
                raise OutOfTime
            if done < 0:
                counters = self._kit.watch.counters
                raise Barred if counters[WORK] < counters[GIVE_UP] else OutOfTime
            items = items[done:]

    def _call(self, task: int, items: Array) -> int:
        counters = self._kit.watch.counters
        seconds = min(self._run.budget.remaining, 1e9)
        counters[GIVE_UP] = counters[WORK] + int(WORK_PER_SECOND * seconds) + 1
        return work(self._space, self._kit, task, items)


class Barred(OutOfTime):
    """A design cannot be completed. Callers go on with the one that they have."""
