import numpy as np
import pytest
from scipy.special import expit

from tests.estimators.known import coverage
from undercount.estimators.covariates.huggins import huggins
from undercount.estimators.options import Options
from undercount.estimators.table import CaptureTable, cell_histories

BANGKOK = {"a": (76, 78, 4), "b": (1378, 699, 76), "c": (2106, 644, 80), "d": (491, 118, 11)}


def by_level(counts, dtype=object):
    """Two lists, with (n1, n2, m) for each value of the covariate `group`."""
    cells = np.array([(n1 - m, n2 - m, m) for n1, n2, m in counts.values()], float).ravel()
    histories = np.tile(cell_histories(2), (len(counts), 1))[:, :, None]
    levels = np.repeat(np.array(list(counts), dtype=dtype), 3)
    return CaptureTable(("a", "b"), histories, cells, covariates={"group": levels})


def by_age(size, seed, intercepts=(-3.0, -2.5), slopes=(0.06, 0.04), missing=0.0):
    generator = np.random.default_rng(seed)
    age = generator.uniform(15, 75, size)
    on = generator.random((size, len(slopes))) < expit(np.outer(age, slopes) + intercepts)
    age[generator.random(size) < missing] = np.nan
    seen = on.any(axis=1)
    lists = tuple("abc"[: len(slopes)])
    return CaptureTable(lists, on[seen, :, None], np.ones(seen.sum()), {}, {"age": age[seen]})


def row_of(table, **choices):
    return huggins(table, Options(**choices)).estimates[0]


def test_one_category_gives_the_stratified_bangkok_estimate():
    row = row_of(by_level(BANGKOK), interval="wald")
    assert (row.estimate, row.lower, row.upper) == pytest.approx((36_376, 30_996, 41_757), abs=1)


def test_coefficients_agree_with_statsmodels():
    """With two lists, the log odds of both against b alone are those of being on a."""
    from statsmodels.discrete.discrete_model import MNLogit

    table = by_age(3000, seed=0)
    history = (table.on_list @ [1, 2]) % 3
    x = np.column_stack([np.ones(len(history)), table.covariates["age"]])
    expected = MNLogit(history, x).fit(disp=False)
    rows = huggins(table, Options()).coefficients
    assert [row.term for row in rows] == ["a", "a:age", "b", "b:age"]
    assert [r.coefficient for r in rows] == pytest.approx(-expected.params.T[::-1].ravel(), 1e-5)
    assert [r.se for r in rows] == pytest.approx(expected.bse.T[::-1].ravel(), 1e-5)
    assert [r.p_value for r in rows] == pytest.approx(expected.pvalues.T[::-1].ravel(), 1e-3)


def test_intervals_hold_the_truth_with_a_continuous_covariate():
    tables = [by_age(1500, seed, (-3, -2.5, -1), (0.06, 0.04, 0.0)) for seed in range(200)]
    rows = [row_of(table) for table in tables]
    assert np.mean([row.estimate for row in rows]) == pytest.approx(1500, rel=0.015)
    assert 0.91 <= coverage(rows, 1500) <= 0.985


@pytest.mark.parametrize(("blank", "dtype"), [(None, object), (np.nan, object), ("", str)])
def test_people_without_a_category_are_one_of_their_own(blank, dtype):
    row = row_of(by_level({"f": (100, 100, 20), blank: (72, 100, 50)}, dtype))
    assert row.estimate == pytest.approx(500 + 144, rel=1e-6)
    assert "no group are kept: 122" in row.note


def test_people_without_a_number_are_kept():
    table = by_age(20_000, seed=0, missing=0.1)
    analysis = huggins(table, Options())
    assert analysis.estimates[0].estimate == pytest.approx(20_000, rel=0.06)
    assert f"{np.isnan(table.covariates['age']).sum():,}" in analysis.estimates[0].note
    assert "a:age=missing" in [row.term for row in analysis.coefficients]


@pytest.mark.parametrize(("people", "status"), [(2, "ok"), (200, "unstable")])
def test_a_category_without_overlap_borrows_the_commonest_ones_chances(people, status):
    row = row_of(by_level({"f": (1000, 1000, 200), "x": (people, people, 0)}))
    assert row.estimate == pytest.approx((1000 + people) ** 2 / 200, rel=1e-6)
    assert row.status == status
    assert "commonest value" in row.note


@pytest.mark.parametrize(("value", "dtype"), [("f", object), (0.1, float), (np.nan, float)])
def test_a_constant_covariate_gives_petersen(value, dtype):
    row = row_of(by_level({value: (100, 100, 20)}, dtype))
    assert row.estimate == pytest.approx(500, rel=1e-6)
    assert "adds nothing" in row.note


def test_a_list_that_holds_a_whole_category_has_an_infinite_coefficient_but_a_finite_size():
    analysis = huggins(by_level({"f": (100, 100, 20), "m": (60, 30, 30)}), Options())
    assert analysis.estimates[0].estimate == pytest.approx(560, rel=1e-5)
    assert [row.term for row in analysis.coefficients if row.coefficient is None] == ["a:group=m"]


def test_a_range_of_values_without_overlap_is_not_estimable():
    row = row_of(by_level({0.0: (100, 100, 20), 1.0: (50, 50, 0)}, float))
    assert row.status == "not_estimable"


def test_too_many_categories_are_refused():
    row = row_of(by_level({f"place {i}": (9, 9, 3) for i in range(150)}))
    assert "coarser" in row.note


def test_the_units_of_a_covariate_do_not_matter():
    table = by_age(1000, seed=1)
    shifted = {"age": 1.7e9 + 3e7 * table.covariates["age"]}
    other = CaptureTable(table.lists, table.histories, table.counts, {}, shifted)
    assert row_of(other).estimate == pytest.approx(row_of(table).estimate)
