import numpy as np
import pytest

from undercount.errors import InputError
from undercount.simulation import Scenario


def large(**settings):
    return Scenario(size=10**7, **settings).draw(np.random.default_rng(0))


def test_capture_chances_hold_whatever_else_is_set():
    table = large(
        capture={"gp": 0.4, "lab": 0.2, "police": 0.1},
        periods=3,
        dependence={"gp+lab": 3},
        trap_response=1.5,
        heterogeneity=0.8,
    )
    assert table.lists == ("gp", "lab", "police")
    assert table.sizes / 10**7 == pytest.approx([0.4, 0.2, 0.1], rel=0.005)


def test_dependence_is_the_odds_ratio():
    table = large(capture=[0.4, 0.2], dependence={"b+a": 0.3})
    first, second, both = table.cells
    assert both * (10**7 - table.observed) / (first * second) == pytest.approx(0.3, rel=0.01)


def test_trap_response_multiplies_the_chance_of_a_repeat_on_the_list_named():
    table = large(capture=[0.4, 0.4], trap_response={"b": 0.8})
    early, late = np.moveaxis(table.histories, 2, 0)
    lifts = 10**7 * (table.counts @ (early & late)) / (table.counts @ early) / (table.counts @ late)
    assert lifts == pytest.approx([1, 0.8], rel=0.01)


def test_heterogeneity_is_the_coefficient_of_variation():
    # Rarely seen people overlap 1 + CV² times as often as equal rates would have it.
    table = Scenario(size=10**9, capture=[0.001, 0.001], heterogeneity=0.7).expected
    assert table.cells[2] / 1000 == pytest.approx(1.49, rel=0.005)


def test_reach_gives_the_classic_limit_of_the_papers_second_case():
    table = Scenario(size=2000, capture=[0.6, 0.3], reach={"a": 900, "b": 900, "a+b": 200}).expected
    assert table.sizes.prod() / table.cells[2] == pytest.approx(6050)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"size": 0}, "size is 0"),
        ({"size": 10.5}, "whole number"),
        ({"capture": []}, "number of lists"),
        ({"capture": [0.1] * 13}, "number of lists"),
        ({"capture": [0.3, 40]}, "capture chance of b"),
        ({"capture": [0.3, float("nan")]}, "capture chance of b"),
        ({"capture": {"a+b": 0.3}}, "cannot name a list"),
        ({"dependence": {"a+z": 2}}, "'z', which is not a list"),
        ({"dependence": {"a": 2}}, "Name two lists"),
        ({"dependence": {"a+b": 2, "b+a": 3}}, "twice"),
        ({"reach": {"a": 1}}, "list b with nobody"),
        ({"reach": {"a": 550, "b": 550}}, "sums to 1100"),
        ({"trap_response": 30}, "more than certain"),
        ({"trap_response": 2, "periods": 1}, "between periods"),
        ({"size": 10**9, "capture": [0.3] * 6, "periods": 6}, "memory"),
        ({"heterogeneity": -1}, "heterogeneity"),
    ],
)
def test_impossible_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        Scenario(**{"size": 1000, "capture": [0.4, 0.3]} | settings)
