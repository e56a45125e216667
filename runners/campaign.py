"""One campaign, from the job file to results.parquet."""

import re
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

import gsp
from gsp.arrays import Array
from gsp.errors import InputError, counted, listing, note, warn
from gsp.files import DRAFT_SUFFIX, locked, write_output
from gsp.solvers.algorithms import ALGORITHMS
from runners.execution.dispatch import Backend, Dispatcher
from runners.job import Job, read_job
from runners.plan import PLAN_FILE, Plan
from runners.planning import make_plan
from runners.progress import Progress
from runners.sharding import split
from runners.store import snapshots
from runners.store.ledger import Ledger
from runners.store.parts import PartWriter, list_parts
from runners.store.results import gather, restore_parts
from runners.store.suspects import describe_suspects, find_suspects

STALE_DRAFT_SECONDS = 3600


@dataclass(frozen=True)
class Prepared:
    """A checked job, of which nothing is written yet."""

    job: Job
    plan: Plan
    copies: dict[str, bytes]
    folder: Path
    path: Path


class Outcome(NamedTuple):
    """What is stored after a command, and whether a signal ended it."""

    ledger: Ledger
    stopped: bool
    failed: int


def prepare(path: Path, output: Path | None) -> Prepared:
    """Read a job and all its instances."""
    job, text = read_job(path)
    plan, copies = make_plan(job, path, text)
    return Prepared(job, plan, copies, output or default_folder(plan.name), path)


def default_folder(name: str) -> Path:
    """Return the output folder for a name."""
    return Path("outputs", re.sub(r"^\.|[/\x00-\x1f]", "_", name))


def missing_runs(ledger: Ledger, shard: tuple[int, int] | None) -> Array:
    """Return the runs without a result, of a shard or of all."""
    todo = ledger.todo
    plan = ledger.plan
    if shard is None:
        return todo
    owner = split(plan, np.arange(plan.size), shard[1])
    return todo[owner[todo] == shard[0]]


def missing_by_cell(prepared: Prepared, shard: tuple[int, int] | None) -> Array:
    """Count the missing runs of each cell.

    Where nothing is stored yet, that needs no list of runs.
    """
    plan = prepared.plan
    if shard is None and not list_parts(prepared.folder):
        return np.full(len(plan.cells), len(plan.seeds))
    todo = missing_runs(Ledger.read(prepared.folder, plan), shard)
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
        if len(todo := missing_runs(ledger, shard)):
            if len(ledger.todo) < plan.size:
                note(f"{plan.size - len(ledger.todo):,} of {plan.size:,} runs are stored already.")
            stopped, failed = execute(folder, plan, todo, backend)
            ledger = Ledger.read(folder, plan)
        if shard is None or not ledger.counts()["left"]:
            gather(folder, ledger)
    if len(versions := {*ledger.versions, gsp.__version__}) > 1:
        warn(
            f"{folder} holds results of more than one version ({listing(sorted(versions))}); "
            "see that column."
        )
    return Outcome(ledger, stopped, failed)


def one_at_a_time(folder: Path) -> AbstractContextManager[None]:
    """Let a second command wait rather than repeat the first one's runs.

    Without locks, it only wastes time.
    """
    return locked(
        folder / ".lock",
        on_wait=lambda: note(f"Another command is working in {folder}. Waiting for it."),
    )


def open_folder(prepared: Prepared) -> Ledger:
    """Store the job, the plan and the instances, and return what the folder already has."""
    folder = prepared.folder
    plan = prepared.plan
    _check_plan_is_ours(folder / PLAN_FILE)
    restore_parts(folder)
    ledger = Ledger.read(folder, plan, repair=True)
    files = {snapshots.path_of(folder, digest): data for digest, data in prepared.copies.items()}
    # Before job.toml, which it marks as ours to replace.
    files[folder / PLAN_FILE] = plan.to_json().encode()
    if (folder / "job.toml").resolve() != prepared.path.resolve():
        if (folder / "job.toml").exists() and not (folder / PLAN_FILE).exists():
            raise InputError(
                f"{folder} has a job.toml that is not a campaign's copy. Choose another --output."
            )
        files[folder / "job.toml"] = plan.job_text.encode(errors="replace")
    for path, content in files.items():
        if not _holds(path, content):
            write_output(path, content)
    for draft in (*folder.glob(f".*{DRAFT_SUFFIX}"), *folder.glob(f"*/.*{DRAFT_SUFFIX}")):
        with suppress(OSError):  # left by a killed command
            if time.time() - draft.stat().st_mtime > STALE_DRAFT_SECONDS:
                draft.unlink()
    if ledger.foreign:
        cause = (
            "an instance or your code was edited, an instance is read differently now, "
            "or a setting or seed was dropped"
        )
        warn(
            f"{counted(ledger.foreign, 'stored row')} no longer belong to the job ({cause}), "
            "and stay in parts/ only."
        )
    if len(suspects := find_suspects(folder, ledger)):
        warn(describe_suspects(folder, suspects))
    return ledger


def _check_plan_is_ours(path: Path) -> None:
    """A plan that is damaged, beside stored rows, is still ours to replace."""
    is_alone = path.is_file() and not list_parts(path.parent)
    if is_alone and not re.search(rb'"cells"\s*:', path.read_bytes()):
        raise InputError(
            f"{path} is not a campaign's plan, and would be overwritten. Choose another --output."
        )


def execute(
    folder: Path, plan: Plan, todo: Array, backend: Backend, prefix: str = ""
) -> tuple[bool, int]:
    """Make runs and save their rows.

    Return whether a signal stopped that, and how many runs failed.
    """
    writer = PartWriter(folder, prefix)
    stop = threading.Event()
    doubts: dict[str, str] = {}  # about the designs, by instance
    with _stop_on_signals(stop), closing(Progress(len(todo))) as progress:
        try:
            with closing(Dispatcher(folder, plan, todo, backend, stop).rows()) as rows:
                for row in rows:
                    if row is not None:
                        writer.add(row)
                        progress.count(row["status"] == "error")
                        is_our_design = (
                            row["algorithm"] in ALGORITHMS and row.get("cost") is not None
                        )
                        if is_our_design and row["message"]:
                            doubts.setdefault(row["instance"], row["message"])
                    writer.save_if_due()
                    progress.tick()
        finally:
            writer.save()
    for doubt in doubts.values():
        warn(doubt)
    return stop.is_set() and progress.done < len(todo), progress.failed


def _holds(path: Path, content: bytes) -> bool:
    try:
        return path.read_bytes() == content
    except OSError:
        return False


@contextmanager
def _stop_on_signals(stop: threading.Event) -> Iterator[None]:
    """Signals that are ignored, as SIGHUP is under nohup, stay ignored."""
    is_main = threading.current_thread() is threading.main_thread()
    caught = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP) if is_main else ()
    before = {
        one: signal.signal(one, lambda *_: stop.set())
        for one in caught
        if signal.getsignal(one) != signal.SIG_IGN
    }
    try:
        yield
    finally:
        for one, handler in before.items():
            signal.signal(one, handler)
