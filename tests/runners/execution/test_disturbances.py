"""A row holds the result of its own run, made without a pause."""

import os
import signal

import psutil
import pytest

import runners
from runners import usage
from runners.execution import supervisor
from tests.support.commands import triangle_job, write_files

pytestmark = pytest.mark.long
FUNCTION = {"name": "mine", "function": "mine.py:run"}
FORKING = """
import os, runners
def run(instance, *, seed, time_limit, ending):
    runners.record(seed=seed)
    if child := os.fork():
        os.waitpid(child, 0)
        return [(1, 3)]
    if ending == "raise":
        raise ValueError
    return [(1, 2), (2, 3)]
"""
# The first try waits for a file, and then gives the dear design.
WAITING = """
import os, pathlib, time
def run(instance, *, seed, time_limit):
    if os.path.exists("tried"):
        return [(1, 2), (2, 3)]
    pathlib.Path("tried").touch()
    while not os.path.exists("resumed"):
        time.sleep(0.01)
    return [(1, 3)]
"""


def test_a_forked_child_that_comes_back_answers_for_no_run(tmp_path):
    write_files(tmp_path, {"mine.py": FORKING})
    job = triangle_job(tmp_path, FUNCTION | {"ending": ["return", "raise"]}, seeds=3)
    table = runners.run(job, tmp_path / "out", workers=1)
    assert (table.cost.tolist(), table.metric_seed.tolist()) == ([5] * 6, [0, 1, 2] * 2)
    assert table.attempts.tolist() == [1] * 6


@pytest.mark.parametrize("how", ["signals", "frozen"])
def test_a_run_that_was_suspended_is_made_again(tmp_path, monkeypatch, how):
    """A frozen job gets no signal, and shows only in the clock."""
    write_files(tmp_path, {"mine.py": WAITING})
    processes, monotonic = supervisor.Worker._processes, supervisor.time.monotonic

    def suspend_once(worker, batch):
        if (tmp_path / "tried").exists() and not (tmp_path / "resumed").exists():
            if how == "signals":
                os.kill(worker.process.pid, signal.SIGSTOP)
                os.kill(worker.process.pid, signal.SIGCONT)
            else:
                monkeypatch.setattr(supervisor.time, "monotonic", lambda: monotonic() + 60)
            (tmp_path / "resumed").touch()
        return processes(worker, batch)

    monkeypatch.setattr(supervisor.Worker, "_processes", suspend_once)
    job = triangle_job(tmp_path, FUNCTION, memory_limit="9G", retries=0)
    table = runners.run(job, tmp_path / "out", workers=1)
    assert (table.cost.tolist(), table.attempts.tolist()) == ([2], [1])


def test_the_memory_limit_holds_where_the_exact_count_is_refused(monkeypatch):
    def refuse(process):
        raise psutil.AccessDenied(process.pid)

    monkeypatch.setattr(psutil.Process, "memory_full_info", refuse)
    assert usage.exceeds([os.getpid(), os.getppid()], 10)
    assert not usage.exceeds([os.getpid(), os.getppid()], 10**6)
