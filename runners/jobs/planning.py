"""Expand a job into a plan."""

import re
import shlex
import sys
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from gsp.errors import InputError, listing, note, quoted, suggest, warn
from gsp.solvers.algorithms import check_takes
from runners.jobs.instances import distinct_sources, entries_of, locate, select
from runners.jobs.job import MOST_RUNS, NO_FILE, Job, checked_seeds, read_job
from runners.jobs.reference import Reference
from runners.jobs.spaces import Space
from runners.machine import provenance
from runners.plan import TARGET, Entry, Plan, Seeds, identity, joined, name_of
from runners.usercode.readers import Readers
from runners.usercode.versions import Versions

MOST_SETTINGS = 1_000_000
MOST_LISTED = 12  # files of an algorithm


@dataclass(frozen=True)
class Prepared:
    """A checked job, of which nothing is written yet."""

    job: Job
    path: Path
    folder: Path
    plan: Plan
    spaces: list[Space]
    files: dict[Path, bytes]  # the copies of instances and code, by their place in the folder
    readers: dict[Path, Readers]  # of the copies of code
    redo: Collection[str]  # the algorithms whose stored rows are to be set aside
    tested: list[int]  # the instances that a tuning must not race on
    stored_plan: Plan | None  # of the last command in the folder


def read(
    source: Path | Mapping[str, Any],
    output: Path | None,
    redo: Collection[str],
    keep: Collection[str],
    for_tuning: bool,
) -> Prepared:
    """Read a job, its code and its instances, so that bad ones fail now.

    The plan has no settings yet.
    """
    job, path, text = read_job(source)
    name = job.name or path.stem
    folder = output or default_folder(name + "-tuning" * for_tuning)
    _check_choices(job, redo, keep)
    versions = Versions(folder, keep, redo)
    numbers = range(len(job.algorithms))
    spaces = [Space.of(job, number, path, text, versions, for_tuning) for number in numbers]
    _describe_code(spaces)
    seeds = checked_seeds(job.seeds)
    tested = distinct_sources(job.test_instances if for_tuning else [], path, job.prize_scale)
    sources = distinct_sources(job.instances, path, job.prize_scale)
    sources = [one for one in sources if one not in tested]
    if job.test_instances and not for_tuning:
        note("Only gsp tune uses test_instances.")
    settings = 1 if for_tuning else int(sum(space.size for space in spaces))
    runs = len(sources) * settings * max(_count(space.seeds or seeds) for space in spaces)
    if runs > MOST_RUNS or settings > MOST_SETTINGS:
        limit = f"{MOST_RUNS:,} runs and {MOST_SETTINGS:,} settings"
        raise InputError(
            f"{path}: {runs:,} runs of {settings:,} settings exceed the limit of {limit} a job. "
            "Split the job."
        )
    reference = Reference(locate(job.reference, path)) if job.reference else None
    # The tested ones first, so that it is a raced twin of theirs that counts as a repeat.
    entries, files = entries_of(tested + sources, reference)
    for algorithm in (one for one in job.algorithms if not one.function and not one.command):
        for number in select(entries, algorithm.instances, path):
            entry = entries[number]
            check_takes(
                algorithm.name,
                entry.name,
                ["prizes"] if entry.optional_terminals else entry.rules or (),
            )
    _check_targets(job, spaces, entries, path)
    readers: dict[Path, Readers] = {}
    for copy in (space.copy for space in spaces if space.copy):
        files |= copy.files()
        readers |= copy.readers(folder)
    guards = {"seconds": job.hard_time_limit, "megabytes": job.memory_limit, "retries": job.retries}
    releases = {key: provenance()[key] for key in ("version", "libraries")}
    plan = Plan(name, entries, [], [], seeds, guards, text, _command(path, for_tuning), releases)
    files |= versions.files()
    held_out = list(range(len(tested)))
    return Prepared(job, path, folder, plan, spaces, files, readers, redo, held_out, versions.plan)


def with_settings(prepared: Prepared) -> Prepared:
    """Return a job with every setting of its lists in the plan."""
    plan = prepared.plan
    settings: list[dict[str, Any]] = []
    numbers: dict[str, int] = {}
    seeds: dict[tuple[int, int], Seeds] = {}
    for algorithm, space in zip(prepared.job.algorithms, prepared.spaces, strict=True):
        chosen = select(plan.instances, algorithm.instances, prepared.path)
        own = space.seeds or plan.seed_list
        for setting in space.settings():
            as_text = repr(sorted(identity(setting).items()))
            number = numbers.setdefault(as_text, len(numbers))
            if number == len(settings):
                settings.append(setting)
            elif (first := name_of(settings[number])) != name_of(setting):
                warn(f'"{name_of(setting)}" repeats a setting of "{first}", and gets that name.')
            for cell in ((instance, number) for instance in chosen):
                seeds[cell] = joined(seeds[cell], own) if cell in seeds else own
    return replace(prepared, plan=plan.with_runs(settings, seeds))


def _count(seeds: Seeds) -> int:
    return seeds if isinstance(seeds, int) else len(seeds)


def _check_targets(job: Job, spaces: list[Space], entries: list[Entry], path: Path) -> None:
    for algorithm, space in zip(job.algorithms, spaces, strict=True):
        if any(isinstance(target, str) for target in space.values.get(TARGET, ())):
            own = (entries[number] for number in select(entries, algorithm.instances, path))
            if lacking := [entry.name for entry in own if entry.reference is None]:
                raise InputError(
                    f"{path}: the target of {space.name} is a gap, but there is no reference cost "
                    f"for {listing(lacking)}. Add one to the table that the key reference names, "
                    "as gsp best does, or give the target as a cost."
                )


def default_folder(name: str) -> Path:
    """Return the output folder for a name."""
    return Path("outputs", re.sub(r"^\.|[/\x00-\x1f]", "_", name))


def _check_choices(job: Job, redo: Collection[str], keep: Collection[str]) -> None:
    names = [entry.name for entry in job.algorithms]
    own = [entry.name for entry in job.algorithms if entry.function or entry.command]
    for name in (*redo, *keep):
        if name not in names:
            raise InputError(f'The job has no algorithm "{name}". {suggest(name, names)}')
        if name in keep and name in redo:
            raise InputError(f'"{name}" is given to both --keep and --redo. Choose one.')
        if name in keep and name not in own:
            raise InputError(f'--keep is for your own code, and "{name}" has none. Leave it out.')


def _describe_code(spaces: list[Space]) -> None:
    lines = [
        f"The code of {space.name}, {space.code['code_hash']}: "
        f"{listing(space.copy.manifest.names, MOST_LISTED) or 'no file'}"
        for space in spaces
        if space.copy
    ]
    for line in dict.fromkeys(lines):
        note(line)
    if names := dict.fromkeys(one.name for one in spaces if one.copy and one.copy.may_lack_files):
        warn(
            f"A command may use more files than can be seen from outside. If {quoted(names)} uses "
            "any that is not listed, an edit of it goes unnoticed: add it with code = [...]. "
            "If not, write code = []."
        )


def _command(path: Path, for_tuning: bool) -> str:
    verb = "tune" if for_tuning else "run"
    if path is NO_FILE:
        return f"runners.{verb}(job)"
    arguments = sys.argv[1:] if Path(sys.argv[0]).name == "gsp" else [verb, str(path)]
    return shlex.join(["gsp", *arguments])
