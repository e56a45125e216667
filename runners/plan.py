"""The runs of a campaign.

They are numbered, never listed: run i is seed ``i % S`` of cell ``i // S``. A tuning, or an entry
with seeds of its own, chooses only some of the numbers.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property, reduce
from pathlib import Path
from typing import Any

import numpy as np

from gsp.arrays import Array
from gsp.errors import InputError
from gsp.model import limits
from runners.targets import cost_of_target

# Of the output folder. Each is written only where it is needed: format 2 for a tuning; format 3 for
# copies of users' code, and of instances that have prizes, or places instead of links; format 4 for
# certificates, a reference's bounds, and an entry's label, seeds, target, restart and without;
# format 5 for instances with risks, limits, required links or several hubs; and format 6 for the
# folder of a proof.
FORMAT = 6
RULES_FORMAT = 5
CERTIFYING_FORMAT = 4
COPIES_FORMAT = 3
TUNING_FORMAT = 2
PLAIN_FORMAT = 1
PLAN_FILE = "plan.json"
# The keys that name a user's algorithm in a setting.
CODE = ("function", "command", "code_hash", "code_folder", "code_copy")
# The keys of a setting that are the runner's. A user's parameters may be called label and target.
LABEL = "gsp.label"
TARGET = "gsp.target"
Seeds = int | list[int]  # a count stands for 0 to count - 1
_PRIZE_KEYS = ("optional_terminals", "prize_scale", "unscaled_name")


@dataclass(frozen=True)
class Entry:
    """An instance of the campaign."""

    name: str
    digest: str
    source: str
    nodes: int
    links: int
    terminals: int
    copy: int = 0  # how many earlier entries have the same content
    reference: float | None = None
    reference_is_optimal: bool = False
    reference_bound: float | None = None  # where the reference is not proven
    rules: list[str] | None = None  # their names, if it has any beyond prizes and drops
    # Where a job lists several limits or separations: those of this one, and the name without them.
    varied: dict[str, str] | None = None
    unvaried_name: str | None = None
    # Only with prizes: how many terminals have one, their factor, and the name without that.
    optional_terminals: int | None = None
    prize_scale: float | None = None
    unscaled_name: str | None = None

    @property
    def may_have_places(self) -> bool:
        """Whether it is a complete graph that is too large to be listed."""
        is_complete = self.links == self.nodes * (self.nodes - 1) // 2
        return is_complete and self.nodes > limits.LISTED_PLACES


@dataclass(frozen=True)
class Plan:
    """All that is needed to make, count and report the runs."""

    name: str
    instances: list[Entry]
    # Each has "algorithm" and the values of a gsp.solvers.algorithms.Setting.
    settings: list[dict[str, Any]]
    cells: list[list[int]]  # pairs of an instance and a setting, by position
    seed_list: Seeds
    guards: dict[str, Any]
    job_text: str
    command: str
    versions: dict[str, str]
    # "runs": those that a tuning chose; once it has a winner, also the comparison.
    tuning: dict[str, Any] | None = None
    cell_seeds: list[Seeds] | None = None  # unless each cell has all of the seeds

    def with_runs(self, settings: list[dict[str, Any]], seeds: Mapping[Any, Seeds]) -> "Plan":
        """Return the plan of some settings, given the seeds of each (instance, setting)."""
        cells = sorted(seeds)
        own = [seeds[cell] for cell in cells]
        kinds = list({repr(one): one for one in own}.values())
        return replace(
            self,
            settings=settings,
            cells=list(map(list, cells)),
            seed_list=reduce(joined, kinds),
            cell_seeds=own if len(kinds) > 1 else None,
        )

    @property
    def seeds(self) -> Sequence[int]:
        """The seeds that any cell has."""
        return listed(self.seed_list)

    @property
    def seeds_by_cell(self) -> list[Seeds]:
        """The seeds of each cell."""
        return self.cell_seeds or [self.seed_list] * len(self.cells)

    @property
    def runs_by_cell(self) -> Array:
        """The number of those."""
        return np.array([len(listed(own)) for own in self.seeds_by_cell])

    @property
    def size(self) -> int:
        """The number of runs, counting those that are not chosen."""
        return len(self.cells) * len(self.seeds)

    @property
    def threads(self) -> int:
        """The most threads of a run."""
        return max((setting.get("threads", 1) for setting in self.settings), default=1)

    @cached_property
    def chosen(self) -> Array:
        """For each run, whether it is to be made."""
        if self.cell_seeds:
            kinds = {repr(own): own for own in self.cell_seeds}
            masks = {key: np.isin(self.seeds, listed(own)) for key, own in kinds.items()}
            return np.concatenate([masks[repr(own)] for own in self.cell_seeds])
        chosen = np.full(self.size, self.tuning is None)
        chosen[self.tuning["runs"] if self.tuning else []] = True
        return chosen

    @cached_property
    def ids(self) -> Array:
        """The id of each run: 64 bits of a hash of the instance's content, setting and seed."""
        ids = np.empty((len(self.cells), len(self.seeds)), np.uint64)
        endings = [b"%d" % seed for seed in self.seeds]
        for row, (instance, setting) in zip(ids, self.cells, strict=True):
            entry = self.instances[instance]
            hashed = [entry.digest, entry.copy, identity(self._setting_on(entry, setting))]
            start = json.dumps(hashed, sort_keys=True).encode()
            row[:] = np.frombuffer(
                b"".join(hashlib.blake2b(start + end, digest_size=8).digest() for end in endings),
                ">u8",
            )
        return ids.ravel()

    @cached_property
    def _by_id(self) -> tuple[Array, Array]:
        order = np.argsort(self.ids)
        return self.ids[order], order

    def positions(self, ids: Array) -> Array:
        """Return the number of the run with each id, or -1."""
        ordered, order = self._by_id
        at = np.minimum(np.searchsorted(ordered, ids), self.size - 1)
        return np.where((ordered[at] == ids) & self.chosen[order[at]], order[at], -1)

    def run(self, position: int) -> tuple[Entry, dict[str, Any], int]:
        """Return the instance, setting and seed of a run."""
        cell, seed = divmod(position, len(self.seeds))
        entry = self.instances[self.cells[cell][0]]
        return entry, self._setting_on(entry, self.cells[cell][1]), self.seeds[seed]

    def _setting_on(self, entry: Entry, number: int) -> dict[str, Any]:
        """Return a setting with its target as a cost. So another reference gives other runs."""
        setting = self.settings[number]
        if TARGET not in setting:
            return setting
        return setting | {TARGET: cost_of_target(setting[TARGET], entry.reference)}

    def to_json(self) -> str:
        """Return the content of plan.json."""
        fields = {key: value for key, value in asdict(self).items() if value is not None}
        for entry in fields["instances"]:
            for key in () if entry["optional_terminals"] else _PRIZE_KEYS:
                del entry[key]
            for key in ("reference_bound", "rules", "varied", "unvaried_name"):
                if entry[key] is None:
                    del entry[key]
        return json.dumps({"format": self._format, **fields})

    @property
    def _format(self) -> int:
        if any(one.rules or one.varied for one in self.instances):
            return RULES_FORMAT
        ours = {key for one in self.settings if not is_foreign(one) for key in one}
        has_new_keys = any(LABEL in one or TARGET in one for one in self.settings)
        has_new_keys |= any(one.reference_bound is not None for one in self.instances)
        if self.cell_seeds or has_new_keys or ours & {"certify", "restart", "without"}:
            return CERTIFYING_FORMAT
        has_copies = any("code_copy" in setting for setting in self.settings)
        if has_copies or any(
            one.may_have_places or one.optional_terminals for one in self.instances
        ):
            return COPIES_FORMAT
        has_own_code = any("code_hash" in setting for setting in self.settings)
        return TUNING_FORMAT if self.tuning or has_own_code else PLAIN_FORMAT

    @classmethod
    def from_json(cls, text: str | bytes, place: Path) -> "Plan":
        """Parse the content of plan.json."""
        try:
            fields = json.loads(text)
            check_format(fields.pop("format"), place)
            return cls(**fields | {"instances": [Entry(**entry) for entry in fields["instances"]]})
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(
                f"{place}: the file is damaged. Run the job again, which restores it."
            ) from None

    @classmethod
    def load(cls, folder: Path) -> "Plan":
        """Read the plan of an output folder."""
        try:
            return cls.from_json((folder / PLAN_FILE).read_bytes(), folder / PLAN_FILE)
        except OSError as error:
            raise InputError(
                f"{folder}: no campaign is here ({PLAN_FILE}: {error.strerror}). "
                "Name an output folder."
            ) from None


