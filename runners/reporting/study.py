"""The runs of some campaigns, without designs and traces, and what gaps are measured against."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from gsp.arrays import Array
from runners.plan import Entry, Plan, identity, labels
from runners.store.ledger import Ledger
from runners.store.results import chosen_rows
from runners.store.suspects import Suspect, find_suspects

PLATFORM = ["cpu", "version", "libraries"]
COLUMNS = ["run_id", "seed", "status", "cost", "seconds", "message", "host", "na", "nf", *PLATFORM]
SAME_COST = 1e-7  # percent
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

    A run that several of them hold counts once.
    """

    def __init__(self, folders: list[Path]) -> None:
        self.campaigns: list[Campaign] = []
        self.entries: list[Entry] = []
        self.homes: list[Path] = []  # by instance: a folder with its copy
        self.settings: list[dict[str, Any]] = []
        self._numbers: dict[Any, int] = {}
        frames = [
            self._add(folder)
            for folder in {folder.resolve(): folder for folder in folders}.values()
        ]
        planned_ids = [one.plan.ids[one.plan.chosen] for one in self.campaigns]
        self.planned = len(np.unique(np.concatenate(planned_ids)))
        self.labels = labels(self.settings)
        runs = pd.concat(frames, ignore_index=True)
        errors_last = np.argsort((runs.status == "error").to_numpy(), kind="stable")
        runs = runs.iloc[errors_last].drop_duplicates("run_id")
        self.runs = runs = runs.sort_values(["instance", "setting", "seed"], ignore_index=True)
        platforms = runs.groupby(PLATFORM).agg(runs=("seed", "size"), hosts=("host", "unique"))
        self.platforms = platforms.reset_index()
        self.platforms = self.platforms.sort_values(
            "runs", ascending=False, kind="stable", ignore_index=True
        )
        platform_index = pd.MultiIndex.from_frame(self.platforms[PLATFORM])
        runs["platform"] = platform_index.get_indexer(pd.MultiIndex.from_frame(runs[PLATFORM]))
        cheapest = runs.groupby("instance").cost.min()
        self.best = cheapest.reindex(range(len(self.entries))).to_numpy(dtype=float)
        self.base, self.basis = self._bases()
        runs["gap"] = gaps(runs.cost.to_numpy(dtype=float), self.base[runs.instance])

    @property
    def names(self) -> list[str]:
        """The names of the instances."""
        return [entry.name for entry in self.entries]

    def _add(self, folder: Path) -> pd.DataFrame:
        plan = Plan.load(folder)
        ledger = Ledger.read(folder, plan, check=True)
        self.campaigns.append(Campaign(folder, plan, ledger, find_suspects(folder, ledger)))
        instances = np.array([self._instance_number(entry, folder) for entry in plan.instances])
        settings = np.array([self._setting_number(setting) for setting in plan.settings])
        tables = list(chosen_rows(folder, ledger, COLUMNS))
        if tables:
            frame = pa.concat_tables(tables).to_pandas()
        else:
            frame = pd.DataFrame(columns=[*COLUMNS, "run"])
        frame = frame.astype({"run": int, "cost": float, "seconds": float})
        cells = np.array(plan.cells)[frame.run // len(plan.seeds)]
        return frame.assign(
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

    def _bases(self) -> tuple[Array, list[str]]:
        proven = self.runs[self.runs.status == "optimal"].groupby("instance").cost.min()
        bases = []
        for number, entry in enumerate(self.entries):
            if number in proven.index:
                bases.append((proven[number], PROVEN))
            elif entry.reference is not None:
                bases.append(
                    (entry.reference, PROVEN_REFERENCE if entry.reference_is_optimal else REFERENCE)
                )
            else:
                cheapest = self.best[number]
                bases.append((cheapest, NO_BASIS if np.isnan(cheapest) else CAMPAIGN_BEST))
        return np.array([base for base, _ in bases], dtype=float), [basis for _, basis in bases]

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
