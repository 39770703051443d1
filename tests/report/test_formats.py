from datetime import date

import pytest

from undercount.report import formats


@pytest.mark.parametrize(
    ("share", "text"), [(0, "0%"), (0.001, "<1%"), (0.404, "40%"), (0.999, ">99%"), (1, "100%")]
)
def test_rounding_never_makes_a_share_none_or_all(share, text):
    assert formats.percent(share) == text


@pytest.mark.parametrize(
    ("start", "end", "name"),
    [
        ("2025-01-01", "2025-12-31", "2025"),
        ("2025-04-01", "2025-06-30", "2025 Q2"),
        ("2024-02-01", "2024-02-29", "February 2024"),
        ("2025-02-01", "2025-04-30", "1 February 2025 to 30 April 2025"),
        ("2024-04-01", "2025-03-31", "1 April 2024 to 31 March 2025"),
        ("2025-01-01", "2025-12-30", "1 January 2025 to 30 December 2025"),
        ("2025-01-01", "9999-12-31", "1 January 2025 to 31 December 9999"),
    ],
)
def test_only_a_whole_calendar_unit_goes_by_its_name(start, end, name):
    assert formats.window_name(date.fromisoformat(start), date.fromisoformat(end)) == name
