"""Watch over worker processes, and turn whatever happens to a run into a row."""

import os
import signal
import socket
import subprocess
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NoReturn

from gsp import clock
from gsp.errors import InputError
from runners import usage
from runners.causes import DIED, EDITED, RETRIED, SUSPENDED, VOID
from runners.execution.worker import COMPILING
from runners.machine import provenance
from runners.plan import is_foreign
from runners.plugins.processes import cause_of_exit
from runners.usercode.staging import THREAD_VARIABLES, LoadCopy, Stage, Stages

MOST_WORKERS = 4096
POLL_SECONDS = 0.05
# Allowed for starting, reading an instance or compiling, none of which counts against a run.
SETUP_SECONDS = 1800
UNLIMITED_RUN_SECONDS = 3600
# A worker holds a user's code to the hard limit itself, and then checks its designs.
JUDGING_SECONDS = 600
# A longer wait between two looks at a worker means that the whole job stood still. A frozen control
# group or a paused machine gives no signal of that.
STILL_SECONDS = 5.0
MOST_SUSPENSIONS = 5  # of one run, after which it is an error
EDITS_IN_PLACE = 2  # during one run, after which it takes the copy
ONE_THREAD = dict.fromkeys(THREAD_VARIABLES, "1")
Row = dict[str, Any]
Hear = Callable[[Any], None]  # gets what a worker sends before its row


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
    """The current run has ended its process, or must. The message is the cause."""


class Suspended(Exception):
    """The job stood still during the current run."""


class Stopped(Exception):
    """The campaign is ending."""


