"""Same population covered: the share of people whom the lists reach in common, N11/N."""

from dataclasses import replace
from itertools import combinations

from undercount.diagnostics.check import NEEDS_PERIODS, Check, Finding
from undercount.diagnostics.counts import FEWEST
from undercount.diagnostics.coverage import TOLERATED_INFLATION, Coverage, coverage_by_stratum
from undercount.diagnostics.rows import DiagnosticRow, Evidence, Verdict
from undercount.diagnostics.shortfall import Pair
from undercount.estimators.bootstrap import summarise
from undercount.estimators.options import Options
from undercount.estimators.robust.design import common_share

SHARED_REACH = Check(
    "same_population",
    "shared_reach",
    "Ask who can appear on each list. If they serve different areas or groups, quote "
    "`robust_design`, which counts the people whom at least one list can reach. If people just "
    "tend to come back, state `trap_response` under [estimation], or use three periods or more.",
)
COMMON_REACH = Check("same_population", "common_reach", "")

_NOTABLE_INFLATION = 1.02
_SUSPECT_INFLATION = 1.1
_NEARLY_ALL = 0.9


def same_population(evidence: Evidence, options: Options) -> list[DiagnosticRow]:
    """Judge each pair of lists, and name the strata whose headline is the robust design."""
    pooled = Coverage(evidence.pooled, options)
    if reason := pooled.untestable:
        return SHARED_REACH.not_testable(reason, NEEDS_PERIODS if pooled.table.periods < 2 else "")
    pairs = combinations(range(len(pooled.table.lists)), 2)
    rows = [row for pair in pairs for row in _pair_rows(pooled, pair)]
    if len(pooled.table.lists) > 2:
        rows += _common_reach(pooled)
    if not pooled.pair:
        # With a pooled warning, one more for each stratum would add nothing.
        for own in coverage_by_stratum(evidence, options):
            found = _pair_rows(own, own.pair) if own.pair else []
            rows += [replace(row, stratum=own.stratum.label) for row in found]
    return rows


def _pair_rows(coverage: Coverage, pair: Pair) -> list[DiagnosticRow]:
    first, second = (coverage.table.lists[index] for index in pair)
    subject = f"{first}, {second}"
    lacking = [coverage.table.lists[index] for index in pair if not coverage.has_repeats(index)]
    if lacking:
        reason = (
            f"Fewer than {FEWEST} people come back to {' or '.join(lacking)} in another period."
        )
        remedy = "Ask for every visit, not just each person's first."
        return SHARED_REACH.not_testable(reason, remedy, subject)
    share = float(coverage.point.shared(pair))
    spread = summarise(coverage.draws.shared(pair), coverage.options.level)
    verdict, meaning = _verdict(coverage, pair)
    excuse = _excuse(share, spread.upper) if verdict == "pass" else ""
    finding = Finding(
        subject=subject,
        value=share,
        lower=None if spread.lower is None else min(spread.lower, share),
        upper=None if spread.upper is None else max(spread.upper, share),
        material=verdict == "warn",
        direction="too_high",
        text=f"Judged by their repeats, {first} and {second} both reach {share:.0%} of the people "
        f"whom either reaches (N11/N).{excuse}",
        meaning=meaning,
    )
    return [SHARED_REACH.row(verdict, finding)]


def _excuse(share: float, upper: float | None) -> str:
    """Why a low share passes."""
    if share >= _NEARLY_ALL:
        return ""
    if upper is None or upper >= _NEARLY_ALL:
        return " Chance could explain that."
    return " That does no harm if one reaches all whom the other does, as the data allow."


def _verdict(coverage: Coverage, pair: Pair) -> tuple[Verdict, str]:
    if coverage.is_clear(pair):
        return "warn", (
            "They clearly cover different sub-populations, so estimates from the overlaps alone "
            "are too high."
        )
    inflation = float(coverage.point.inflation(pair))
    least = coverage.least(coverage.draws.inflation(pair))
    if least <= _NOTABLE_INFLATION:
        return "pass", ""
    size = f"{inflation:.2f} times too high" if inflation < 100 else "far too high"
    effect = f"If they cover different sub-populations, their two-list estimate is {size}."
    if inflation <= TOLERATED_INFLATION or least <= _SUSPECT_INFLATION:
        return "info", f"{effect} Mild trap response or dependence would look the same."
    rival = (
        coverage.rival(pair) or "people tend to return to a list, or the lists exclude each other"
    )
    # A pair that is clear has made the warning, which a doubtful one would only blur.
    return "info" if coverage.pair else "warn", f"{effect} But it may just be that {rival}."


def _common_reach(coverage: Coverage) -> list[DiagnosticRow]:
    share = common_share(coverage.table, coverage.options)
    if share is None:
        return COMMON_REACH.not_testable(
            "The robust design has no sound estimate for all the lists."
        )
    estimate, lower, upper = (min(each, 1.0) for each in (share.estimate, share.lower, share.upper))
    finding = Finding(
        value=estimate,
        lower=lower,
        upper=upper,
        material=False,
        direction="none",
        text=f"Judged by their repeats, all the lists reach {estimate:.0%} of the people whom any "
        "reaches.",
    )
    return [COMMON_REACH.row("info", finding)]