def check_format(version: int, place: Path) -> None:
    """Refuse what a later release has stored."""
    if version > FORMAT:
        raise InputError(
            f"{place}: this is format {version}, and this release knows {FORMAT}. "
            "Upgrade gsp-solver."
        )


def listed(seeds: Seeds) -> Sequence[int]:
    """Return each of some seeds."""
    return range(seeds) if isinstance(seeds, int) else seeds


def joined(first: Seeds, second: Seeds) -> Seeds:
    """Return the seeds that either has."""
    if isinstance(first, int) and isinstance(second, int):
        return max(first, second)
    return list(dict.fromkeys([*listed(first), *listed(second)]))


def identity(setting: dict[str, Any]) -> dict[str, Any]:
    """Return what tells a setting from others. Its label and the place of its code do not."""
    left_out = (LABEL, "code_folder", "code_copy")
    return {key: value for key, value in setting.items() if key not in left_out}


def name_of(setting: Mapping[str, Any]) -> str:
    """Return the label of a setting's entry, or else its algorithm."""
    return setting.get(LABEL, setting["algorithm"])


def job_key(key: str) -> str:
    """Return a key of a setting as a job has it."""
    return key.removeprefix("gsp.") if key in (LABEL, TARGET) else key


def labels(settings: list[dict[str, Any]]) -> list[str]:
    """Give each setting its name, and the values that differ among the settings of that name."""
    seen: dict[tuple[str, str], list[Any]] = {}
    for setting in settings:
        for key, value in identity(setting).items():
            seen.setdefault((name_of(setting), key), []).append(value)
    texts = {key: value_texts(values) for key, values in seen.items()}
    varied = {
        key
        for key, values in seen.items()
        if len(texts[key]) > 1 or len(values) < len(seen[key[0], "algorithm"])
    }

    def label(setting: dict[str, Any]) -> str:
        name = name_of(setting)
        keys = [key for key in identity(setting) if (name, key) in varied]
        values = (f"{job_key(key)}={texts[name, key][repr(setting[key])]}" for key in keys)
        return " ".join([name, *values])

    return [label(setting) for setting in settings]


def value_texts(values: list[Any]) -> dict[str, str]:
    """Return a text for each value's `repr`. Where two would share one, 1, 1.0 and "1" differ."""
    short = {repr(value): value_text(value) for value in values}
    if len({*short.values()}) == len(short):
        return short
    return {repr(value): json.dumps(value, ensure_ascii=False) for value in values}


def value_text(value: Any) -> str:
    """Write a parameter's value as a job file would."""
    return value if isinstance(value, str) else str(value).lower().removesuffix(".0")


def is_foreign(setting: Mapping[str, Any]) -> bool:
    """Return whether a setting runs a user's code."""
    return "function" in setting or "command" in setting


def parameters_of(setting: Mapping[str, Any]) -> dict[str, Any]:
    """Return what a user's code gets besides the instance, the seed and the time limit."""
    own = {
        key: value
        for key, value in setting.items()
        if key not in (*CODE, LABEL, TARGET, "algorithm", "time_limit")
    }
    return {key: value for key, value in own.items() if value is not None}
