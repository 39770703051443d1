"""Independent lists: pairwise estimates, odds ratios, the model's fit and leaving one list out."""

from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy.special import ndtr

from undercount.diagnostics.association import Association, association, cross
from undercount.diagnostics.check import NEEDS_PERIODS, Check, Finding
from undercount.diagnostics.closure import MATERIAL_TIMING, describe_timing, shared_timing
from undercount.diagnostics.counts import FEWEST, IndependenceFit, independence_size
from undercount.diagnostics.rows import DiagnosticRow
from undercount.estimators.bootstrap import resample, summarise
from undercount.estimators.options import Options
from undercount.estimators.table import CaptureTable, Floats, cell_histories
from undercount.estimators.two_lists import chapman

_MODEL_IT = (
    "Quote an estimate that allows for dependence, as `loglinear_average` does, not "
    "`independence` or a two-list estimate."
)
_BY_REACH = (
    "Lists that reach different people look dependent, and the headline allows for that. If they "
    "also feed or exclude each other, read the sensitivity to dependence."
)
_THIRD_LIST = (
    "Add a third list. Until then, judge from how people come to be listed whether the lists feed "
    "or exclude each other, and read the sensitivity to dependence."
)
PAIRWISE = Check("independent_lists", "pairwise_estimate", "")
ODDS_RATIO = Check("independent_lists", "odds_ratio", _MODEL_IT)
FIT = Check("independent_lists", "independence_fit", _MODEL_IT)
LEAVE_ONE_OUT = Check(
    "independent_lists",
    "leave_one_out",
    f"Check that the lists share a case definition and an area. {_MODEL_IT}",
)
EXCLUSION = Check(
    "independent_lists",
    "same_period_exclusion",
    "Use a longer window, in which people have time to pass through both lists, or add a list.",
)

_TWO_LISTS = "Fewer than three lists hold people, and two lists cannot reveal their own dependence."
MATERIAL_ODDS = 1.2
# Deviance per person on several lists. An odds ratio of 1.2 between two of three lists gives this.
_MATERIAL_MISFIT = 0.003
_MATERIAL_SHIFT = 0.05
_REPLICATES = 300


def beside_robust_design(row: DiagnosticRow) -> DiagnosticRow:
    """The row with advice that suits a study whose headline is the robust design."""
    remedy = row.remedy and row.remedy.replace(_MODEL_IT, _BY_REACH)
    return replace(row, remedy=remedy)


def pairwise_estimates(table: CaptureTable, options: Options) -> list[DiagnosticRow]:
    """Each pair's own estimate. They agree if the lists are independent; `odds_ratios` tests it."""
    if len(table.lists) < 3:
        return PAIRWISE.not_testable(_TWO_LISTS, _THIRD_LIST)
    overall = float(independence_size(table.on_list, table.counts))
    rows = []
    estimates = chapman(table, Options(level=options.level, interval="log"))
    for (first, second), found in zip(combinations(table.lists, 2), estimates, strict=True):
        subject = f"{first}, {second}"
        if found.estimate is None:
            rows += PAIRWISE.not_testable(f"Nobody is on both {first} and {second}.", "", subject)
            continue
        finding = Finding(
            subject=subject,
            value=found.estimate,
            lower=found.lower,
            upper=found.upper,
            material=False,
            direction="none",
            text=f"Alone, {first} and {second} give {found.estimate:,.0f}, against "
            f"{overall:,.0f} from all lists taken as independent.",
        )
        rows.append(PAIRWISE.row("info", finding))
    return rows


def pair_association(table: CaptureTable, i: int, j: int, level: float) -> Association | None:
    """Two lists' odds ratio among the other lists' people, for whom all four cells are known."""
    elsewhere = np.delete(table.on_list, [i, j], axis=1).any(axis=1)
    cells = cross(table.on_list[:, i], table.on_list[:, j], table.counts * elsewhere)
    return association(cells, level)


def odds_ratios(table: CaptureTable, level: float) -> list[DiagnosticRow]:
    """Test each pair of lists for dependence."""
    if len(table.lists) < 3:
        return ODDS_RATIO.not_testable(_TWO_LISTS, _THIRD_LIST)
    findings, untested = [], []
    for (i, first), (j, second) in combinations(enumerate(table.lists), 2):
        if found := pair_association(table, i, j, level):
            findings.append(_dependence(first, second, found))
        else:
            reason = f"The other lists' people are all on, or all off, {first} or {second}."
            untested += ODDS_RATIO.not_testable(reason, subject=f"{first}, {second}")
    return ODDS_RATIO.judge(*findings) + untested


