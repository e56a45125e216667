"""The runs of some campaigns, without designs and traces, and what gaps are measured against."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from gsp.arrays import Array
from gsp.errors import InputError, suggest
from gsp.verification.certificates import is_certified
from runners.checking import CLAIMS, Row
from runners.plan import Entry, Plan, identity, labels, name_of
from runners.reporting.bases import best_certificates, without_false_bases
from runners.store.ledger import Ledger
from runners.store.results import chosen_rows, load_plan
from runners.store.schema import STATUSES
from runners.store.suspects import Suspect, find_suspects

PLATFORM = ["cpu", "version", "libraries"]
COLUMNS = ["run_id", "seed", "seconds", "message", "host", "na", "nf", *PLATFORM]
COLUMNS += ["time_limit", "cpu_seconds", "peak_mb", "metrics"]
NUMBERS = ["cost", "lower_bound", "root_bound", "branch_nodes", "certified_bound"]
COLUMNS += NUMBERS
SAME_COST = 1e-7  # percent
CERTIFIED = "proven optimum, certified"
PROVEN = "proven optimum"
PROVEN_REFERENCE = "reference, proven optimal"
REFERENCE = "reference"
CAMPAIGN_BEST = "best in the campaign"
NO_BASIS = "no design"


@dataclass(frozen=True)
class Campaign:
    """An output folder and what it holds."""

    folder: Path
    plan: Plan
    ledger: Ledger
    suspects: list[Suspect]


class Study:
    """Instances and settings are numbered across the campaigns.

    A run that several of them hold counts once, with the status and the cost that it had by its
    time limit, unless `counts_late`. With `only`, just the runs of those algorithms or settings
    stay; the bases and bounds are those of all runs.
    """

    def __init__(
        self, folders: list[Path], only: Sequence[str] = (), counts_late: bool = False
    ) -> None:
        self.campaigns: list[Campaign] = []
        self.entries: list[Entry] = []
        self.homes: list[Path] = []  # by instance: a folder with its copy
        self.settings: list[dict[str, Any]] = []
        self._numbers: dict[Any, int] = {}
        self._planned: list[tuple[Array, Array]] = []  # run ids and their settings
        frames = [
            self._add(folder, counts_late)
            for folder in {folder.resolve(): folder for folder in folders}.values()
        ]
        self.labels = labels(self.settings)
        self.tuning = self.campaigns[0].plan.tuning
        self.chosen = sorted({one for name in only for one in self.named(name)})
        self.chosen = self.chosen or list(range(len(self.settings)))
        planned_ids = [ids[np.isin(settings, self.chosen)] for ids, settings in self._planned]
        self.planned = len(np.unique(np.concatenate(planned_ids)))
        runs = pd.concat(frames, ignore_index=True)
        errors_last = np.argsort((runs.status == "error").to_numpy(), kind="stable")
        runs = runs.iloc[errors_last].drop_duplicates("run_id")
        runs = without_false_bases(runs, self.stored)
        self.checked = set(runs.instance[runs.is_checked & (runs.status != "error")])
        self.certificates, refused = best_certificates(runs, self.stored)
        self.faults = [
            f"Run {row.run_id} on {self.names[row.instance]}: {row.message}"
            for row in runs[runs.is_checked & (runs.status == "error")].itertuples()
        ] + refused
        cheapest = runs.groupby("instance").cost.min()
        self.best = cheapest.reindex(range(len(self.entries))).to_numpy(dtype=float)
        self.base, self.basis = self._bases(runs)
        self.bound = self._bounds(runs)
        runs = runs[runs.setting.isin(self.chosen)]
        self.runs = runs = runs.sort_values(["instance", "setting", "seed"], ignore_index=True)
        platforms = runs.groupby(PLATFORM).agg(runs=("seed", "size"), hosts=("host", "unique"))
        self.platforms = platforms.reset_index()
        self.platforms = self.platforms.sort_values(
            "runs", ascending=False, kind="stable", ignore_index=True
        )
        platform_index = pd.MultiIndex.from_frame(self.platforms[PLATFORM])
        runs["platform"] = platform_index.get_indexer(pd.MultiIndex.from_frame(runs[PLATFORM]))
        runs["gap"] = gaps(runs.cost.to_numpy(dtype=float), self.base[runs.instance])

    @property
    def names(self) -> list[str]:
        """The names of the instances."""
        return [entry.name for entry in self.entries]

    def is_proven(self, instance: int) -> bool:
        """Return whether the base of an instance is its optimum."""
        return self.basis[instance] in (CERTIFIED, PROVEN, PROVEN_REFERENCE)

    @property
    def best_bound(self) -> Array:
        """By instance: the optimum, or else the highest bound of a run or of the reference."""
        published = np.array([entry.reference_bound for entry in self.entries], float)
        is_proven = list(map(self.is_proven, range(len(self.entries))))
        return np.where(is_proven, self.base, np.fmax(self.bound, published))

    def cheapest_runs(self) -> pd.DataFrame:
        """Return for each instance the run with the cheapest timely design, a proven one first."""
        solved = self.runs[self.runs.cost.notna() & ~self.runs.overran]
        marked = solved.assign(unproven=solved.status != "optimal")
        return marked.sort_values(["instance", "cost", "unproven"]).drop_duplicates("instance")

    def named(self, name: str) -> list[int]:
        """Return the setting of a full name, or else those of a label or of an algorithm."""
        algorithms = [setting["algorithm"] for setting in self.settings]
        entry_names = list(map(name_of, self.settings))
        for names in (self.labels, entry_names, algorithms):
            if name in names:
                return [number for number, one in enumerate(names) if one == name]
        hint = suggest(name, [*entry_names, *algorithms, *self.labels])
        raise InputError(f'No algorithm or setting is named "{name}". {hint}')

    def _add(self, folder: Path, counts_late: bool) -> pd.DataFrame:
        plan = load_plan(folder)
        ledger = Ledger.read(folder, plan, check=True)
        self.campaigns.append(Campaign(folder, plan, ledger, find_suspects(folder, ledger)))
        instances = np.array([self._instance_number(entry, folder) for entry in plan.instances])
        settings = np.array([self._setting_number(setting) for setting in plan.settings])
        tables = list(chosen_rows(folder, ledger, COLUMNS))
        if tables:
            frame = pa.concat_tables(tables).to_pandas()
        else:
            frame = pd.DataFrame(columns=[*COLUMNS, "run"])
        frame = frame.astype(
            {"run": int} | dict.fromkeys(["seconds", "time_limit", *NUMBERS], float)
        )
        is_late = ledger.overran[frame.run] & (not counts_late)
        is_in_doubt = frame.run_id.isin([one.run_id for one in self.campaigns[-1].suspects])
        cells = np.array(plan.cells)[frame.run // len(plan.seeds)]
        setting_of_run = np.repeat(settings[np.array(plan.cells)[:, 1]], len(plan.seeds))
        self._planned.append((plan.ids[plan.chosen], setting_of_run[plan.chosen]))
        return frame.assign(
            status=np.array(STATUSES)[ledger.status[frame.run]],
            cost=frame.cost if counts_late else ledger.cost[frame.run],
            lower_bound=frame.lower_bound.mask(is_late | is_in_doubt),
            overran=ledger.overran[frame.run],
            retried=ledger.retried[frame.run],
            instance=instances[cells[:, 0]],
            setting=settings[cells[:, 1]],
            campaign=len(self.campaigns) - 1,
        )

    def _instance_number(self, entry: Entry, folder: Path) -> int:
        number = self._numbers.setdefault((entry.digest, entry.copy), len(self.entries))
        if number == len(self.entries):
            told_apart = replace(entry, name=f"{entry.name} [{entry.digest[:6]}]")
            self.entries.append(told_apart if entry.name in self.names else entry)
            self.homes.append(folder)
        elif self.entries[number].reference is None:
            self.entries[number] = replace(entry, name=self.entries[number].name)
        return number

    def _setting_number(self, setting: dict[str, Any]) -> int:
        as_text = json.dumps(identity(setting), sort_keys=True)
        number = self._numbers.setdefault(as_text, len(self.settings))
        if number == len(self.settings):
            self.settings.append(setting)
        return number

    def _bases(self, runs: pd.DataFrame) -> tuple[Array, list[str]]:
        proven = runs[runs.status == "optimal"].groupby("instance").cost.min()
        bases = []
        for number, entry in enumerate(self.entries):
            proof = self.certificates.get(number)
            if proof and is_certified(self.best[number], proof.bound):
                bases.append((self.best[number], CERTIFIED))
            elif number in proven.index:
                bases.append((proven[number], PROVEN))
            elif entry.reference is not None:
                bases.append(
                    (entry.reference, PROVEN_REFERENCE if entry.reference_is_optimal else REFERENCE)
                )
            else:
                cheapest = self.best[number]
                bases.append((cheapest, NO_BASIS if np.isnan(cheapest) else CAMPAIGN_BEST))
        return np.array([base for base, _ in bases], dtype=float), [basis for _, basis in bases]

    def _bounds(self, runs: pd.DataFrame) -> Array:
        """Return the highest bound of each instance, unless one of its designs contradicts that."""
        highest = runs.groupby("instance").lower_bound.max().reindex(range(len(self.entries)))
        is_possible = highest <= self.best * (1 + SAME_COST / 100)
        return np.minimum(highest.where(is_possible).to_numpy(float), self.best)

    def stored(self, runs: pd.DataFrame) -> Iterator[tuple[int, Path, Row]]:
        """Yield what some runs claim, each after its label in the frame and its folder."""
        for number, own in runs.groupby("campaign"):
            campaign = self.campaigns[number]
            label_of = dict(zip(own.run, own.index, strict=True))
            for table in chosen_rows(campaign.folder, campaign.ledger, CLAIMS):
                for row in table.filter(np.isin(table["run"], own.run)).to_pylist():
                    digest = campaign.plan.run(row["run"])[0].digest
                    yield label_of[row["run"]], campaign.folder, row | {"instance_hash": digest}

    def column(self, name: str, wanted: Array) -> Iterator[tuple[Array, pa.Array]]:
        """Yield a heavy column for some rows of `runs` in pieces, each with its rows."""
        for number, campaign in enumerate(self.campaigns):
            rows = wanted[self.runs.campaign.to_numpy()[wanted] == number]
            row_of = np.full(campaign.plan.size, -1)
            row_of[self.runs.run.to_numpy()[rows]] = rows
            for table in chosen_rows(campaign.folder, campaign.ledger, [name]) if len(rows) else ():
                found = row_of[table["run"].to_numpy()]
                if (found >= 0).any():
                    yield found[found >= 0], table[name].filter(found >= 0).combine_chunks()


def gaps(cost: Array, base: Array) -> Array:
    """Return percents above the base. Differences from rounding alone count as none."""
    with np.errstate(all="ignore"):
        gap = 100 * (cost - base) / base
    return np.where((cost == base) | (np.abs(gap) < SAME_COST), 0.0, gap)
