"""Spend a budget of runs on settings: waves of new ones, then rounds that drop the worse half.

All settings go through the same blocks in the same order, as in F-Race (Birattari et al. 2002).
Every choice depends on the seed and on the costs so far, and never on the order in which runs end.
"""

import math
from collections.abc import Callable

import numpy as np

from gsp.arrays import Array
from runners.tuning.estimates import estimate
from runners.tuning.proposals import Candidates

WAVE_SHARE = 0.5  # of the budget, for trying new settings
WAVES = 4
FEWEST_BLOCKS = 3  # on which a new setting is tried
FEWEST_SETTINGS = 30
MOST_SETTINGS = 150
FINALISTS = 16
# Costs of (setting, block), with a word on the step.
Evaluate = Callable[[list[tuple[int, int]], str], list[float]]


class Race:
    """Block b is on instance ``b % instances``."""

    def __init__(
        self, candidates: Candidates, instances: int, budget: int, evaluate: Evaluate
    ) -> None:
        self.candidates = candidates
        self.instances = instances
        self.left = budget
        self.evaluate = evaluate
        self.costs: dict[tuple[int, int], float] = {}  # infinite for a run without a design

    def winner(self) -> int:
        """Run the race."""
        self._try_settings(int(WAVE_SHARE * self.left))
        field = np.argsort(self._effects(), kind="stable")[:FINALISTS].tolist()
        rounds = math.ceil(math.log2(len(field)))
        for done in range(rounds):
            self._extend(field, self.left // (rounds - done), f"round {done + 1} of {rounds}")
            field = np.argsort(self._effects(), kind="stable")[: math.ceil(len(field) / 2)].tolist()
        return field[0]

    def _try_settings(self, runs: int) -> None:
        """Each gets one block of every instance, if the budget allows that for enough of them."""
        candidates = self.candidates
        affordable = min(self.instances, runs // FEWEST_SETTINGS)
        blocks = max(FEWEST_BLOCKS, affordable, runs // MOST_SETTINGS)
        count = max(2, runs // blocks)
        size = sum(space.size for space in candidates.spaces)
        waves = 1 if size <= count else min(WAVES, max(1, count // 4))
        for wave in range(waves):
            first = len(candidates.settings)
            if size <= count:
                candidates.add_all()
            else:
                known_effects = self._effects() if first else np.zeros(0)
                candidates.propose((count - first) // (waves - wave), known_effects)
            new = list(range(first, len(candidates.settings)))
            self._extend(new, blocks * len(new), f"wave {wave + 1} of {waves}")

    def _extend(self, field: list[int], runs: int, step: str) -> None:
        """Give the settings their next blocks, those that are behind first."""
        wanted = ((setting, block) for block in range(len(self.costs) + runs) for setting in field)
        missing = (pair for pair in wanted if pair not in self.costs)
        pairs = [pair for pair, _ in zip(missing, range(min(runs, self.left)), strict=False)]
        self.costs.update(zip(pairs, self.evaluate(pairs, step), strict=True))
        self.left -= len(pairs)

    def _effects(self) -> Array:
        """A score is the gap to the instance's best cost.

        A run without a design counts as twice the dearest.
        """
        settings, blocks = np.array(list(self.costs)).T
        costs = np.array(list(self.costs.values()))
        instance = blocks % self.instances
        best = np.full(self.instances, np.inf)
        dearest = np.zeros(self.instances)
        np.minimum.at(best, instance, np.where(costs > 0, costs, np.inf))
        np.maximum.at(dearest, instance, np.where(np.isfinite(costs), costs, 0))
        scores = np.full((len(self.candidates.settings), blocks.max() + 1), np.nan)
        charged = np.where(np.isfinite(costs), costs, 2 * dearest[instance])
        scores[settings, blocks] = charged / best[instance]
        return estimate(self.candidates.distances(), scores)
