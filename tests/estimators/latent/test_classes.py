import pytest

from tests.estimators.known import independent_chances, reference, table_of
from undercount.estimators.latent import sampler
from undercount.estimators.latent.classes import latent_class
from undercount.estimators.options import Options


@pytest.mark.parametrize(
    "name", ["four_heterogeneous", "diabetes_casale", "hepatitis_a_taiwan", "kosovo"]
)
def test_converges_and_agrees_with_lcmcr(name, request):
    table, answers = reference(name, request)
    row, lcmcr = latent_class(table, Options()), answers["latent_class"]
    assert row.status == "ok"
    assert "R-hat" in row.note
    assert row.estimate == pytest.approx(lcmcr["median"], rel=0.05)
    assert (row.lower, row.upper) == pytest.approx((lcmcr["lower"], lcmcr["upper"]), rel=0.15)


def test_chains_that_are_stopped_early_are_unstable_and_follow_the_seed(monkeypatch):
    for name, value in {"_BUDGET": 0, "_WARM_UP": 5, "_BLOCK": 20}.items():
        monkeypatch.setattr(sampler, name, value)
    mixed = independent_chances([0.1] * 4) + independent_chances([0.5] * 4)
    table = table_of(*1e5 * mixed[1:])
    row = latent_class(table, Options())
    assert row.status == "unstable"
    assert "not converged" in row.note
    assert latent_class(table, Options()) == row != latent_class(table, Options(seed=1))


@pytest.mark.parametrize("cells", [[0, 0, 0, 0, 0, 0, 50], [1, 0, 0.6, 0, 0, 0.5, 0]])
def test_extreme_tables_give_limits_in_order(cells):
    row = latent_class(table_of(*cells), Options())
    assert row.observed <= row.lower <= row.estimate <= row.upper < 1e4


def test_no_overlap_is_not_estimable():
    assert latent_class(table_of(9, 9, 0, 9, 0, 0, 0), Options()).status == "not_estimable"
