"""The graphical average as an estimator: its range, its summary, and when not to trust it."""

from math import ceil

import numpy as np

from undercount.errors import InputError
from undercount.estimators.finishing import LEAST_RECAPTURES, doubted_if_few
from undercount.estimators.graphical.graphs import decomposable_graphs
from undercount.estimators.graphical.posterior import Posterior
from undercount.estimators.options import Options
from undercount.estimators.result import Estimate
from undercount.estimators.sample_coverage import coverage_sizes
from undercount.estimators.table import CaptureTable

NAME = "graphical_average"
# Six lists have 18,154 decomposable graphs, and seven have 617,675.
MOST_LISTS = 6
_WIDER = 10
_TOLERATED_SHIFT = 0.1


def graphical_average(table: CaptureTable, options: Options) -> Estimate:
    """The posterior median and central interval, over all decomposable graphical models."""
    observed, lists = table.observed, len(table.lists)
    if not 3 <= lists <= MOST_LISTS:
        return Estimate.refused(NAME, observed, f"This needs 3 to {MOST_LISTS} lists.")
    if table.overlap < LEAST_RECAPTURES:
        reason = "There is no overlap, so the answer would come from the prior alone."
        return Estimate.refused(NAME, observed, reason)
    most = _most_unseen(table, options)
    posterior, tail = Posterior.of(table.cells, 1, most), (1 - options.level) / 2
    lower, median, upper = (observed + posterior.quantile(at) for at in (tail, 0.5, 1 - tail))
    row = Estimate(
        estimator=NAME,
        model=f"{len(decomposable_graphs(lists)):,} decomposable graphs",
        observed=observed,
        estimate=median,
        se=posterior.sd,
        lower=lower,
        upper=upper,
        interval="posterior",
    )
    wider = posterior.extended(Posterior.of(table.cells, most + 1, most * _WIDER))
    freed = observed + wider.quantile(1 - tail)
    if freed > upper * (1 + _TOLERATED_SHIFT) or wider.quantile(1 - tail) > most:
        row = row.doubted(
            f"The posterior leans on the end of its range, {most:,} unseen: "
            f"with {_WIDER} times that, the upper limit would be {freed:,.0f}.",
        )
    return doubted_if_few(row, table.overlap, "people on several lists")


def _most_unseen(table: CaptureTable, options: Options) -> int:
    """30 unseen for each one seen, or five times what independent lists imply if that is more."""
    if options.max_unseen is None:
        implied = np.nan_to_num(coverage_sizes(table.cells).independent - table.observed)
        return ceil(max(30 * table.observed, 5 * float(implied)))
    if options.max_unseen < 1:
        raise InputError("max_unseen must be 1 or more")
    return options.max_unseen
