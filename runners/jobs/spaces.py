"""The settings that one entry of a job's algorithms allows."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

from gsp.errors import InputError, warn
from gsp.solvers.algorithms import ALGORITHMS, Setting
from runners.jobs.job import Job, key_place
from runners.plugins import entries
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

    @classmethod
    def of(
        cls, job: Job, number: int, path: Path, text: str, versions: Versions, with_ranges: bool
    ) -> "Space":
        """Check an entry, and each of its values. A user's code is read now."""
        entry = job.algorithms[number]
        parameters = dict(entry.model_extra or {})
        key = "name"
        try:
            space = cls(entry.name, {}, {})
            if entry.function is not None or entry.command is not None:
                key = start = "command" if entry.function is None else "function"
                folder = (path.parent / (entry.code_folder or "")).resolve()
                code = entries.code_of(entry.name, entry.function, entry.command, folder)
                copy = take_copy(code, [])
                if "code" in parameters and not entries.is_parameter(
                    code, parameters["code"], copy
                ):
                    key = "code"
                    given = parameters.pop("code")
                    if patterns := [given] if isinstance(given, str) else given:
                        copy = take_copy(code, patterns, path)
                    copy = copy._replace(may_lack_files=False)
                key = start
                entries.check_source(code, copy)
                entries.check_names(code, list(parameters), copy)
                code["code_hash"] = versions.code_hash(entry.name, code, copy, path)
                code["code_copy"] = copy.manifest.key
                space = cls(entry.name, code, {}, copy)
            elif entry.name not in ALGORITHMS:
                _refuse_name(entry.name)
            for key, given in parameters.items():
                if key in Job.model_fields:
                    raise InputError(
                        f'"{key}" belongs to the whole job. Move it above the first table.'
                    )
                if isinstance(given, dict) and not with_ranges:
                    raise InputError(
                        f"{key} is a range, which only gsp tune takes. "
                        "For gsp run, give a list of values."
                    )
                space.values[key] = space._checked(key, given)
        except InputError as error:
            raise InputError(f"{key_place(path, text, key, number + 1)}: {error}") from None
        return space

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
        if self.code:
            return entries.foreign_setting(self.name, self.code, values)
        return {"algorithm": self.name, **Setting.parse(self.name, values).values()}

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
