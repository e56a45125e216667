"""Shares of a budget, by a clock that the test moves."""

import pytest

from gsp import clock
from gsp.solvers.runs.budget import OVERTIME_SECONDS, Budget


@pytest.fixture
def whole(monkeypatch):
    """Ten seconds, of which two have passed and one is held back."""
    monkeypatch.setattr(clock, "now", lambda: 2.0)
    return Budget(10, iterations=7, threads=3, held_back=lambda: 1.0, start=0.0)


def test_a_share_ends_with_the_whole_and_leaves_that_as_it_is(whole):
    assert whole.share(0.3).remaining == pytest.approx(3)
    assert whole.share_of_rest(0.5).remaining == 3.5
    assert whole.share(0.9).remaining == whole.next(99).remaining == whole.remaining == 7
    assert (whole.limit, whole.share(0.3).iterations, whole.for_one_thread().threads) == (10, 7, 1)


def test_overtime_outlasts_all_that_it_is_a_share_of(whole):
    share = whole.share(0.3).next(99)
    assert share.with_overtime().remaining == pytest.approx(3 + OVERTIME_SECONDS)


def test_stopping_ends_the_shares_and_not_the_whole(whole):
    share = whole.share(0.5)
    inner = share.with_overtime()
    share.stop()
    assert (inner.remaining, share.remaining, whole.remaining) == (0, 0, 7)
