"""The simulations of "Exploring Capture Recapture Methods": its tables 2 to 4 and its figure 3."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from undercount.estimators.bootstrap import resample
from undercount.estimators.options import Options
from undercount.estimators.sample_coverage import coverage_sizes
from undercount.estimators.table import Floats
from undercount.estimators.two_lists import petersen_size, petersen_variance
from undercount.simulation.limits import require_run
from undercount.simulation.published.comparison import Comparison, Figure

SIZE = 500
_RESAMPLES = 100
_LARGE_DIFFERENCE = 25_000
# The table, the lists' fixed sizes, and the published median, mean and standard deviation.
_FIXED = (
    (2, (100, 100, 100), (500.00, 504.95, 50.50)),
    (2, (100, 100), (500.00, 518.18, 107.96)),
    (2, (150, 150), (500.00, 506.22, 56.98)),
    (3, (50, 50, 50), (510.71, 527.08, 137.17)),
    (3, (100, 100, 100), (500.00, 504.95, 50.50)),
    (3, (200, 200, 200), (500.78, 501.17, 18.19)),
)
# Table 4: list 2's chance for the people on list 1. Every other chance is 0.2.
_DEPENDENT = (
    (0.2, (498.64, 518.49, 101.95)),
    (0.5, (259.77, 262.02, 24.30)),
    (0.7, (213.87, 214.87, 15.22)),
)


@dataclass(frozen=True, kw_only=True)
class SampleCoverageRow:
    """One column of the text's tables: the estimates of 500 under one setting."""

    table: int
    setting: str
    median: Comparison
    mean: Comparison
    sd: Comparison


@dataclass(frozen=True, kw_only=True)
class VarianceRow:
    """One way to estimate the variance of Petersen's estimate, from two lists of 100.

    Attributes:
        method: `formula`, or the `observed` or `full` bootstrap with 100 resamples.
        median: The median variance that it gives.
        correlation: With the formula's. The text has 0.93 for `observed`.
        above_formula: The share of studies in which it exceeds the formula's.
        far_above_formula: The share in which they differ by over 25,000. The text has 9 studies.
    """

    method: str
    median: float
    correlation: float | None = None
    above_formula: float | None = None
    far_above_formula: float | None = None


@dataclass(frozen=True, kw_only=True)
class SampleCoverageTables:
    """The tables, and the estimated variances beside the estimates' actual variance."""

    rows: tuple[SampleCoverageRow, ...]
    variances: tuple[VarianceRow, ...]
    actual_variance: float


def sample_coverage_tables(*, replicates: int = 1000, seed: int = 0) -> SampleCoverageTables:
    """Run the text's simulations, with `replicates` studies of each setting. It has 1,000."""
    require_run(replicates, seed)
    rows = []
    for table, sizes, published in _FIXED:
        cells = fixed_lists(sizes, replicates, np.random.default_rng([seed, *sizes]))
        rows.append(_row(table, f"{len(sizes)} lists, p = {sizes[0] / SIZE:g}", cells, published))
    generator = np.random.default_rng(seed)
    for again, published in _DEPENDENT:
        chances = [0.2 * (1 - again), 0.8 * 0.2, 0.2 * again, 0.8 * 0.8]
        cells = generator.multinomial(SIZE, chances, replicates)[:, :-1].astype(np.float64)
        rows.append(_row(4, f"2 lists, p = {again:g} if on list 1", cells, published))
    cells = fixed_lists((100, 100), replicates, generator)
    return SampleCoverageTables(
        rows=tuple(rows),
        variances=_variances(cells, generator),
        actual_variance=float(np.nanvar(_petersen(cells), ddof=1)),
    )


def fixed_lists(sizes: Sequence[int], replicates: int, generator: np.random.Generator) -> Floats:
    """Replicates by cells, for lists that are simple random samples of these sizes."""
    cells = np.full((1, replicates), SIZE)
    for size in sizes:
        taken, wanted, others = np.zeros_like(cells), np.full(replicates, size), cells.sum(axis=0)
        for index, people in enumerate(cells):
            others = others - people
            taken[index] = generator.hypergeometric(people, others, wanted)
            wanted = wanted - taken[index]
        cells = np.vstack([cells - taken, taken])
    return cells[1:].T.astype(np.float64)


def _row(table: int, setting: str, cells: Floats, published: Sequence[float]) -> SampleCoverageRow:
    estimates = coverage_sizes(cells).independent
    estimates = estimates[np.isfinite(estimates)]
    median, mean, sd = (
        statistic(estimates).beside(figure, 0.01)
        for statistic, figure in zip(
            (Figure.median, Figure.mean, Figure.sd), published, strict=True
        )
    )
    return SampleCoverageRow(table=table, setting=setting, median=median, mean=mean, sd=sd)


def _margins(cells: Floats) -> tuple[Floats, Floats, Floats]:
    only_first, only_second, both = cells.T
    return only_first + both, only_second + both, both


def _petersen(cells: Floats) -> Floats:
    return petersen_size(*_margins(cells))


def _variances(cells: Floats, generator: np.random.Generator) -> tuple[VarianceRow, ...]:
    formula = petersen_variance(*_margins(cells))
    rows = [VarianceRow(method="formula", median=float(np.median(formula)))]
    for options in (
        Options(bootstrap="observed", replicates=_RESAMPLES),
        Options(bootstrap="full", replicates=_RESAMPLES),
    ):
        drawn = (
            resample(counts, size, options, generator)
            for counts, size in zip(cells, _petersen(cells), strict=True)
        )
        variances = np.array([np.nanvar(_petersen(each), ddof=1) for each in drawn])
        row = VarianceRow(
            method=options.bootstrap,
            median=float(np.median(variances)),
            correlation=float(np.corrcoef(formula, variances)[0, 1]),
            above_formula=float(np.mean(variances > formula)),
            far_above_formula=float(np.mean(abs(variances - formula) > _LARGE_DIFFERENCE)),
        )
        rows.append(row)
    return tuple(rows)
