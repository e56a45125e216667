import errno
import json
import os
import random
import signal
import time

import pandas as pd
import psutil
import pytest

import gsp
import runners
from runners.store import parts
from tests.support.commands import command, designs, start, wait_for, with_faults, write_job

pytestmark = pytest.mark.long

AGSP = 'name = "agsp"'


def stored(folder):
    return len(runners.load(folder)) if parts.list_parts(folder) else 0


def is_gone(process):
    return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE


@pytest.mark.parametrize(
    ("guard", "faults", "causes"),
    [
        (
            "memory_limit = '800M'",
            {"raises": 1, "crashes": 3, "killed": 5, "hoards": 6},
            {1: "ZeroDivisionError: on purpose", 3: "SIGSEGV", 5: "SIGKILL", 6: "memory limit"},
        ),
        # Apart, since a busy machine hoards slowly.
        ("hard_time_limit = 5", {"hangs": 2}, {2: "hard time limit"}),
    ],
)
def test_each_fault_becomes_an_error_row_and_is_retried_next_time(tmp_path, guard, faults, causes):
    job, out = write_job(tmp_path, 8, guard, AGSP, instances=1), tmp_path / "out"
    printed = command(
        "run", job, "--output", out, "--workers", 2, env=with_faults(**faults), expect=1
    ).stdout
    assert f"{len(causes)} failed" in printed
    table = runners.load(out).set_index("seed")
    assert table.index[table.status == "error"].tolist() == list(causes)
    assert all(cause in table.message[seed] for seed, cause in causes.items())
    assert table.attempts.tolist() == [2 if seed in causes else 1 for seed in range(8)]
    state = json.loads(command("status", out, "--json").stdout)
    assert (state["done"], state["failed"], state["left"]) == (8 - len(causes), len(causes), 0)
    again = runners.run(job, out).set_index("seed")
    assert set(again.status) == {"feasible"}
    assert (again.finished == table.finished).tolist() == [seed not in causes for seed in range(8)]


def test_a_fault_that_passes_costs_only_a_retry(tmp_path):
    job = write_job(tmp_path, 2, algorithms=AGSP, instances=1)
    command(
        "run",
        job,
        "--output",
        tmp_path / "out",
        "--workers",
        1,
        env=with_faults(flaky=str(tmp_path / "once")),
    )
    assert runners.load(tmp_path / "out").attempts.tolist() == [2, 1]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_keeps_finished_runs_and_leaves_no_process(tmp_path, number):
    job, out = write_job(tmp_path, 6, algorithms=AGSP, instances=1), tmp_path / "out"
    process = start("run", job, "--output", out, "--workers", 1, env=with_faults(hangs=4))
    try:
        wait_for(lambda: stored(out) == 4)  # saved although the run after them never ends
        state = json.loads(command("status", out, "--json").stdout)
        workers = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(number)
        _, errors = process.communicate(timeout=300)
    finally:
        process.kill()
    assert (state["done"], state["failed"], state["left"], state["seconds_left"] > 0) == (
        4,
        0,
        2,
        True,
    )
    assert (process.returncode, "Traceback" in errors) == (
        -9 if number == signal.SIGKILL else 1,
        False,
    )
    assert workers
    wait_for(lambda: all(map(is_gone, workers)))
    assert runners.load(out).seed.tolist() == [0, 1, 2, 3]


@pytest.mark.soak
def test_twenty_sigkills_end_in_the_undisturbed_table(tmp_path):
    job, out, moments = write_job(tmp_path, 120), tmp_path / "out", random.Random(0)
    killed, progress = 0, set()
    for kill in range(20):
        before, process = (
            set(parts.list_parts(out)),
            start("run", job, "--output", out, "--workers", 2, env=with_faults(slow=0.15)),
        )
        if kill % 3 == 0:  # some kills come after a save, however slow the machine is
            wait_for(lambda before=before: set(parts.list_parts(out)) - before)
        time.sleep(moments.uniform(0, 1.5))
        process.kill()
        process.communicate()
        killed += process.returncode == -signal.SIGKILL
        progress.add(stored(out))
    command("run", job, "--output", out)
    assert (killed, len(progress) >= 7) == (20, True)
    assert designs(pd.read_parquet(out / "results.parquet")) == designs(
        runners.run(job, tmp_path / "calm")
    )


@pytest.mark.parametrize("flags", [[], ["--shard", "1/1"]], ids=["locked", "without a lock"])
def test_two_commands_on_one_folder_give_each_row_once(tmp_path, flags):
    job = write_job(tmp_path, 10)
    both = [
        start("run", job, "--output", tmp_path / "out", "--workers", 1, *flags) for _ in range(2)
    ]
    assert [(process.communicate(), process.returncode)[1] for process in both] == [0, 0]
    table = pd.read_parquet(tmp_path / "out" / "results.parquet")
    assert len(table) == table.run_id.nunique() == 40


@pytest.mark.parametrize(
    "damage",
    [lambda data: data[:-20], lambda data: data[:90] + b"oops" + data[94:]],
    ids=["cut", "flipped"],
)
def test_a_damaged_part_is_set_aside_and_run_again(tmp_path, damage):
    job, out = write_job(tmp_path), tmp_path / "out"
    before = runners.run(job, out)
    part = max(parts.list_parts(out), key=lambda path: path.stat().st_size)
    part.write_bytes(damage(part.read_bytes()))
    assert f"{part.name} is damaged" in command("run", job, "--output", out).stderr
    assert [path.name for path in (out / "damaged").iterdir()] == [f"{part.name}.damaged"]
    assert designs(runners.load(out)) == designs(before)


def test_a_full_disk_is_a_clear_error_and_harms_nothing(tmp_path, monkeypatch):
    out = tmp_path / "out"
    before = runners.run(write_job(tmp_path), out)
    job, write_table = write_job(tmp_path, seeds=5), parts.parquet.ParquetWriter.write_table

    def fill_up(*arguments):
        write_table(*arguments)
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(parts.parquet.ParquetWriter, "write_table", fill_up)
        with pytest.raises(gsp.InputError, match=r"cannot be written \(No space left on device\)"):
            runners.run(job, out)
    assert designs(runners.load(out)) == designs(before)
    assert not list(out.rglob("*.draft"))
    assert not [
        child
        for child in psutil.Process().children()
        if "execution.worker" in " ".join(child.cmdline())
    ]
    assert len(runners.run(job, out)) == 20


def test_a_folder_that_cannot_be_written_is_refused_before_any_run(tmp_path):
    (tmp_path / "file").touch()
    done = command("run", write_job(tmp_path), "--output", tmp_path / "file" / "out", expect=2)
    assert f"cannot be written ({os.strerror(errno.ENOTDIR)})" in done.stderr


def test_parts_are_merged_so_that_they_stay_few(tmp_path):
    writer = parts.PartWriter(tmp_path)
    for number in range(150):
        writer.add({"run_id": f"{number:016x}"})
        writer.save()
    ids = [
        one
        for path in parts.list_parts(tmp_path)
        for batch in parts.read_batches(path)
        for one in batch["run_id"].to_pylist()
    ]
    assert len(parts.list_parts(tmp_path)) == 2 + 2 + 6  # 150 in base 8
    assert sorted(ids) == [f"{number:016x}" for number in range(150)]
