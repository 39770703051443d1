import numpy as np
import pytest
from pytest import approx

from tests.estimators.known import coverage, table_of
from undercount.estimators.loglinear.behaviour import mb, mbh
from undercount.estimators.options import Options
from undercount.estimators.table import CaptureTable


def trap_happy(seed):
    """One list over five periods: 1,000 people, found at 0.25 and found again at 0.6."""
    generator, seen = np.random.default_rng(seed), np.zeros((1000, 1, 5), dtype=bool)
    for period in range(5):
        seen[:, 0, period] = generator.random(1000) < np.where(seen.any(axis=(1, 2)), 0.6, 0.25)
    seen = seen[seen.any(axis=(1, 2))]
    return CaptureTable(("a",), seen, np.ones(len(seen)))


@pytest.mark.parametrize("interval", ["log", "profile", "bootstrap"])
def test_mb_on_periods_covers_under_a_trap_response(interval):
    options = Options(interval=interval, replicates=100)
    rows = [mb(trap_happy(seed), options).estimates[0] for seed in range(60)]
    assert rows[0].model == "occasions: periods"
    assert coverage(rows, 1000) >= 0.87


def test_mbh_has_the_two_sample_removal_estimate_and_variance():
    first, second, third = 135, 73, 63
    row = mbh(table_of(first, second, 0, third, 0, 0, 0), Options()).estimates[0]
    fall = second - third
    assert row.estimate == approx(first + second**2 / fall)
    assert row.se**2 == approx(second**2 * third**2 * (second + third) / fall**4)


def test_new_people_who_do_not_dwindle_are_not_estimable():
    row = mb(table_of(10, 20, 5, 40, 5, 5, 5), Options()).estimates[0]
    assert row.status == "not_estimable"
    assert "does not fall" in row.note


def test_mbh_needs_three_occasions():
    assert "at least 3 occasions" in mbh(table_of(50, 10, 20), Options()).estimates[0].note