class Worker:
    """One process, seen from outside."""

    def __init__(self, stop: threading.Event, module: str = "sys") -> None:
        """It imports a module while it waits for its first batch."""
        ours, theirs = socket.socketpair()
        # The path is appended so that the worker finds this very package also where it is not
        # installed.
        root = str(Path(__file__).parents[2])
        code = f"import sys; sys.path.append({root!r}); from runners.execution.worker import main"
        code += f"; main({theirs.fileno()}, {os.getpid()}, {module!r})"
        command = [sys.executable, "-P", "-c", code]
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

    def rows(self, batch: Batch, first: int, stage: Stage | None, hear: Hear) -> Iterator[Row]:
        """Yield a row for each seed from the `first` on, up to one that is an error or void."""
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
                    stage,
                )
            )
        for index in range(first, len(batch.seeds)):
            yield (row := self._await_row(batch, hear, paused=index == first))
            if row["status"] in ("error", VOID):
                return

    def _await_row(self, batch: Batch, hear: Hear, paused: bool) -> Row:
        """The worker sends True and False around pauses, news as a tuple, and then the row."""
        spent = {False: 0.0, True: 0.0}
        last = time.monotonic()
        while not self.stop.is_set():
            try:
                message = self.connection.recv() if self.connection.poll(POLL_SECONDS) else None
            except (EOFError, OSError):
                raise RunFailed(self._cause_of_death()) from None
            now = time.monotonic()
            if now - last > STILL_SECONDS:
                raise Suspended
            spent[paused] = spent[paused] + min(now - last, 1.0)
            last = now
            if message == COMPILING:
                clock.announce_compiling()
                continue
            if isinstance(message, bool | tuple):
                hear(message)
            if isinstance(message, dict) and message["message"].startswith("MemoryError"):
                raise RunFailed(message["message"])
            megabytes = batch.guards["megabytes"]
            if megabytes and not paused and usage.exceeds(self._processes(batch), megabytes):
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
            paused = message if isinstance(message, bool) else paused
        raise Stopped

    def _processes(self, batch: Batch) -> list[int]:
        own = [self.process.pid]
        return usage.with_descendants(own) if is_foreign(batch.setting) else own

    def _cause_of_death(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(5)
        code = self.process.poll() or 0
        hint = " The system may have run out of memory." if code == -signal.SIGKILL else ""
        return f"{DIED} {cause_of_exit(code)}.{hint}"

    def end(self) -> None:
        """Kill the process and wait for it."""
        self.process.kill()
        self.process.wait()
        self.connection.close()


def _no_copy(setting: dict[str, Any]) -> NoReturn:
    raise InputError("No code of a user is stored here.")


class Crew:
    """The workers of one campaign or proof in one process."""

    def __init__(
        self,
        stop: threading.Event,
        load_copy: LoadCopy = _no_copy,
        cores: int = MOST_WORKERS,
        folder: Path | None = None,
    ) -> None:
        """`folder` is the campaign's, if this process may write there."""
        self.stop = stop
        self.stages = Stages(load_copy, folder)
        self.lock = threading.Lock()
        self.cores = cores
        self.free_cores = threading.Semaphore(cores)
        self.turn = threading.Lock()
        self.idle: list[Worker] = []

    def hire(self, count: int, module: str) -> None:
        """Start workers ahead of their work. They end with the calling thread at the latest."""
        for _ in range(count):
            worker = Worker(self.stop, module)
            with self.lock:
                self.idle.insert(0, worker)

    def work(self, batch: Batch, emit: Callable[[Row], None], hear: Hear = lambda _: None) -> None:
        """Emit a row for each run of the batch, unless the campaign stops.

        It waits for a core for each thread.
        """
        cores = min(batch.setting.get("threads", 1), self.cores)
        with self.turn:
            for _ in range(cores):
                self.free_cores.acquire()
        try:
            self._work(batch, emit, hear)
        finally:
            self.free_cores.release(cores)

    def _work(self, batch: Batch, emit: Callable[[Row], None], hear: Hear) -> None:
        done = 0
        failed: list[Row] = []  # the earlier tries of the current run
        void: Counter[str] = Counter()  # and those that do not count, by their cause
        while done < len(batch.seeds) and not self.stop.is_set():
            start = time.monotonic()
            for row in self._rows(batch, done, void[EDITED] < EDITS_IN_PLACE, hear):
                if row["status"] == VOID:
                    void[row["message"]] += 1
                    if void[SUSPENDED] < MOST_SUSPENSIONS:
                        continue
                    row = {"status": "error", "message": "The run was suspended again and again."}
                is_error = row["status"] == "error"
                if is_error and len(failed) < batch.guards["retries"]:
                    failed.append(row)
                elif not is_error or not self.stop.is_set():
                    row.setdefault("seconds", time.monotonic() - start)
                    emit(stamped(_after(failed, row), batch.runs[done], len(failed) + 1))
                    done += 1
                    failed = []
                    void.clear()
                start = time.monotonic()
        if self.stop.is_set():
            self.dismiss()

    def _rows(self, batch: Batch, first: int, trusts_originals: bool, hear: Hear) -> Iterator[Row]:
        """Yield the rows that one worker gives, up to one that is an error or void."""
        stage = None
        try:
            if is_foreign(batch.setting):
                stage = self.stages.of(batch.setting, trusts_originals)
        except (InputError, OSError) as error:
            yield {"status": "error", "message": f"On {socket.gethostname()}: {error}"}
            return
        worker = self._take()
        try:
            yield from worker.rows(batch, first, stage, hear)
        except Stopped:
            worker.end()
        except Suspended:
            worker.end()
            yield {"status": VOID, "message": SUSPENDED}
        except RunFailed as failure:
            worker.end()
            # A scheduler's signal may reach the worker just before it reaches us.
            self.stop.wait(0.1)
            yield {"status": "error", "message": str(failure)}
        else:
            self._rest(worker)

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
        self.stages.close()


def _after(failed: list[Row], row: Row) -> Row:
    """Return a row with the other causes for which earlier tries of its run failed."""
    first_lines = (one["message"].partition("\n")[0] for one in failed)
    causes = [line for line in dict.fromkeys(first_lines) if line not in row["message"]]
    if not causes:
        return row
    return row | {"message": " ".join([row["message"], RETRIED, *causes]).strip()}


def stamped(row: Row, run: int, attempts: int) -> Row:
    """Return a row with its run, and where and when it was made."""
    finished = time.time_ns() // 1000
    return row | provenance() | {"run": run, "attempts": attempts, "finished": finished}
