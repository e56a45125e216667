"""The outline of `gsp prove`: the root and the tree of `auto`, and then those of a certificate."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from gsp import clock
from gsp.errors import note
from gsp.model.instance import Instance
from gsp.model.result import Result
from gsp.solvers.runs.budget import Budget
from gsp.solvers.slices.outcome import Outcome
from gsp.solvers.slices.prover import Prover
from gsp.solvers.solving import SOLVING_SHARE
from gsp.verification.certificates import is_certified
from runners.execution.backend import Backend
from runners.execution.commands import one_at_a_time, stop_on_signals
from runners.execution.supervisor import Crew, Row
from runners.proving.dealer import Dealer
from runners.proving.standing import OWN, PLAIN, Standing
from runners.proving.status import Status
from runners.proving.steps import Steps
from runners.store.proofs import ProofStore, check_folder

TICK_SECONDS = 0.1
SAVE_SECONDS = 1.0  # between saves of a root's gains, and of the folder's copies
HIRE_SECONDS = 1.5  # after which the proof is no easy one, and the other workers start
LATE_SECONDS = 2.0  # for which slices are waited for when the time is up
# Of the time that is left, for joining and checking a certificate.
JOIN_SHARE = 0.2
MOST_JOIN_SECONDS = 120
NO_TREE = (
    "The folder has the design and the bound, but no tree: the root did not end in the time "
    "limit, or it was no single one. The next command starts it again from this design."
)


class Request(NamedTuple):
    """What the command asks for, besides the instance."""

    folder: Path
    backend: Backend
    most_workers: float  # on a cluster
    time_limit: float | None
    certify: bool


def prove(
    instance: Instance, request: Request, crew: Crew, show: Callable[[Status], None]
) -> tuple[Result, Status]:
    """Go on with the proof in a folder. Roots are the crew's work, even with a cluster."""
    check_folder(request.folder)
    with one_at_a_time(request.folder), closing(ProofStore(request.folder)) as store:
        store.begin(instance)
        standing = Standing(store, instance, request.time_limit)
        result = _Coordinator(standing, request, crew).run(show)
        return result, standing.status(0)


