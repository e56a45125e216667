"""A score for each instance and setting, and the parts of that table that compare settings."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csgraph

from gsp.arrays import Array
from runners.reporting.statistics import Comparison, compare
from runners.reporting.study import Study


def score_table(study: Study) -> pd.DataFrame:
    """Return mean scores by instance and setting."""
    scores = run_scores(study)
    runs = study.runs.loc[scores.index].assign(score=scores)
    if order := race_order(study):
        runs = _on_common_seeds(runs, order[0], study)
    return runs.groupby(["instance", "setting"]).score.mean().unstack()


def race_order(study: Study) -> list[int]:
    """Return the settings of a tuning by how far they got: the winner, then those with most runs.

    The list is empty unless the study is one tuning with its winner.
    """
    tuning = study.tuning or {}
    if len(study.campaigns) > 1 or tuning.get("winner") not in study.chosen:
        return []
    runs = study.runs[~study.runs.seed.isin(tuning["fresh_seeds"])]
    figures = runs.groupby("setting").gap.agg(["size", "mean"])
    ordered = figures.sort_values(["size", "mean"], ascending=[False, True]).index.tolist()
    return list(dict.fromkeys([tuning["winner"], *ordered]))


def _on_common_seeds(runs: pd.DataFrame, winner: int, study: Study) -> pd.DataFrame:
    """Return the runs of a race, each with the luck of its seed taken out by the winner's run."""
    assert study.tuning
    runs = runs[~runs.seed.isin(study.tuning["fresh_seeds"])]
    own = runs.loc[runs.setting == winner, ["instance", "seed", "score"]]
    own = own.assign(luck=own.score - own.groupby("instance").score.transform("mean"))
    paired = runs.merge(own[["instance", "seed", "luck"]], on=["instance", "seed"])
    return paired.assign(score=paired.score - paired.luck)


def run_scores(study: Study) -> pd.Series:
    """Return the gap of each run.

    One without a design counts as twice the instance's dearest design.

    Instances without any design, with a base of 0, or that repeat another one say nothing, and are
    left out.
    """
    runs = study.runs
    telling = [
        i
        for i, entry in enumerate(study.entries)
        if not entry.copy and np.isfinite(study.best[i]) and study.base[i] > 0
    ]
    runs = runs[runs.instance.isin(telling)]
    return runs.gap.fillna(2 * runs.groupby("instance").gap.transform("max") + 100)


def complete_part(scores: pd.DataFrame) -> pd.DataFrame:
    """Return the larger full table: without the incomplete instances, or without such settings."""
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
    def of(cls, study: Study, scores: pd.DataFrame) -> "Ranking | None":
        """Rank the most settings that shared instances tie together, if there are any."""
        if not scores.size:
            return None
        shared = scores[scores.count(axis=1) > 1]
        if not len(shared):
            part = scores[[scores.count().idxmax()]].dropna()
            return cls(part, compare(part.to_numpy()))
        known = shared.notna().to_numpy(dtype=float)
        group = csgraph.connected_components(known.T @ known > 0)[1]
        part = shared.loc[:, group == np.bincount(group).argmax()].dropna(how="all")
        raced = [part.columns.get_loc(one) for one in race_order(study) if one in part.columns]
        return cls(part, compare(part.to_numpy(), np.array(raced) if raced else None))

    @property
    def is_complete(self) -> bool:
        """Whether each setting has run on each instance."""
        return bool(self.scores.notna().all(axis=None))

    @property
    def settings(self) -> Array:
        """The numbers of the settings, best first."""
        return self.scores.columns.to_numpy()[self.comparison.order]
