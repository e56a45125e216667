"""Hand the runs of a plan to joblib in batches, and bring their rows back."""

import json
import queue
import threading
from collections.abc import Callable, Generator, Iterator
from functools import lru_cache, partial
from itertools import takewhile
from pathlib import Path

import joblib
import numpy as np

from gsp.arrays import Array
from gsp.errors import InputError, counted
from runners.causes import GIVEN_UP
from runners.execution.backend import Backend
from runners.execution.dask_backend import run_on_dask
from runners.execution.giving_up import Failures
from runners.execution.supervisor import Batch, Crew, Row, stamped
from runners.machine import available_cores
from runners.plan import is_foreign
from runners.store import certificates, snapshots
from runners.store.ledger import ERROR, Ledger
from runners.usercode.copies import load_copy

BATCH_SECONDS = 0.25


class Dispatcher:
    """Runs joblib in a thread, so that the caller is free to save rows and to answer signals."""

    def __init__(
        self, folder: Path, ledger: Ledger, todo: Array, backend: Backend, stop: threading.Event
    ) -> None:
        self.plan = plan = ledger.plan
        # Those that have failed come last, or they could have a setting given up each time.
        self.todo = todo[np.argsort(ledger.attempts[todo] > 0, kind="stable")]
        has_result = (ledger.status < ERROR).reshape(len(plan.cells), -1).any(axis=1)
        self.failures = Failures(np.array(plan.cells)[has_result, 1].tolist())
        self.load_copy = partial(load_copy, folder)
        self.folder = folder
        self.backend = backend
        self.stop = stop
        self.cores = backend.workers
        if plan.threads > 1:
            self.cores = min(backend.workers * plan.threads, available_cores())
        if plan.threads > self.cores and not backend.scheduler:
            cause = (
                f"a run takes {plan.threads} threads, "
                f"and this process has {counted(self.cores, 'core')}"
            )
            raise InputError(f"{plan.name}: {cause}. Lower threads, or allow more cores.")
        self.content = lru_cache(maxsize=2)(partial(snapshots.content_of, folder))
        self.arrived = np.zeros(plan.size, dtype=bool)
        self.pace: dict[int, float] = {}  # by cell: the seconds of its last run
        self.queue: queue.Queue[Row | BaseException | None] = queue.Queue(maxsize=2000)

    def rows(self) -> Generator[Row | None, None, None]:
        """Yield complete rows as they come, and None now and then while there are none."""
        thread = threading.Thread(target=self._drive, daemon=True)
        thread.start()
        try:
            while True:
                try:
                    item = self.queue.get(timeout=0.1)
                except queue.Empty:
                    yield None
                    continue
                if isinstance(item, BaseException):
                    raise item
                if item is None:
                    return
                yield self._complete(item)
        except BaseException:
            self.stop.set()
            raise
        finally:
            while thread.is_alive():
                while not self.queue.empty():
                    self.queue.get_nowait()
                thread.join(0.02)

    def _complete(self, row: Row) -> Row:
        entry, setting, seed = self.plan.run(row["run"])
        identity = {
            "run_id": f"{self.plan.ids[row['run']]:016x}",
            "instance": entry.name,
            "instance_hash": entry.digest,
        }
        if "metrics" in row:
            row = row | {"metrics": json.dumps(row["metrics"])}
        if "certificate" in row:  # before the row is saved, which names it
            row = row | {"certificate": certificates.save(self.folder, row["certificate"])}
        if is_foreign(setting):  # the plan has its parameters, and `results` makes columns of them
            setting = {
                key: setting.get(key)
                for key in ("algorithm", "time_limit", "iterations", "threads")
            }
        return row | setting | identity | {"seed": seed, "threads": setting.get("threads") or 1}

    def _drive(self) -> None:
        try:
            backend = self.backend
            if backend.name == "dask":
                own = {one["code_copy"]: one for one in self.plan.settings if is_foreign(one)}
                copies = {key: self.load_copy(setting) for key, setting in own.items()}
                run_on_dask(
                    backend.scheduler, self.cores, copies, self._batches, self._emit, self.stop
                )
            else:
                crew = Crew(self.stop, self.load_copy, self.cores, self.folder)
                _run_locally(crew, backend.workers, self._batches(), self._emit)
            self.queue.put(None)
        except BaseException as error:
            self.queue.put(error)

    def _emit(self, row: Row) -> None:
        if not self.arrived[row["run"]]:
            self.arrived[row["run"]] = True
            cell = row["run"] // len(self.plan.seeds)
            instance, setting = self.plan.cells[cell]
            cause = row["message"] if row["status"] == "error" else None
            if row["attempts"]:
                self.failures.add(setting, instance, cause)
            if cause is None:
                self.pace[cell] = row["seconds"]
            self.queue.put(row)

    def _batches(self) -> Iterator[Batch]:
        """Yield the runs that have not arrived.

        A cell goes one run at a time until it is known to be quick.
        """
        todo = self.todo[~self.arrived[self.todo]]
        per_cell = len(self.plan.seeds)
        first = 0
        while first < len(todo) and not self.stop.is_set():
            cell = int(todo[first]) // per_cell
            instance, number = self.plan.cells[cell]
            if self.failures.is_hopeless(number, instance):
                cause = self.failures.cause[number].partition("\n")[0]
                row = {"status": "error", "message": f"{GIVEN_UP} {cause}", "seconds": 0.0}
                self._emit(stamped(row, int(todo[first]), 0))
                first += 1
                continue
            size = int(BATCH_SECONDS / (self.pace.get(cell, BATCH_SECONDS) + 1e-3)) or 1
            in_cell = range(cell * per_cell, (cell + 1) * per_cell)
            runs = list(takewhile(in_cell.__contains__, todo[first : first + size].tolist()))
            entry, setting, _ = self.plan.run(runs[0])
            seeds = [self.plan.seeds[run % per_cell] for run in runs]
            yield Batch(
                self.content(entry.digest),
                entry.digest,
                entry.name,
                setting,
                runs,
                seeds,
                self.plan.guards,
            )
            first += len(runs)


def _run_locally(
    crew: Crew, workers: int, batches: Iterator[Batch], emit: Callable[[Row], None]
) -> None:
    try:
        parallel = joblib.Parallel(
            workers, backend="threading", batch_size=1, return_as="generator_unordered"
        )
        for _ in parallel(joblib.delayed(crew.work)(batch, emit) for batch in batches):
            pass
    except BaseException:
        crew.stop.set()
        raise
    finally:
        crew.dismiss()
