"""Before a campaign: limits that contradict each other, and a short trial of each algorithm."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from gsp.errors import listening, warn
from runners import campaign
from runners.execution.backend import Backend
from runners.jobs.planning import Prepared
from runners.plan import Plan, is_foreign, labels
from runners.store.results import read_table

TRIAL_SECONDS = 2.0
TRIAL_HARD_SECONDS = 10.0
WORKER_MEGABYTES = 300


def warn_of_limits(prepared: Prepared) -> None:
    """Warn of hard limits that would end runs which do nothing wrong."""
    job = prepared.job
    longest = max((one["time_limit"] or 0 for one in prepared.plan.settings), default=0)
    if job.hard_time_limit and job.hard_time_limit < longest:
        warn(
            f"hard_time_limit is {job.hard_time_limit:g} s, below a time_limit of {longest:g} s, "
            "so runs that use their time will fail. Raise it."
        )
    if job.memory_limit and job.memory_limit < WORKER_MEGABYTES:
        warn(
            f"memory_limit is {job.memory_limit:g} MB, and a worker needs about "
            f'{WORKER_MEGABYTES} MB for itself. Write a size such as "4G".'
        )


def try_out(prepared: Prepared, backend: Backend) -> tuple[pa.Table, list[str], bool]:
    """Make one short run of each entry, on its smallest instance, in a temporary folder.

    Return the rows, a line on each, and whether none has failed.
    """
    plan = prepared.plan
    current = {(space.name, space.code.get("code_copy")) for space in prepared.spaces}
    first: dict[Any, list[int]] = {}
    for cell in sorted(plan.cells, key=lambda cell: plan.instances[cell[0]].links):
        setting = plan.settings[cell[1]]
        if (code := (setting["algorithm"], setting.get("code_copy"))) in current:
            first.setdefault(code, cell)
    cells = sorted(first.values(), key=lambda cell: cell[1])
    hard_seconds = min(plan.guards["seconds"] or TRIAL_HARD_SECONDS, TRIAL_HARD_SECONDS)
    short = replace(
        plan,
        settings=[_shortened(plan.settings[setting]) for _, setting in cells],
        cells=[[instance, number] for number, (instance, _) in enumerate(cells)],
        seed_list=[plan.seeds[0]],
        cell_seeds=None,
        guards=plan.guards | {"seconds": hard_seconds, "retries": 0},
    )
    with tempfile.TemporaryDirectory(prefix="gsp-") as folder, listening(aloud=False):
        trial = replace(prepared, plan=short, folder=Path(folder), redo=())
        if campaign.run(trial, backend).stopped:
            raise KeyboardInterrupt
        table = read_table(Path(folder))
    names = labels(plan.settings)
    lines = []
    has_passed = True
    for row, (_, number), used in zip(table.to_pylist(), cells, short.settings, strict=True):
        if row["cost"] is not None:
            outcome = f"works. Cost {row['cost']:.10g} in {row['seconds']:.2f} s."
        elif _was_cut_short(row, plan, plan.settings[number], used):
            outcome = "starts, but had no design when the trial ended."
        else:
            has_passed &= row["status"] == "infeasible"
            outcome = "was not started." if row["status"] == "infeasible" else "FAILS."
        lines.append(f"{names[number]} on {row['instance']}: {outcome} {row['message']}".strip())
    return table, lines, has_passed


def _shortened(setting: dict[str, Any]) -> dict[str, Any]:
    """A user's code that has no time limit may not expect one."""
    limit = setting["time_limit"]
    if limit is None and is_foreign(setting):
        return setting
    return setting | {"time_limit": min(limit or TRIAL_SECONDS, TRIAL_SECONDS)}


def _was_cut_short(
    row: dict[str, Any], plan: Plan, setting: dict[str, Any], used: dict[str, Any]
) -> bool:
    """Return whether a trial ran into a limit that the real runs do not have."""
    if "hard time limit" in row["message"]:
        return (plan.guards["seconds"] or float("inf")) > TRIAL_HARD_SECONDS
    is_out_of_time = row["status"] == "no_solution" and row["seconds"] >= TRIAL_SECONDS / 2
    is_stopped = "of SIGTERM at its time limit" in row["message"]
    return used != setting and (is_out_of_time or is_stopped)
