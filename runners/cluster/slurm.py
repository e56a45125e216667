"""Submit the missing runs of a campaign as a job array.

Only sbatch, squeue and scontrol are used.
"""

import io
import os
import re
import shlex
import shutil
import time
from pathlib import Path

import numpy as np

from gsp.arrays import Array
from gsp.errors import InputError, counted, warn
from gsp.files import write_output
from runners import campaign
from runners.cluster.slurm_queue import (
    CLUSTERS_FILE,
    SHARES_FILE,
    call,
    chosen_clusters,
    job_name,
    queued_ids,
)
from runners.cluster.slurm_script import (
    array_script,
    directives_of,
    gather_script,
    log_pattern,
    task_seconds,
)
from runners.execution.backend import Backend
from runners.execution.commands import one_at_a_time
from runners.jobs.planning import Prepared
from runners.jobs.sharding import split
from runners.plan import PLAN_FILE, Plan
from runners.progress import duration
from runners.store.ledger import Ledger
from runners.store.parts import RESULTS_FILE
from runners.store.results import gather

DEFAULT_TASKS = 100


def submit(prepared: Prepared, tasks: int | None, dry_run: bool) -> str:
    """Submit what is neither stored nor in the queue, and return what to tell the user."""
    if dry_run:
        return _submit(prepared, tasks, dry_run)
    # A path that Slurm cannot take is refused before it is made.
    log_pattern(prepared.folder.absolute(), "")
    if not shutil.which("sbatch"):
        raise InputError(
            "sbatch was not found. "
            "Submit from a login node of the cluster, or look first with --dry-run."
        )
    with one_at_a_time(prepared.folder):
        return _submit(prepared, tasks, dry_run)


def _submit(prepared: Prepared, tasks: int | None, dry_run: bool) -> str:
    plan = prepared.plan
    folder = prepared.folder.absolute()
    slurm = prepared.job.slurm
    if plan.threads > slurm.cpus:
        raise InputError(
            f"{prepared.path}: a run takes {plan.threads} threads. "
            "Set cpus to at least that under [slurm]."
        )
    submission = f"{time.strftime('%Y%m%d-%H%M%S')}-{os.urandom(3).hex()}"
    home = folder / "slurm" / submission
    name = job_name(submission)
    logs = log_pattern(home, "task-%a.log"), log_pattern(home, "gather.log")
    after = gather_script(slurm, name, folder)
    try:
        # Before the rows: a task that ends in between has saved them by then.
        queued = queued_ids(folder)
    except InputError as error:
        if not dry_run:
            raise InputError(f"{error} Nothing was submitted; try again later.") from None
        warn(str(error))
        queued = np.zeros(0, np.uint64)
    if prepared.redo and len(queued):
        raise InputError("--redo would miss the rows of tasks in the queue. Let them end first.")
    ledger = campaign.foreseen_ledger(prepared) if dry_run else campaign.open_folder(prepared)
    todo = ledger.todo[~np.isin(plan.ids[ledger.todo], queued)] if len(queued) else ledger.todo
    if not len(ledger.todo):
        if not dry_run:
            gather(folder, ledger)
        return f"All {counted(plan.runs_by_cell.sum(), 'run')} are done, so nothing was submitted."
    if not len(todo):
        return (
            f"The {counted(len(ledger.todo), 'missing run')} are in the queue already, "
            "so nothing was submitted."
        )
    count = min(tasks or DEFAULT_TASKS, len(todo), most := _most_tasks())
    if tasks and tasks > most:
        warn(f"This site allows {most} tasks in an array, so the runs are packed into {count}.")
    script = array_script(slurm, name, folder, submission, count)
    summary = f"{counted(len(todo), 'run')} in {counted(count, 'task')}"
    shares = split(plan, todo, count)
    _warn_of_limits(prepared, todo, shares)
    advice = f"To try each algorithm first: gsp run {shlex.quote(str(prepared.path))} --check"
    if dry_run:
        then = f"and then a job that gathers {RESULTS_FILE}"
        return f"{script}\n# Would submit {summary}, {then}.\n# {advice}"

    shares = shares.astype(np.uint64)
    saved = io.BytesIO()
    np.save(saved, np.column_stack([shares, plan.ids[todo]])[np.argsort(shares, kind="stable")])
    files = {
        SHARES_FILE: saved.getvalue(),
        PLAN_FILE: plan.to_json().encode(),
        "array.sh": script.encode(),
        "gather.sh": after.encode(),
    }
    if clusters := chosen_clusters(slurm):
        files[CLUSTERS_FILE] = clusters.encode()
    for file, content in files.items():
        write_output(home / file, content)
    array, cluster = _sbatch(home / "array.sh", logs[0])
    # Of several clusters, Slurm picks one for each job, and an id means nothing on the others.
    further = [f"--dependency=afterany:{array}", *([f"--clusters={cluster}"] if cluster else [])]
    try:
        last, _ = _sbatch(home / "gather.sh", logs[1], *further)
    except InputError as error:
        raise InputError(
            f"{error} The array {array} runs all the same; when it ends, submit again to gather."
        ) from None
    return (
        f"Submitted {summary} as job {array}; "
        f"job {last} gathers {RESULTS_FILE}.\nScripts and logs: {home}\n"
        f"{advice.replace('first', 'while the tasks wait')}"
    )


