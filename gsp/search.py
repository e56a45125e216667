"""What every algorithm is handed: the instance, the limits, and a place for its best design and bound."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from gsp import clock
from gsp.arrays import Array
from gsp.instance import Instance
from gsp.result import Improvement

CHECK_SECONDS_PER_LINK = (4e-6, 3e-5)  # held back for the final check of the design, without and with r ≥ 3
OVERTIME_SECONDS = 0.1
TRACE_RESOLUTION = 1.02  # improvements within 2 % of the same moment share a point of the trace


class Search:
    """The state of one run."""

    def __init__(
        self,
        instance: Instance,
        seed: int,
        time_limit: float | None = None,
        iterations: int | None = None,
        progress: Callable[[Improvement], None] | None = None,
    ) -> None:
        self.instance = instance
        self.rng = np.random.default_rng(seed)
        self.time_limit = math.inf if time_limit is None else time_limit
        self.iterations = iterations
        self.interrupted = False
        self.links: Array | None = None
        self.cost = math.inf
        self.bound: float | None = None
        self.trace: list[Improvement] = []
        self.stats: dict[str, int] = {}
        self._progress = progress
        self._start = clock.now()
        self._point_opened = 0.0

    @property
    def elapsed(self) -> float:
        """Seconds since the start, without compiling."""
        return clock.now() - self._start

    @property
    def remaining(self) -> float:
        """Seconds left to search; 0 after Ctrl-C."""
        per_link = CHECK_SECONDS_PER_LINK[self.instance.requirements.highest > 2]
        reserve = 0.0 if self.links is None else per_link * max(0, len(self.links) - 1000)
        return 0.0 if self.interrupted else max(0.0, self.time_limit - reserve - self.elapsed)

    @property
    def proven(self) -> bool:
        """Whether the bound has met the best design."""
        return self.bound is not None and self.bound >= self.cost

    @property
    def over(self) -> bool:
        """Whether the algorithm must return now."""
        return self.proven or self.remaining <= 0

    @contextmanager
    def overtime(self) -> Iterator[None]:
        """Extend the time limit a little for the enclosed work."""
        limit, self.time_limit = self.time_limit, self.time_limit + OVERTIME_SECONDS
        try:
            yield
        finally:
            self.time_limit = limit

    def offer(self, links: Array) -> None:
        """Keep the design with these link ids if it is the cheapest so far."""
        cost = math.fsum(self.instance.costs[links].tolist())
        if cost < self.cost:
            self.links, self.cost = np.sort(links), cost
            self._record()

    def raise_bound(self, bound: float) -> None:
        """Note that no design costs less than `bound`, or else that the best one is optimal."""
        bound = min(bound, self.cost)
        if self.bound is None or bound > self.bound:
            self.bound = bound
            self._record()

    def _record(self) -> None:
        point = Improvement(self.elapsed, None if self.links is None else self.cost, self.bound)
        if self.trace and point.seconds < self._point_opened * TRACE_RESOLUTION:
            self.trace[-1] = point
        else:
            self.trace.append(point)
            self._point_opened = point.seconds
        if self._progress:
            self._progress(point)
