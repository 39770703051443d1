"""`sparse_stepwise`: pairs chosen by the tail probability of their overlap, for sparse tables.

Chan, Silverman and Vincent (2021). A pair of lists with no overlap may take an interaction of minus
infinity, which removes its cells.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import gammainc, gammaincc, kl_div, ndtr, ndtri

from undercount.estimators.bootstrap import resample, summarise
from undercount.estimators.intervals import normal_quantile
from undercount.estimators.loglinear import report, terms
from undercount.estimators.loglinear.existence import cells_in_reach
from undercount.estimators.loglinear.hierarchical import analyse_model, fit_model
from undercount.estimators.loglinear.newton import Design
from undercount.estimators.loglinear.poisson import Fits, fit_poisson
from undercount.estimators.loglinear.terms import Model
from undercount.estimators.options import Options
from undercount.estimators.result import Estimate
from undercount.estimators.rows import Analysis
from undercount.estimators.table import Bools, CaptureTable, Floats, cells_of

THRESHOLD = 0.02


def sparse_stepwise(table: CaptureTable, options: Options) -> Analysis:
    """The selected model. Its default interval is a bootstrap that repeats the selection."""
    lists = len(table.lists)
    resampled = options.interval in (None, "bootstrap") and not options.point_only
    plain = replace(options, interval="log") if resampled else options
    result = analyse_model("sparse_stepwise", table, selected_pairs(table), plain)
    row = result.estimates[0]
    if resampled and row.estimate is not None:
        row = _with_bca(row, table.cells, report.in_parts(lambda t: _select(t, lists)[1]), options)
    return replace(result, estimates=(row,), models=())


def _with_bca(row: Estimate, cells: Floats, refit: report.Refit, options: Options) -> Estimate:
    """Bias-corrected and accelerated limits (Efron 1987), as the method's authors advise.

    Resampling empties small overlaps, so plain percentiles lie far too high.
    """
    size = row.estimate
    assert size is not None
    replicates = refit(resample(cells, size, options))
    spread = summarise(replicates, options.level)
    row = row.doubted(spread.note) if spread.unstable else row.noted(spread.note)
    if spread.se is None:
        return row
    found = replicates[np.isfinite(replicates)]
    bias = ndtri((np.sum(found < size) + 0.5) / (len(found) + 1))
    ends = bias + normal_quantile(options.level) * np.array([-1, 1])
    stretch = np.maximum(1 - _acceleration(cells, refit) * ends, 1e-9)
    lower, upper = np.quantile(found, ndtr(bias + ends / stretch)).tolist()
    lower, upper = min(max(lower, row.observed), size), max(upper, size)
    return replace(row, se=spread.se, lower=lower, upper=upper, interval="bootstrap")


def _acceleration(cells: Floats, refit: report.Refit) -> float:
    """The jackknife's skewness. Leaving out any one person of a cell gives the same table."""
    filled = np.flatnonzero(cells >= 1)
    left_out = refit(cells - (filled[:, np.newaxis] == np.arange(len(cells))))
    people, left_out = cells[filled][np.isfinite(left_out)], left_out[np.isfinite(left_out)]
    influence = people @ left_out / max(people.sum(), 1) - left_out
    scatter = people @ influence**2
    return float(people @ influence**3 / (6 * scatter**1.5)) if scatter > 0 else 0.0


def sparse_stepwise_draws(
    table: CaptureTable, draws: Sequence[CaptureTable], options: Options
) -> Floats:
    return fit_model(cells_of(draws), len(table.lists), selected_pairs(table)).size


def selected_pairs(table: CaptureTable) -> Model:
    lists = len(table.lists)
    chosen = _select(table.cells[np.newaxis], lists)[0][0, lists + 1 :]
    return frozenset(np.array(terms.interactions(lists, 2), dtype=int)[chosen].tolist())


def _select(tables: Floats, lists: int) -> tuple[Bools, Floats]:
    """Each table's columns and estimate. All the tables take their next step together."""
    design = terms.design_of(lists, terms.interactions(lists, 2))
    active = np.zeros((len(tables), design.matrix.shape[1]), dtype=np.bool_)
    active[:, : lists + 1] = True
    fits = fit_poisson(design, tables, active)
    sizes = fits.size.copy()
    tails = np.where(np.isnan(sizes)[:, np.newaxis], np.inf, _tail_probabilities(design, fits))
    while len(rows := np.flatnonzero(tails.min(axis=1) < THRESHOLD)):
        best = tails[rows].argmin(axis=1)
        trial = active[rows]
        trial[np.arange(len(rows)), best] = True
        fits = fit_poisson(design, tables[rows], trial)
        kept = _admissible(design, fits)
        tails[rows, best] = np.inf
        tails[rows[kept]] = _tail_probabilities(design, fits)[kept]
        active[rows[kept]], sizes[rows[kept]] = trial[kept], fits.size[kept]
    return active, sizes


def _tail_probabilities(design: Design, fits: Fits) -> Floats:
    """Per pair outside the model, the smaller Poisson tail of its overlap under the fit."""
    seen, expected = fits.batch.counts @ design.matrix, fits.fitted @ design.matrix
    at_most = gammaincc(seen + 1, expected)
    at_least = np.where(seen > 0, gammainc(np.maximum(seen, 1e-300), expected), 1)
    tails = np.minimum(at_most, at_least)
    # Tails too small for a float would tie, so those are ranked by their deviance.
    tails = np.where(tails < 1e-300, -kl_div(seen, expected), tails)
    return np.where(fits.batch.active, np.inf, tails)


def _admissible(design: Design, fits: Fits) -> Bools:
    """Whether there is one maximum, with no infinite term but those that hold nobody."""
    counts, active = fits.batch.counts, fits.batch.active
    exists = (fits.batch.live == cells_in_reach(design, counts, active)).all(axis=1)
    return exists & (fits.identified | (counts @ design.matrix == 0)).all(axis=1)
