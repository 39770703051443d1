"""How far the overlap of two lists falls short of what their own repeats lead one to expect.

If list m holds a share q_m of the people in its reach, and a share s of list l's people, then it
reaches a = s / q_m of list l's sub-population. With b for the other way round, the classic estimate
N_l·N_m / N_lm is 1 / (1 - (1 - a)(1 - b)) times their union: the pair's *inflation*.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from undercount.diagnostics.counts import fit_independence, independence_size, patterns_on
from undercount.estimators import running
from undercount.estimators.options import Options
from undercount.estimators.registry import ESTIMATORS
from undercount.estimators.robust.reach import Tally, Trap, reach
from undercount.estimators.robust.sizes import RobustSizes
from undercount.estimators.table import CaptureTable, Floats, Stratum, cell_histories

Pair = tuple[int, int]

_REPLICATES = 1000
_MISFIT = 0.05


@dataclass(frozen=True)
class Reach:
    """The robust design's view of one table, or of a batch along the leading axis."""

    sizes: RobustSizes

    @classmethod
    def of(cls, table: CaptureTable, traps: Sequence[Trap]) -> Self:
        """The point estimates."""
        patterns = [patterns_on(table, index) for index in range(len(table.lists))]
        return cls(RobustSizes(table.cells, _chances(patterns, traps)))

    @classmethod
    def allowing_for_regulars(cls, table: CaptureTable, seed: int) -> Self:
        """The point estimates, with a list's reach raised where it has its regulars.

        That is where its periods, three or more, are not independent, and where Darroch's
        heterogeneity model or the model of a lasting trap response gives clearly more people.
        """
        chances = cls.of(table, [1.0] * len(table.lists)).sizes.chances.copy()
        names = [str(period) for period in range(table.periods)]
        for index, people in enumerate(table.sizes):
            periods = CaptureTable.from_cells(names, patterns_on(table, index))
            fit = fit_independence(periods, seed)
            if isinstance(fit, str) or fit.p_value(fit.deviances) > _MISFIT:
                continue
            for name in ("mth_darroch", "mb"):
                (row,) = running.run(ESTIMATORS[name], periods, Options(interval="log")).estimates
                if row.estimate and row.lower and row.lower > people / chances[index]:
                    chances[index] = people / row.estimate
        return cls(RobustSizes(table.cells, chances))

    @classmethod
    def resampled(cls, stratum: Stratum, table: CaptureTable, options: Options) -> Self:
        """A Bayesian bootstrap (Rubin 1981) over the linkage draws, for the lists of `table`.

        Who is on which list and when they came are independent under the robust design, so each is
        drawn from its own small table.
        """
        generator = np.random.default_rng(options.seed)
        kept = [stratum.table.lists.index(name) for name in table.lists]
        draws = [
            CaptureTable(table.lists, draw.histories[:, kept], draw.counts)
            for draw in stratum.draws
        ] or [table]
        turns = np.arange(_REPLICATES) % len(draws)
        # Half a person on each pair keeps an empty overlap from passing for certainty.
        prior = 0.5 * (cell_histories(len(kept)).sum(axis=1) == 2)
        cells = generator.gamma(np.array([draw.cells + prior for draw in draws])[turns])
        patterns = [
            generator.gamma(np.array([patterns_on(draw, index) for draw in draws])[turns])
            for index in range(len(kept))
        ]
        return cls(RobustSizes(cells, _chances(patterns, stated_traps(table, options))))

    @cached_property
    def _intersections(self) -> Floats:
        return self.sizes.intersections

    def by_all(self, *lists: int) -> Floats:
        """N_S: the people whom all these lists reach."""
        return self._intersections[..., sum(1 << index for index in lists) - 1]

    def shared(self, pair: Pair) -> Floats:
        """N11/N: of the people whom either list reaches, the share whom both do. At most 1."""
        both, first, second = self.by_all(*pair), self.by_all(pair[0]), self.by_all(pair[1])
        return both / np.maximum(first + second - both, both)

    def inflation(self, pair: Pair, overlap_scale: float = 1.0) -> Floats:
        """The pair's classic estimate over their union, were the overlap scaled. At least 1."""
        both = self.by_all(*pair) * overlap_scale
        a, b = (np.minimum(both / self.by_all(index), 1) for index in pair)
        return 1 / np.maximum(1 - (1 - a) * (1 - b), 1e-9)

    def overall_inflation(self) -> Floats:
        """The independence estimate from all lists over the robust design's."""
        histories = cell_histories(self.sizes.chances.shape[-1])
        union = np.maximum(self.sizes.total, self.sizes.reached.max(axis=-1))
        return independence_size(histories, self.sizes.cells) / union

    def reached_by_neither(self, pair: Pair, third: int) -> Floats:
        """The share of a third list's sub-population that neither of the pair reaches.

        Below zero, both lists reach most of it and yet share few people. Dependence can do that,
        and partial coverage cannot.
        """
        either = sum(self.by_all(index, third) for index in pair) - self.by_all(*pair, third)
        return 1 - either / self.by_all(third)


def stated_traps(table: CaptureTable, options: Options) -> list[Trap]:
    """Each list's trap response as the study states it."""
    stated = options.trap_response
    if isinstance(stated, str):
        return ["estimate" if table.periods > 2 else 1.0] * len(table.lists)
    return [stated.get(name, 1.0) for name in table.lists]


def overlap_across_periods(table: CaptureTable, pair: Pair) -> float:
    """How much two lists overlap in different periods, relative to all pairs of periods.

    Above 1, they exclude each other within a period, and their overlap understates their reach.
    """
    first, second = (table.histories[:, index] for index in pair)
    found = (first.T * table.counts) @ second
    expected = np.outer(table.counts @ first, table.counts @ second)
    apart = ~np.eye(table.periods, dtype=np.bool_)
    if not (found.sum() and expected[apart].sum()):
        return 1.0
    return float(found[apart].sum() / expected[apart].sum() * expected.sum() / found.sum())


def _chances(patterns: Sequence[Floats], traps: Sequence[Trap]) -> Floats:
    histories = cell_histories(patterns[0].shape[-1].bit_length())
    tallies = [Tally.of(histories, people) for people in patterns]
    chances = [
        tally.people / reach(tally, trap) for tally, trap in zip(tallies, traps, strict=True)
    ]
    return np.stack(chances, axis=-1)
