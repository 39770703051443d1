import numpy as np
from pytest import approx

from undercount.estimators.intervals import log_limits, profile_limits


def test_the_profile_of_a_normal_likelihood_has_its_wald_limits():
    found = profile_limits(lambda unseen: -(((unseen - 500) / 40) ** 2) / 2, 100, 3000, 0.95)
    assert vars(found) == approx({"estimate": 600, "lower": 521.6, "upper": 678.4}, rel=1e-3)


def test_a_profile_that_peaks_at_nobody_unseen_starts_at_the_number_observed():
    found = profile_limits(lambda unseen: -unseen, 100, 100, 0.95)
    assert vars(found) == approx({"estimate": 100, "lower": 100, "upper": 101.92}, abs=0.01)


def test_a_profile_that_never_falls_has_no_upper_limit():
    assert profile_limits(lambda unseen: -50 / (1 + unseen), 100, 200, 0.95).upper == np.inf


def test_log_limits_stay_above_the_number_observed():
    lower, upper = log_limits(150, 1482, 702.6, 0.95)
    assert 150 < lower < 1482 < upper
    assert (lower - 150) * (upper - 150) == approx((1482 - 150) ** 2)
