import numpy as np
import pytest

from undercount.estimators.bootstrap import bootstrap, resample, summarise
from undercount.estimators.options import Options

COUNTS = np.array([80.0, 0.0, 80.0, 20.0])


def test_the_observed_bootstrap_holds_the_number_seen_fixed():
    drawn = resample(COUNTS, 500, Options(bootstrap="observed"))
    assert drawn.shape == (1000, 4)
    assert set(drawn.sum(axis=1)) == {180}
    assert not drawn[:, 1].any()


def test_the_full_bootstrap_gives_the_number_seen_its_binomial_variance():
    seen = resample(COUNTS, 500, Options(replicates=20_000)).sum(axis=1)
    assert seen.mean() == pytest.approx(180, rel=0.002)
    assert seen.var() == pytest.approx(500 * 0.36 * 0.64, rel=0.03)


def test_fractional_counts_keep_their_means():
    counts = np.array([40.4, 0.3, 9.3])
    drawn = resample(counts, 100, Options(replicates=20_000))
    assert drawn.mean(axis=0) == pytest.approx(counts, rel=0.03)


def test_the_seed_decides_the_replicates():
    first, again, other = (resample(COUNTS, 500, Options(seed=seed)) for seed in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).any()


def test_limits_are_percentiles():
    spread = summarise(np.arange(1001.0), 0.9)
    assert (spread.lower, spread.upper) == pytest.approx((50, 950))
    assert spread.note == ""


@pytest.mark.parametrize(("failed", "unstable"), [(10, False), (40, True)])
def test_replicates_without_an_estimate_are_counted_and_reported(failed, unstable):
    estimates = np.arange(1000.0)
    estimates[:failed] = [np.nan, np.inf] * (failed // 2)
    spread = summarise(estimates, 0.95)
    assert (spread.failed, spread.unstable) == (failed, unstable)
    assert f"{failed} of 1,000" in spread.note


def test_no_usable_replicates_give_no_limits():
    spread = summarise(np.full(50, np.nan), 0.95)
    assert (spread.se, spread.lower, spread.upper, spread.unstable) == (None, None, None, True)


def test_a_limit_is_never_below_the_number_observed():
    assert bootstrap(lambda cells: cells.sum(axis=1), COUNTS, 500, Options()).lower == 180


@pytest.mark.parametrize("bias", [0.0, 0.4])
def test_correcting_for_bias_moves_the_limits_to_the_estimates_other_side(bias):
    estimates = np.random.default_rng(0).normal(10 + bias, 1, 200_000)
    spread = summarise(estimates, 0.95, centre=10)
    assert (spread.lower, spread.upper) == pytest.approx((8.04 - bias, 11.96 - bias), abs=0.05)
