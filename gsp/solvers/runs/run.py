"""What an algorithm is handed: a `Best` to improve, a `Budget` to spend, chance, and a log."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gsp.model.instance import Instance
from gsp.model.requirements import Requirements
from gsp.model.result import Improvement
from gsp.model.rules.survival import Survival
from gsp.solvers.runs.best import Best
from gsp.solvers.runs.budget import Budget
from gsp.solvers.runs.log import Entry, Log
from gsp.solvers.runs.subproblem import Subproblem

# Seconds that are held back from the time limit. The final check takes some for each link of the
# design, and a pass over all candidate links cannot be cut short.
CHECK_PER_PATH = 3e-6  # of the highest level, or of two
CHECK_PER_FAILURE = 3e-4
CHECK_PER_SEARCHED_NODE = 4e-8
CHECK_PER_SEARCH = 2e-8  # from end to end
PASS_PER_LINK = 1e-7
TOLERATED = 0.01  # of all those, which are not held back


@dataclass(frozen=True)
class Run:
    """It has no state of its own. Work on a share or a subproblem gets one with other parts."""

    best: Best
    budget: Budget
    rng: np.random.Generator
    log: Log
    # Where penalties swell the costs: the most that annealing may take a typical link to cost.
    most_link_scale: float = math.inf
    without: frozenset[str] = frozenset()  # the techniques that are switched off, in lower case
    # After so many seconds, the branching that would end the whole proof raises `OpenTree`.
    tree_seconds: float = math.inf

    @staticmethod
    def start(
        instance: Instance,
        seed: int,
        time_limit: float | None = None,
        iterations: int | None = None,
        threads: int = 1,
        progress: Callable[[Improvement], None] | None = None,
        on_stage: Callable[[Entry], None] | None = None,
        without: Iterable[str] = (),
    ) -> "Run":
        """Start the clock of a run on the user's own instance."""
        best = Best(instance)
        per_link = _check_seconds_per_link(instance.requirements)
        held_back = partial(_last_seconds, best, per_link, _survival_seconds(instance))
        limit = math.inf if time_limit is None else time_limit
        budget = Budget(limit, iterations, threads, held_back=held_back)

        def state() -> Improvement:
            cost = None if best.links is None else best.cost
            return Improvement(budget.elapsed, cost, best.bound)

        log = Log((len(instance.nodes), len(instance.costs)), state, on_stage, progress)
        best.on_design = lambda _: log.note_progress()
        best.on_bound = log.note_progress
        switched_off = frozenset(map(str.lower, without))
        return Run(best, budget, np.random.default_rng(seed), log, without=switched_off)

    @property
    def instance(self) -> Instance:
        """What is to be solved."""
        return self.best.instance

    @property
    def over(self) -> bool:
        """Whether the work must end now."""
        return self.best.is_settled or self.budget.remaining <= 0

    def is_over(self) -> bool:
        """Return `over`, for work that is handed a function to ask."""
        return self.over

    def uses(self, technique: str) -> bool:
        """Return whether a technique is switched on."""
        return technique.lower() not in self.without

    def spending(self, budget: Budget) -> "Run":
        """Return the run with another budget."""
        return replace(self, budget=budget)

    def within(self, share: float) -> "Run":
        """Return the run with a share of its time limit."""
        return self.spending(self.budget.share(share))

    def within_rest(self, share: float) -> "Run":
        """Return the run with a share of the time that is left."""
        return self.spending(self.budget.share_of_rest(share))

    def in_overtime(self) -> "Run":
        """Return the run with a little more time, if no design is known yet."""
        return self if self.best.cost < math.inf else self.spending(self.budget.with_overtime())

    def on(self, subproblem: Subproblem, held_back: Callable[[], float] = float) -> "Run":
        """Return a run on a subproblem, with the rest of this one's budget."""
        instance = subproblem.instance
        self.log.size = len(instance.nodes), len(instance.costs)
        best = subproblem.best_under(self.best)
        seconds = self.tree_seconds if subproblem.is_whole else math.inf
        return replace(self, best=best, budget=self.budget.rest(held_back), tree_seconds=seconds)

    def forked(self) -> "Run":
        """Return the run with random numbers of its own."""
        return replace(self, rng=np.random.default_rng(self.rng.integers(2**63)))

    def aside(self) -> "Run":
        """Return the run for work that may go on beside others, on one thread, out of the log."""
        log = Log(self.log.size, self.log.state)
        return replace(self.forked(), budget=self.budget.for_one_thread(), log=log)


Solve = Callable[[Run], None]


def _last_seconds(best: Best, check_per_link: float, further: float) -> float:
    if best.links is None:
        return 0.0
    listed_links = 0 if best.instance.places else len(best.instance.costs)
    seconds = check_per_link * len(best.links) + PASS_PER_LINK * listed_links + further
    return max(0.0, seconds - TOLERATED)


def _survival_seconds(instance: Instance) -> float:
    """The check tries each group, and under a backup limit each link of a ring from each source."""
    if not (rule := instance.rule(Survival)):
        return 0.0
    nodes = len(instance.nodes)
    rings = np.count_nonzero(instance.requirements.most_paths(nodes) >= 2)
    failures = len(rule.risks.names) / 5 + bool(rule.backup) * math.sqrt(4 * rings * nodes)
    searched = bool(rule.backup) * nodes * (1 if len(rule.hubs) else rings)
    return float(failures * (CHECK_PER_FAILURE + CHECK_PER_SEARCHED_NODE * searched))


def _check_seconds_per_link(wanted: Requirements) -> float:
    """Up to two paths are read off the design's blocks.

    Beyond that, single pairs need searches from end to end.
    """
    paths = max(2, wanted.highest)
    hubs = wanted.highest if wanted.node_disjoint else 1
    far_pairs = hubs * (hubs - 1) / 2 + min(len(wanted.pairs), 2 * hubs * len(wanted.terminals))
    return paths * (CHECK_PER_PATH + (CHECK_PER_SEARCH * far_pairs if paths > 2 else 0.0))
