"""From the instances of a job file to named entries, and their copies."""

import glob
import itertools
import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import gsp
from gsp.errors import InputError, note, suggest, warn
from gsp.formats.assembling.prizes import scaled
from gsp.formats.backbones import PREFIX
from gsp.model.instance import Instance
from runners.jobs.job import VARIED, InstanceEntry
from runners.jobs.reference import Reference
from runners.plan import Entry, value_text
from runners.store import shapes, snapshots

_UNSCALED = (None,)


def distinct_sources(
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


def locate(written: str, job: Path) -> Path:
    """Return the file that a job names."""
    return Path(os.path.normpath(job.parent.resolve() / _expand(written, job)))


def _sources(entry: InstanceEntry, job: Path) -> list[tuple[str, dict[str, Any]]]:
    """Return each file that an entry names, with its options."""
    options = entry.model_dump(exclude={"path", "prize_scale", *VARIED}, exclude_defaults=True)
    options |= {
        key: locate(options[key], job) for key in ("requirements", "nodes") if key in options
    }
    if entry.sites:
        options["sites"] = [locate(one, job) for one in entry.sites]
    if entry.built:  # each is a file or a layer
        located = [(one, locate(one, job)) for one in entry.built]
        options["built"] = [path if path.is_file() else one for one, path in located]
    if isinstance(entry.terminals, str) and os.path.isfile(job.parent / entry.terminals):
        options["terminals"] = locate(entry.terminals, job)
    if entry.risks and locate(entry.risks, job).is_file():
        options["risks"] = locate(entry.risks, job)
    if entry.path.startswith(PREFIX):
        return [(entry.path, options)]
    if locate(entry.path, job).exists():
        return [(str(locate(entry.path, job)), options)]
    matches = [
        locate(match, job)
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


def entries_of(
    sources: list[tuple[str, dict[str, Any]]], reference: Reference | None
) -> tuple[list[Entry], dict[Path, bytes]]:
    """Read the sources. Return their entries, and the files that the folder keeps of them."""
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
        if instance.has_planning_rules:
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
