"""What an algorithm is handed: the instance, the limits, and a place for designs and bounds."""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any, Protocol

import numpy as np

from gsp import clock
from gsp.arrays import Array
from gsp.model.instance import Instance
from gsp.model.requirements import Requirements
from gsp.model.result import Improvement
from gsp.solvers.log import Entry, Log
from gsp.solvers.tolerances import TOLERANCE

# Seconds that are held back from the time limit. The final check takes some for each link of the
# design, and a pass over all candidate links cannot be cut short.
CHECK_PER_PATH = 3e-6  # of the highest level, or of two
CHECK_PER_SEARCH = 2e-8  # from end to end
PASS_PER_LINK = 1e-7
TOLERATED = 0.01  # of all those, which are not held back
OVERTIME_SECONDS = 0.1
TRACE_RESOLUTION = 1.02  # improvements within 2 % of the same moment share a point of the trace


class OutOfTime(Exception):
    """The run ended before the design was whole."""


class Pool(Protocol):
    """The further threads of a proof; see `threads.ThreadPool`."""

    @property
    def idle(self) -> int: ...

    def submit(self, work: Callable[["Search"], object]) -> None: ...

    def dismiss(self) -> None: ...

    def together(self, calls: Sequence[Callable[[], Any]]) -> list[Any]: ...


class Search:
    """The state of one run."""

    def __init__(
        self,
        instance: Instance,
        seed: int,
        time_limit: float | None = None,
        iterations: int | None = None,
        progress: Callable[[Improvement], None] | None = None,
        on_stage: Callable[[Entry], None] | None = None,
    ) -> None:
        self.instance = instance
        self.rng = np.random.default_rng(seed)
        self.time_limit = math.inf if time_limit is None else time_limit
        self.iterations = iterations
        self.threads = 1
        self.pool: Pool | None = None
        self.interrupted = False
        # Where penalties swell the costs: the most that annealing may take a typical link to cost.
        self.most_link_scale = math.inf
        self.surcharge = 0.0  # what rewritings add to the cost of each design; it may be negative
        self.links: Array | None = None
        self.cost = math.inf
        self.bound: float | None = None
        self.trace: list[Improvement] = []
        self.stats: dict[str, int] = {}
        self.log = Log(len(instance.nodes), len(instance.costs), on_stage)
        self._progress = progress
        self._lock = threading.RLock()  # other threads offer designs and bounds too
        self._start = clock.now()
        self._point_opened = 0.0
        self._check_per_link = _check_seconds_per_link(instance.requirements)

    @property
    def elapsed(self) -> float:
        """Seconds since the start, without compiling."""
        return clock.now() - self._start

    @property
    def remaining(self) -> float:
        """Seconds left to search; 0 after Ctrl-C."""
        reserve = 0.0
        if self.links is not None:
            check = self._check_per_link * len(self.links)
            listed_links = 0 if self.instance.places else len(self.instance.costs)
            last_steps = check + PASS_PER_LINK * listed_links
            reserve = max(0.0, last_steps - TOLERATED)
        return 0.0 if self.interrupted else max(0.0, self.time_limit - reserve - self.elapsed)

    @property
    def free_threads(self) -> int:
        """How many threads the caller may keep at work, its own included."""
        return self.threads + (self.pool.idle if self.pool else 0)

    @property
    def user_cost(self) -> float:
        """What the best design costs in the user's own instance."""
        return max(0.0, self.cost - self.surcharge)

    @property
    def tolerance(self) -> float:
        """The most by which a proof may overlook a cheaper design."""
        return TOLERANCE * self.user_cost

    @property
    def proven(self) -> bool:
        """Whether the bound has met the best design."""
        return self.bound is not None and self.bound >= self.cost

    @property
    def over(self) -> bool:
        """Whether the algorithm must return now."""
        return self.proven or self.remaining <= 0

    def is_over(self) -> bool:
        """Return `over`, for work that is handed a function to ask."""
        return self.over

    def overtime(self) -> AbstractContextManager[None]:
        """Extend the time limit a little for the enclosed work, if there is no design yet."""
        return self._until(self.time_limit + OVERTIME_SECONDS * (self.links is None))

    def within(self, share: float) -> AbstractContextManager[None]:
        """Let the enclosed work take at most a share of the time limit."""
        return self._until(min(self.time_limit, self.elapsed + share * self.time_limit))

    def within_rest(self, share: float) -> AbstractContextManager[None]:
        """Let the enclosed work take at most a share of the time that is left."""
        return self._until(min(self.time_limit, self.elapsed + share * self.remaining))

    @contextmanager
    def _until(self, seconds: float) -> Iterator[None]:
        limit = self.time_limit
        self.time_limit = seconds
        try:
            yield
        finally:
            self.time_limit = limit

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Enter the enclosed work in the log."""
        self.log.begin(name, self.state.seconds)
        try:
            yield
        finally:
            self.log.end(self.state)

    @property
    def state(self) -> Improvement:
        """The best cost and bound at this moment."""
        return Improvement(self.elapsed, None if self.links is None else self.cost, self.bound)

    def offer(self, links: Array) -> None:
        """Keep the design with these link ids if none so far is cheaper."""
        cost = self.instance.cost_of(links)
        with self._lock:
            if cost < self.cost:
                self.links = np.sort(links)
                self.cost = cost
                self._record()
            elif cost == self.cost:
                self.links = np.sort(links)

    def raise_bound(self, bound: float) -> None:
        """Note that no design costs less than `bound`, or else that the best one is optimal."""
        with self._lock:
            bound = min(bound, self.cost)
            if self.bound is None or bound > self.bound:
                self.bound = bound
                self._record()

    def _record(self) -> None:
        point = self.state
        if self.trace and point.seconds < self._point_opened * TRACE_RESOLUTION:
            self.trace[-1] = point
        else:
            self.trace.append(point)
            self._point_opened = point.seconds
        if self._progress:
            self._progress(point)


class RewrittenSearch(Search):
    """The search on a rewritten instance. It has the time, chance, threads and log of the true one.

    A subclass passes on the designs and bounds that hold for the true instance.
    """

    def __init__(self, true: Search, instance: Instance, other_bound: float) -> None:
        super().__init__(instance, 0, true.time_limit - true.elapsed, true.iterations)
        self.true = true
        self.other_bound = other_bound  # of the true designs that this instance leaves out
        self.reserve = 0.0  # seconds that the true search keeps for itself
        self.rng = true.rng
        self.threads = true.threads
        self.log = true.log
        self.most_link_scale = true.most_link_scale

    @property
    def remaining(self) -> float:
        """The less of its own time and the true search's."""
        return max(0.0, min(super().remaining, self.true.remaining - self.reserve))

    @property
    def state(self) -> Improvement:
        """That of the true search, which is what the log shows."""
        return self.true.state


def _check_seconds_per_link(wanted: Requirements) -> float:
    """Up to two paths are read off the design's blocks.

    Beyond that, single pairs need searches from end to end.
    """
    paths = max(2, wanted.highest)
    hubs = wanted.highest if wanted.node_disjoint else 1
    far_pairs = hubs * (hubs - 1) / 2 + min(len(wanted.pairs), 2 * hubs * len(wanted.terminals))
    return paths * (CHECK_PER_PATH + (CHECK_PER_SEARCH * far_pairs if paths > 2 else 0.0))
