"""Further threads of one run. Kernels release the interpreter's lock, so these run side by side."""

import operator
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import replace
from typing import Generic, Self, TypeVar

from gsp.solvers.runs.budget import Budget, OutOfTime
from gsp.solvers.runs.run import Run

T = TypeVar("T")
SHARES_PER_THREAD = 4


class ThreadPool:
    """The further threads of a proof. A `with` block gets the run that has them as its pool."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._size = run.budget.threads - 1
        self._executor = ThreadPoolExecutor(self._size)
        self._jobs: list[tuple[Budget, Future[object]]] = []

    def __enter__(self) -> Run:
        return self._run.spending(replace(self._run.budget.for_one_thread(), pool=self))

    def __exit__(self, *_: object) -> None:
        self.dismiss()
        self._executor.shutdown()

    @property
    def idle(self) -> int:
        """How many threads have no job."""
        return max(0, self._size - sum(not job.done() for _, job in self._jobs))

    def submit(self, work: Callable[[Run], object]) -> None:
        """Start a job in the background, or queue it."""
        run = self._run.aside()
        self._jobs.append((run.budget, self._executor.submit(work, run)))

    def dismiss(self) -> None:
        """End all jobs."""
        for budget, _ in self._jobs:
            budget.stop()
        while self._jobs:
            _, job = self._jobs.pop()
            with suppress(OutOfTime):
                job.result()

    def together(self, calls: Sequence[Callable[[], T]]) -> list[T]:
        """Make one call here and the others on idle threads, and return what each returns."""
        others = [self._executor.submit(call) for call in calls[1:]]
        return [calls[0](), *(other.result() for other in others)]


def side_by_side(run: Run, calls: Sequence[Callable[[], T]]) -> list[T]:
    """Make the calls in turn on all free threads, and return what each returns."""
    if run.budget.free_threads == 1:
        return [call() for call in calls]
    with ThreadPoolExecutor(run.budget.free_threads) as executor:
        return list(executor.map(operator.call, calls))


def shares(run: Run, count: int) -> list[range]:
    """Divide some items among so many calls that the free threads end at about the same time."""
    parts = 1 if run.budget.free_threads == 1 else SHARES_PER_THREAD * run.budget.free_threads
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
