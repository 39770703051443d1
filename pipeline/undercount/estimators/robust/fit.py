"""The robust design fitted to one table, with its variances and its bootstrap.

Given who is on a list, their periods on it are independent of the other lists. So the sampling
error has separate parts: that of the counts by list, and that of each list's chance q_l. Both the
variances and the bootstrap use this, and neither has to visit every list-by-period history.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from undercount.errors import InputError
from undercount.estimators.bootstrap import resample
from undercount.estimators.finishing import LEAST_RECAPTURES
from undercount.estimators.options import Options
from undercount.estimators.robust.reach import Tally, Trap, features, reach
from undercount.estimators.robust.sizes import RobustSizes, products_over_sets
from undercount.estimators.table import Bools, CaptureTable, Floats, cell_histories

# Beyond this many patterns of periods, a list's rarer ones are resampled in groups.
_COMMON_PATTERNS = 64


@dataclass(frozen=True, eq=False)
class ListFit:
    """Step 1 for one list.

    Attributes:
        name: The list's name.
        counts: The people in each group, which is one pattern of periods or several alike.
        profiles: Groups by `features`: their mean over the group's people.
        trap: The list's trap response.
        small_counts: Whether to use Chapman's form.
    """

    name: str
    counts: Floats
    profiles: Floats
    trap: Trap
    small_counts: bool

    @cached_property
    def tally(self) -> Tally:
        return Tally.from_totals(self.counts @ self.profiles)

    @cached_property
    def evidence(self) -> float:
        """The repeats on which the list's estimate rests."""
        return float(self.tally.evidence(self.trap))

    @cached_property
    def chance(self) -> float:
        """q_l, or NaN if the list has no repeats to tell it."""
        return float(self.chances(self.counts)) if self.evidence >= LEAST_RECAPTURES else np.nan

    @cached_property
    def log_variance(self) -> float:
        """The variance of log q_l given the list's size, by the delta method."""
        if np.isnan(self.chance):
            return np.nan
        step = 1e-5 * self.evidence
        nudged = self.chances(self.counts + step * np.eye(len(self.counts)))
        slopes = np.log(nudged / self.chance) / step
        return float(self.counts @ (slopes - np.average(slopes, weights=self.counts)) ** 2)

    def chances(self, counts: Floats) -> Floats:
        """q_l for a batch of counts by group."""
        tally = Tally.from_totals(counts @ self.profiles)
        return tally.people / reach(tally, self.trap, small_counts=self.small_counts)

    def resampled_chances(self, people: Floats, generator: np.random.Generator) -> Floats:
        """q_l for replicates in which the list holds these numbers of people."""
        if np.isnan(self.chance):
            return np.full(len(people), np.nan)
        drawn = generator.multinomial(people.astype(np.int64), self.counts / self.counts.sum())
        return self.chances(drawn.astype(np.float64))


@dataclass(frozen=True, eq=False)
class RobustFit:
    """All four steps for one table."""

    lists: tuple[ListFit, ...]
    sizes: RobustSizes

    @classmethod
    def of(cls, table: CaptureTable, options: Options) -> Self:
        lists = tuple(
            ListFit(
                name,
                *_grouped(table.histories[:, index], table.counts),
                _trap(name, options),
                options.small_counts,
            )
            for index, name in enumerate(table.lists)
        )
        return cls(lists, RobustSizes(table.cells, np.array([fit.chance for fit in lists])))

    @cached_property
    def total_variance(self) -> float:
        """Var(N): that of a Horvitz-Thompson sum, plus that which each q_l passes on."""
        sizes, held = self.sizes, cell_histories(len(self.lists))
        variance = max(float(sizes.cells @ sizes.weights**2 - sizes.total), 0.0)
        for index, fit in enumerate(self.lists):
            factors = 1 - 1 / sizes.chances
            factors[index] = 1 / fit.chance
            slope = float((sizes.cells * held[:, index]) @ products_over_sets(factors))
            variance += slope**2 * fit.log_variance
        return variance

    @cached_property
    def intersection_variances(self) -> Floats:
        """Var(N_S) for each set of lists, in the cells' order."""
        estimates, held = self.sizes.intersections, cell_histories(len(self.lists))
        passed_on = np.where(held, [fit.log_variance for fit in self.lists], 0).sum(axis=1)
        binomial = estimates * (1 / products_over_sets(self.sizes.chances) - 1)
        return np.maximum(binomial + estimates**2 * passed_on, 0)

    def replicates(self, options: Options) -> RobustSizes:
        """Resample the histories by list, then the periods of the people on each list."""
        generator = np.random.default_rng(options.seed)
        cells = resample(self.sizes.cells, float(self.sizes.total), options, generator)
        people = cells @ cell_histories(len(self.lists))
        chances = [
            fit.resampled_chances(people[:, index], generator)
            for index, fit in enumerate(self.lists)
        ]
        return replace(self.sizes, cells=cells, chances=np.stack(chances, axis=-1))


def _trap(name: str, options: Options) -> Trap:
    if options.trap_response == "estimate":
        return "estimate"
    response = options.trap_response.get(name, 1.0)
    if not 0 < response < np.inf:
        raise InputError(f"the trap response of list {name!r} must be a number above 0")
    return response


def _grouped(patterns: Bools, counts: Floats) -> tuple[Floats, Floats]:
    """One list's people by pattern of periods: the groups' counts and mean features.

    Rare patterns are pooled with those that have as many appearances and as many consecutive ones.
    That keeps every total, and all the variation in repeats.
    """
    distinct, people = _distinct(patterns, counts)
    found = features(distinct)
    periods = patterns.shape[1]
    group = distinct.sum(axis=1) * periods + found[:, periods + 1 :].sum(axis=1)
    common = np.argsort(-people, kind="stable")[:_COMMON_PATTERNS]
    group[common] = -1 - np.arange(len(common))
    labels, group = np.unique(group, return_inverse=True)
    totals = np.column_stack([np.bincount(group, people * f, len(labels)) for f in found.T])
    return totals[:, 0].astype(np.float64), totals / totals[:, :1]


def _distinct(patterns: Bools, counts: Floats) -> tuple[Bools, Floats]:
    """The patterns that someone has, in an order that the rows' order does not affect."""
    rows = np.flatnonzero(patterns.any(axis=1) & (counts > 0))
    packed = np.ascontiguousarray(np.packbits(patterns[rows], axis=1))
    width = -(-packed.shape[1] // 8) * 8
    packed = np.pad(packed, [(0, 0), (0, width - packed.shape[1])])
    # Whole numbers sort several times faster than bytes, and hold up to 64 periods.
    keys = packed.view(np.uint64 if width == 8 else f"V{width}").ravel()
    distinct, inverse = np.unique(keys, return_inverse=True)
    bits = np.unpackbits(distinct.view(np.uint8).reshape(-1, width), axis=1)
    people = np.bincount(inverse, counts[rows], len(distinct)).astype(np.float64)
    return bits[:, : patterns.shape[1]].astype(np.bool_), people
