"""Designs that count everyone in a random sample of clusters, such as parishes or transects."""

from math import sqrt

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from undercount.errors import InputError
from undercount.estimators.finishing import doubted_if_few
from undercount.estimators.intervals import log_limits, normal_quantile, wald_limits
from undercount.estimators.options import Options
from undercount.estimators.result import Estimate
from undercount.estimators.table import Floats


def ratio(
    counts: ArrayLike,
    marked: ArrayLike,
    marked_total: float,
    clusters: int | None,
    options: Options,
) -> Estimate:
    """Scale a known total by the ratio seen in the sample: marked_total·Σy/Σx.

    Without the number of `clusters` this is Laplace's estimator, and has no finite-population
    correction.

    Args:
        counts: y, the people found in each sampled cluster.
        marked: x, those of them who are marked; or anything else whose total is known.
        marked_total: The total of x over all clusters.
        clusters: The number of clusters in the population, if known.
        options: The level, and whether the interval is Wald's.

    >>> round(ratio([8, 23, 82, 82, 57], [0, 3, 19, 26, 21], 292, 20, Options()).estimate, 2)
    1066.43
    """
    name = "laplace" if clusters is None else "ratio"
    row = _scaled(name, counts, marked, marked_total, clusters, options)
    if row.estimate is None:
        return row
    return doubted_if_few(row, float(np.sum(marked)), "marked people in the sample")


def ratio_to_size(
    counts: ArrayLike, sizes: ArrayLike, size_total: float, clusters: int | None, options: Options
) -> Estimate:
    """The same, with each cluster's size, such as an office's staff, as x."""
    return _scaled("ratio_to_size", counts, sizes, size_total, clusters, options)


def expansion(counts: ArrayLike, clusters: int, options: Options) -> Estimate:
    """The mean count per sampled cluster times the number of clusters: a ratio with x = 1."""
    return _scaled("expansion", counts, np.ones(np.shape(counts)), clusters, clusters, options)


def _scaled(
    name: str,
    counts: ArrayLike,
    known: ArrayLike,
    total: float,
    clusters: int | None,
    options: Options,
) -> Estimate:
    y, x = np.asarray(counts, dtype=np.float64), np.asarray(known, dtype=np.float64)
    _check(y, x, total, clusters)
    sampled, observed = len(y), float(y.sum())
    if observed <= 0:
        return Estimate.refused(name, observed, "Nobody was found in the sampled clusters.")
    if x.sum() <= 0:
        reason = "The sampled clusters hold none of the known total, so there is no ratio."
        return Estimate.refused(name, observed, reason)
    estimate = max(total * observed / float(x.sum()), observed)
    if sampled < 2:
        row = Estimate(estimator=name, observed=observed, estimate=estimate)
        return row.doubted("One cluster gives no interval. Give a row for each sampled cluster.")
    # The usual variance of a ratio, with the sample's mean of x: known without `clusters`.
    residuals = y - x * observed / x.sum()
    unsampled = 1 if clusters is None else 1 - sampled / clusters
    se = total / float(x.mean()) * sqrt(unsampled * residuals.var(ddof=1) / sampled)
    # Few clusters are usual, so the limits take Student's t in place of z.
    widened = se * stdtrit(sampled - 1, (1 + options.level) / 2) / normal_quantile(options.level)
    lower, upper = (
        wald_limits(estimate, float(widened), options.level)
        if options.interval == "wald"
        else log_limits(observed, estimate, float(widened), options.level)
    )
    return Estimate(
        estimator=name,
        observed=observed,
        estimate=estimate,
        se=se,
        lower=lower,
        upper=upper,
        interval="wald" if options.interval == "wald" else "log",
    )


def _check(y: Floats, x: Floats, total: float, clusters: int | None) -> None:
    if y.ndim != 1 or y.shape != x.shape:
        raise InputError("give one count and one known value for each sampled cluster")
    numbers = np.concatenate([y, x, [total]])
    if not ((numbers >= 0) & (numbers <= 1e15)).all():
        raise InputError("counts and totals must be numbers from 0 to 1e15")
    if clusters is not None and len(y) > clusters:
        raise InputError(
            f"the sample has {len(y):,} clusters, but the population only {clusters:,}. "
            "Give the number of all clusters, sampled or not."
        )
    if x.sum() > total * (1 + 1e-12):
        raise InputError(
            f"the sampled clusters alone hold {x.sum():,g} of a total of {total:,g}. "
            "Give the total over all clusters, sampled or not."
        )
