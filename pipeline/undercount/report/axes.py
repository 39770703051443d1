"""Axes. A position is a percentage of the figure's side, so that figures fit any width."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from undercount.report.formats import compact, count, known

MOST_TICKS = 5  # what fits across a phone
_LOG_FROM_RATIO = 6
_LARGEST = 1e12  # a fit that diverged can give any number at all


@dataclass(frozen=True)
class Tick:
    at: float
    label: str


@dataclass(frozen=True)
class Axis:
    """A stretch of values, with the labels to print along it."""

    low: float
    high: float
    labels: tuple[tuple[float, str], ...] = ()
    log: bool = False

    def at(self, value: float) -> float:
        """The position of a value, or of the end that it lies beyond."""
        value = min(max(value, self.low), self.high)
        if self.log:
            return round(100 * math.log(value / self.low) / math.log(self.high / self.low), 2)
        return round(100 * (value - self.low) / (self.high - self.low), 2)

    def holds(self, value: float) -> bool:
        return self.low <= value <= self.high

    @property
    def ticks(self) -> list[Tick]:
        return [Tick(self.at(value), label) for value, label in self.labels]


BLANK = Axis(-2, -1)  # for rows with nothing to draw: it has no ticks and holds no count
SHARES = Axis(0, 1, tuple((share / 100, f"{share}%") for share in range(0, 101, 25)))


def linear_axis(low: float, high: float) -> Axis:
    """An axis with ticks at round whole numbers."""
    high = max(high, low + 1)
    magnitude = 10 ** max(0, math.floor(math.log10((high - low) / MOST_TICKS)))
    quarter = 2.5 if magnitude > 1 else 2
    for step in (magnitude * factor for factor in (1, 2, quarter, 5, 10)):
        steps = range(math.ceil(low / step), math.floor(high / step) + 1)
        if len(steps) <= MOST_TICKS:
            break
    return Axis(low, high, _labelled([index * step for index in steps]))


def log_axis(low: float, high: float) -> Axis:
    """A logarithmic axis, with ticks at 1, 2 and 5 times a power of ten where they fit."""
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for factors in ((1, 2, 5), (1, 3), (1,)):
        values = [factor * 10.0**power for power in powers for factor in factors]
        values = [value for value in values if low <= value <= high]
        if len(values) <= MOST_TICKS:
            break
    stride = max(1, math.ceil(len(values) / MOST_TICKS))
    return Axis(low, high, _labelled(values[::stride]), log=True)


def size_axis(
    values: Iterable[float | None], *, cap: float = math.inf, from_zero: bool = False
) -> Axis:
    """An axis for numbers of people: logarithmic if they differ widely, and ending by `cap`."""
    sizes = [min(value, cap, _LARGEST) for value in values if known(value) and value > 0] or [1]
    low, high = max(min(sizes), 1), max(*sizes, 1)
    if from_zero:
        return linear_axis(0, high * 1.05)
    if high / low >= _LOG_FROM_RATIO:
        margin = (high / low) ** 0.04
        return log_axis(low / margin, high * margin)
    margin = max(0.05 * (high - low), 0.005 * high, 1)
    return linear_axis(max(low - margin, 0), high + margin)


def _labelled(values: list[float]) -> tuple[tuple[float, str], ...]:
    label: Callable[[float], str] = compact if max(values, default=0) >= 100_000 else count
    return tuple((value, label(value)) for value in values)
