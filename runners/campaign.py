"""One campaign, from the job file to results.parquet."""

import re
import threading
import time
from collections.abc import Collection, Mapping
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import gsp
from gsp.arrays import Array
from gsp.errors import InputError, counted, listing, note, warn
from gsp.files import DRAFT_SUFFIX, write_output
from gsp.solvers.algorithms import ALGORITHMS
from runners.causes import GIVEN_UP, INVALID, UNSEEN, kind_of
from runners.execution.backend import Backend
from runners.execution.commands import one_at_a_time, stop_on_signals
from runners.execution.dispatch import Dispatcher
from runners.execution.supervisor import Row
from runners.jobs import planning
from runners.jobs.earlier import with_earlier_versions
from runners.jobs.planning import Prepared
from runners.jobs.sharding import split
from runners.plan import PLAN_FILE
from runners.progress import Progress
from runners.store.ledger import MISSING, Ledger
from runners.store.parts import PartWriter, has_rows, list_parts
from runners.store.results import gather
from runners.store.suspects import describe_suspects, find_suspects
from runners.store.withdrawing import finish_withdrawal, withdraw
from runners.usercode.readers import EVERYONE

STALE_DRAFT_SECONDS = 3600

MOST_CAUSES = 10  # of failures that are told at once


class Outcome(NamedTuple):
    """What is stored after a command, and whether a signal ended it."""

    ledger: Ledger
    stopped: bool
    failed: int


def prepare(
    job: Path | Mapping[str, Any],
    output: Path | None,
    redo: Collection[str] = (),
    keep: Collection[str] = (),
) -> Prepared:
    """Read a job with all its instances and code."""
    prepared = planning.read(job, output, redo, keep, for_tuning=False)
    return with_earlier_versions(planning.with_settings(prepared))


def foreseen_ledger(prepared: Prepared) -> Ledger:
    """Return what the folder will have once it is opened, without changing it."""
    plan = prepared.plan
    ledger = Ledger.read(prepared.folder, plan)
    _warn_of_foreign_rows(prepared, ledger)
    is_redone = np.array(
        [plan.settings[one]["algorithm"] in prepared.redo for _, one in plan.cells]
    )
    ledger.status.reshape(len(plan.cells), -1)[is_redone] = MISSING
    return ledger


def missing_runs(ledger: Ledger, shard: tuple[int, int] | None) -> Array:
    """Return the runs without a result, of a shard or of all."""
    todo = ledger.todo
    plan = ledger.plan
    if shard is None:
        return todo
    runs = np.flatnonzero(plan.chosen)
    return np.intersect1d(todo, runs[split(plan, runs, shard[1]) == shard[0]])


