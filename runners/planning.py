"""Expand a job into a plan."""

import glob
import itertools
import os
import re
import shlex
import sys
from collections import Counter
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import gsp
from gsp.errors import InputError, note, suggest, warn
from gsp.formats.backbones import PREFIX
from runners.job import MOST_RUNS, InstanceEntry, Job
from runners.machine import provenance
from runners.plan import Entry, Plan, identity
from runners.reference import Reference
from runners.spaces import Space
from runners.store import snapshots

MOST_SETTINGS = 1_000_000


def make_plan(job: Job, path: Path, text: str) -> tuple[Plan, dict[str, bytes]]:
    """Return the plan, and a copy of each instance by its digest.

    Every instance is read, so bad ones fail now.
    """
    spaces = [Space.of(job, number, path, text) for number in range(len(job.algorithms))]
    plan, copies = empty_plan(job, path, text, int(sum(space.size for space in spaces)))
    numbers: dict[str, int] = {}
    cells: set[tuple[int, int]] = set()
    for algorithm, space in zip(job.algorithms, spaces, strict=True):
        chosen = select(plan.instances, algorithm.instances, path)
        for setting in space.settings():
            as_text = repr(sorted(identity(setting).items()))
            number = numbers.setdefault(as_text, len(numbers))
            if number == len(plan.settings):
                plan.settings.append(setting)
            cells.update((instance, number) for instance in chosen)
    return replace(plan, cells=[list(cell) for cell in sorted(cells)]), copies


def empty_plan(job: Job, path: Path, text: str, settings: int) -> tuple[Plan, dict[str, bytes]]:
    """Return a plan with the job's instances and no settings yet, if so many are within limits."""
    seeds = job.seeds if isinstance(job.seeds, int) else list(dict.fromkeys(job.seeds))
    listed = [source for entry in job.instances for source in _sources(entry, path)]
    sources = list({repr(source): source for source in listed}.values())
    runs = len(sources) * settings * (seeds if isinstance(seeds, int) else len(seeds))
    if runs > MOST_RUNS or settings > MOST_SETTINGS:
        limit = f"{MOST_RUNS:,} runs and {MOST_SETTINGS:,} settings"
        raise InputError(
            f"{path}: {runs:,} runs of {settings:,} settings exceed the limit of {limit} a job. "
            "Split the job."
        )
    reference = Reference(_locate(job.reference, path)) if job.reference else None
    entries, copies = _entries(sources, reference)
    guards = {"seconds": job.hard_time_limit, "megabytes": job.memory_limit, "retries": job.retries}
    arguments = sys.argv[1:] if Path(sys.argv[0]).name == "gsp" else ["run", str(path)]
    command = shlex.join(["gsp", *arguments])
    versions = {key: provenance()[key] for key in ("version", "libraries")}
    return Plan(
        job.name or path.stem, entries, [], [], seeds, guards, text, command, versions
    ), copies


def select(entries: list[Entry], patterns: list[str] | None, path: Path) -> list[int]:
    """Return the instances whose names match."""
    chosen: list[int] = []
    for pattern in patterns or ["*"]:
        matches = [
            i
            for i, entry in enumerate(entries)
            if entry.name == pattern or fnmatchcase(entry.name, pattern)
        ]
        if not matches:
            raise InputError(
                f'{path}: no instance is named "{pattern}". '
                f"{suggest(pattern, (one.name for one in entries))}"
            )
        chosen += matches
    return chosen


def _expand(written: str, job: Path) -> str:
    def value(found: re.Match[str]) -> str:
        if not os.environ.get(found[1]):
            raise InputError(
                f'{job}: "{written}" needs the environment variable {found[1]}. Set it.'
            )
        return os.path.abspath(os.environ[found[1]])

    if (job.parent / written).exists():
        return written
    return os.path.expanduser(re.sub(r"\$\{(\w+)\}", value, written))


def _locate(written: str, job: Path) -> Path:
    return Path(os.path.normpath(job.parent.resolve() / _expand(written, job)))


def _sources(entry: InstanceEntry, job: Path) -> list[tuple[str, dict[str, Any]]]:
    """Return each file that an entry names, with its options."""
    options = entry.model_dump(exclude={"path"}, exclude_defaults=True)
    options |= {
        key: _locate(options[key], job)
        for key in ("requirements", "nodes", "sites")
        if key in options
    }
    if isinstance(entry.terminals, str) and os.path.isfile(job.parent / entry.terminals):
        options["terminals"] = _locate(entry.terminals, job)
    if entry.path.startswith(PREFIX):
        return [(entry.path, options)]
    if _locate(entry.path, job).exists():
        return [(str(_locate(entry.path, job)), options)]
    matches = [
        _locate(match, job)
        for match in glob.glob(_expand(entry.path, job), root_dir=job.parent, recursive=True)
    ]
    if not any(match.is_file() for match in matches):
        raise InputError(
            f'{job}: no file matches "{entry.path}". Paths are relative to the job file.'
        )
    in_order = sorted(matches, key=_natural_order)
    return [(str(match), options) for match in in_order if match.is_file()]


def _natural_order(path: Path) -> tuple[str, Path]:
    """Sort net-2 before net-10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(path)), path


def _entries(
    sources: list[tuple[str, dict[str, Any]]], reference: Reference | None
) -> tuple[list[Entry], dict[str, bytes]]:
    entries: list[Entry] = []
    copies: dict[str, bytes] = {}
    for source, options in sources:
        instance = gsp.read(source, **options)
        note(instance.summary)
        twins = [entry.name for entry in entries if entry.digest == instance.digest]
        if twins:
            warn(f"{source} is the same instance as {twins[0]}. Both are run.")
        copies.setdefault(instance.digest, snapshots.encode(instance))
        sizes = len(instance.nodes), len(instance.costs), len(instance.requirements.terminals)
        entries.append(Entry(instance.name, instance.digest, source, *sizes, copy=len(twins)))
    names = _unique_names(entries)
    for i, (source, options) in enumerate(sources):
        changed = bool(options.keys() - {"name", "encoding", "decimal"})
        unchanged = None if changed else source
        known = reference.find(unchanged, names[i]) if reference else (None, False)
        entries[i] = replace(
            entries[i], name=names[i], reference=known[0], reference_is_optimal=known[1]
        )
    if reference and all(entry.reference is None for entry in entries):
        warn(
            f"{reference.path} names none of the instances, "
            "so gaps are measured against the campaign's best."
        )
    return entries, copies


def _unique_names(entries: list[Entry]) -> list[str]:
    """Where names collide, add the folder, and if that is not enough, a number."""
    shared = Counter(entry.name for entry in entries)
    folders = Counter((entry.name, Path(entry.source).parent.name) for entry in entries)
    names: list[str] = []
    for entry in entries:
        folder = Path(entry.source).parent.name
        folder_tells_apart = shared[entry.name] > 1 and folders[entry.name, folder] == 1
        name = base = f"{folder}-{entry.name}" if folder_tells_apart else entry.name
        for number in itertools.count(2):
            if name not in names and (name == entry.name or name not in shared):
                break
            name = f"{base}-{number}"
        names.append(name)
    return names
