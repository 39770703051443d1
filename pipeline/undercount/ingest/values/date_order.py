"""Deciding from a column's own values whether its day, month or year comes first."""

from collections.abc import Sequence
from dataclasses import dataclass

from undercount.ingest.values.date_forms import DAY_FIRST, MONTH_FIRST, YEAR_FIRST, Form

Counted = Sequence[tuple[Form, int]]  # forms of one style, each with its number of rows

_MAX_AGAINST = 0.15  # of the dates that tell two orders apart, this share may be typing errors
_MIN_TELLING = 0.01  # fewer dates than this share may all be typing errors


@dataclass(frozen=True)
class Evidence:
    """The orders that a column allows, the best supported first.

    With several, the column is `mixed` if its dates contradict each other, and otherwise all of
    them fit each order.
    """

    orders: tuple[str, ...]
    mixed: bool = False


def weigh_orders(forms: Counted) -> Evidence:
    """Compare the orders by the dates that exist under one and not under another."""
    support = {
        order: sum(rows for form, rows in forms if order in form.valid)
        for order in (YEAR_FIRST, DAY_FIRST, MONTH_FIRST)
        if any(order in form.readings for form, _ in forms)
    }
    ranked = sorted(support, key=lambda order: -support[order])
    best, *others = _without_unlikely_year(ranked, support, forms)
    rivals, mixed = [], False
    for other in others:
        for_best, for_other = _only(best, other, forms), _only(other, best, forms)
        # Few days exceed 31, so a two-digit year is told from a day by more dates than a month is.
        telling = _MAX_AGAINST if YEAR_FIRST in (best, other) else _MIN_TELLING
        if for_other > _MAX_AGAINST * (for_best + for_other):
            rivals.append(other)
            mixed = True
        elif for_best < telling * support[best] and _differ(best, other, forms):
            rivals.append(other)
    return Evidence((best, *rivals), mixed)


def _only(order: str, other: str, forms: Counted) -> int:
    return sum(rows for form, rows in forms if order in form.valid and other not in form.valid)


def _differ(order: str, other: str, forms: Counted) -> bool:
    both = (form for form, _ in forms if {order, other} <= form.valid)
    return any(form.readings[order] != form.readings[other] for form in both)


def _without_unlikely_year(ranked: list[str], support: dict[str, int], forms: Counted) -> list[str]:
    """`25-01-17` exists either way round, but a file has fewer years than days of the month."""
    close = [
        order for order in ranked if support[order] >= (1 - _MAX_AGAINST) * max(support.values())
    ]
    if YEAR_FIRST not in close or len(close) == 1:
        return ranked
    rival = next(order for order in close if order != YEAR_FIRST)
    if_first, if_last = (
        len({form.readings[order][:-6] for form, _ in forms if order in form.valid})
        for order in (YEAR_FIRST, rival)
    )
    if if_last >= 20 and if_first <= 0.7 * if_last:
        return [YEAR_FIRST]
    if if_first >= 1.4 * if_last and if_first > 2:
        return [order for order in ranked if order != YEAR_FIRST]
    return ranked
