import itertools
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from runners.reporting.sections.effects import main_effect
from runners.reporting.sections.speed import performance_ratios
from runners.reporting.statistics import (
    compare,
    critical_difference,
    exact_friedman,
    friedman,
    holm,
    instances_needed,
    mean_intervals,
    skillings_mack,
    wilcoxon,
)


def test_friedman_equals_the_textbook_formula():
    scores = np.array([[1, 2, 3], [1, 3, 2], [1, 2, 3], [2, 1, 3]]) * [[1], [5], [0.1], [9]]
    statistic = 12 / (4 * 3 * 4) * (5**2 + 8**2 + 11**2) - 3 * 4 * 4
    # The tail of χ² with two degrees of freedom.
    assert friedman(scores) == pytest.approx(math.exp(-statistic / 2))
    assert compare(scores).mean_rank.tolist() == [5 / 4, 8 / 4, 11 / 4]
    assert friedman(np.ones((5, 3))) == 1


def test_wilcoxon_equals_a_count_of_sign_patterns():
    # The negative ranks sum to 2. Of the 64 patterns, {}, {1} and {2} give at most that, on either
    # side.
    assert wilcoxon(np.array([1.0, -2, 3, 4, 5, 6, 0])) == pytest.approx(
        (2 * 3 / 64, (19 - 2) / 21)
    )
    assert wilcoxon(np.zeros(4)) == (1, 0)


def test_holm_steps_down_and_never_falls():
    assert holm(np.array([0.04, 0.01, 0.03, 0.9])).tolist() == pytest.approx(
        [0.09, 0.04, 0.09, 0.9]
    )


def test_the_bootstrap_interval_is_near_the_normal_one():
    samples = np.vstack([np.random.default_rng(0).normal(10, 2, 400), np.full(400, 3.0)])
    low, high = mean_intervals(samples)
    half = 1.96 * samples[0].std() / 20
    assert (low[0], high[0]) == pytest.approx(
        (samples[0].mean() - half, samples[0].mean() + half), abs=0.02
    )
    assert (low[1], high[1]) == (3, 3)


@pytest.mark.parametrize("settings", [2, 3, 10])
def test_a_clean_sweep_wins_from_the_stated_number_of_instances_on(settings):
    def sweep(instances):
        return compare(np.outer(np.arange(1.0, instances + 1), np.arange(settings)))

    assert sweep(instances_needed(settings)).has_winner
    assert np.nanmax(sweep(instances_needed(settings) - 1).p_holm) >= 0.05


@pytest.mark.parametrize(
    ("instances", "settings", "worse"), [(10, 2, 0), (30, 2, 0), (15, 5, 0), (20, 2, 3)]
)
@pytest.mark.soak
def test_equal_settings_rarely_get_a_winner(instances, settings, worse):
    rng, handicap = np.random.default_rng(1), np.repeat([0, 9], [settings, worse])
    campaigns = (
        rng.exponential(1, (instances, 1))
        * (handicap + rng.gamma(2, size=(instances, len(handicap))))
        for _ in range(1500)
    )
    assert np.mean([compare(scores).has_winner for scores in campaigns]) <= 0.065


def test_a_main_effect_has_its_share_of_the_variance():
    scores = pd.DataFrame([[0.0, 1, 3, 4], [2, 3, 5, 6]])  # one parameter adds 3, the other 1
    effect = main_effect("a", pd.Series(["low", "low", "high", "high"]), scores)
    assert (effect.means.to_dict(), effect.share) == (
        {"low": 1.5, "high": 4.5},
        pytest.approx(9 / 10),
    )


def test_performance_ratios_keep_failures_infinite():
    ratios = performance_ratios(np.array([[2, 6, np.inf], [np.inf, np.inf, np.nan]]))
    assert ratios.tolist() == [[1, 3, np.inf], [np.inf] * 3]


def test_skillings_and_mack_is_friedman_on_a_full_table_and_durbin_on_a_balanced_one():
    scores = np.random.default_rng(0).random((9, 4)) + np.arange(4) / 5
    p_value, ranks = skillings_mack(scores)
    assert p_value == pytest.approx(stats.friedmanchisquare(*scores.T).pvalue)
    assert ranks == pytest.approx(stats.rankdata(scores, axis=1).mean(axis=0))
    # Each pair of three meets twice, and the earlier always wins. Durbin's statistic is 12 · 2 / (4
    # · 3 · 3) · 8.
    pairs = np.array([[1, 2, np.nan], [1, np.nan, 2], [np.nan, 1, 2]] * 2)
    assert skillings_mack(pairs)[0] == pytest.approx(stats.chi2.sf(16 / 3, 2))


def test_a_setting_that_met_only_weak_rivals_does_not_lead():
    scores = np.array(
        [[1, 2, 3, np.nan]] * 3 + [[np.nan, 1, 3, 2]] * 3 + [[np.nan, np.nan, 2, 1]] * 4
    )
    assert compare(scores).order.tolist() == [0, 1, 3, 2]


@pytest.mark.parametrize(("equal", "studies"), [(5, 300), (10, 200)])
@pytest.mark.long
def test_one_of_several_equal_settings_is_rarely_called_beaten(equal, studies):
    """One setting is plainly worse, so Friedman's test shields none of the others."""
    scores = np.random.default_rng(0).normal(size=(studies, 20, equal + 1))
    scores[:, :, equal] += 10
    beaten = np.array([compare(one).beaten for one in scores])
    assert beaten[:, :equal].any(axis=1).mean() <= 0.05
    assert beaten[:, equal].all()


def test_an_effect_on_few_instances_has_the_exact_p_value():
    # The rank sums are 9, 10 and 17.
    scores = np.array([[1, 2, 3]] * 2 + [[2, 1, 3]] * 3 + [[1, 3, 2]], float)
    orders = np.array(list(itertools.permutations([1, 2, 3])))
    sums = orders[np.array(list(itertools.product(range(6), repeat=6)))].sum(axis=1)
    exact = np.mean((sums**2).sum(axis=1) >= (scores.sum(axis=0) ** 2).sum())
    assert exact_friedman(scores) == pytest.approx(exact, abs=0.006)
    assert friedman(scores) < 0.05 < exact


def test_the_critical_difference_is_that_of_demsars_example():
    assert critical_difference(4, 14) == pytest.approx(1.25, abs=0.005)
