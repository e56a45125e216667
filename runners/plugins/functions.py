"""Run a user's function in a process of its own, which stays for the next run if it can."""

import pickle
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from gsp.errors import listing
from gsp.model.result import Result
from runners import usage
from runners.causes import INVALID, UNSEEN
from runners.plugins import protocol
from runners.plugins.judging import Found, Task, fault_of, result_of
from runners.plugins.processes import POLL_SECONDS, Child, Transcript, cause_of_exit
from runners.usercode.staging import Stage

# After the time limit, for a function that has yielded a design to end by itself.
GRACE_SECONDS = 0.25
START_SECONDS = 30  # allowed for imports, beyond the hard time limit
PAUSE_SECONDS = 500  # allowed for compiling
NOTICEABLE = 0.05  # a share of the time limit
MOST_HOSTS = 3
_hosts: dict[tuple[Any, ...], "_Host"] = {}


class _Host(Child):
    def __init__(self, stage: Stage, threads: int) -> None:
        code = (
            f"import sys; sys.path.append({str(Path(__file__).parents[2])!r}); "
            "from runners.plugins.host import main; main()"
        )
        # Bytecode is told from its source by the second and the size, so it could outlive an edit.
        words = [sys.executable, "-P", "-u", "-B", "-c", code]
        super().__init__(words, stage.folder, stage.environment(threads), subprocess.PIPE)
        self.holds = ""
        self._write(stage)

    def ask(self, task: Task) -> None:
        instance = task.instance
        is_held = self.holds == instance.digest + instance.name
        stored = None if is_held else (task.content, instance.digest, instance.name)
        self.holds = instance.digest + instance.name
        self.errors = Transcript()
        self.peak_megabytes = 0.0
        self._write((stored, task.setting, task.seed))

    def _write(self, message: Any) -> None:
        request = memoryview(pickle.dumps(message))
        with suppress(OSError):  # a dead process is noticed when its answer is awaited
            while request and self.process.stdin:
                request = request[self.process.stdin.write(request) :]

    def answer(self) -> Any:
        """Return the next message, or None if none comes soon."""
        if (message := protocol.take(self.output)) is not None:
            return message
        has_ended = self.process.poll() is not None
        if not self.pump() and has_ended:
            raise self.failure(f"The function's process {cause_of_exit(self.process.returncode)}.")
        return protocol.take(self.output)

    def cpu_seconds(self) -> float:
        """Return the processor time of all members since they began."""
        seconds = 0.0
        for pid in self.members():
            with suppress(psutil.Error):
                seconds += sum(psutil.Process(pid).cpu_times()[:4])
        return seconds


def run(task: Task, stage: Stage) -> Result:
    """Make one run."""
    found, done = _try(task, stage)
    limit = task.limit
    # A function that watches a clock of its own has lost the time of compiling, which is now done.
    is_short = done.seconds < (1 - NOTICEABLE) * limit < done.seconds + done.compiling
    if is_short and done.compiling > NOTICEABLE * limit:
        task.measures.clear()
        found, again = _try(task, stage)
        done = again._replace(unseen=done.unseen)
    message = "" if found else "The function ended without yielding a design."
    if done.unseen:
        message = f"{message} {UNSEEN} {listing(done.unseen)}. Add it to the key code.".strip()
    return result_of(task, found, done.seconds, message)


def _try(task: Task, stage: Stage) -> tuple[Found, protocol.Done]:
    host = _host_for(stage, task.setting.get("threads", 1))
    host.ask(task)
    found = Found(task.limit)
    try:
        done = _await(host, task, found)
        for _, links in reversed(found):
            if fault := fault_of(task.instance, links):
                raise host.failure(f"{INVALID} {fault}")
        if done is None:
            raise host.failure(task.hard_limit_cause("The function"))
        task.measures["cpu_seconds"] = done.cpu_seconds
        if done.has_leftovers:
            host.end()
        return found, done
    finally:
        task.measures["peak_mb"] = host.peak_megabytes or None
        task.measures["printed"] = host.errors.text


def _host_for(stage: Stage, threads: int) -> _Host:
    key = stage.manifest.key, stage.root, stage.folder, stage.stamps, threads
    host = _hosts.pop(key, None)
    if host is None or host.process.poll() is not None:
        for old in [host] if host else [_hosts.pop(key) for key in list(_hosts)[: 1 - MOST_HOSTS]]:
            old.end()
        host = _Host(stage, threads)
    _hosts[key] = host
    return host


def _await(host: _Host, task: Task, found: Found) -> protocol.Done | None:
    """Collect the designs, and return how the run ended, or None at the hard time limit."""
    reading = protocol.Time(-START_SECONDS, False, 0.0)
    read_at = sampled_at = time.monotonic()
    while True:
        message = host.answer()
        now = time.monotonic()
        match message:
            case protocol.Time():
                reading = message
                read_at = now
            case protocol.Design(seconds, links):
                found.add(seconds, np.frombuffer(links, np.int64))
                reading = reading._replace(seconds=seconds)
                read_at = now
            case dict():
                task.record(message)
            case protocol.Failure(cause):
                raise host.failure(cause)
            case protocol.Done():
                host.peak_megabytes = max(
                    host.peak_megabytes, usage.peak_megabytes(host.process.pid)
                )
                while host.pump(0) and time.monotonic() < now + POLL_SECONDS:  # its last words
                    pass
                return message
        if reading.seconds >= 0 and now > sampled_at + POLL_SECONDS and message is None:
            host.sample_memory()
            sampled_at = now
        if reading.is_paused and now - read_at < PAUSE_SECONDS:
            continue
        spent = reading.seconds + now - read_at
        if found and task.limit <= task.hard_seconds:
            if spent > task.limit + GRACE_SECONDS:
                cpu_seconds = max(0.0, host.cpu_seconds() - reading.uncounted_cpu)
                host.sample_memory()
                host.end()
                return protocol.Done(spent, 0.0, cpu_seconds, False, [])
        elif spent > task.hard_seconds:
            host.end()
            return None
