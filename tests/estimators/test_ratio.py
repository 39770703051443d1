import numpy as np
import pytest

from tests.estimators.known import coverage
from undercount.errors import InputError
from undercount.estimators.options import Options
from undercount.estimators.ratio import expansion, ratio, ratio_to_size

FOUND, MARKED = [8, 23, 82, 82, 57], [0, 3, 19, 26, 21]


def test_the_transects():
    assert ratio(FOUND, MARKED, 292, 20, Options()).estimate == pytest.approx(1066.43, abs=0.005)
    assert expansion(FOUND, 20, Options()).estimate == 1008


def test_the_offices():
    found, options = [4, 43, 24, 17, 6], Options()
    assert ratio(found, [0, 5, 2, 1, 0], 200, 100, options).estimate == 2350
    assert expansion(found, 100, options).estimate == 1880
    by_size = ratio_to_size(found, [51, 51, 50, 49, 51], 5000, 100, options)
    assert by_size.estimate == pytest.approx(1865.08, abs=0.005)


def test_expansion_has_the_textbook_error_and_students_limits():
    row = expansion(FOUND, 20, Options(interval="wald"))
    assert row.se == pytest.approx(np.sqrt(20 * 15 * np.var(FOUND, ddof=1) / 5))
    assert row.upper - row.estimate == pytest.approx(2.776 * row.se, rel=1e-3)


def test_laplace_lacks_only_the_finite_population_correction():
    finite, laplace = (ratio(FOUND, MARKED, 292, clusters, Options()) for clusters in (20, None))
    assert (laplace.estimator, laplace.estimate) == ("laplace", finite.estimate)
    assert finite.se == pytest.approx(laplace.se * np.sqrt(1 - 5 / 20))


def test_a_census_has_no_error():
    row = ratio(FOUND, MARKED, 69, 5, Options())
    assert (row.lower, row.estimate, row.upper, row.se) == (252, 252, 252, 0)


def test_one_cluster_gives_an_estimate_without_an_interval():
    row = ratio([2800], [100], 1000, None, Options())
    assert (row.estimate, row.lower, row.status) == (28_000, None, "unstable")


def test_nobody_marked_is_not_estimable():
    assert ratio([5, 6], [0, 0], 10, 20, Options()).status == "not_estimable"


@pytest.mark.parametrize(("total", "clusters"), [(50, 20), (292, 4), (np.nan, 20), (np.inf, 20)])
def test_totals_that_cannot_be_are_errors(total, clusters):
    with pytest.raises(InputError):
        ratio(FOUND, MARKED, total, clusters, Options())


def test_intervals_hold_the_truth():
    generator = np.random.default_rng(0)
    found = generator.poisson(generator.gamma(4, 12, 60))
    marked = generator.binomial(found, 0.3)
    samples = [generator.choice(60, 15, replace=False) for _ in range(600)]
    ratios = [ratio(found[s], marked[s], marked.sum(), 60, Options()) for s in samples]
    expansions = [expansion(found[s], 60, Options()) for s in samples]
    assert 0.92 <= coverage(ratios, found.sum()) <= 0.98
    assert 0.92 <= coverage(expansions, found.sum()) <= 0.98
