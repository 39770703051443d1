import pytest
from hypothesis import given
from hypothesis import strategies as st

from undercount.report.axes import MOST_TICKS, linear_axis, log_axis, size_axis
from undercount.report.intervals import axis_for, mark
from undercount.report.published import Row


def test_positions_are_proportional():
    assert linear_axis(100, 300).at(150) == 25
    assert log_axis(10, 1000).at(100) == 50


@given(st.lists(st.floats(1, 1e9), min_size=1, max_size=5), st.booleans())
def test_an_axis_holds_its_values_and_a_few_distinct_labels(values, from_zero):
    axis = size_axis(values, from_zero=from_zero)
    assert all(axis.holds(value) for value in values)
    assert 2 <= len(axis.ticks) <= MOST_TICKS
    assert len({tick.label for tick in axis.ticks}) == len(axis.ticks)


def test_a_wild_unstable_estimate_runs_off_the_axis():
    sound = Row(estimate=1000, lower=900, upper=1200, status="ok")
    wild = Row(estimate=1e9, lower=1e8, upper=1e10, status="unstable")
    axis = axis_for([sound, wild])
    assert axis.at(1200) - axis.at(900) > 80
    place = mark(axis, wild.estimate, wild.lower, wild.upper)
    assert place.at is None
    assert place.cut_right


@pytest.mark.parametrize("upper", [None, float("inf")])
def test_an_interval_with_no_upper_limit_ends_in_an_arrow(upper):
    place = mark(linear_axis(0, 100), 50, 40, upper)
    assert (place.start, place.at, place.end, place.cut_right) == (40, 50, 100, True)
