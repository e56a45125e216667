"""A tuning in an output folder.

To resume, the race starts over, and finds most of its runs stored.
"""

import itertools
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gsp.errors import InputError, counted, listening, note
from runners import campaign
from runners.execution.dispatch import Backend
from runners.job import MOST_RUNS, read_job
from runners.plan import identity
from runners.planning import empty_plan, select
from runners.spaces import Space
from runners.store.ledger import ERROR, Ledger
from runners.store.results import gather
from runners.summary import describe_status
from runners.tuning.proposals import Candidates
from runners.tuning.race import Race

# The runs of the winner against the defaults: their share of the budget, and their most.
CHECK_SHARE = 0.1
MOST_CHECKS = 1000
FEWEST_CHECKS = 12  # runs; on fewer than six pairs no outcome could pass the test
FEWEST_RUNS = 20
MOST_TUNING_RUNS = MOST_RUNS // 200
FRESH_SEEDS_FROM = 1_000_000
Run = tuple[int, int, int]  # instance, setting and seed


class Stopped(Exception):
    """A signal ended the tuning."""


def tune(path: Path, budget: int, seed: int, output: Path | None, backend: Backend) -> Path:
    """Tune within `budget` runs, those of the last comparison included, and return the folder."""
    if not FEWEST_RUNS <= budget <= MOST_TUNING_RUNS:
        raise InputError(
            f"--budget is {budget:,}. Give from {FEWEST_RUNS} to {MOST_TUNING_RUNS:,} runs."
        )
    job, text = read_job(path)
    numbers = range(len(job.algorithms))
    spaces = [Space.of(job, number, path, text, with_ranges=True) for number in numbers]
    if sum(space.size for space in spaces) < 2:
        raise InputError(
            f"{path}: there is nothing to tune. "
            f"Give a parameter a list, or {{ low = …, high = … }}."
        )
    plan, copies = empty_plan(job, path, text, 1)
    selections = {
        frozenset(select(plan.instances, entry.instances, path)) for entry in job.algorithms
    }
    if len(selections) > 1:
        raise InputError(
            f"{path}: a race needs common instances. Give all algorithms the same key instances."
        )
    rng = np.random.default_rng([seed, *plan.seeds[:1000]])
    folder = output or campaign.default_folder(f"{plan.name}-tuning")
    prepared = campaign.Prepared(job, plan, copies, folder, path)
    shuffled = rng.permutation(sorted(selections.pop())).tolist()
    session = _Session(prepared, backend, budget, shuffled)
    candidates = Candidates(spaces, int(rng.integers(2**32)))
    with campaign.one_at_a_time(folder):
        try:
            fresh_seed = FRESH_SEEDS_FROM + int(rng.integers(1000 * FRESH_SEEDS_FROM))
            session.carry_out(candidates, fresh_seed)
        finally:
            session.close()
    return folder


class _Session:
    def __init__(
        self, prepared: campaign.Prepared, backend: Backend, budget: int, instances: list[int]
    ) -> None:
        self.prepared = prepared
        self.backend = backend
        self.budget = budget
        self.instances = instances
        self.settings: list[dict[str, Any]] = []
        self.runs: list[Run] = []
        self.outcome: dict[str, Any] = {}
        self.is_open = False

    def carry_out(self, candidates: Candidates, first_fresh: int) -> None:
        count = len(self.instances)
        given = self.prepared.plan.seeds
        further = (n for n in itertools.count() if n not in given)
        seeds = list(itertools.islice(itertools.chain(given, further), self.budget))
        checks = max(FEWEST_CHECKS, min(MOST_CHECKS, int(CHECK_SHARE * self.budget))) // 2
        checks -= checks % count if checks > 2 * count else 0
        self.settings = candidates.settings

        def evaluate(pairs: list[tuple[int, int]], step: str) -> list[float]:
            wanted = [
                (self.instances[block % count], setting, seeds[block // count])
                for setting, block in pairs
            ]
            return self._costs(wanted, step)

        winner = Race(candidates, count, self.budget - 2 * checks, evaluate).winner()
        usual = candidates.spaces[candidates.points[winner]["entry"]].defaults()
        if identity(usual) not in map(identity, self.settings):
            self.settings.append(usual)
        defaults = list(map(identity, self.settings)).index(identity(usual))
        unused = itertools.filterfalse(set(seeds).__contains__, itertools.count(first_fresh))
        fresh = list(itertools.islice(unused, -(-checks // count))) if winner != defaults else []
        blocks = [(instance, seed) for seed in fresh for instance in self.instances][:checks]
        self._costs(
            [(instance, one, seed) for instance, seed in blocks for one in (winner, defaults)],
            "the check",
        )
        self.outcome = {"winner": winner, "defaults": defaults, "fresh_seeds": fresh}

    def _costs(self, runs: list[Run], step: str) -> list[float]:
        """Make those runs that are not stored.

        A failed one is tried again only by a later command.
        """
        if not runs:
            return []
        self.runs += runs
        positions = self._replan()[-len(runs) :]
        folder = self.prepared.folder
        with listening(aloud=False):
            ledger = Ledger.read(folder, self.prepared.plan)
        settings = counted(len({setting for _, setting, _ in runs}), "setting")
        note(f"Tuning, {step}: {settings}, up to run {len(self.runs):,} of {self.budget:,}")
        if len(todo := np.intersect1d(ledger.todo, positions)):
            self._open(is_last=False)
            if campaign.execute(folder, self.prepared.plan, todo, self.backend)[0]:
                raise Stopped
            ledger = Ledger.read(folder, self.prepared.plan)
        if not np.isfinite(ledger.cost).any():
            cause = "Check them with gsp info."
            if (ledger.status == ERROR).any():
                cause = describe_status(folder, ledger)
            raise InputError(
                f"No run has given a design on any instance, so the tuning ends. {cause}"
            )
        return np.nan_to_num(ledger.cost[positions], nan=np.inf).tolist()

    def _replan(self) -> list[int]:
        """Make the plan of the runs so far, and return their numbers in it."""
        cells = {cell: at for at, cell in enumerate(sorted({run[:2] for run in self.runs}))}
        seeds = {seed: at for at, seed in enumerate(dict.fromkeys(run[2] for run in self.runs))}
        positions = [cells[run[:2]] * len(seeds) + seeds[run[2]] for run in self.runs]
        layout: dict[str, Any] = {
            "settings": list(self.settings),
            "cells": list(map(list, cells)),
            "seed_list": list(seeds),
        }
        plan = replace(
            self.prepared.plan, tuning={"runs": sorted(positions), **self.outcome}, **layout
        )
        self.prepared = replace(self.prepared, plan=plan)
        return positions

    def _open(self, is_last: bool) -> Ledger:
        """Until the end, stored rows that the plan lacks may be ones that the race will come to."""
        self.is_open = True
        with listening(aloud=is_last):
            return campaign.open_folder(self.prepared)

    def close(self) -> None:
        """Store the plan as far as it has come, and gather its rows."""
        if self.is_open or self.outcome:
            self._replan()
            gather(self.prepared.folder, self._open(is_last=bool(self.outcome)))
