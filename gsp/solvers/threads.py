"""Further threads of one run. Kernels release the interpreter's lock, so these run side by side."""

import operator
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any, Generic, Self, TypeVar

import numpy as np

from gsp.arrays import Array
from gsp.solvers.log import Log
from gsp.solvers.search import OutOfTime, Search

T = TypeVar("T")
SHARES_PER_THREAD = 4


class BackgroundSearch(Search):
    """Has its own random numbers, log and shares of time. All else is that of the run."""

    def __init__(self, run: Search) -> None:
        self.run = run
        self.is_dismissed = False
        self.time_limit = run.time_limit
        self.threads = 1
        self.pool = None
        self.rng = np.random.default_rng(run.rng.integers(2**63))
        self.log = Log(*run.log.size)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.run, name)

    @property
    def remaining(self) -> float:
        """Nothing is left once the run's own thread has ended."""
        return 0.0 if self.is_dismissed else super().remaining

    @property
    def tolerance(self) -> float:
        """That of the run."""
        return self.run.tolerance

    def offer(self, links: Array) -> None:
        """Pass a design on."""
        self.run.offer(links)

    def raise_bound(self, bound: float) -> None:
        """Pass a bound on."""
        self.run.raise_bound(bound)


class ThreadPool:
    """The further threads of a proof, which are the search's `pool` within a `with` block."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._size = search.threads - 1
        self._executor = ThreadPoolExecutor(self._size)
        self._jobs: list[tuple[BackgroundSearch, Future[object]]] = []

    def __enter__(self) -> None:
        self._search.pool = self
        self._search.threads = 1

    def __exit__(self, *_: object) -> None:
        self.dismiss()
        self._executor.shutdown()
        self._search.pool = None
        self._search.threads = self._size + 1

    @property
    def idle(self) -> int:
        """How many threads have no job."""
        return max(0, self._size - sum(not job.done() for _, job in self._jobs))

    def submit(self, work: Callable[[Search], object]) -> None:
        """Start a job in the background, or queue it. It gets a search of its own."""
        search = BackgroundSearch(self._search)
        self._jobs.append((search, self._executor.submit(work, search)))

    def dismiss(self) -> None:
        """End all jobs."""
        for search, _ in self._jobs:
            search.is_dismissed = True
        while self._jobs:
            _, job = self._jobs.pop()
            with suppress(OutOfTime):
                job.result()

    def together(self, calls: Sequence[Callable[[], T]]) -> list[T]:
        """Make one call here and the others on idle threads, and return what each returns."""
        others = [self._executor.submit(call) for call in calls[1:]]
        return [calls[0](), *(other.result() for other in others)]


def side_by_side(search: Search, calls: Sequence[Callable[[], T]]) -> list[T]:
    """Make the calls in turn on all free threads, and return what each returns."""
    if search.free_threads == 1:
        return [call() for call in calls]
    with ThreadPoolExecutor(search.free_threads) as executor:
        return list(executor.map(operator.call, calls))


def shares(search: Search, count: int) -> list[range]:
    """Divide some items among so many calls that the free threads end at about the same time."""
    parts = 1 if search.free_threads == 1 else SHARES_PER_THREAD * search.free_threads
    return [range(count * part // parts, count * (part + 1) // parts) for part in range(parts)]


class OrderedCalls(Generic[T]):
    """Calls that go on side by side, and are taken back in the order in which they were started.

    That order makes the outcome independent of timing. With one thread, a call has ended when
    `start` returns.
    """

    def __init__(self, threads: int) -> None:
        self._executor = ThreadPoolExecutor(threads) if threads > 1 else None
        self._cores = threading.Semaphore(threads - 1)  # the caller has one, but while it waits
        self._started: deque[tuple[T, Future[None] | None]] = deque()

    def __len__(self) -> int:
        return len(self._started)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._executor:
            self._cores.release()
            self._executor.shutdown(cancel_futures=True)

    def start(self, item: T, call: Callable[[], None]) -> None:
        """Start the work on an item."""

        def on_a_core() -> None:
            with self._cores:
                call()

        if self._executor:
            self._started.append((item, self._executor.submit(on_a_core)))
        else:
            call()
            self._started.append((item, None))

    def oldest(self) -> T:
        """Wait for the first item that is still out, and return it."""
        item, future = self._started.popleft()
        if future and not future.done():
            self._cores.release()
            wait([future])
            self._cores.acquire()
        if future:
            future.result()
        return item
