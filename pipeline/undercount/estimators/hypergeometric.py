"""Samples of fixed size, each marking those it finds: the hypergeometric likelihood.

Sample j takes n_j of N people, of whom M_j are already marked, and finds m_j marked. The product
over samples of C(M_j, m_j)·C(N - M_j, n_j - m_j)/C(N, n_j) is proportional to
N!/(N - n)!/Π C(N, n_j) (Darroch 1958), so the order of the samples does not matter.
"""

from collections.abc import Callable
from math import ceil, floor, sqrt

import numpy as np
from scipy.special import gammaln

from undercount.estimators.bootstrap import bootstrap
from undercount.estimators.finishing import LEAST_RECAPTURES, doubted_if_few, with_interval
from undercount.estimators.intervals import Profile, normal_quantile
from undercount.estimators.options import Options
from undercount.estimators.result import Estimate
from undercount.estimators.robust.reach import Tally, reach
from undercount.estimators.table import CaptureTable, Floats, cell_histories

NAME = "hypergeometric"


def hypergeometric(table: CaptureTable, options: Options) -> Estimate:
    """The whole number with the highest likelihood, taking each list as one sample.

    >>> hypergeometric(CaptureTable.from_cells(["a", "b"], [6, 11, 4]), Options()).estimate
    37.0
    """
    observed = table.observed
    if table.overlap < LEAST_RECAPTURES:
        reason = "There is no overlap, so the likelihood rises for ever with the size."
        return Estimate.refused(NAME, observed, reason)
    estimate = float(hypergeometric_size(table.cells))
    row = Estimate(estimator=NAME, observed=observed, estimate=estimate, se=_se(table))
    return with_interval(
        doubted_if_few(row, table.overlap, "people on several lists"),
        options,
        "profile",
        profile=lambda: _likelihood_limits(table, estimate, options.level),
        bootstrap=lambda: bootstrap(hypergeometric_size, table.cells, estimate, options),
    )


def hypergeometric_size(cells: Floats) -> Floats:
    """The estimate from `cells` (..., 2^k - 1). NaN where there is no overlap."""
    # Where the root is whole it ties with the number below. The textbook takes the root.
    return np.maximum(np.floor(_root(cells) * (1 + 1e-12)), cells.sum(axis=-1))


def _root(cells: Floats) -> Floats:
    """Where L(N) = L(N - 1): that is 1 - n/N = Π(1 - n_j/N), as for the periods of one list."""
    return reach(Tally.of(cell_histories(cells.shape[-1].bit_length()), cells))


def _se(table: CaptureTable) -> float:
    """Darroch's (1958) large-sample standard error."""
    size, observed = float(_root(table.cells)), table.observed
    if size - observed <= 1e-9 * observed:
        return 0.0
    # 1/(N - n) + (k - 1)/N - Σ 1/(N - n_j), arranged so that less cancels.
    information = (observed / (size - observed) - (table.sizes / (size - table.sizes)).sum()) / size
    return sqrt(1 / information)


def _likelihood_limits(table: CaptureTable, estimate: float, level: float) -> Profile:
    """The least and the greatest whole sizes whose log-likelihood is within z²/2 of the highest."""
    observed, samples = table.observed, np.minimum(table.sizes, table.observed)

    def height(size: float) -> float:
        drawn = (gammaln(size + 1) - gammaln(size - samples + 1)).sum()
        return float(gammaln(size + 1) - gammaln(size - observed + 1) - drawn)

    least = height(estimate) - normal_quantile(level) ** 2 / 2

    def plausible(size: int) -> bool:
        return height(float(size)) >= least

    beyond = 2 * ceil(estimate)
    while plausible(beyond):
        if beyond > 1e15:
            return Profile(estimate, observed, np.inf)
        beyond *= 2
    lower = _last(plausible, ceil(estimate), ceil(observed) - 1)
    return Profile(estimate, lower, _last(plausible, floor(estimate), beyond))


def _last(holds: Callable[[int], bool], inside: int, outside: int) -> int:
    """The whole number nearest to `outside` that `holds`, by bisection."""
    while abs(outside - inside) > 1:
        middle = (inside + outside) // 2
        inside, outside = (middle, outside) if holds(middle) else (inside, middle)
    return inside