class _Coordinator:
    """One thread goes through the steps. The main one watches the clock and the signals."""

    def __init__(self, standing: Standing, request: Request, crew: Crew) -> None:
        self._standing = standing
        self._store = standing.store
        self._request = request
        self._crew = crew
        self._turn = threading.Condition()
        self._interrupted = threading.Event()
        self._dealer: Dealer | None = None
        self._news = Outcome()
        self._message = ""

    def run(self, show: Callable[[Status], None]) -> Result:
        with stop_on_signals(self._interrupted), ThreadPoolExecutor(1) as thread:
            work = thread.submit(self._go_through)
            try:
                self._watch(lambda: not wait([work], TICK_SECONDS).done, show)
            except BaseException:
                self._interrupted.set()
                self._crew.stop.set()
                raise
            self._save(0)
            work.result()
        result = self._standing.result(self._request.certify)
        message = f"{result.message} {self._message}".strip()
        return replace(result, message=message, interrupted=self._interrupted.is_set())

    def _watch(self, goes_on: Callable[[], bool], show: Callable[[Status], None]) -> None:
        backend = self._request.backend
        unhired = backend.workers - 1 if backend.name == "local" else 0
        saved = -SAVE_SECONDS
        while goes_on():
            with self._turn:
                dealer = self._dealer
                busy = len(dealer.frontier.out) if dealer else 1
                if self._interrupted.is_set() or (dealer and _is_over(dealer)):
                    self._crew.stop.set()
                if time.monotonic() - saved >= SAVE_SECONDS:
                    self._save(busy)
                    saved = time.monotonic()
                status = self._standing.status(busy)
            show(status)
            if dealer:  # which starts workers as it needs them
                unhired = 0
            if self._standing.run.budget.elapsed > HIRE_SECONDS:
                self._crew.hire(unhired, Prover.__module__)
                unhired = 0

    def _save(self, busy_workers: int) -> None:
        with self._store.transaction():
            self._standing.take(self._news)
        self._standing.export(busy_workers)

    def _go_through(self) -> None:
        standing = self._standing
        best = standing.run.best
        budget = standing.run.budget
        if not best.is_proven:
            self._prove(budget.share(SOLVING_SHARE) if self._request.certify else budget)
        if self._request.certify and best.links is not None:
            with self._turn:
                certified = self._store.get("certified_bound")
            if certified is None or not is_certified(best.cost, certified):
                self._certify(budget)
        if best.is_proven:
            with self._turn, self._store.transaction():
                standing.take(Outcome())  # so that the bound is stored with it
                self._store.drop(OWN)

    def _prove(self, budget: Budget) -> None:
        best = self._standing.run.best
        if self._has_tree(OWN, Prover.root, budget):
            self._deal(OWN, budget)
        elif best.links is not None and not best.is_proven and not self._interrupted.is_set():
            note(NO_TREE)

    def _certify(self, budget: Budget) -> None:
        if not self._has_tree(PLAIN, Prover.plain_root, budget):
            return
        kept = min(JOIN_SHARE * budget.remaining, MOST_JOIN_SECONDS)
        self._deal(PLAIN, budget.next(budget.remaining - kept))
        with self._turn:
            core = self._store.get(f"{PLAIN}_core")
            pieces = self._store.pieces()
        if outcome := self._alone(Prover.join, budget, core, pieces=pieces):
            with self._turn, self._store.transaction():
                self._standing.take(outcome)
            self._message = outcome.message

    def _has_tree(self, tree: str, root: Callable[..., Outcome], budget: Budget) -> bool:
        """Make the root, unless the folder has a tree."""
        standing = self._standing
        store = self._store
        with self._turn:
            if store.get(f"{tree}_core"):
                return True
        if not (outcome := self._alone(root, budget)):
            return False
        with self._turn, store.transaction():
            self._news = Outcome()
            standing.take(outcome)
            standing.count(outcome.splits)
            store.put(**{f"{tree}_core": outcome.core})
            store.replace(tree, [], outcome.nodes)
            if outcome.piece:
                store.add_piece(outcome.piece)
        if outcome.links is None:
            standing.obstacle = outcome.message
        else:
            self._message = outcome.message
        return outcome.core is not None

    def _alone(
        self, step: Callable[..., Outcome], budget: Budget, core: bytes = b"", **given: Any
    ) -> Outcome | None:
        """Let one local worker take a step, again if it dies. None means that a signal came."""
        best = self._standing.run.best
        steps = Steps(best.instance, core)
        while not self._interrupted.is_set():
            rows: list[Row] = []
            left = budget.remaining
            batch = steps.batch(0, left, step, design=best.links, limit=left, **given)
            with ExitStack() as pause:
                self._crew.work(batch, rows.append, partial(self._hear, pause))
            if rows and (outcome := steps.outcome(rows[0])):
                return outcome
        return None

    def _hear(self, pause: ExitStack, news: Outcome | bool) -> None:
        """Our clock stands still while that of the only busy worker does."""
        if isinstance(news, Outcome):
            self._news = news
        elif news:
            pause.enter_context(clock.paused())
        else:
            pause.close()

    def _deal(self, tree: str, budget: Budget) -> None:
        request = self._request
        with self._turn:
            dealer = self._dealer = Dealer(tree, self._standing, budget, self._turn)
        try:
            if not dealer.is_closed and budget.remaining:
                dealer.run(self._crew, request.backend, request.most_workers)
        except BaseException:
            self._crew.stop.set()
            raise
        finally:
            self._crew.dismiss()
        with self._turn:
            self._dealer = None
            self._crew.stop.clear()


def _is_over(dealer: Dealer) -> bool:
    """Whether the slices that are still out should be given up."""
    budget = dealer.budget
    return dealer.is_closed or budget.elapsed > budget.limit + LATE_SECONDS