def missing_by_cell(prepared: Prepared, shard: tuple[int, int] | None) -> Array:
    """Count the missing runs of each cell.

    Where nothing is stored yet, that needs no list of runs.
    """
    plan = prepared.plan
    if shard is None and not has_rows(prepared.folder):
        return plan.runs_by_cell
    todo = missing_runs(foreseen_ledger(prepared), shard)
    return np.bincount(todo // len(plan.seeds), minlength=len(plan.cells))


def run(prepared: Prepared, backend: Backend, shard: tuple[int, int] | None = None) -> Outcome:
    """Make the missing runs and gather the results.

    Of several shards, the last to finish gathers.
    """
    folder = prepared.folder
    plan = prepared.plan
    with ExitStack() as stack:
        if shard is None:
            stack.enter_context(one_at_a_time(folder))
        ledger = open_folder(prepared)
        stopped = False
        failed = 0
        if done := ledger.counts()["done"]:
            note(f"{done:,} of {plan.runs_by_cell.sum():,} runs are stored already.")
        if len(todo := missing_runs(ledger, shard)):
            stopped, failed = execute(folder, ledger, todo, backend)
            ledger = Ledger.read(folder, plan)
        if shard is None or not ledger.counts()["left"]:
            gather(folder, ledger)
    if len(versions := {*ledger.versions, gsp.__version__}) > 1:
        warn(
            f"{folder} holds results of more than one version ({listing(sorted(versions))}); "
            "see that column."
        )
    return Outcome(ledger, stopped, failed)


def open_folder(prepared: Prepared) -> Ledger:
    """Store the job, its plan, instances and code, and return what the folder already has."""
    folder = prepared.folder
    plan = prepared.plan
    _check_plan_is_ours(folder / PLAN_FILE)
    finish_withdrawal(folder, plan)
    if (names := list(prepared.redo)) and has_rows(folder):
        withdraw(folder, plan, lambda rows: np.isin(rows["algorithm"].to_pylist(), names))
        note(f"The stored rows of {listing(prepared.redo)} are set aside in withdrawn/.")
    ledger = Ledger.read(folder, plan, repair=True)
    files = {folder / place: content for place, content in prepared.files.items()}
    # Before job.toml, which it marks as ours to replace.
    files[folder / PLAN_FILE] = plan.to_json().encode()
    if (folder / "job.toml").resolve() != prepared.path.resolve():
        if (folder / "job.toml").exists() and not (folder / PLAN_FILE).exists():
            raise InputError(
                f"{folder} has a job.toml that is not a campaign's copy. Choose another --output."
            )
        files[folder / "job.toml"] = plan.job_text.encode(errors="replace")
    for path, content in files.items():
        readers = prepared.readers.get(path.relative_to(folder), EVERYONE)
        readers.restrict(path)
        if not _holds(path, content):
            write_output(path, content, readers.mode)
            readers.restrict(path)
    for draft in (*folder.glob(f".*{DRAFT_SUFFIX}"), *folder.glob(f"*/.*{DRAFT_SUFFIX}")):
        with suppress(OSError):  # left by a killed command
            if time.time() - draft.stat().st_mtime > STALE_DRAFT_SECONDS:
                draft.unlink()
    _warn_of_foreign_rows(prepared, ledger)
    if len(suspects := find_suspects(folder, ledger)):
        warn(describe_suspects(folder, suspects))
    return ledger


def _warn_of_foreign_rows(prepared: Prepared, ledger: Ledger) -> None:
    if ledger.foreign:
        cause = (
            "an instance or your code was edited, an instance is read differently now, "
            "or a setting or seed was dropped"
        )
        has_code = any(space.copy for space in prepared.spaces)
        cure = has_code * (
            " If an edit of your code changed no result, add --keep NAME. "
            "To compare versions, give each edit a new label before you run it."
        )
        warn(
            f"{counted(ledger.foreign, 'stored row')} no longer belong to the job ({cause}), "
            f"and stay in parts/ only.{cure}"
        )


def _check_plan_is_ours(path: Path) -> None:
    """A plan that is damaged, beside stored rows, is still ours to replace."""
    is_alone = path.is_file() and not list_parts(path.parent)
    if is_alone and not re.search(rb'"cells"\s*:', path.read_bytes()):
        raise InputError(
            f"{path} is not a campaign's plan, and would be overwritten. Choose another --output."
        )


def execute(
    folder: Path, ledger: Ledger, todo: Array, backend: Backend, prefix: str = ""
) -> tuple[bool, int]:
    """Make runs and save their rows.

    Return whether a signal stopped that, and how many runs failed.
    """
    writer = PartWriter(folder, prefix)
    stop = threading.Event()
    doubts: dict[str, str] = {}  # about the designs by instance, and about the code by algorithm
    told: set[Any] = set()
    with stop_on_signals(stop), closing(Progress(len(todo))) as progress:
        try:
            with closing(Dispatcher(folder, ledger, todo, backend, stop).rows()) as rows:
                for row in rows:
                    if row is not None:
                        writer.add(row)
                        progress.count(row["status"] == "error")
                        if row["message"]:
                            _heed(row, doubts, told, progress)
                    writer.save_if_due()
                    progress.tick()
        finally:
            writer.save()
    for doubt in doubts.values():
        warn(doubt)
    return stop.is_set() and progress.done < len(todo), progress.failed


def _heed(row: Row, doubts: dict[str, str], told: set[Any], progress: Progress) -> None:
    """Tell a new cause of failure at once, and keep other messages for the end."""
    name = row["algorithm"]
    message = row["message"]
    if row["status"] == "error":
        is_given_up = message.startswith(GIVEN_UP)
        kind = (name, is_given_up, kind_of(message))
        if kind not in told and len(told) < MOST_CAUSES:
            told.add(kind)
            where = "" if is_given_up else f" failed on {row['instance']}, seed {row['seed']}"
            progress.say(f"{name}{where}: {message}")
    elif INVALID in message or UNSEEN in message:
        doubts.setdefault(name, f"{name} on {row['instance']}, seed {row['seed']}: {message}")
    elif name in ALGORITHMS and row.get("cost") is not None and row["attempts"] == 1:
        doubts.setdefault(row["instance"], message)


def _holds(path: Path, content: bytes) -> bool:
    try:
        return path.read_bytes() == content
    except OSError:
        return False
