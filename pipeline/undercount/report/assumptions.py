"""The checks, grouped by the assumption that they test."""

from collections import Counter
from dataclasses import dataclass
from typing import Literal

from undercount.report.published import POOLED, Row, Window

MOST_WARNINGS = 5
MOST_ALIKE = 3  # a check with more rows than this shows only its warnings

# Each has a heading, a phrase for use in a sentence, and its meaning.
_ASSUMPTIONS = {
    "closed_population": (
        "Closed population",
        "a closed population",
        "nobody enters or leaves during the window.",
    ),
    "no_lost_marks": (
        "No lost marks",
        "accurate linkage",
        "the records of one person are recognised as such.",
    ),
    "equal_catchability": (
        "Equal catchability",
        "equal catchability",
        "everyone has the same chance of being on a given list.",
    ),
    "independent_lists": (
        "Independent lists",
        "independent lists",
        "being on one list says nothing about being on another.",
    ),
    "same_population": (
        "Same population",
        "a common source population",
        "every list can reach everyone.",
    ),
}
_VERDICTS = ("warn", "pass", "info", "not_testable")


@dataclass(frozen=True, kw_only=True)
class Assumption:
    """An assumption with its checks: those on view, warnings first, and those behind a fold."""

    key: str
    name: str
    phrase: str
    meaning: str
    verdict: Literal["warn", "pass", "not_testable"]
    shown: list[Row]
    rest: list[Row]

    @property
    def warnings(self) -> list[Row]:
        return [check for check in self.shown + self.rest if check.verdict == "warn"]


def assumptions(window: Window) -> list[Assumption]:
    """The checks by assumption; nothing if none was run."""
    if not window.diagnostics:
        return []
    return [_assumption(key, window) for key in _ASSUMPTIONS]


def _assumption(key: str, window: Window) -> Assumption:
    checks = _ranked([row for row in window.diagnostics if row.assumption == key])
    alike = Counter(check.diagnostic for check in checks)
    shown: list[Row] = []
    rest: list[Row] = []
    for place, check in enumerate(checks):
        warns = check.verdict == "warn"
        on_view = place < MOST_WARNINGS if warns else alike[check.diagnostic] <= MOST_ALIKE
        (shown if on_view else rest).append(check)
    name, phrase, meaning = _ASSUMPTIONS[key]
    return Assumption(
        key=key,
        name=name,
        phrase=phrase,
        meaning=meaning,
        verdict=_verdict(key, checks, window),
        shown=shown,
        rest=rest,
    )


def _ranked(checks: list[Row]) -> list[Row]:
    """Warnings first, and checks of all lists before those of some. A finding is given once."""
    checks = sorted(
        checks,
        key=lambda row: (_VERDICTS.index(row.verdict), row.stratum != POOLED, bool(row.subject)),
    )
    distinct = {(row.stratum, row.verdict, row.finding, row.remedy): row for row in checks}
    return list(distinct.values())


def _verdict(
    key: str, checks: list[Row], window: Window
) -> Literal["warn", "pass", "not_testable"]:
    verdicts = {check.verdict for check in checks}
    if "warn" in verdicts:
        return "warn"
    # Two lists can pass a check of their timing, yet cannot reveal their dependence.
    occupied = {name for row in window.histories if row.people for name in row.lists}
    blind = key == "independent_lists" and len(occupied) < 3
    return "pass" if "pass" in verdicts and not blind else "not_testable"
