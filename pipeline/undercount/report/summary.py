"""The opening: the headline, the share unseen and the warnings."""

from dataclasses import dataclass

from undercount.report.formats import known
from undercount.report.published import POOLED, Row, Window

ASSUMPTIONS = {
    "closed_population": ("Closed population", "Nobody enters or leaves during the window."),
    "no_lost_marks": ("No lost marks", "The records of one person are recognised as such."),
    "equal_catchability": (
        "Equal catchability",
        "Everyone has the same chance of being on a given list.",
    ),
    "independent_lists": ("Independent lists", "Being on one list says nothing about another."),
    "same_population": ("Same population", "Every list can reach everyone."),
}
_VERDICTS = ("warn", "pass", "info", "not_testable")


@dataclass(frozen=True, kw_only=True)
class Unseen:
    """The people on no list by the headline, and their share, each with its limits."""

    people: float
    fewest: float | None
    most: float | None
    share: float
    lower: float | None
    upper: float | None


@dataclass(frozen=True, kw_only=True)
class Assumption:
    """An assumption with its checks, warnings first. `verdict` is warn, pass or untested."""

    key: str
    name: str
    meaning: str
    verdict: str
    checks: list[Row]

    @property
    def warnings(self) -> list[Row]:
        return [check for check in self.checks if check.verdict == "warn"]


def seen(window: Window) -> float:
    """The people on any list. The headline's own count leaves out lists that it did not use."""
    union = [row.observed for row in window.completeness if row.list is None]
    return union[0] if union else window.headline.observed if window.headline else 0


def unseen(window: Window) -> Unseen | None:
    """None if there is no headline estimate."""
    headline = window.headline
    if headline is None or not known(headline.estimate):
        return None
    observed = seen(window)

    def beyond(size: float | None) -> float | None:
        # Rounded first, so that the printed numbers add up.
        return max(round(size) - round(observed), 0) if known(size) else None

    return Unseen(
        people=beyond(headline.estimate) or 0,
        fewest=beyond(headline.lower),
        most=beyond(headline.upper),
        share=share_unseen(observed, headline.estimate) or 0,
        lower=share_unseen(observed, headline.lower),
        upper=share_unseen(observed, headline.upper),
    )


def share_unseen(observed: float, size: float | None) -> float | None:
    if not known(size):
        return None
    return 1 - observed / size if size > observed else 0


def assumptions(window: Window) -> list[Assumption]:
    """The checks by assumption; nothing if none was run."""
    if not window.diagnostics:
        return []
    ranked = sorted(
        window.diagnostics, key=lambda row: (_VERDICTS.index(row.verdict), row.stratum != POOLED)
    )
    groups = []
    for key, (name, meaning) in ASSUMPTIONS.items():
        checks = [row for row in ranked if row.assumption == key]
        tested = checks and checks[0].verdict in ("warn", "pass")
        verdict = checks[0].verdict if tested else "untested"
        groups.append(
            Assumption(key=key, name=name, meaning=meaning, verdict=verdict, checks=checks)
        )
    return groups
