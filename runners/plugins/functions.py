"""Run a user's function in a process of its own, which stays for the next run if it can."""

import math
import pickle
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from gsp.arrays import Array
from gsp.model.result import Result
from gsp.solvers.search import TRACE_RESOLUTION
from runners.plugins.host import DESIGN, DONE, FAILED, STARTED
from runners.plugins.judging import Task, fault_of, result_of
from runners.plugins.processes import Child, cause_of_exit

# After the time limit, for a function that has yielded a design to end by itself.
GRACE_SECONDS = 0.25
START_SECONDS = 30  # allowed for imports, beyond the hard time limit
MOST_HOSTS = 3
_hosts: dict[tuple[str, ...], "_Host"] = {}


class _Host(Child):
    def __init__(self, folder: Path) -> None:
        code = (
            f"import sys; sys.path.append({str(Path(__file__).parents[2])!r}); "
            "from runners.plugins.host import main"
        )
        # Bytecode is told from its source by the second and the size, so it could outlive an edit.
        super().__init__(
            [sys.executable, "-P", "-u", "-B", "-c", f"{code}; main()"], folder, subprocess.PIPE
        )
        self.holds = ""

    def ask(self, task: Task) -> None:
        instance = task.instance
        is_held = self.holds == instance.digest + instance.name
        stored = None if is_held else (task.content, instance.digest, instance.name)
        self.holds = instance.digest + instance.name
        request = memoryview(pickle.dumps((stored, task.setting, task.seed)))
        self.errors.clear()
        with suppress(OSError):  # a dead process is noticed when its answer is awaited
            while request and self.process.stdin:
                request = request[self.process.stdin.write(request) :]

    def answer(self) -> tuple[Any, ...]:
        """Return the next message, or (None,) if none comes soon."""
        for is_last_try in (False, True):
            end = 8 + int.from_bytes(self.output[:8])  # the first 8 bytes give the length
            if len(self.output) >= end:
                message = pickle.loads(self.output[8:end])
                del self.output[:end]
                return message
            has_ended = self.process.poll() is not None
            if not is_last_try and not self.pump() and has_ended:
                raise self.failure(
                    f"The function's process {cause_of_exit(self.process.returncode)}."
                )
        return (None,)


def run(task: Task) -> Result:
    """Make one run."""
    key = task.setting["code_folder"], task.setting["function"], task.setting["code_hash"]
    host = _hosts.pop(key, None)
    if host is None or host.process.poll() is not None:
        for old in [host] if host else [_hosts.pop(key) for key in list(_hosts)[: 1 - MOST_HOSTS]]:
            old.end()
        host = _Host(Path(task.setting["code_folder"]))
    _hosts[key] = host
    host.ask(task)
    found, seconds = _await(host, task)
    for _, links in reversed(found):
        if fault := fault_of(task.instance, links):
            raise host.failure(f"The design is not valid. {fault}")
    return result_of(
        task, found, seconds, "" if found else "The function ended without yielding a design."
    )


def _await(host: _Host, task: Task) -> tuple[list[tuple[float, Array]], float]:
    """Return the designs with their times, spaced as in any trace, and the time of the run."""
    start = time.monotonic()
    allowed = task.hard_seconds + START_SECONDS
    opened = -math.inf
    limit = min(task.setting["time_limit"] or math.inf, task.hard_seconds)
    found = list[tuple[float, Array]]()
    while True:
        kind, *values = host.answer()
        if kind == STARTED:
            start = time.monotonic()
            allowed = task.hard_seconds
        elif kind == DESIGN and values[0] < opened * TRACE_RESOLUTION:
            found[-1] = values[0], values[1]
        elif kind == DESIGN:
            found.append((opened := values[0], values[1]))
        elif kind == DONE:
            return found, values[0]
        elif kind == FAILED:
            raise host.failure(values[0])
        elif found and (spent := time.monotonic() - start) > limit + GRACE_SECONDS:
            host.end()
            return found, spent
        if not found and time.monotonic() - start > allowed:
            raise host.failure(
                f"The function passed the hard time limit of {task.hard_seconds:g} s."
            )
