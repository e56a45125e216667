"""Expand a job into a plan."""

import glob
import itertools
import os
import re
import shlex
import sys
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import gsp
from gsp.errors import InputError, listing, note, quoted, suggest, warn
from gsp.formats.assembling.prizes import scaled
from gsp.formats.backbones import PREFIX
from gsp.model.instance import Instance
from gsp.model.rules.survival import Survival
from gsp.solvers.algorithms import check_takes
from runners.jobs.job import MOST_RUNS, NO_FILE, VARIED, InstanceEntry, Job, checked_seeds, read_job
from runners.jobs.reference import Reference
from runners.jobs.spaces import Space
from runners.machine import provenance
from runners.plan import TARGET, Entry, Plan, Seeds, identity, joined, name_of, value_text
from runners.store import shapes, snapshots
from runners.usercode.readers import Readers
from runners.usercode.versions import Versions

MOST_SETTINGS = 1_000_000
MOST_LISTED = 12  # files of an algorithm
_UNSCALED = (None,)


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
    tested = _distinct_sources(job.test_instances if for_tuning else [], path, job.prize_scale)
    sources = _distinct_sources(job.instances, path, job.prize_scale)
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
    reference = Reference(_locate(job.reference, path)) if job.reference else None
    # The tested ones first, so that it is a raced twin of theirs that counts as a repeat.
    entries, files = _entries(tested + sources, reference)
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


def _distinct_sources(
    entries: list[InstanceEntry], job: Path, scales: list[float]
) -> list[tuple[str, dict[str, Any]]]:
    """Return each file with its options, once for each factor of its prizes."""
    listed = [
        (source, options | varied | ({} if scale is None else {"prize_scale": scale}))
        for entry in entries
        for source, options in _sources(entry, job)
        for varied in _variants(entry)
        for scale in entry.prize_scale or scales or _UNSCALED
    ]
    return list({repr(source): source for source in listed}.values())


def _variants(entry: InstanceEntry) -> list[dict[str, Any]]:
    lists = {key: getattr(entry, key) for key in VARIED if getattr(entry, key)}
    return [dict(zip(lists, one, strict=True)) for one in itertools.product(*lists.values())]


def select(entries: list[Entry], patterns: list[str] | None, path: Path) -> list[int]:
    """Return the instances whose names match."""
    chosen: list[int] = []
    for pattern in patterns or ["*"]:
        matches = [
            i
            for i, entry in enumerate(entries)
            if pattern in (entry.name, entry.unscaled_name, entry.unvaried_name)
            or fnmatchcase(entry.name, pattern)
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
    options = entry.model_dump(exclude={"path", "prize_scale", *VARIED}, exclude_defaults=True)
    options |= {
        key: _locate(options[key], job) for key in ("requirements", "nodes") if key in options
    }
    if entry.sites:
        options["sites"] = [_locate(one, job) for one in entry.sites]
    if entry.built:  # each is a file or a layer
        located = [(one, _locate(one, job)) for one in entry.built]
        options["built"] = [path if path.is_file() else one for one, path in located]
    if isinstance(entry.terminals, str) and os.path.isfile(job.parent / entry.terminals):
        options["terminals"] = _locate(entry.terminals, job)
    if entry.risks and _locate(entry.risks, job).is_file():
        options["risks"] = _locate(entry.risks, job)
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
) -> tuple[list[Entry], dict[Path, bytes]]:
    entries: list[Entry] = []
    copies: dict[Path, bytes] = {}
    for source, instance, scale in _instances(sources):
        twins = [entry.name for entry in entries if entry.digest == instance.digest]
        if twins:
            warn(f"{source} is the same instance as {twins[0]}. Both are run.")
        copies.setdefault(snapshots.path_of(Path(), instance.digest), snapshots.encode(instance))
        if instance.presentation.shapes:
            copies[shapes.path_of(Path(), instance.digest)] = shapes.encode(
                instance.presentation.shapes, instance.presentation.credit
            )
        sizes = len(instance.nodes), len(instance.costs), len(instance.requirements.terminals)
        entry = Entry(instance.name, instance.digest, source, *sizes, copy=len(twins))
        if instance.has_decided or instance.rule(Survival):
            entry = replace(entry, rules=[rule.name for rule in instance.rules])
        if instance.optional:
            entry = replace(
                entry, optional_terminals=len(instance.optional.nodes), prize_scale=scale
            )
        entries.append(entry)
    entries = _named(entries, sources)
    for i, (source, options) in enumerate(sources):
        changed = bool(options.keys() - {"name", "encoding", "decimal", "prize_scale"})
        changed |= options.get("prize_scale", 1) != 1
        unchanged = None if changed else source
        known = reference and reference.find(unchanged, entries[i].name, entries[i].digest)
        if known:
            entries[i] = replace(
                entries[i],
                reference=known.cost,
                reference_is_optimal=known.is_proven,
                reference_bound=known.bound,
            )
    if reference and all(entry.reference is None for entry in entries):
        warn(
            f"{reference.path} names none of the instances, "
            "so gaps are measured against the campaign's best."
        )
    if reference:
        reference.warn_of_unused_rows()
    return entries, copies


def _unscaled(source: tuple[str, dict[str, Any]]) -> tuple[str, dict[str, Any]]:
    return source[0], {key: value for key, value in source[1].items() if key != "prize_scale"}


def _instances(sources: list[tuple[str, dict[str, Any]]]) -> Iterator[tuple[str, Instance, float]]:
    """Yield each source's instance and the factor of its prizes. All factors share one reading."""
    for (source, options), alike in itertools.groupby(sources, _unscaled):
        instance = gsp.read(source, **options)
        note(instance.summary)
        for scale in (one.get("prize_scale") for _, one in alike):
            if scale is None:
                yield source, instance, 1.0
            else:
                optional = scaled(instance.optional, scale, source)
                yield source, instance.under(optional), scale


def _named(entries: list[Entry], sources: list[tuple[str, dict[str, Any]]]) -> list[Entry]:
    """Name the instances apart. Where one has several factors or limits, each is an ending."""
    listed = "prize_scale", *VARIED
    keys = [
        repr((source, {key: value for key, value in options.items() if key not in listed}))
        for source, options in sources
    ]
    families = dict(zip(keys, entries, strict=True))
    names = dict(zip(families, _unique_names(list(families.values())), strict=True))
    values = defaultdict(set)
    for family, (_, options) in zip(keys, sources, strict=True):
        for key in listed:
            values[family, key].add(options.get(key))
    named = []
    for entry, family, (_, options) in zip(entries, keys, sources, strict=True):
        varied = {
            key: value_text(options.get(key)) for key in VARIED if len(values[family, key]) > 1
        }
        name = names[family] + "".join(
            f"-{key.removesuffix('_limit')}-{value}" for key, value in varied.items()
        )
        is_scaled = len(values[family, "prize_scale"]) > 1
        named.append(
            replace(
                entry,
                name=name + (f"-x{value_text(entry.prize_scale)}" if is_scaled else ""),
                unscaled_name=name if entry.optional_terminals else None,
                varied=varied or None,
                unvaried_name=names[family] if varied else None,
            )
        )
    return named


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
