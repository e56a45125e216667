"""The settings that one entry of a job's algorithms allows."""

import itertools
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from gsp.errors import InputError, warn
from gsp.solvers.algorithms import ALGORITHMS, Setting
from runners.jobs.job import Job, checked_seeds, key_place
from runners.plan import LABEL, TARGET, Seeds
from runners.plugins import entries
from runners.targets import checked_target
from runners.usercode.copies import Copy, take_copy
from runners.usercode.versions import Versions

_RANGE = "Write a range as { low = 0.5, high = 20 }, with log = true if you like."


class Range(NamedTuple):
    """The numbers from `low` to `high`; whole ones if both are ints."""

    low: float
    high: float
    log: bool


@dataclass(frozen=True)
class Space:
    """A list of values or a range for each parameter. `code` is empty for our own algorithms."""

    name: str
    code: dict[str, str]
    values: dict[str, list[Any] | Range]
    copy: Copy | None = None
    label: str | None = None
    seeds: Seeds | None = None  # if not those of the job

    @classmethod
    def of(
        cls, job: Job, number: int, path: Path, text: str, versions: Versions, for_tuning: bool
    ) -> "Space":
        """Check an entry, and each of its values. A user's code is read now."""
        entry = job.algorithms[number]
        given = dict(entry.model_extra or {})

        @contextmanager
        def place(key: str) -> Iterator[None]:
            try:
                yield
            except InputError as error:
                raise InputError(f"{key_place(path, text, key, number + 1)}: {error}") from None

        space = cls(entry.name, {}, {})
        start = "command" if entry.function is None else "function"
        if entry.function is not None or entry.command is not None:
            with place(start):
                folder = (path.parent / (entry.code_folder or "")).resolve()
                code = entries.code_of(entry.name, entry.function, entry.command, folder)
                copy = take_copy(code, [])
            if "code" in given and not entries.is_parameter(code, given["code"], copy):
                with place("code"):
                    files = given.pop("code")
                    if patterns := [files] if isinstance(files, str) else files:
                        copy = take_copy(code, patterns, path)
                    copy = copy._replace(may_lack_files=False)
            with place(start):
                entries.check_source(code, copy)
                code["code_hash"] = versions.code_hash(entry.name, code, copy, path)
            space = cls(entry.name, code | {"code_copy": copy.manifest.key}, {}, copy)
        elif entry.name not in ALGORITHMS:
            with place("name"):
                _refuse_name(entry.name)
        ours = [key for key in ("label", "seeds", "target") if key in given and space._is_ours(key)]
        if space.copy:
            with place(start):
                parameters = [key for key in given if key not in ours]
                entries.check_names(space.code, parameters, space.copy)
        for key, value in given.items():
            with place(key):
                space = space._with(key, value, key in ours, for_tuning)
        return space

    def _is_ours(self, key: str) -> bool:
        """Return whether a key is for the runner, and no parameter of a user's code."""
        takes = entries.takes(self.code, key, self.copy) if self.copy else False
        if takes is None and key == "target":
            warn(
                f"{self.name} may take any keyword, so it gets target as a parameter, and that "
                "stops no run. For that, name each parameter in the function's definition."
            )
        return takes is False or (takes is None and key == "seeds")

    def _with(self, key: str, given: Any, is_ours: bool, for_tuning: bool) -> "Space":
        """Return the space with a further key of its entry."""
        if is_ours and key == "label":
            if not isinstance(given, str) or not given.strip():
                raise InputError(f"label cannot be {given!r:.40}. Give it one name, in quotes.")
            return replace(self, label=" ".join(given.split()))
        if is_ours and key == "seeds":
            if for_tuning:
                raise InputError("A race needs common seeds. Move seeds above the first table.")
            return replace(self, seeds=checked_seeds(given))
        if key in (LABEL, TARGET):
            raise InputError(f'"{key}" cannot be a parameter. Rename it.')
        if key in Job.model_fields and key != "seeds":
            raise InputError(f'"{key}" belongs to the whole job. Move it above the first table.')
        if is_ours:
            key = TARGET
            given = list(
                map(checked_target, given if isinstance(given, list) and given else [given])
            )
        elif key == "without" and not self.code:
            is_several = isinstance(given, list) and any(isinstance(one, list) for one in given)
            given = given if is_several else [given]
        elif isinstance(given, dict) and not for_tuning:
            raise InputError(
                f"{key} is a range, which only gsp tune takes. For gsp run, give a list of values."
            )
        space = replace(self, values=self.values | {key: self._checked(key, given)})
        is_also_ours = key == "label" and self.copy and not entries.takes(self.code, key, self.copy)
        return replace(space, label=given) if is_also_ours and isinstance(given, str) else space

    def _checked(self, key: str, given: Any) -> list[Any] | Range:
        if not isinstance(given, dict):
            if not (listed := given if isinstance(given, list) else [given]):
                raise InputError(f"{key} is an empty list. Give it a value, or delete it.")
            for value in listed:
                self.setting({key: value})
            return listed
        low = given.get("low")
        high = given.get("high")
        log = given.get("log", False)
        has_other_keys = given.keys() - {"low", "high", "log"}
        if has_other_keys or {type(low), type(high)} - {int, float} or type(log) is not bool:
            raise InputError(f"{key} is no range. {_RANGE}")
        # Our algorithms say which parameters are whole numbers. For a user's, the two ends do,
        # unless its default is a float.
        ends = [self.setting({key: end}) for end in (low, high)]
        low, high = (setting[key if self.code else key.lower()] for setting in ends)
        if not low < high or (log and low <= 0):
            raise InputError(
                f"The range of {key} needs low below high, and above 0 for log = true. Correct it."
            )
        default = entries.own_defaults(self.code, self.copy).get(key)
        if type(low) is not type(high) or type(default) is float:
            return Range(float(low), float(high), log)
        if self.code and type(low) is int and high - low == 1 and default is None:
            warn(f"The range of {key} has only {low} and {high}. For all between, write {low}.0.")
        return Range(low, high, log)

    def setting(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Return the whole setting for some values."""
        own = dict(values)
        ours = {LABEL: self.label, TARGET: own.pop(TARGET, None)}
        if self.code:
            setting = entries.foreign_setting(self.name, self.code, own)
        else:
            setting = {"algorithm": self.name, **Setting.parse(self.name, own).values()}
        return setting | {key: value for key, value in ours.items() if value is not None}

    @property
    def size(self) -> float:
        """The number of settings."""
        sizes = [math.inf if isinstance(one, Range) else len(one) for one in self.values.values()]
        return math.prod(sizes)

    def settings(self) -> Iterator[dict[str, Any]]:
        """Yield every setting of a space without ranges."""
        for combination in itertools.product(*self.values.values()):
            yield self.setting(dict(zip(self.values, combination, strict=True)))

    @property
    def varied(self) -> dict[str, list[Any] | Range]:
        """The parameters that have more than one value."""
        return {key: one for key, one in self.values.items() if len(one) > 1}

    def defaults(self) -> dict[str, Any]:
        """Return the setting with no tuning.

        Without a default, a list gives its first value and a range its middle.
        """
        if self.code:
            known = entries.own_defaults(self.code, self.copy)
        else:
            known = asdict(ALGORITHMS[self.name].parameters())
        values = {}
        for key, one in self.values.items():
            name = key if self.code else key.lower()
            if key == "time_limit" or key not in self.varied or name not in known:
                values[key] = _middle(one) if isinstance(one, Range) else one[0]
            elif known[name] is not None:
                values[key] = known[name]
        return self.setting(values)


def _middle(span: Range) -> float:
    middle = math.sqrt(span.low * span.high) if span.log else (span.low + span.high) / 2
    return round(middle) if isinstance(span.low, int) else float(f"{middle:.6g}")


def _refuse_name(name: str) -> None:
    try:
        Setting.parse(name, {})
    except InputError as error:
        raise InputError(f"{error} For one of your own, add a function or a command.") from None