def _dependence(first: str, second: str, found: Association) -> Finding:
    positive = found.p_above < found.p_below
    return Finding(
        subject=f"{first}, {second}",
        value=found.odds_ratio,
        lower=found.lower,
        upper=found.upper,
        p_value=found.p_value,
        material=not 1 / MATERIAL_ODDS < found.odds_ratio < MATERIAL_ODDS,
        direction="too_low" if positive else "too_high",
        text=f"Among people on another list, the odds ratio between {first} and {second} is "
        f"{found.odds_ratio:.2f}, where 1 is expected.",
        meaning=f"Being on one makes being on the other {'more' if positive else 'less'} likely.",
    )


def independence_fit(table: CaptureTable, fit: IndependenceFit | str) -> list[DiagnosticRow]:
    """The deviance of the independence model, against its simulated distribution."""
    if isinstance(fit, str):
        return FIT.not_testable(fit, _THIRD_LIST if len(table.lists) < 3 else "")
    deviances = fit.deviances
    typical = float(deviances[1:].mean())
    excess = float(deviances[0]) - typical
    return FIT.judge(
        Finding(
            value=float(deviances[0]),
            p_value=fit.p_value(deviances),
            material=excess > max(_MATERIAL_MISFIT * table.overlap, 2 * float(deviances[1:].std())),
            direction="either",
            text=f"The independence model has a deviance of {deviances[0]:,.1f}, where about "
            f"{typical:,.1f} is expected.",
            meaning="The lists are not independent. The odds ratios show which pairs.",
        )
    )


def leave_one_out(table: CaptureTable, options: Options) -> list[DiagnosticRow]:
    """Test whether the independence estimate moves by more than chance without each list."""
    if len(table.lists) < 3:
        return LEAVE_ONE_OUT.not_testable(_TWO_LISTS, _THIRD_LIST)
    filled = table.cells > 0
    histories, cells = cell_histories(len(table.lists))[filled], table.cells[filled]
    draws = resample(cells, table.observed, replace(options, replicates=_REPLICATES))
    counts = np.vstack([cells, draws])
    sizes = independence_size(histories, counts, small_counts=True)
    findings, untested = [], []
    for index, name in enumerate(table.lists):
        others = np.delete(histories, index, axis=1)
        if cells @ (others.sum(axis=1) > 1) < FEWEST:
            reason = f"Without {name}, fewer than {FEWEST} people are on two lists."
            untested += LEAVE_ONE_OUT.not_testable(reason, subject=name)
        else:
            without = independence_size(others, counts, small_counts=True)
            findings.append(_shift(name, without, sizes, options.level))
    return LEAVE_ONE_OUT.judge(*findings) + untested


def _shift(name: str, without: Floats, sizes: Floats, level: float) -> Finding:
    ratios = without / sizes
    ratio, spread = float(ratios[0]), summarise(ratios[1:], level)
    se = max(float(np.nanstd(np.log(ratios[1:]))), 1e-9)
    return Finding(
        subject=name,
        value=ratio,
        lower=spread.lower,
        upper=spread.upper,
        p_value=float(2 * ndtr(-abs(np.log(ratio)) / se)),
        material=abs(ratio - 1) > _MATERIAL_SHIFT,
        direction="either",
        text=f"Without {name}, the independence estimate goes from {sizes[0]:,.0f} to "
        f"{without[0]:,.0f} ({ratio - 1:+.0%}).",
        meaning="The lists do not tell the same story.",
    )


def same_period_exclusion(table: CaptureTable, level: float) -> list[DiagnosticRow]:
    """The one dependence that two lists can show: being on one keeps people off the other then."""
    found = shared_timing(table, level)
    if isinstance(found, str):
        return EXCLUSION.not_testable(found, NEEDS_PERIODS if table.periods < 2 else "")
    return EXCLUSION.judge(
        Finding(
            value=found.odds_ratio,
            lower=found.lower,
            upper=found.upper,
            p_value=found.p_below,
            material=found.odds_ratio < 1 / MATERIAL_TIMING,
            direction="too_high",
            text=f"{describe_timing(found)} Dependence over the whole window does not show here.",
            meaning="While on one list, people stay off the others. That thins the overlaps.",
        )
    )
