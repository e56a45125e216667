"""Which runs of a campaign Slurm still has. Where that cannot be told, nothing may be submitted."""

import os
import subprocess
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from gsp.arrays import Array
from gsp.errors import InputError
from runners.jobs.job import Slurm

SHARES_FILE = "shares.npy"  # rows (task, run id), by task
CLUSTERS_FILE = "clusters.txt"  # where a submission went, if not to the default cluster
CALL_SECONDS = 300
# A task in any other state, known or not, may still make its runs.
ENDED = (
    "BOOT_FAIL",
    "CANCELLED",
    "COMPLETED",
    "DEADLINE",
    "FAILED",
    "NODE_FAIL",
    "OUT_OF_MEMORY",
    "PREEMPTED",
    "TIMEOUT",
)
# A task that has neither ended nor one of these states is waiting, held or suspended.
RUNNING = ("RUNNING", "COMPLETING", "RESIZING", "SIGNALING", "STAGE_OUT")
# Variables of the user that would filter squeue's answer, make the gathering job an array, or make
# sbatch wait.
IGNORED = ("SQUEUE_", "SBATCH_ARRAY_INX", "SBATCH_WAIT")


def job_name(submission: str) -> str:
    """Return the name by which a submission's tasks are found, even if sbatch told no id."""
    return f"gsp-{submission}"


def call(*command: str, without: tuple[str, ...] = ()) -> subprocess.CompletedProcess[str]:
    """Run a command of Slurm. One that cannot start or does not end counts as failed."""
    left_out = IGNORED + without
    environment = {key: one for key, one in os.environ.items() if not key.startswith(left_out)}
    try:
        return subprocess.run(
            command,
            env=environment,
            capture_output=True,
            text=True,
            timeout=CALL_SECONDS,
            check=False,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return subprocess.CompletedProcess(command, 1, "", str(error))


def chosen_clusters(slurm: Slurm) -> str:
    """Return the clusters that the job or else the environment names, or ""."""
    options = dict(option.partition("=")[::2] for option in slurm.options)
    chosen = options.get("--clusters") or options.get("--cluster")
    return chosen or os.environ.get("SBATCH_CLUSTERS") or os.environ.get("SLURM_CLUSTERS") or ""


def queued_ids(folder: Path) -> Array:
    """Return the runs of this folder's tasks that have not ended."""
    ids = [np.zeros(0, np.uint64)]
    for home, states in _submissions(folder):
        if tasks := [task for task, state in states.items() if state not in ENDED]:
            shares = np.load(home / SHARES_FILE)
            # Else the array is not listed task by task, and counts whole.
            if all(task.isdecimal() for task in tasks):
                shares = shares[np.isin(shares[:, 0], [int(task) for task in tasks])]
            ids.append(shares[:, 1])
    return np.concatenate(ids)


def task_counts(folder: Path) -> dict[str, int] | None:
    """Count the tasks that are pending and running, and those of the last array that timed out.

    Return None if nothing was submitted.
    """
    if not (submissions := dict(_submissions(folder))):
        return None
    each = Counter(state for states in submissions.values() for state in states.values())
    running = sum(each[state] for state in RUNNING)
    last = max(submissions)
    timed_out = {task for task, state in submissions[last].items() if state == "TIMEOUT"}
    for log in last.glob("task-*.log"):  # the queue forgets a task within minutes
        task = log.stem.removeprefix("task-")
        if task not in submissions[last] and b"DUE TO TIME LIMIT" in log.read_bytes():
            timed_out.add(task)
    pending = each.total() - running - sum(each[state] for state in ENDED)
    return {"pending": pending, "running": running, "timed_out": len(timed_out)}


def _submissions(folder: Path) -> Iterator[tuple[Path, dict[str, str]]]:
    """Yield the folder of each submission, and the state of each task that the queue knows."""
    by_clusters: dict[str, dict[str, Path]] = defaultdict(dict)
    for path in folder.glob(f"slurm/*/{SHARES_FILE}"):
        home = path.parent
        clusters = (home / CLUSTERS_FILE).read_text() if (home / CLUSTERS_FILE).exists() else ""
        by_clusters[clusters][job_name(home.name)] = home
    for clusters, homes in by_clusters.items():
        states = _states(list(homes), clusters)
        yield from ((home, states[name]) for name, home in homes.items())


def _states(names: list[str], clusters: str) -> dict[str, dict[str, str]]:
    flags = [
        "--noheader",
        "--array",
        "--all",
        "--states=all",
        "--format=%j %K %T",
        f"--name={','.join(names)}",
    ]
    done = call(
        "squeue",
        *flags,
        *([f"--clusters={clusters}"] if clusters else []),
        without=("SLURM_CLUSTERS",),
    )
    if done.returncode or "error" in done.stderr.lower():
        cause = " ".join(done.stderr.split())[-300:] or f"exit status {done.returncode}"
        raise InputError(f"squeue failed ({cause}), so earlier tasks may still be running.")
    states: dict[str, dict[str, str]] = defaultdict(dict)
    for name, *fields in filter(None, map(str.split, done.stdout.splitlines())):
        task, state = fields if len(fields) == 2 else ("", "UNKNOWN")
        states[name][task] = state
    return states
