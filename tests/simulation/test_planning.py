import polars as pl
import pytest

from undercount.errors import InputError
from undercount.simulation import Scenario, plan


def pilot(first, second, both):
    return pl.DataFrame({"a": [1, 0, 1], "b": [0, 1, 1], "count": [first, second, both]})


@pytest.mark.parametrize(
    "source", [Scenario(size=5000, capture=[0.2, 0.2], periods=1), pilot(800, 800, 200)]
)
def test_a_third_list_narrows_the_interval_as_darrochs_variance_says(source):
    now, then = plan(source, further=[0.2], replicates=20)
    assert now.size == pytest.approx(5000, rel=0.005)
    assert (now.observed, then.observed) == pytest.approx((1800, 2440), rel=0.005)
    for row, lists in ((now, 2), (then, 3)):
        variance = 5000 / (0.8**-lists + lists - 1 - lists / 0.8)
        assert row.half_width_if_independent == pytest.approx(1.96 * variance**0.5 / 5000, rel=0.1)


def test_a_stated_size_shows_the_bias_of_dependent_lists():
    (row,) = plan(pilot(800, 800, 200), further=[], size=10_000, replicates=20)
    assert row.bias == pytest.approx(-0.5, abs=0.03)
    assert row.coverage == 0


@pytest.mark.parametrize(
    ("source", "arguments", "message"),
    [
        (pilot(50, 50, 0), {}, "State a size"),
        (pilot(50, 50, 10), {"size": 100}, "from 110"),
        (pilot(50, 50, 10), {"further": [20]}, "further list"),
        (Scenario(size=100, capture=[0.5, 0.5]), {"size": 200}, "its own size"),
    ],
)
def test_a_plan_without_a_footing_is_refused(source, arguments, message):
    with pytest.raises(InputError, match=message):
        plan(source, **arguments)
