"""`sparse_stepwise`: pairs chosen by their overlaps' tail probabilities, for lists that barely meet.

Chan, Silverman and Vincent (2021). A pair of lists with no overlap may take an interaction of minus
infinity, which removes its cells.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import gammainc, gammaincc, kl_div

from undercount.estimators.loglinear import terms
from undercount.estimators.loglinear.existence import cells_in_reach
from undercount.estimators.loglinear.hierarchical import analyse_model, fit_model
from undercount.estimators.loglinear.newton import Design
from undercount.estimators.loglinear.poisson import Fits, fit_poisson
from undercount.estimators.loglinear.terms import Model
from undercount.estimators.options import Options
from undercount.estimators.rows import Analysis
from undercount.estimators.table import Bools, CaptureTable, Floats, cells_of

THRESHOLD = 0.02


def sparse_stepwise(table: CaptureTable, options: Options) -> Analysis:
    """The selected model. Its default interval is a bootstrap that repeats the selection."""
    lists = len(table.lists)
    result = analyse_model(
        "sparse_stepwise",
        table,
        selected_pairs(table),
        replace(options, interval=options.interval or "bootstrap"),
        lambda tables: _select(tables, lists)[1],
    )
    return replace(result, models=())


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
    """Whether the maximum exists and is unique, with no infinite term but those that hold nobody."""
    counts, active = fits.batch.counts, fits.batch.active
    exists = (fits.batch.live == cells_in_reach(design, counts, active)).all(axis=1)
    return exists & (fits.identified | (counts @ design.matrix == 0)).all(axis=1)
