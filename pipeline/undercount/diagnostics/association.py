"""Odds ratios and tests of two-by-two tables. Counts corrected for linkage need not be whole."""

from dataclasses import dataclass
from math import exp, sqrt

import numpy as np
from scipy.special import gammaln, ndtr

from undercount.estimators.intervals import normal_quantile
from undercount.estimators.table import Bools, Floats

# Beyond this variance of a cell, the normal tail is as good as the exact one.
_EXACT_BELOW = 400


@dataclass(frozen=True)
class Association:
    """An odds ratio with its limits, and the one-sided p-values of it being above and below 1."""

    odds_ratio: float
    lower: float
    upper: float
    p_above: float
    p_below: float

    @property
    def p_value(self) -> float:
        return min(1.0, 2 * min(self.p_above, self.p_below))


def cross(first: Bools, second: Bools, counts: Floats) -> Floats:
    """The people with both traits, the first only, the second only, and neither."""
    return np.bincount(2 * ~first + ~second, counts, 4).astype(np.float64)


def association(tables: Floats, level: float) -> Association | None:
    """The odds ratio common to `tables` (rows as from `cross`). None if a margin is empty in all.

    The estimate is Mantel and Haenszel's (1959), with the variance of Robins, Breslow and
    Greenland (1986). One small table gets Fisher's exact test with a mid-p value.
    """
    a, b, c, d = np.reshape(tables, (-1, 4)).T
    informative = np.minimum.reduce([a + b, c + d, a + c, b + d]) >= 1
    if not informative.any():
        return None
    cells = np.array([a, b, c, d])[:, informative]
    p_above, p_below = _tails(cells)
    a, b, c, d = cells
    if min((a * d).sum(), (b * c).sum()) < 0.5:
        a, b, c, d = cells + 0.5 / cells.shape[1]
    n = a + b + c + d
    r, s, p, q = a * d / n, b * c / n, (a + d) / n, (b + c) / n
    variance = (
        (p * r).sum() / r.sum() ** 2
        + (p * s + q * r).sum() / (r.sum() * s.sum())
        + (q * s).sum() / s.sum() ** 2
    ) / 2
    ratio, factor = float(r.sum() / s.sum()), exp(normal_quantile(level) * sqrt(variance))
    return Association(ratio, ratio / factor, ratio * factor, p_above, p_below)


def _tails(cells: Floats) -> tuple[float, float]:
    a, b, c, d = cells
    n = a + b + c + d
    variance = float(((a + b) * (c + d) * (a + c) * (b + d) / (n * n * (n - 1))).sum())
    if len(a) == 1 and variance < _EXACT_BELOW:
        return _exact_tails(*np.rint(cells[:, 0]))
    excess = float((a - (a + b) * (a + c) / n).sum())
    spread = sqrt(variance)
    return float(ndtr((0.5 - excess) / spread)), float(ndtr((0.5 + excess) / spread))


def _exact_tails(a: float, b: float, c: float, d: float) -> tuple[float, float]:
    # With the margins fixed, moving `shift` people onto the diagonal gives every other table.
    shift = np.arange(-min(a, d, _EXACT_BELOW), min(b, c, _EXACT_BELOW) + 1)
    log_chances = -gammaln(np.array([a + shift, b - shift, c - shift, d + shift]) + 1).sum(axis=0)
    chances = np.exp(log_chances - log_chances.max())
    chances /= chances.sum()
    half = chances[shift == 0].sum() / 2
    return float(chances[shift > 0].sum() + half), float(chances[shift < 0].sum() + half)
