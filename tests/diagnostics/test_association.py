import numpy as np
import pytest

from undercount.diagnostics.association import association, cross
from undercount.diagnostics.check import Check, Finding, holm


def test_cross_counts_both_first_second_neither():
    first, second = np.array([1, 1, 0, 0], bool), np.array([1, 0, 1, 0], bool)
    assert cross(first, second, np.array([1.0, 2, 3, 4])).tolist() == [1, 2, 3, 4]


def test_tea_tasting_gets_fishers_mid_p():
    # The chances of 4 and of 3 cups right are 1/70 and 16/70.
    assert association(np.array([3.0, 1, 1, 3]), 0.95).p_above == pytest.approx(9 / 70)


def test_pooled_odds_ratio_agrees_with_statsmodels():
    from statsmodels.stats.contingency_tables import StratifiedTable

    tables = np.array([[12.0, 30, 9, 51], [40, 22, 31, 35], [3, 8, 2, 17]])
    reference = StratifiedTable([table.reshape(2, 2) for table in tables])
    found = association(tables, 0.95)
    assert found.odds_ratio == pytest.approx(reference.oddsratio_pooled)
    assert (found.lower, found.upper) == pytest.approx(reference.oddsratio_pooled_confint())
    assert found.p_value == pytest.approx(reference.test_null_odds(correction=True).pvalue)


def test_an_empty_margin_gives_no_odds_ratio():
    assert association(np.array([0.0, 0, 5, 9]), 0.95) is None


def test_holm_steps_down_and_keeps_the_order():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])


@pytest.mark.parametrize(
    ("material", "p_values", "verdict"),
    [
        (True, [0.005], "warn"),
        (True, [0.005, 0.5, 0.5], "pass"),
        (False, [1e-30], "pass"),
        (True, [None], "warn"),
    ],
)
def test_a_warning_takes_both_size_and_significance(material, p_values, verdict):
    findings = [
        Finding(text="Found.", material=material, direction="too_low", p_value=p) for p in p_values
    ]
    row = Check("independent_lists", "some", "Mend it.").judge(*findings)[0]
    assert row.verdict == verdict
    assert (row.direction, row.remedy) == (
        ("too_low", "Mend it.") if verdict == "warn" else ("none", "")
    )
