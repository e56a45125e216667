"""Watch over worker processes, and turn whatever happens to a run into a row."""

import os
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import psutil

from gsp import clock
from runners.execution.worker import COMPILING
from runners.machine import provenance
from runners.plan import is_foreign
from runners.plugins.processes import cause_of_exit

POLL_SECONDS = 0.05
# Allowed for starting, reading an instance or compiling, none of which counts against a run.
SETUP_SECONDS = 1800
UNLIMITED_RUN_SECONDS = 3600
# A worker holds a user's code to the hard limit itself, and then checks its designs.
JUDGING_SECONDS = 600
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
Row = dict[str, Any]


@dataclass(frozen=True)
class Batch:
    """Some seeds of one instance and setting.

    It carries the instance, so a worker needs no shared file system.
    """

    content: bytes
    digest: str
    name: str
    setting: dict[str, Any]
    runs: list[int]
    seeds: list[int]
    guards: dict[str, Any]

    @property
    def hard_seconds(self) -> float:
        """The time after which a run counts as hung."""
        limit = self.setting["time_limit"]
        usual = UNLIMITED_RUN_SECONDS if limit is None else 2 * limit + 60
        return self.guards["seconds"] or usual


class RunFailed(Exception):
    """The current run did not give a result. The message is its cause."""


class RunRaised(RunFailed):
    """The current run raised an exception, and its process is fit for the next one."""


class Stopped(Exception):
    """The campaign is ending."""


class Worker:
    """One process, seen from outside."""

    def __init__(self, stop: threading.Event) -> None:
        ours, theirs = socket.socketpair()
        # The path is appended so that the worker finds this very package also where it is not
        # installed.
        root = str(Path(__file__).parents[2])
        code = f"import sys; sys.path.append({root!r}); from runners.execution.worker import main"
        command = [sys.executable, "-P", "-c", f"{code}; main({theirs.fileno()}, {os.getpid()})"]
        with theirs:
            streams: dict[str, Any] = {
                "stdin": subprocess.DEVNULL,
                "stdout": subprocess.DEVNULL,
                "pass_fds": [theirs.fileno()],
            }
            self.process = subprocess.Popen(
                command, env=os.environ | ONE_THREAD, process_group=0, **streams
            )
        self.connection = Connection(ours.detach())
        self.stop = stop
        self.holds: tuple[str, str] | None = None

    def rows(self, batch: Batch, first: int) -> Iterator[Row]:
        """Yield a row for each seed from the `first` on."""
        content = None if self.holds == (batch.digest, batch.name) else batch.content
        self.holds = batch.digest, batch.name
        with suppress(OSError):  # a dead worker is noticed below
            self.connection.send(
                (
                    content,
                    batch.digest,
                    batch.name,
                    batch.setting,
                    batch.seeds[first:],
                    batch.hard_seconds,
                )
            )
        for index in range(first, len(batch.seeds)):
            yield self._await_row(batch, paused=index == first)

    def _await_row(self, batch: Batch, paused: bool) -> Row:
        """The worker sends True and False around pauses, a text if the run raised, or the row."""
        spent = {False: 0.0, True: 0.0}
        last = time.monotonic()
        while not self.stop.is_set():
            try:
                message = self.connection.recv() if self.connection.poll(POLL_SECONDS) else None
            except (EOFError, OSError):
                raise RunFailed(self._cause_of_death()) from None
            now = time.monotonic()
            # A suspended job is not a hung one.
            spent[paused] = spent[paused] + min(now - last, 1.0)
            last = now
            if message == COMPILING:
                clock.announce_compiling()
                continue
            if isinstance(message, str):
                raise (RunFailed if message.startswith("MemoryError") else RunRaised)(message)
            megabytes = batch.guards["megabytes"]
            if megabytes and not paused and self._megabytes(is_foreign(batch.setting)) > megabytes:
                raise RunFailed(
                    f"The run passed the memory limit of {megabytes:g} MB. Raise memory_limit."
                )
            if isinstance(message, dict):
                return message
            if spent[False] > batch.hard_seconds + JUDGING_SECONDS * is_foreign(batch.setting):
                raise RunFailed(
                    f"The run passed the hard time limit of {batch.hard_seconds:g} s. "
                    "Raise hard_time_limit."
                )
            if spent[True] > SETUP_SECONDS:
                raise RunFailed(
                    f"The worker hung for {SETUP_SECONDS} s while starting or compiling."
                )
            paused = paused if message is None else message
        raise Stopped

    def _megabytes(self, with_children: bool) -> float:
        total = 0
        with suppress(psutil.Error):
            own = psutil.Process(self.process.pid)
            for process in (own, *(own.children(recursive=True) if with_children else ())):
                with suppress(psutil.Error):
                    total += process.memory_info().rss
        return total / 2**20

    def _cause_of_death(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(5)
        code = self.process.poll() or 0
        hint = " The system may have run out of memory." if code == -signal.SIGKILL else ""
        return f"The worker process {cause_of_exit(code)}.{hint}"

    def end(self) -> None:
        """Kill the process and wait for it."""
        self.process.kill()
        self.process.wait()
        self.connection.close()


class Crew:
    """The workers of one campaign in one process."""

    def __init__(self, stop: threading.Event, cores: int = 1) -> None:
        self.stop = stop
        self.lock = threading.Lock()
        self.cores = cores
        self.free_cores = threading.Semaphore(cores)
        self.turn = threading.Lock()
        self.idle: list[Worker] = []

    def work(self, batch: Batch, emit: Callable[[Row], None]) -> None:
        """Emit a row for each run of the batch, unless the campaign stops.

        It waits for a core for each thread.
        """
        cores = min(batch.setting.get("threads", 1), self.cores)
        with self.turn:
            for _ in range(cores):
                self.free_cores.acquire()
        try:
            self._work(batch, emit)
        finally:
            self.free_cores.release(cores)

    def _work(self, batch: Batch, emit: Callable[[Row], None]) -> None:
        done = 0
        attempts = 1
        while done < len(batch.seeds) and not self.stop.is_set():
            worker = self._take()
            start = time.monotonic()
            try:
                for row in worker.rows(batch, done):
                    emit(_stamped(row, batch.runs[done], attempts))
                    done += 1
                    attempts = 1
                    start = time.monotonic()
            except Stopped:
                worker.end()
            except RunFailed as failure:
                if isinstance(failure, RunRaised):
                    self._rest(worker)
                else:
                    worker.end()
                    # A scheduler's signal may reach the worker just before it reaches us.
                    self.stop.wait(0.1)
                if attempts <= batch.guards["retries"]:
                    attempts += 1
                elif not self.stop.is_set():
                    row = {
                        "status": "error",
                        "message": str(failure),
                        "seconds": time.monotonic() - start,
                    }
                    emit(_stamped(row, batch.runs[done], attempts))
                    done += 1
                    attempts = 1
            else:
                self._rest(worker)
        if self.stop.is_set():
            self.dismiss()

    def _rest(self, worker: Worker) -> None:
        with self.lock:
            self.idle.append(worker)

    def _take(self) -> Worker:
        with self.lock:
            while self.idle:
                if (worker := self.idle.pop()).process.poll() is None:
                    return worker
                worker.end()
        return Worker(self.stop)

    def dismiss(self) -> None:
        """End the idle workers. The busy ones are ended by their threads once `stop` is set."""
        with self.lock:
            while self.idle:
                self.idle.pop().end()


def _stamped(row: Row, run: int, attempts: int) -> Row:
    finished = time.time_ns() // 1000
    return row | provenance() | {"run": run, "attempts": attempts, "finished": finished}
