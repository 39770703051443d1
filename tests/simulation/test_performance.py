import pickle

import pytest

from undercount.errors import InputError
from undercount.simulation import Scenario, counts


def test_petersen_has_its_textbook_spread_and_coverage():
    (row,) = counts(Scenario(size=4000, capture=[0.5, 0.5]), methods=["petersen"], replicates=300)
    # Var = N·(1 - p1)(1 - p2) / (p1·p2)
    assert row.sd == pytest.approx(4000**0.5, rel=0.12)
    assert abs(row.bias) < 3 * row.bias_se
    assert row.coverage == pytest.approx(0.95, abs=0.04)
    assert row.half_width == pytest.approx(1.96 / 4000**0.5, rel=0.05)


def test_the_headline_escapes_the_bias_of_partial_coverage():
    scenario = Scenario(size=2000, capture=[0.7, 0.7], reach={"a": 900, "b": 900, "a+b": 200})
    rows = {row.estimator: row for row in counts(scenario, replicates=30)}
    assert rows["petersen"].median == pytest.approx(6050, rel=0.1)
    assert rows["petersen"].coverage == 0
    assert rows["headline"].median == pytest.approx(2000, rel=0.03)


def test_the_figures_do_not_depend_on_how_the_chunks_are_run():
    def elsewhere_and_backwards(function, items):
        return [pickle.loads(pickle.dumps(function))(item) for item in items[::-1]][::-1]

    scenario = Scenario(size=500, capture=[0.6, 0.5])
    first = counts(scenario, replicates=30)
    assert counts(scenario, replicates=30, mapper=elsewhere_and_backwards) == first
    assert counts(scenario, replicates=30, seed=1) != first


def test_replicates_without_an_estimate_are_counted():
    (row,) = counts(Scenario(size=70, capture=[0.1, 0.1]), methods=["petersen"], replicates=200)
    assert row.refused == pytest.approx(0.99**70, abs=0.1)
    assert row.refused + row.unstable == pytest.approx(1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"methods": ["peterson"]}, "petersen"),
        ({"replicates": 1}, "replicates"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        counts(Scenario(size=100, capture=[0.5, 0.5]), **arguments)
