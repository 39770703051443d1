"""The two bootstraps of a table of counts, with all replicates drawn at once.

`observed` resamples the people seen (Norris and Pollock 1996, method 1). That holds their number
fixed and leaves out its variance, so `full`, the default, resamples the whole estimated population
and then hides the unseen cell again.
"""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from undercount.estimators.options import Options
from undercount.estimators.table import Floats


@dataclass(frozen=True, kw_only=True)
class Spread:
    """What the replicates say about an estimate.

    Attributes:
        se: The standard deviation of the replicates that have an estimate. None, like the limits,
            if fewer than two have one.
        lower: Their lower percentile.
        upper: Their upper percentile.
        replicates: The replicates drawn.
        failed: The replicates without an estimate.
        unstable: Whether those would fill a tail of the interval, so that a limit is unknown.
    """

    se: float | None
    lower: float | None
    upper: float | None
    replicates: int
    failed: int
    unstable: bool

    @property
    def note(self) -> str:
        """The failed replicates in words, or nothing if there were none."""
        if not self.failed:
            return ""
        count = f"{self.failed:,} of {self.replicates:,} bootstrap replicates had no estimate"
        return f"{count}, so the interval may be too narrow." if self.unstable else f"{count}."


def resample(
    counts: Floats, size: float, options: Options, generator: np.random.Generator | None = None
) -> Floats:
    """Draw replicates by cells from the `counts` of a population estimated at `size` people."""
    generator = generator or np.random.default_rng(options.seed)
    observed = float(counts.sum())
    unseen = max(size - observed, 0.0) if options.bootstrap == "full" else 0.0
    # numpy draws cell by cell, so empty cells are skipped: sparse tables are mostly empty.
    filled = np.flatnonzero(counts)
    replicates = np.zeros((options.replicates, len(counts)))
    if len(filled):
        shares = np.append(counts[filled], unseen) / (observed + unseen)
        people = min(max(round(observed + unseen), 1), np.iinfo(np.int64).max)
        replicates[:, filled] = generator.multinomial(people, shares, options.replicates)[:, :-1]
    return replicates


def summarise(
    estimates: Floats, level: float, *, floor: float = 0.0, centre: float | None = None
) -> Spread:
    """Take percentile limits, none below `floor`. NaN or infinity marks a failed replicate.

    Given the table's own estimate as `centre`, the percentiles are corrected for bias.
    """
    found = estimates[np.isfinite(estimates)]
    failed = len(estimates) - len(found)
    tail = (1 - level) / 2
    se = lower = upper = None
    if len(found) >= 2:
        se = float(found.std(ddof=1))
        shares = [tail, 1 - tail] if centre is None else _bias_corrected(found, centre, tail)
        lower, upper = np.maximum(np.quantile(found, shares), floor).tolist()
    return Spread(
        se=se,
        lower=lower,
        upper=upper,
        replicates=len(estimates),
        failed=failed,
        unstable=se is None or failed > tail * len(estimates),
    )


def bootstrap(
    statistic: Callable[[Floats], Floats], counts: Floats, size: float, options: Options
) -> Spread:
    """Bootstrap a population size, whose limits cannot lie below the number observed.

    Args:
        statistic: Maps replicates by cells to one estimate each, NaN where there is none.
        counts: The people in each observable cell.
        size: The estimate from `counts`.
        options: The kind of bootstrap, the replicates, the level and the seed.
    """
    estimates = statistic(resample(counts, size, options))
    return summarise(estimates, options.level, floor=float(counts.sum()))


def _bias_corrected(found: Floats, centre: float, tail: float) -> list[float]:
    """Efron's shift of the percentiles, by how far the replicates' median is from the estimate."""
    normal = NormalDist()
    # Ties count half, and one is added so that the share is never 0 or 1.
    below = (np.count_nonzero(found < centre) + np.count_nonzero(found <= centre) + 1) / 2
    shift = 2 * normal.inv_cdf(float(below) / (len(found) + 1))
    return [normal.cdf(shift + normal.inv_cdf(share)) for share in (tail, 1 - tail)]