def _warn_of_limits(prepared: Prepared, runs: Array, shares: Array) -> None:
    """Warn if the tasks get less time or memory than their runs may take."""
    plan = prepared.plan
    slurm = prepared.job.slurm
    by_cell = np.array([plan.settings[setting]["time_limit"] or 0.0 for _, setting in plan.cells])
    limits = by_cell[runs // len(plan.seeds)]
    at_once = slurm.cpus // plan.threads
    needed = max(limits.max(), np.bincount(shares, limits).max() / at_once)
    if needed >= (allowed := task_seconds(slurm)):
        cure = "Raise it." if limits.max() >= allowed else "Raise it or --tasks, or submit again."
        warn(
            f"[slurm] time gives a task {duration(allowed)}, and the time limits of its runs ask "
            f"for {duration(needed)}. {cure}"
        )
    if slurm.memory and (wanted := (prepared.job.memory_limit or 0) * at_once) > slurm.memory:
        warn(
            f"[slurm] memory gives a task {slurm.memory:g} MB, and memory_limit allows its runs "
            f"{wanted:g} MB at once, so Slurm may end it. Raise the one or lower the other."
        )


def run_task(folder: Path, submission: str, task: int) -> bool:
    """Make one task's runs, and return whether all have a result.

    A requeued task skips what it has saved.
    """
    home = folder / "slurm" / submission
    prefix = f"{submission}-task{task}-"
    plan = Plan.load(home)
    shares = np.load(home / SHARES_FILE, mmap_mode="r")
    runs = np.sort(plan.positions(shares[shares[:, 0] == task, 1]))
    ledger = Ledger.read(folder, plan, repair=True, prefix=prefix)
    todo = np.intersect1d(runs, ledger.todo)
    stopped, failed = campaign.execute(folder, ledger, todo, Backend.choose(), prefix)
    return not stopped and not failed


def _sbatch(script: Path, log: str, *further: str) -> tuple[str, str]:
    """Return the job's id, and its cluster if sbatch names one.

    SBATCH_* variables win over a script's options, and arguments win over both.
    """
    options = directives_of(script.read_text())
    has_memory = any(option.startswith(("--mem=", "--mem-per-")) for option in options)
    arguments = ["--parsable", *options, f"--output={log}", f"--error={log}", *further, str(script)]
    done = call("sbatch", *arguments, without=("SBATCH_MEM_PER_",) if has_memory else ())
    if done.returncode or not (found := re.search(r"(?m)^(\d+)(?:;(\S+))?", done.stdout)):
        raise InputError(
            f"sbatch refused {script}: {' '.join(done.stderr.split())}. Check the [slurm] table."
        )
    return found[1], found[2] or ""


def _most_tasks() -> int:
    """MaxArraySize limits the index, which starts at 0 here. A site may also limit the count."""
    config = call("scontrol", "show", "config").stdout
    stated = re.findall(r"(?:MaxArraySize\s*=\s*|max_array_tasks=)(\d+)", config)
    most = min(map(int, stated), default=1001)
    if not most:
        raise InputError(
            "This site has switched job arrays off. Submit gsp run --shard I/N for each I yourself."
        )
    return most
