"""A tuning in an output folder.

To resume, the race starts over, and finds most of its runs stored.
"""

import itertools
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gsp.errors import InputError, SolverError, counted, listening, note
from gsp.model.limits import checked_number
from runners import campaign
from runners.execution.backend import Backend
from runners.execution.commands import one_at_a_time
from runners.jobs import planning
from runners.jobs.instances import select
from runners.jobs.job import MOST_RUNS
from runners.jobs.planning import Prepared
from runners.plan import identity
from runners.store.ledger import Ledger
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


class TuningFailed(SolverError):
    """Most runs of a tuning failed, so it has no winner."""


def tune(
    job: Path | Mapping[str, Any],
    budget: int,
    seed: int,
    output: Path | None,
    backend: Backend,
    keep: Collection[str] = (),
) -> Path:
    """Tune within `budget` runs, those of the last comparison included, and return the folder.

    A signal saves what is finished, then raises KeyboardInterrupt.
    """
    budget = checked_number("The budget", budget, int, FEWEST_RUNS, MOST_TUNING_RUNS)
    seed = checked_number("seed", seed, int, 0, 2**128)
    prepared = planning.read(job, output, (), keep, for_tuning=True)
    path = prepared.path
    plan = prepared.plan
    if sum(space.size for space in prepared.spaces) < 2:
        raise InputError(
            f"{path}: there is nothing to tune. "
            f"Give a parameter a list, or {{ low = …, high = … }}."
        )
    selections = {
        frozenset(select(plan.instances, entry.instances, path))
        for entry in prepared.job.algorithms
    }
    if len(selections) > 1:
        raise InputError(
            f"{path}: a race needs common instances. Give all algorithms the same key instances."
        )
    held_out = {plan.instances[number].digest for number in prepared.tested}
    raced = [one for one in sorted(selections.pop()) if plan.instances[one].digest not in held_out]
    if not raced:
        raise InputError(f"{path}: all instances are test_instances too. Leave some to race on.")
    rng = np.random.default_rng([seed, *plan.seeds[:1000]])
    session = _Session(prepared, backend, budget, rng.permutation(raced).tolist())
    candidates = Candidates(prepared.spaces, int(rng.integers(2**32)))
    with one_at_a_time(prepared.folder):
        try:
            fresh_seed = FRESH_SEEDS_FROM + int(rng.integers(1000 * FRESH_SEEDS_FROM))
            session.carry_out(candidates, fresh_seed)
        finally:
            session.close()
    return prepared.folder


class _Session:
    def __init__(
        self, prepared: Prepared, backend: Backend, budget: int, instances: list[int]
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
        tested = self.prepared.tested or self.instances
        checks = max(checks, min(len(self.prepared.tested), self.budget // 4))
        checks -= checks % len(tested) if checks > 2 * len(tested) else 0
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
        fresh = list(itertools.islice(unused, -(-checks // len(tested)) * (winner != defaults)))
        blocks = [(instance, seed) for seed in fresh for instance in tested][:checks]
        self._costs(
            [(instance, one, seed) for instance, seed in blocks for one in (winner, defaults)],
            "the check",
        )
        self._check_failures(Ledger.read(self.prepared.folder, self.prepared.plan))
        self.outcome = {"winner": winner, "defaults": defaults, "fresh_seeds": fresh}
        if self.prepared.tested:
            self.outcome["test_instances"] = self.prepared.tested

    def _check_failures(self, ledger: Ledger) -> None:
        counts = ledger.counts()
        if counts["failed"] > counts["done"]:
            causes = describe_status(self.prepared.folder, ledger)
            raise TuningFailed(f"Most runs failed, so the tuning names no winner.\n{causes}")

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
            if campaign.execute(folder, ledger, todo, self.backend)[0]:
                raise KeyboardInterrupt
            ledger = Ledger.read(folder, self.prepared.plan)
        if not np.isfinite(ledger.cost).any():
            self._check_failures(ledger)
            cause = "Check them with gsp info."
            if ledger.overran.any():
                cause = f"{counted(ledger.overran.sum(), 'run')} overran. Raise time_limit."
            raise InputError(
                f"No run has given a design in time on any instance, so the tuning ends. {cause}"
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
