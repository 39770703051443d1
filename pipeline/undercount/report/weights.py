"""The histogram of match weights: linked pairs above the axis and the others below it."""

import math
from dataclasses import dataclass

from undercount.report.axes import Axis, Tick, linear_axis
from undercount.report.formats import compact, known
from undercount.report.published import Row

_FLOOR = 0.5  # where the logarithmic bars start, so that one pair has a height
_HEADROOM = 4  # for the captions, and to part the two axes' labels


@dataclass(frozen=True, kw_only=True)
class Histogram:
    """Paths are in a square of side 100, whose y runs down from the top."""

    bins: list[Row]
    linked: str
    unlinked: str
    across: list[Tick]
    down: list[Tick]


def histogram(rows: list[Row]) -> Histogram | None:
    """None if no pair was scored."""
    bins = [row for row in rows if row.pairs and known(row.weight_from) and known(row.weight_to)]
    if not bins:
        return None
    weights = linear_axis(bins[0].weight_from, bins[-1].weight_to)
    powers = max(1, math.ceil(math.log10(max(row.pairs for row in bins))))
    pairs = Axis(_FLOOR, _HEADROOM * 10**powers, log=True)

    def bar(row: Row, number: int, direction: int) -> str:
        if number <= 0:
            return ""
        top = round(50 + direction * pairs.at(number) / 2, 2)
        return f"M{weights.at(row.weight_from)},50V{top}H{weights.at(row.weight_to)}V50Z"

    return Histogram(
        bins=bins,
        linked="".join(bar(row, row.linked, -1) for row in bins),
        unlinked="".join(bar(row, row.pairs - row.linked, 1) for row in bins),
        across=weights.ticks,
        down=[
            Tick(round(50 + direction * pairs.at(10**power) / 2, 2), compact(10**power))
            for power in range(powers, 0, -math.ceil(powers / 3))
            for direction in (-1, 1)
        ],
    )
