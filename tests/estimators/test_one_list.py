import numpy as np
import pytest

from tests.estimators.known import coverage
from undercount.estimators.one_list import chao, chao_size, zelterman, zelterman_size
from undercount.estimators.options import Options
from undercount.estimators.table import CaptureTable


def one_list(*frequencies):
    repeats = np.array(frequencies, dtype=float)
    return CaptureTable(
        ("a",), np.ones((1, 1, 1), bool), repeats.sum(keepdims=True), {"a": repeats}
    )


def drawn(rates, tables):
    records = np.random.default_rng(0).poisson(rates, (tables, len(rates)))
    return [one_list(*np.bincount(each)[1:]) for each in records]


def test_the_formulas_by_hand():
    table = one_list(100, 25, 5)
    assert chao(table, Options())[0].estimate == 130 + 100**2 / 50
    assert zelterman(table, Options())[0].estimate == pytest.approx(130 / (1 - np.exp(-0.5)))


@pytest.mark.parametrize("estimator", [chao, zelterman])
@pytest.mark.parametrize("interval", ["log", "bootstrap"])
def test_equal_rates_give_the_truth_and_its_error(estimator, interval):
    options = Options(interval=interval, replicates=400)
    rows = [estimator(table, options)[0] for table in drawn(np.full(2000, 0.7), 400)]
    estimates = np.array([row.estimate for row in rows])
    assert {row.status for row in rows} == {"ok"}
    assert estimates.mean() == pytest.approx(2000, rel=0.01)
    assert np.mean([row.se for row in rows]) == pytest.approx(estimates.std(), rel=0.15)
    assert 0.92 <= coverage(rows, 2000) <= 0.985


def test_chao_is_a_lower_bound_when_rates_differ():
    [table] = drawn(np.repeat([0.3, 2.0], 5000), 1)
    assert table.observed < chao(table, Options())[0].upper < 10_000


@pytest.mark.parametrize("estimator", [chao, zelterman])
@pytest.mark.parametrize(
    ("frequencies", "reason"), [((), "empty"), ((40,), "no repeats"), ((40, 0, 3), "exactly two")]
)
def test_too_few_repeats_are_not_estimable(estimator, frequencies, reason):
    [row] = estimator(one_list(*frequencies), Options())
    assert (row.status, row.model) == ("not_estimable", "a")
    assert reason in row.note


@pytest.mark.parametrize("estimator", [chao, zelterman])
def test_a_handful_of_repeats_is_unstable(estimator):
    assert estimator(one_list(40, 3), Options())[0].status == "unstable"


@pytest.mark.parametrize("size", [chao_size, zelterman_size])
def test_a_batch_misses_nobody_without_singletons_and_is_nan_without_pairs(size):
    np.testing.assert_equal(size(np.array([[0.0, 9, 1], [9, 0, 1]])), [10, np.nan])


@pytest.mark.parametrize("estimator", [chao, zelterman])
def test_at_most_one_record_a_period_is_unstable(estimator):
    """1,000 people, each recorded with chance 0.4 in each of two periods."""
    [row] = estimator(one_list(480, 160), Options())
    assert row.lower > 1000
    assert row.status == "unstable"
