"""Petersen's and Chapman's estimators: lists of n1 and n2 people, with m on both."""

from collections.abc import Callable
from itertools import combinations
from math import sqrt

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln, xlog1py, xlogy

from undercount.estimators.bootstrap import bootstrap
from undercount.estimators.finishing import LEAST_RECAPTURES, doubted_if_few, with_interval
from undercount.estimators.intervals import profile_limits
from undercount.estimators.options import Options
from undercount.estimators.result import Estimate
from undercount.estimators.table import CaptureTable, Floats, cell_histories

Formula = Callable[[ArrayLike, ArrayLike, ArrayLike], Floats]


def petersen(table: CaptureTable, options: Options) -> list[Estimate]:
    """n1·n2/m for each pair of lists.

    >>> table = CaptureTable.from_cells(["a", "b"], [80, 80, 20])
    >>> petersen(table, Options())[0].estimate
    500.0
    """
    return _each_pair("petersen", petersen_size, petersen_variance, table, options)


def chapman(table: CaptureTable, options: Options) -> list[Estimate]:
    """(n1+1)(n2+1)/(m+1) - 1 for each pair of lists: Petersen's without its small-sample bias."""
    return _each_pair("chapman", chapman_size, chapman_variance, table, options)


def petersen_size(n1: ArrayLike, n2: ArrayLike, m: ArrayLike) -> Floats:
    """Petersen's estimate for arrays of counts. NaN where there is no overlap."""
    n1, n2, m = _floats(n1, n2, m)
    return n1 * n2 / np.where(m > 0, m, np.nan)


def petersen_variance(n1: ArrayLike, n2: ArrayLike, m: ArrayLike) -> Floats:
    """Sekar and Deming (1949). NaN where there is no overlap."""
    n1, n2, m = _floats(n1, n2, m)
    return n1 * n2 * (n1 - m) * (n2 - m) / np.where(m > 0, m, np.nan) ** 3


def chapman_size(n1: ArrayLike, n2: ArrayLike, m: ArrayLike) -> Floats:
    """Chapman (1951), for arrays of counts. Finite even without overlap."""
    n1, n2, m = _floats(n1, n2, m)
    return (n1 + 1) * (n2 + 1) / (m + 1) - 1


def chapman_variance(n1: ArrayLike, n2: ArrayLike, m: ArrayLike) -> Floats:
    """Seber (1970)."""
    n1, n2, m = _floats(n1, n2, m)
    return (n1 + 1) * (n2 + 1) * (n1 - m) * (n2 - m) / ((m + 1) ** 2 * (m + 2))


def _floats(*counts: ArrayLike) -> list[Floats]:
    return [np.asarray(count, dtype=np.float64) for count in counts]


def _each_pair(
    name: str, size: Formula, variance: Formula, table: CaptureTable, options: Options
) -> list[Estimate]:
    histories = cell_histories(len(table.lists))
    rows = []
    for first, second in combinations(range(len(table.lists)), 2):
        cells = np.bincount(histories[:, first] + 2 * histories[:, second], table.cells, 4)[1:]
        lists = table.lists[first], table.lists[second]
        rows.append(_one_pair(name, size, variance, lists, np.asarray(cells, float), options))
    return rows


def _one_pair(
    name: str,
    size: Formula,
    variance: Formula,
    lists: tuple[str, str],
    cells: Floats,
    options: Options,
) -> Estimate:
    n1, n2, m = _margins(cells)
    observed, model = float(cells.sum()), " + ".join(lists)
    if min(n1, n2) <= 0:
        return Estimate.refused(name, observed, f"List {lists[int(n1 > 0)]} is empty.", model)
    if m < LEAST_RECAPTURES:
        reason = f"There is no overlap: nobody is on both {lists[0]} and {lists[1]}."
        return Estimate.refused(name, observed, reason, model)
    estimate = max(float(size(n1, n2, m)), observed)
    se = sqrt(variance(n1, n2, m))
    row = Estimate(estimator=name, model=model, observed=observed, estimate=estimate, se=se)
    return with_interval(
        doubted_if_few(row, float(m), "people on both lists"),
        options,
        "profile",
        profile=lambda: profile_limits(
            lambda unseen: _log_likelihood(cells, unseen), observed, estimate, options.level
        ),
        bootstrap=lambda: bootstrap(lambda drawn: size(*_margins(drawn)), cells, estimate, options),
    )


def _margins(cells: Floats) -> tuple[Floats, Floats, Floats]:
    return cells[..., 0] + cells[..., 2], cells[..., 1] + cells[..., 2], cells[..., 2]


def _log_likelihood(cells: Floats, unseen: Floats) -> Floats:
    """The multinomial likelihood of two independent lists, at their best capture chances."""
    size = cells.sum() + unseen
    height = gammaln(size + 1) - gammaln(unseen + 1)
    for listed in _margins(cells)[:2]:
        chance = np.minimum(listed / size, 1)
        height += xlogy(listed, chance) + xlog1py(np.maximum(size - listed, 0), -chance)
    return height
