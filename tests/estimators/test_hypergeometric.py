import numpy as np
import pytest
from scipy.stats import chi2, hypergeom

from tests.estimators.known import coverage, independent_tables, two_lists
from undercount.estimators.hypergeometric import hypergeometric
from undercount.estimators.options import Options
from undercount.estimators.table import CaptureTable

# Four samples of 100, in which 0, 5, 10 and 20 were marked already.
OCCASIONS = CaptureTable(
    tuple("abcd"),
    np.array([[1, 0, 0, 0], [1, 1, 0, 0], [1, 0, 1, 0], [1, 0, 0, 1], *np.eye(4)[1:]], dtype=bool)[
        :, :, None
    ],
    np.array([65.0, 5, 10, 20, 95, 90, 80]),
)


@pytest.mark.parametrize(("counts", "expected"), [((10, 15, 4), 37), ((300, 100, 30), 1000)])
def test_two_samples_give_the_floor_of_petersen(counts, expected):
    assert hypergeometric(two_lists(*counts), Options()).estimate == expected


def test_four_occasions_give_the_worked_value():
    assert hypergeometric(OCCASIONS, Options()).estimate == 1645


@pytest.mark.parametrize("level", [0.8, 0.95])
def test_the_interval_is_the_set_of_likely_sizes(level):
    sizes = np.arange(365, 5000)
    samples = [(100, 5), (195, 10), (285, 20)]
    heights = sum(hypergeom.logpmf(found, sizes, marked, 100) for marked, found in samples)
    likely = sizes[heights >= heights.max() - chi2.ppf(level, 1) / 2]
    row = hypergeometric(OCCASIONS, Options(level=level))
    assert (row.lower, row.upper) == (likely[0], likely[-1])


def test_the_standard_error_of_two_samples_is_petersens():
    row = hypergeometric(two_lists(4064, 1540, 171), Options())
    assert row.se == pytest.approx((41_662 - 31_538) / 2 / 1.96, rel=1e-3)


def test_no_overlap_is_not_estimable():
    assert hypergeometric(two_lists(10, 15, 0), Options()).status == "not_estimable"


def test_intervals_hold_the_truth():
    rows = [hypergeometric(t, Options()) for t in independent_tables(400, [0.1, 0.2, 0.2], 300)]
    assert 0.91 <= coverage(rows, 400) <= 0.985
