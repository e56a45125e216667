"""Which runs of a campaign Slurm still has. Where that cannot be told, nothing may be submitted."""

import os
import subprocess
from collections import defaultdict
from pathlib import Path

import numpy as np

from gsp.arrays import Array
from gsp.errors import InputError
from runners.job import Slurm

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
# Variables of the user that would filter squeue's answer, or override the name and the tasks that a
# script asks for.
IGNORED = ("SQUEUE_", "SBATCH_JOB_NAME", "SBATCH_ARRAY_INX", "SBATCH_WAIT")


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
    """Return the clusters that the environment or the job names, or ""."""
    options = dict(option.partition("=")[::2] for option in slurm.options)
    chosen = os.environ.get("SBATCH_CLUSTERS") or os.environ.get("SLURM_CLUSTERS")
    return chosen or options.get("--clusters") or options.get("--cluster") or ""


def queued_ids(folder: Path) -> Array:
    """Return the runs of this folder's tasks that have not ended."""
    by_clusters: dict[str, dict[str, Path]] = defaultdict(dict)
    for path in folder.glob(f"slurm/*/{SHARES_FILE}"):
        note = path.with_name(CLUSTERS_FILE)
        by_clusters[note.read_text() if note.exists() else ""][job_name(path.parent.name)] = path
    ids = [np.zeros(0, np.uint64)]
    for clusters, homes in by_clusters.items():
        for name, tasks in _live_tasks(list(homes), clusters).items():
            shares = np.load(homes[name])
            # Else the array is not listed task by task, and counts whole.
            if all(task.isdecimal() for task in tasks):
                shares = shares[np.isin(shares[:, 0], [int(task) for task in tasks])]
            ids.append(shares[:, 1])
    return np.concatenate(ids)


def _live_tasks(names: list[str], clusters: str) -> dict[str, list[str]]:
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
        raise InputError(
            f"squeue failed ({cause}), so earlier tasks may still be running. "
            "Nothing was submitted; try again later."
        )
    tasks = defaultdict(list)
    for name, *fields in filter(None, map(str.split, done.stdout.splitlines())):
        if name in names and not (len(fields) == 2 and fields[1] in ENDED):
            tasks[name].append(fields[0] if fields else "")
    return tasks
