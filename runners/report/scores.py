"""One number for each instance and setting, and the part of that table in which settings can be compared."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gsp.arrays import Array
from runners.report.statistics import Comparison, compare
from runners.report.study import Study


def score_table(study: Study) -> pd.DataFrame:
    """Return mean gaps by instance and setting. A run without a design counts as twice the instance's dearest design.

    Instances without any design, with a base of 0, or that repeat another one say nothing, and are left out.
    """
    runs = study.runs
    telling = [
        i
        for i, entry in enumerate(study.entries)
        if not entry.copy and np.isfinite(study.best[i]) and study.base[i] > 0
    ]
    runs = runs[runs.instance.isin(telling)]
    score = runs.gap.fillna(2 * runs.groupby("instance").gap.transform("max") + 100)
    return score.groupby([runs.instance, runs.setting]).mean().unstack()


def complete_part(scores: pd.DataFrame) -> pd.DataFrame:
    """Return the larger full table: the instances that have every setting, or the settings that have every instance."""
    choices = (
        scores.dropna(axis=0),
        scores.dropna(axis=1),
        scores.loc[:, scores.count() == scores.count().max()].dropna(axis=0),
    )
    return max(choices, key=lambda part: (part.shape[1] > 1 and len(part) > 0, part.size))


@dataclass(frozen=True)
class Ranking:
    """The comparison of the settings that are the columns of `scores`."""

    scores: pd.DataFrame
    comparison: Comparison

    @classmethod
    def of(cls, scores: pd.DataFrame) -> "Ranking | None":
        """Rank the complete part of a table, if there is one."""
        part = complete_part(scores) if scores.size else scores
        return cls(part, compare(part.to_numpy())) if part.size else None

    @property
    def settings(self) -> Array:
        """The numbers of the settings, best first."""
        return self.scores.columns.to_numpy()[self.comparison.order]
