"""The tests of the report. An instance is one observation, however many seeds it has."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import stats

from gsp.arrays import Array

ALPHA = 0.05
FEWEST_SEEDS = 5  # for an interval
RESAMPLES = 1999
SHUFFLES = 9999
FEW_INSTANCES = 50


def mean_intervals(samples: Array) -> tuple[Array, Array]:
    """Return the 95 % percentile bootstrap interval of the mean of each row."""
    low = samples[:, 0].copy()
    high = samples[:, 0].copy()
    varied = np.flatnonzero(np.ptp(samples, axis=1) > 0)
    size = samples.shape[1]
    step = max(1, 2_000_000 // (size * RESAMPLES))
    for first in range(0, len(varied), step):
        rows = varied[first : first + step]
        batch = max(1, 2_000_000 // size)
        options = {"axis": 1, "n_resamples": RESAMPLES, "batch": batch, "method": "percentile"}
        resampled = stats.bootstrap((samples[rows],), np.mean, rng=0, **options)
        low[rows], high[rows] = resampled.confidence_interval
    return low, high


def friedman(scores: Array) -> float:
    """Return the p-value that the columns of an instances × settings table differ.

    With two, it is Wilcoxon's.
    """
    if not np.ptp(scores, axis=1).any():
        return 1.0
    if scores.shape[1] == 2:
        return wilcoxon(scores[:, 0] - scores[:, 1])[0]
    return float(stats.friedmanchisquare(*scores.T).pvalue)


def exact_friedman(scores: Array) -> float:
    """Return Friedman's p-value by shuffling each instance's ranks, where instances are few.

    There the usual χ² is a little too small, which matters if this test alone gives a verdict.
    """
    if scores.shape[1] == 2 or len(scores) > FEW_INSTANCES:
        return friedman(scores)
    ranks = stats.rankdata(scores, axis=1)
    rng = np.random.default_rng(0)
    sums = np.zeros((SHUFFLES, scores.shape[1]))
    for row in ranks:
        sums += rng.permuted(np.tile(row, (SHUFFLES, 1)), axis=1)
    as_spread = (sums**2).sum(axis=1) >= (ranks.sum(axis=0) ** 2).sum()
    return float((1 + as_spread.sum()) / (1 + SHUFFLES))


def skillings_mack(scores: Array) -> tuple[float, Array]:
    """Return the p-value that the columns differ, and their mean ranks. NaN marks a missing cell.

    The test is Skillings and Mack's (1981); with ties it errs on the safe side. A rank is adjusted,
    by least squares, for the rivals that the setting met. In a full table it is the plain mean
    rank.
    """
    known = np.isfinite(scores)
    count = scores.shape[1]
    sizes = known.sum(axis=1, keepdims=True)
    centred = np.nan_to_num(stats.rankdata(scores, axis=1, nan_policy="omit") - (sizes + 1) / 2)
    met = known.T.astype(float) @ known
    # On sums of 0, that of the covariance.
    inverse = np.linalg.inv(np.diag(met.sum(axis=1)) - met + 1 / count)
    sums = (np.sqrt(12 / (sizes + 1)) * centred).sum(axis=0)
    offsets = count * inverse @ centred.sum(axis=0)
    # A chain of wins can lead beyond the first rank.
    offsets /= max(1.0, 2 * np.abs(offsets).max() / (count - 1))
    p_value = float(stats.chi2.sf(sums @ inverse @ sums, count - 1))
    return p_value, ((count + 1) / 2 + offsets).round(9)


def wilcoxon(differences: Array) -> tuple[float, float]:
    """Return the two-sided p-value and the rank-biserial correlation, 1 if all are positive."""
    differences = differences[np.isfinite(differences)].round(9)
    if not len(differences := differences[differences != 0]):
        return 1.0, 0.0
    ranks = stats.rankdata(np.abs(differences))
    p_value = stats.wilcoxon(differences).pvalue if len(differences) > 1 else 1.0
    return float(p_value), float((ranks * np.sign(differences)).sum() / ranks.sum())


def holm(p_values: Array, tests: int | None = None) -> Array:
    """Return p-values corrected by Holm's step-down method.

    They may be only some of so many `tests`. The others then count as p = 1, which is safe.
    """
    order = np.argsort(p_values)
    corrected = np.empty(len(p_values))
    scaled = p_values[order] * ((tests or len(order)) - np.arange(len(order)))
    corrected[order] = np.minimum(1, np.maximum.accumulate(scaled))
    return corrected


def critical_difference(settings: int, instances: int) -> float:
    """Return by how much two mean ranks must differ to pass Nemenyi's test (Demšar 2006)."""
    quantile = stats.studentized_range.ppf(1 - ALPHA, settings, np.inf) / math.sqrt(2)
    return float(quantile * math.sqrt(settings * (settings + 1) / (6 * instances)))


def instances_for(tests: int) -> int:
    """Return the fewest instances on which a clean sweep passes one of so many corrected tests."""
    return math.floor(math.log2(2 * tests / ALPHA)) + 1


def instances_needed(settings: int) -> int:
    """Return the fewest instances on which a setting that wins all is named the winner."""
    return instances_for(math.comb(settings, 2))


@dataclass(frozen=True)
class Comparison:
    """The leader is the first in `order`.

    Each array is by setting; the tests are against the leader.
    """

    instances: int
    mean_rank: Array
    order: Array
    friedman: float  # or Skillings and Mack's
    p_value: Array
    p_holm: Array
    effect: Array

    @property
    def enough(self) -> bool:
        """Whether any outcome on this many instances could name a winner."""
        return len(self.order) > 1 and self.instances >= instances_needed(len(self.order))

    @property
    def beaten(self) -> Array:
        """Which settings are worse than the leader beyond luck."""
        return (self.p_holm < ALPHA) & (self.effect > 0) & (self.friedman < ALPHA) & self.enough

    @property
    def has_winner(self) -> bool:
        """Whether the leader beats every other setting."""
        return self.enough and self.beaten.sum() == len(self.order) - 1


def compare(scores: Array, order: Array | None = None) -> Comparison:
    """Compare the columns of an instances × settings table, in which lower is better.

    NaN is a missing cell. The `order` is that of the mean ranks, unless it is given.
    """
    scores = scores.round(9)
    if np.isfinite(scores).all():
        overall = friedman(scores)
        mean_rank = stats.rankdata(scores, axis=1).mean(axis=0)
    else:
        overall, mean_rank = skillings_mack(scores)
    if order is None:
        met = np.isfinite(scores).sum(axis=0)
        order = np.lexsort((np.nanmean(scores, axis=0), -met, mean_rank))
    p_value, p_holm, effect = np.full((3, len(order)), np.nan)
    for other in order[1:]:
        p_value[other], effect[other] = wilcoxon(scores[:, other] - scores[:, order[0]])
    # The data have picked the leader, so any pair of settings could have come to be tested.
    p_holm[order[1:]] = holm(p_value[order[1:]], math.comb(len(order), 2))
    return Comparison(len(scores), mean_rank, order, overall, p_value, p_holm, effect)
