"""The stretches of time that get an estimate each, and the periods within them."""

import calendar
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from undercount.errors import InputError
from undercount.study.timeframe import StudySettings

MAX_WINDOWS = 600
_MONTHS = {"yearly": 12, "quarterly": 3, "monthly": 1}
_DAY = timedelta(days=1)
# How far short of a window's end the newest record may fall, for the window to count as complete.
_SLACK_SHARE, _SLACK_DAYS = 0.1, 14


@dataclass(frozen=True)
class Window:
    """A stretch of time, both ends included. Without ends it holds every record.

    Attributes:
        start: The first day.
        end: The last day.
        cuts: The first day of each period after the first.
    """

    start: date | None = None
    end: date | None = None
    cuts: tuple[date, ...] = ()

    @property
    def periods(self) -> int:
        return len(self.cuts) + 1

    def day_at(self, share: float) -> date:
        """The day on which this share of the window has passed."""
        assert self.start and self.end
        return self.start + _DAY * int(share * ((self.end - self.start).days + 1) + 0.5)


def resolve_windows(settings: StudySettings, days: Sequence[date], today: date) -> list[Window]:
    """The study's windows, given the days on which the lists have records.

    Days after `today` are slips of the pen, and stretch no window.
    """
    if not settings.needs_dates:
        return [Window()]
    past = [day for day in days if day <= today]
    if not past and not (settings.start and settings.end):
        raise InputError(
            "No record is dated today or earlier, so the window cannot be worked out. "
            "Check the lists' `date` columns, or set study.start and study.end."
        )
    start = settings.start or _calendar_start(min(past), settings.windows)
    end = settings.end or max(past)
    if end < start:
        side = "on or after study.start" if settings.start else "on or before study.end"
        raise InputError(f"No record is dated {side}. Check that key and the `date` columns.")
    if settings.windows is None:
        spans = [(start, end)]
    else:
        spans = _series(start, end, _MONTHS[settings.windows])
        if settings.end:
            spans[-1] = (spans[-1][0], end)
        elif not _is_complete(*spans[-1], newest=end, today=today):
            spans.pop()
    if not spans:
        raise InputError(
            f"No {settings.windows} window from {start} is complete yet. Wait for later extracts, "
            "or set study.end to estimate the part so far."
        )
    for cut in settings.cuts:
        if not any(first < cut <= last for first, last in spans):
            raise InputError(
                f"study.cuts: {cut} does not split any window from {start} to {spans[-1][1]}. "
                "Move it, or set study.start and study.end."
            )
    return [_with_periods(first, last, settings) for first, last in spans]


def _calendar_start(day: date, windows: str | None) -> date:
    if windows is None:
        return day
    return date(day.year, day.month - (day.month - 1) % _MONTHS[windows], 1)


def _series(start: date, end: date, months: int) -> list[tuple[date, date]]:
    spans: list[tuple[date, date]] = []
    while (first := _add_months(start, months * len(spans))) <= end:
        if len(spans) == MAX_WINDOWS:
            raise InputError(
                f"The study would have more than {MAX_WINDOWS} windows, perhaps because of a stray "
                "date. Set study.start and study.end."
            )
        spans.append((first, _add_months(start, months * (len(spans) + 1)) - _DAY))
    return spans


def _add_months(day: date, months: int) -> date:
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


def _is_complete(first: date, last: date, *, newest: date, today: date) -> bool:
    slack = min(_SLACK_DAYS, _SLACK_SHARE * ((last - first).days + 1))
    return last < today and (last - newest).days <= slack


def _with_periods(first: date, last: date, settings: StudySettings) -> Window:
    if settings.cuts:
        return Window(first, last, tuple(cut for cut in settings.cuts if first < cut <= last))
    periods = min(settings.periods or 1, (last - first).days + 1)
    whole = Window(first, last)
    return Window(first, last, tuple(whole.day_at(i / periods) for i in range(1, periods)))
