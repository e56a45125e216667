"""The time, iterations and threads that some work may use."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

from gsp import clock

OVERTIME_SECONDS = 0.1


class OutOfTime(Exception):
    """The run ended before the design was whole."""


class Pool(Protocol):
    """The further threads of a proof; see `threads.ThreadPool`."""

    @property
    def idle(self) -> int: ...

    def submit(self, work: Callable[[Any], object]) -> None: ...

    def dismiss(self) -> None: ...

    def together(self, calls: Sequence[Callable[[], Any]]) -> list[Any]: ...


@dataclass
class Budget:
    """Its limits never change. Work that may take less gets a share, which ends with the whole."""

    limit: float = math.inf  # seconds from the start
    iterations: int | None = None
    threads: int = 1
    pool: Pool | None = None
    held_back: Callable[[], float] = float  # seconds for what must follow the work
    start: float = field(default_factory=lambda: clock.now())
    whole: "Budget | None" = None
    overtime: float = 0.0  # seconds by which it may outlast the whole
    is_stopped: bool = False

    @property
    def elapsed(self) -> float:
        """Seconds since the start, without compiling."""
        return clock.now() - self.start

    @property
    def remaining(self) -> float:
        """Seconds left to work."""
        return max(0.0, self._left(clock.now()))

    def _left(self, now: float) -> float:
        if self.is_stopped:
            return -math.inf
        left = self.start + self.limit - now
        if self.whole:
            left = min(left, self.whole._left(now) + self.overtime)
        return left - self.held_back()

    @property
    def free_threads(self) -> int:
        """How many threads the caller may keep at work, its own included."""
        return self.threads + (self.pool.idle if self.pool else 0)

    def stop(self) -> None:
        """End the work now, and that of all shares."""
        self.is_stopped = True

    def next(self, seconds: float) -> "Budget":
        """Return a share that ends after so many seconds from now, at the latest."""
        limit = min(self.limit, self.elapsed + seconds)
        return Budget(limit, self.iterations, self.threads, self.pool, start=self.start, whole=self)

    def share(self, share: float) -> "Budget":
        """Return a share of the limit."""
        return self.next(share * self.limit)

    def share_of_rest(self, share: float) -> "Budget":
        """Return a share of the time that is left."""
        return self.next(share * self.remaining)

    def rest(self, held_back: Callable[[], float] = float) -> "Budget":
        """Return all that is left, with a clock that starts now."""
        return Budget(
            self.limit - self.elapsed, self.iterations, self.threads, None, held_back, whole=self
        )

    def for_one_thread(self) -> "Budget":
        """Return all that is left, without the further threads."""
        return replace(self.next(math.inf), threads=1, pool=None)

    def with_overtime(self) -> "Budget":
        """Return a little more than is left."""
        longer = self.limit + OVERTIME_SECONDS
        return replace(self.next(math.inf), limit=longer, overtime=OVERTIME_SECONDS)
