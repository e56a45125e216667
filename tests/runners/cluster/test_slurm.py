import os
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import runners
from runners.campaign import prepare
from runners.cluster.sharding import split
from runners.store.parts import list_parts
from tests.support.commands import command, designs, wait_for, with_faults, write_job

needs_slurm = pytest.mark.skipif(
    not (shutil.which("sbatch") and os.environ.get("GSP_TEST_SLURM")),
    reason="no Slurm of the tests' own; .ci/run starts one",
)


def await_jobs(printed):
    jobs = ",".join(re.findall(r"job (\d+)", printed))
    wait_for(lambda: not subprocess.check_output(["squeue", "-h", "-j", jobs]), 280)


@needs_slurm
def test_slurm_gives_the_local_designs_in_a_folder_with_an_odd_name(tmp_path):
    job = write_job(
        tmp_path,
        5,
        "[slurm]\npartition = 'local'\ntime = '10:00'\nmemory = '1G'\nthrottle = 2\nsetup = ['echo set up']",
    )
    out = tmp_path / """it's "50%a" $(touch here) `x`"""
    printed = command("submit", job, "--output", out, "--tasks", 3).stdout
    assert "in the queue already" in command("submit", job, "--output", out).stdout
    await_jobs(printed)
    assert designs(pd.read_parquet(out / "results.parquet")) == designs(runners.run(job, tmp_path / "local"))
    assert [log.read_text()[:6] for log in out.glob("slurm/*/task-*.log")] == ["set up"] * 3
    assert "nothing was submitted" in command("submit", job, "--output", out).stdout
    assert "in 10 tasks" in command("submit", job, "--output", tmp_path / "new", "--tasks", 50, "--dry-run").stdout


@needs_slurm
def test_after_scancel_submitting_again_makes_only_what_is_missing(tmp_path):
    job, out = write_job(tmp_path, 6, algorithms='name = "agsp"', instances=1), tmp_path / "out"
    printed = command("submit", job, "--output", out, "--tasks", 1, env=with_faults(hangs=4)).stdout
    try:
        wait_for(lambda: list_parts(out) and len(runners.load(out)) == 4, 280)
    finally:
        subprocess.run(["scancel", re.findall(r"job (\d+)", printed)[0]], check=True)
    await_jobs(printed)
    before = pd.read_parquet(out / "results.parquet")
    printed = command("submit", job, "--output", out, "--tasks", 1).stdout
    await_jobs(printed)
    after = pd.read_parquet(out / "results.parquet")
    assert "Submitted 2 runs" in printed
    assert (after.status.tolist(), after.finished[:4].tolist()) == (["feasible"] * 6, before.finished.tolist())


@pytest.mark.parametrize(
    ("table", "folder"),
    [
        ('partition = "a\\ntouch x"', "out"),
        ('account = "$(id)"', "out"),
        ('time = "soon"', "out"),
        ('options = ["--qos=a\\ntouch x"]', "out"),
        ('options = ["--array=1-5"]', "out"),
        ("", "two\nlines"),
    ],
)
def test_what_could_not_stay_text_is_refused(tmp_path, table, folder):
    done = command(
        "submit", write_job(tmp_path, top=f"[slurm]\n{table}"), "--output", tmp_path / folder, "--dry-run", expect=2
    )
    assert "cannot" in done.stderr
    assert not (tmp_path / folder).exists()


def test_shares_are_balanced_by_their_time_limits(tmp_path):
    plan = prepare(write_job(tmp_path, 7, algorithms='name = "lns"\ntime_limit = [1, 5, 30]'), None).plan
    limits = [plan.run(run)[1]["time_limit"] for run in range(plan.size)]
    assert np.ptp(np.bincount(split(plan, np.arange(plan.size), 5), limits)) <= 1
