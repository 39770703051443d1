from datetime import date, timedelta
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from undercount.errors import InputError
from undercount.histories import Window, resolve_windows
from undercount.study.timeframe import StudySettings

TODAY = date(2030, 1, 1)
day = date.fromisoformat


def spans(days, today=TODAY, **settings):
    windows = resolve_windows(StudySettings(**settings), [day(each) for each in days], today)
    return [(str(each.start), str(each.end)) for each in windows]


def test_a_study_without_dates_has_one_endless_window():
    assert resolve_windows(StudySettings(), [], TODAY) == [Window()]


def test_one_window_runs_from_the_first_record_to_the_last():
    assert spans(["2025-02-03", "2025-11-04"], periods=2) == [("2025-02-03", "2025-11-04")]


def test_a_date_in_the_future_stretches_no_window():
    assert spans(["2025-02-03", "2025-11-04", "2205-01-01"], periods=2)[0][1] == "2025-11-04"


def test_a_series_starts_on_the_calendar_and_stops_at_the_last_complete_window():
    found = spans(["2025-02-03", "2025-08-15"], windows="quarterly")
    assert found == [("2025-01-01", "2025-03-31"), ("2025-04-01", "2025-06-30")]


def test_a_window_whose_last_days_were_quiet_is_complete():
    assert spans(["2025-01-03", "2025-12-23"], windows="yearly") == [("2025-01-01", "2025-12-31")]


def test_a_window_that_is_still_running_is_not_complete():
    with pytest.raises(InputError, match="complete yet"):
        spans(["2025-01-03", "2025-12-30"], today=day("2025-12-31"), windows="yearly")


def test_a_stated_end_keeps_a_short_last_window():
    found = spans([], start=day("2024-04-01"), end=day("2025-06-30"), windows="yearly")
    assert found == [("2024-04-01", "2025-03-31"), ("2025-04-01", "2025-06-30")]


def test_a_stray_date_cannot_make_thousands_of_windows():
    with pytest.raises(InputError, match=r"study\.start"):
        spans(["1900-01-01", "2025-12-31"], windows="monthly")


def test_a_cut_outside_the_records_is_refused():
    with pytest.raises(InputError, match="does not split"):
        spans(["2025-01-01", "2025-03-01"], cuts=[day("2025-07-01")])


@given(
    st.dates(date(2000, 1, 1), date(2020, 1, 1)),
    st.integers(0, 1500),
    st.sampled_from([None, "yearly", "quarterly", "monthly"]),
    st.integers(1, 12),
)
def test_windows_tile_the_study_and_periods_are_equal(start, days, windows, periods):
    end = start + timedelta(days)
    settings = StudySettings(start=start, end=end, windows=windows, periods=periods)
    found = resolve_windows(settings, [], TODAY)
    assert (found[0].start, found[-1].end) == (start, end)
    assert all(later.start - earlier.end == timedelta(1) for earlier, later in pairwise(found))
    for window in found:
        edges = [window.start, *window.cuts, window.end + timedelta(1)]
        lengths = [(later - earlier).days for earlier, later in pairwise(edges)]
        assert min(lengths) >= 1 and max(lengths) - min(lengths) <= 1
