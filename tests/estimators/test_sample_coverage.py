import numpy as np
import pytest

from tests.estimators.known import (
    PUBLIC,
    SYNTHETIC,
    coverage,
    independent_tables,
    reference,
    table_of,
    two_lists,
)
from undercount.estimators.options import Options
from undercount.estimators.sample_coverage import (
    coverage_sizes,
    sample_coverage,
    sample_coverage_high,
    sample_coverage_low,
)

FORMS = {"independent": sample_coverage, "high": sample_coverage_high, "low": sample_coverage_low}
# Three lists of 100 with 58, 59 and 67 singletons, and 241 people in all.
CAMPUS = table_of(58, 59, 24, 67, 16, 15, 2)


def test_the_worked_example():
    assert (CAMPUS.observed, *CAMPUS.sizes) == (241, 100, 100, 100)
    assert sample_coverage(CAMPUS, Options()).estimate == pytest.approx(464.66, abs=0.005)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", SYNTHETIC + PUBLIC)
def test_agrees_with_care1(name, form, request):
    table, answers = reference(name, request)
    row, expected = FORMS[form](table, Options(replicates=20)), answers["sample_coverage"][form]
    if expected is None:
        assert (row.status, row.estimate) == ("not_estimable", None)
    else:
        assert row.estimate == pytest.approx(expected, rel=1e-4)


def test_two_lists_give_petersen_and_no_adjustment():
    table = two_lists(184, 280, 25)
    assert sample_coverage(table, Options()).estimate == pytest.approx(2060.8)
    assert sample_coverage_high(table, Options()).status == "not_estimable"


def test_the_fixed_point_is_unstable_at_low_coverage():
    row = sample_coverage_high(CAMPUS, Options())
    assert row.status == "unstable"
    assert "38.7%" in row.note
    assert sample_coverage_low(CAMPUS, Options()).status == "ok"


@pytest.mark.parametrize("estimator", FORMS.values())
@pytest.mark.parametrize(
    ("cells", "reason"),
    [((5, 5, 0, 5, 0, 0, 0), "no overlap"), ((5, 5, 5, 0, 0, 0, 0), "c is empty")],
)
def test_no_overlap_or_an_empty_list_is_not_estimable(estimator, cells, reason):
    row = estimator(table_of(*cells), Options())
    assert row.status == "not_estimable"
    assert reason in row.note


def test_a_batch_reproduces_the_papers_simulation():
    """Three lists of 100 from 500 people: the paper finds mean 504.95 and deviation 50.50."""
    ranks = np.random.default_rng(0).permuted(np.tile(np.arange(500), (2000, 3, 1)), axis=2)
    codes = np.tensordot(ranks < 100, [1, 2, 4], axes=(1, 0))
    cells = np.stack([(codes == code).sum(axis=1) for code in range(1, 8)], axis=1)
    sizes = coverage_sizes(cells.astype(float)).independent
    assert sizes.mean() == pytest.approx(504.95, abs=5)
    assert sizes.std() == pytest.approx(50.5, rel=0.08)


@pytest.mark.parametrize("interval", ["bootstrap", "log"])
@pytest.mark.parametrize("estimator", FORMS.values())
def test_intervals_hold_the_truth(estimator, interval):
    options = Options(interval=interval, replicates=400)
    rows = [estimator(table, options) for table in independent_tables(1000, [0.3, 0.4, 0.5], 300)]
    assert 0.91 <= coverage(rows, 1000) <= 0.985
