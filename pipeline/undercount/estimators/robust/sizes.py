"""The robust design's point estimates, for a batch of tables at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from undercount.estimators.robust.reach import Tally, Trap, reach
from undercount.estimators.table import Bools, Floats, cell_histories


@dataclass(frozen=True)
class RobustSizes:
    """Steps 2 to 4 of the robust design. Leading axes are a batch, and NaN means no estimate.

    Attributes:
        cells: The people with each history by list, in the order of `CaptureTable.cells`.
        chances: Per list, the chance q_l that someone whom it reaches appears on it.
    """

    cells: Floats
    chances: Floats

    @property
    def weights(self) -> Floats:
        """Per cell, the people that each one seen stands for: 1 - Π(1 - 1/q_l) over their lists."""
        return 1 - products_over_sets(1 - 1 / self.chances)

    @property
    def total(self) -> Floats:
        """N, the people whom at least one list can reach."""
        return (self.cells * self.weights).sum(axis=-1)

    @property
    def intersections(self) -> Floats:
        """N_S, the people whom all the lists of S can reach, for each set S in the cells' order."""
        return people_on_all(self.cells) / products_over_sets(self.chances)

    @property
    def reached(self) -> Floats:
        """N_l for each list."""
        return self.cells @ cell_histories(self.chances.shape[-1]) / self.chances

    @property
    def common(self) -> Floats:
        """The people whom every list can reach: N11 for two lists."""
        return self.cells[..., -1] / self.chances.prod(axis=-1)


def robust_sizes(
    histories: Bools,
    counts: Floats,
    *,
    trap: Trap | Sequence[Trap] = 1.0,
    small_counts: bool = False,
) -> RobustSizes:
    """Estimate from `counts` (..., rows) of people with `histories` (rows by lists by periods).

    Args:
        histories: Rows that no list holds are ignored.
        counts: One table, or a batch.
        trap: The trap response of all lists or of each, or `estimate`.
        small_counts: Whether to use Chapman's form for each list.
    """
    lists = histories.shape[1]
    traps: Sequence[Trap] = [trap] * lists if isinstance(trap, str | int | float) else trap
    tallies = [Tally.of(histories[:, index], counts) for index in range(lists)]
    chances = [
        tally.people / reach(tally, response, small_counts=small_counts)
        for tally, response in zip(tallies, traps, strict=True)
    ]
    codes = histories.any(axis=2) @ (1 << np.arange(lists))
    cells = np.zeros((2**lists, *counts.shape[:-1]))
    np.add.at(cells, codes, np.moveaxis(counts, -1, 0))
    return RobustSizes(np.moveaxis(cells[1:], 0, -1), np.stack(chances, axis=-1))


def products_over_sets(factors: Floats) -> Floats:
    """For each non-empty set of lists, in the cells' order, the product of their factors."""
    products = np.ones((*factors.shape[:-1], 1))
    for index in range(factors.shape[-1]):
        products = np.concatenate([products, products * factors[..., [index]]], axis=-1)
    return products[..., 1:]


def people_on_all(cells: Floats) -> Floats:
    """For each non-empty set of lists, the people on all of them, and perhaps on others too."""
    batch, lists = cells.shape[:-1], cells.shape[-1].bit_length()
    sums = np.concatenate([np.zeros((*batch, 1)), cells], axis=-1)
    for index in range(lists):
        halves = sums.reshape(*batch, -1, 2, 2**index)
        halves[..., 0, :] += halves[..., 1, :]
        sums = halves.reshape(sums.shape)
    return sums[..., 1:]
