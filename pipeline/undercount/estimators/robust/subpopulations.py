"""The size of each list's sub-population and of their intersections, and whether they agree."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from math import sqrt

import numpy as np

from undercount.estimators.finishing import doubted_if_few, with_interval
from undercount.estimators.intervals import normal_quantile
from undercount.estimators.options import Options
from undercount.estimators.result import Estimate
from undercount.estimators.robust.fit import ListFit, RobustFit
from undercount.estimators.robust.sizes import people_on_all
from undercount.estimators.rows import SubpopulationRow
from undercount.estimators.table import cell_histories

_ROUNDING = 1e-9


def subpopulation_rows(fit: RobustFit, options: Options) -> tuple[SubpopulationRow, ...]:
    """A row for each list, each pair, and each larger set of lists on which someone appears."""
    held, seen = cell_histories(len(fit.lists)), people_on_all(fit.sizes.cells)
    estimates = fit.sizes.intersections
    reached = estimates[(1 << np.arange(len(fit.lists))) - 1]
    rows = []
    for cell in np.argsort(held.sum(axis=1), kind="stable"):
        lists = list(compress(fit.lists, held[cell]))
        if len(lists) > 2 and seen[cell] <= 0:
            continue
        row = _sized(lists, seen[cell], estimates[cell], fit.intersection_variances[cell], options)
        if estimates[cell] > reached[held[cell]].min() * (1 + _ROUNDING):
            row = row.doubted("This exceeds the sub-population of one of its lists.")
        rows.append(
            SubpopulationRow(
                lists=tuple(each.name for each in lists),
                observed=row.observed,
                estimate=row.estimate,
                se=row.se,
                lower=row.lower,
                upper=row.upper,
                status=row.status,
                note=row.note,
            )
        )
    return tuple(rows)


def no_estimate(lists: Sequence[ListFit]) -> str:
    """Why the reach of some of these lists is unknown, or nothing if all are known."""
    return " ".join(_why_unknown(each) for each in lists if np.isnan(each.chance))


def what_repeats(fit: ListFit) -> str:
    """The list's evidence in words."""
    kind = "returns after a gap" if fit.trap == "estimate" else "repeats across periods"
    return f"{kind} on list {fit.name}"


def excess(fit: RobustFit, level: float) -> str | None:
    """The pair of lists whose intersection most exceeds one's sub-population, in words."""
    estimates, seen = fit.sizes.intersections, people_on_all(fit.sizes.cells)
    worst, reason = 0.0, None
    for inner, whole in enumerate(fit.lists):
        for outer, other in enumerate(fit.lists):
            alone, both = (1 << inner) - 1, (1 << inner | 1 << outer) - 1
            if not estimates[both] > estimates[alone] * (1 + _ROUNDING):
                continue
            # N11/N1 = (n11/n1)/q2: a binomial share over the other list's chance.
            variance = max(1 / seen[both] - 1 / seen[alone], 0) + other.log_variance
            z = np.log(estimates[both] / estimates[alone]) / sqrt(variance + _ROUNDING)
            if z > worst:
                cause = (
                    "That is more than chance: the lists are dependent, or repeats are too few."
                    if z > normal_quantile(level)
                    else f"Chance explains it if {other.name} reaches all whom {whole.name} does."
                )
                worst = z
                reason = (
                    f"The estimated reach of both {whole.name} and {other.name} "
                    f"({estimates[both]:,.0f}) exceeds that of {whole.name} "
                    f"({estimates[alone]:,.0f}). {cause}"
                )
    return reason


def _why_unknown(fit: ListFit) -> str:
    if fit.tally.people <= 0:
        return f"List {fit.name} is empty."
    return f"There are no {what_repeats(fit)}, so the number that it can reach is unknown."


def _sized(
    lists: Sequence[ListFit], seen: float, estimate: float, variance: float, options: Options
) -> Estimate:
    if reason := no_estimate(lists):
        return Estimate.refused("", float(seen), reason)
    row = Estimate(estimator="", observed=float(seen), estimate=float(estimate), se=sqrt(variance))
    if seen <= 0:
        # With nobody on all the lists, the limit is the size at which that would be surprising.
        expected = -np.log((1 - options.level) / 2)
        upper = float(expected / np.prod([each.chance for each in lists]))
        row = replace(row, lower=0.0, upper=upper)
        return row.doubted("Nobody is on all of these lists.")
    fewest = min(lists, key=lambda each: each.evidence)
    row = doubted_if_few(row, fewest.evidence, what_repeats(fewest))
    if len(lists) > 1:
        row = doubted_if_few(row, seen, "people on all of these lists")
    return with_interval(row, options, "log")
