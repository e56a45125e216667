import os
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import runners
from runners.campaign import prepare
from runners.cluster.slurm_queue import task_counts
from runners.jobs.sharding import split
from runners.store.parts import list_parts
from tests.support.commands import command, designs, start, wait_for, with_faults, write_job

pytestmark = pytest.mark.long

needs_slurm = pytest.mark.skipif(
    not (shutil.which("sbatch") and os.environ.get("GSP_TEST_SLURM")),
    reason="no Slurm of the tests' own; .ci/run starts one",
)


def await_jobs(printed):
    jobs = ",".join(re.findall(r"job (\d+)", printed))
    wait_for(lambda: not subprocess.check_output(["squeue", "-h", "-j", jobs]))


@needs_slurm
def test_slurm_gives_the_local_designs_in_a_folder_with_an_odd_name(tmp_path):
    setup = f"setup = ['echo set up', 'until test -e {tmp_path}/go; do sleep 0.2; done']"
    job = write_job(
        tmp_path,
        5,
        f"[slurm]\npartition = 'local'\ntime = '10:00'\nmemory = '1G'\nthrottle = 2\n{setup}",
    )
    out = tmp_path / """it's "50%a" $(touch here) `x`"""
    printed = command("submit", job, "--output", out, "--tasks", 3).stdout
    try:
        assert "in the queue already" in command("submit", job, "--output", out).stdout
    finally:
        (tmp_path / "go").touch()
    await_jobs(printed)
    assert designs(pd.read_parquet(out / "results.parquet")) == designs(
        runners.run(job, tmp_path / "local")
    )
    assert [log.read_text()[:6] for log in out.glob("slurm/*/task-*.log")] == ["set up"] * 3
    assert "nothing was submitted" in command("submit", job, "--output", out).stdout
    assert (
        "in 10 tasks"
        in command("submit", job, "--output", tmp_path / "new", "--tasks", 50, "--dry-run").stdout
    )


@needs_slurm
def test_after_scancel_submitting_again_makes_only_what_is_missing(tmp_path):
    job, out = write_job(tmp_path, 6, algorithms='name = "agsp"', instances=1), tmp_path / "out"
    printed = command("submit", job, "--output", out, "--tasks", 1, env=with_faults(hangs=4)).stdout
    try:
        wait_for(lambda: list_parts(out) and len(runners.load(out)) == 4)
    finally:
        subprocess.run(["scancel", re.findall(r"job (\d+)", printed)[0]], check=True)
    await_jobs(printed)
    before = pd.read_parquet(out / "results.parquet")
    printed = command("submit", job, "--output", out, "--tasks", 1).stdout
    await_jobs(printed)
    after = pd.read_parquet(out / "results.parquet")
    assert "Submitted 2 runs" in printed
    assert (after.status.tolist(), after.finished[:4].tolist()) == (
        ["feasible"] * 6,
        before.finished.tolist(),
    )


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
        "submit",
        write_job(tmp_path, top=f"[slurm]\n{table}"),
        "--output",
        tmp_path / folder,
        "--dry-run",
        expect=2,
    )
    assert "cannot" in done.stderr
    assert not (tmp_path / folder).exists()


def test_shares_are_balanced_by_their_time_limits(tmp_path):
    plan = prepare(
        write_job(tmp_path, 7, algorithms='name = "lns"\ntime_limit = [1, 5, 30]'), None
    ).plan
    limits = [plan.run(run)[1]["time_limit"] for run in range(plan.size)]
    assert np.ptp(np.bincount(split(plan, np.arange(plan.size), 5), limits)) <= 1


@pytest.fixture
def fake_slurm(tmp_path):
    """Return a way to submit, given the body of a made-up squeue. sbatch only lists its calls."""
    folder, job = tmp_path / "bin", write_job(tmp_path, 2, algorithms='name = "agsp"', instances=1)
    folder.mkdir()

    def submit(squeue, expect=0, answer="7", **variables):
        for name, body in (
            ("squeue", squeue),
            ("sbatch", f"echo \"$*\" >>{tmp_path}/calls; echo '{answer}'"),
            ("scontrol", ""),
        ):
            (folder / name).write_text(
                f'#!/bin/bash\nname=$(printf "%s\\n" "$@" | sed -n s/--name=//p)\n{body}\n'
            )
            (folder / name).chmod(0o755)
        environment = os.environ | variables | {"PATH": f"{folder}:{os.environ['PATH']}"}
        done = command("submit", job, "--output", tmp_path / "out", env=environment, expect=expect)
        return done.stdout + done.stderr, (tmp_path / "calls").read_text().count("\n") // 2

    return submit


def test_nothing_is_submitted_twice_whatever_the_queue_says(fake_slurm):
    assert fake_slurm("exit 1")[1] == 1  # without an earlier submission, there is nothing to ask
    printed, arrays = fake_slurm(
        "echo 'slurm_load_jobs error: Socket timed out' >&2; exit 1", expect=2
    )
    assert ("Socket timed out" in printed, arrays) == (True, 1)
    for listing in ("$name 0 REQUEUE_HOLD\\n$name 1 A_NEW_STATE", "$name 0-1%%1 PENDING"):
        assert fake_slurm(f'printf "{listing}\\n"')[1] == 1
    assert "Submitted 1 run " in fake_slurm('printf "$name 0 TIMEOUT\\n$name 1 COMPLETING\\n"')[0]


def test_tasks_are_looked_for_on_the_cluster_that_got_them(fake_slurm):
    fake_slurm("", SBATCH_CLUSTERS="far")
    assert (
        fake_slurm(
            '[[ $* == *--clusters=far* ]] && printf "CLUSTER: '
            'far\\n$name 0 RUNNING\\n$name 1 PENDING\\n"'
        )[1]
        == 1
    )


@needs_slurm
def test_a_users_variables_hide_no_task(tmp_path):
    job = write_job(tmp_path, 2, "[slurm]\noptions = ['--hold']", 'name = "agsp"', instances=1)
    variables = os.environ | {
        "SQUEUE_STATES": "R",
        "SQUEUE_PARTITION": "other",
        "SBATCH_JOB_NAME": "mine",
    }
    both = [start("submit", job, "--output", tmp_path / "out", env=variables) for _ in range(2)]
    printed = "".join(process.communicate()[0] for process in both)
    subprocess.run(["scancel", *re.findall(r"job (\d+)", printed)], check=True)
    assert (printed.count("Submitted"), printed.count("in the queue already")) == (1, 1)


@pytest.mark.parametrize("limit", ["time_limit = 60", ""])
def test_each_share_has_a_mix_of_the_algorithms(tmp_path, limit):
    algorithms = f'name = "lns"\n{limit}\n[[algorithms]]\nname = "agsp"\n{limit}'
    plan = prepare(write_job(tmp_path, 10, algorithms=algorithms, instances=20), None).plan
    shares = split(plan, np.arange(plan.size), 40)
    settings = np.repeat(np.array(plan.cells)[:, 1], 10)
    assert min(len(set(settings[shares == share])) for share in range(40)) == 2


@needs_slurm
def test_the_jobs_values_win_over_variables_and_the_status_has_the_queue(tmp_path):
    top = "[slurm]\ntime = '8:00:00'\nmemory = '1G'\noptions = ['--hold', '--comment=a b']"
    job, out = write_job(tmp_path, 2, top, 'name = "agsp"', instances=1), tmp_path / "out"
    variables = os.environ | {"SBATCH_TIMELIMIT": "1:00", "SBATCH_MEM_PER_CPU": "100M"}
    jobs = re.findall(r"job (\d+)", command("submit", job, "--output", out, env=variables).stdout)
    try:
        asked = subprocess.check_output(
            ["squeue", "-h", "-j", jobs[0], "-o", "%l %m %k"], text=True
        )
        printed = command("status", out).stdout
    finally:
        subprocess.run(["scancel", *jobs], check=True)
    assert (asked.strip(), "2 pending, 0 running" in printed) == ("8:00:00 1G a b", True)


def test_the_status_counts_tasks_that_timed_out_also_once_the_queue_forgets(fake_slurm, tmp_path):
    fake_slurm('printf "$name 0 TIMEOUT\\n"')
    (home,) = (tmp_path / "out" / "slurm").iterdir()
    (home / "task-1.log").write_text("*** JOB 7 ON n CANCELLED AT noon DUE TO TIME LIMIT ***")
    variables = os.environ | {"PATH": f"{tmp_path}/bin:{os.environ['PATH']}"}
    assert "0 running, 2 timed out" in command("status", tmp_path / "out", env=variables).stdout


def test_the_gathering_job_goes_to_the_cluster_of_the_array(fake_slurm, tmp_path):
    fake_slurm("", answer="7;far", SBATCH_CLUSTERS="near,far")
    gathering = (tmp_path / "calls").read_text().splitlines()[1]
    assert "--dependency=afterany:7 --clusters=far " in gathering


@pytest.mark.parametrize("state", ["REQUEUE_HOLD", "RESV_DEL_HOLD", "SPECIAL_EXIT", "STOPPED"])
def test_a_held_task_is_not_running(fake_slurm, tmp_path, monkeypatch, state):
    for _ in range(2):
        fake_slurm(f'printf "$name 0 {state}\\n$name 1 RUNNING\\n"')
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}:{os.environ['PATH']}")
    assert task_counts(tmp_path / "out") == {"pending": 1, "running": 1, "timed_out": 0}
