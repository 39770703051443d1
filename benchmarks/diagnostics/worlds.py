"""Seeded evidence from worlds in which the assumptions hold, or one of them fails."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property

import numpy as np

from undercount.diagnostics import Evidence
from undercount.estimators.table import CaptureTable, Stratum
from undercount.simulation import Scenario
from undercount.simulation.chances import gamma_classes
from undercount.simulation.published.robust_design import HISTORIES, Script

START, DAYS = date(2025, 1, 1), 365


@dataclass(frozen=True)
class World:
    """A `Scenario`, and what it cannot express.

    Attributes:
        settings: The scenario's, but for its size.
        strata: How many strata of equal size the people fall into.
        contrast: The capture chances of every other stratum are this many times the rest's.
        turnover: The share of people who are present for only the first or the last half.
        late: The share of the window that passes before the first list starts.
        dated: Whether to draw the records per day too.
    """

    size: int
    settings: Mapping = field(default_factory=dict)
    strata: int = 1
    contrast: float = 1.0
    turnover: float = 0.0
    late: float = 0.0
    dated: bool = True

    @cached_property
    def scenarios(self):
        usual = Scenario(size=self.size // self.strata, **self.settings)
        chances = [chance * self.contrast for chance in usual.chances.values()]
        other = usual if self.contrast == 1 else replace(usual, capture=chances)
        return [(usual, other)[index % 2] for index in range(self.strata)]

    def evidence(self, generator):
        tables = [self._present(each.draw(generator), generator) for each in self.scenarios]
        pooled = joined(tables)
        visits = [self._visits(chance, generator) for chance in self.scenarios[0].chances.values()]
        repeats = dict(zip(pooled.lists, visits, strict=True))
        return Evidence(
            pooled=Stratum("all", replace(pooled, repeats=repeats)),
            strata=tuple(Stratum(f"s={i}", t) for i, t in enumerate(tables) if self.strata > 1),
            window=(START, START + timedelta(DAYS - 1)),
            daily_records={
                name: _days(people, self.late * (name == pooled.lists[0]), generator)
                for name, people in zip(pooled.lists, pooled.sizes, strict=True)
                if self.dated
            },
        )

    def _present(self, table, generator):
        if not self.turnover:
            return table
        shares = [1 - self.turnover, self.turnover / 2, self.turnover / 2]
        counts = generator.multinomial(table.counts.astype(int), shares).T.ravel()
        early = np.arange(table.periods) < table.periods // 2
        histories = np.concatenate([table.histories & there for there in (True, early, ~early)])
        seen = histories.any(axis=(1, 2))
        return CaptureTable(table.lists, histories[seen], counts[seen].astype(float))

    def _visits(self, chance, generator):
        """The people with 1, 2, ... Poisson visits. Only `repeat_counts` reads them."""
        rates, shares = gamma_classes(self.scenarios[0].heterogeneity)
        rates, visits = -np.log1p(-chance) * rates[:, np.newaxis], np.arange(1, 40)
        chances = shares @ (np.exp(-rates) * np.cumprod(rates / visits, axis=1))
        return generator.multinomial(self.size, [*chances, 0])[:-1].astype(float)


@dataclass(frozen=True)
class PaperWorld:
    """Two lists as the robust-design paper draws them, with dependence within a period."""

    script: Script

    def evidence(self, generator):
        table = CaptureTable(("a", "b"), HISTORIES, self.script.draw(generator, 1)[0])
        return Evidence(pooled=Stratum("all", table))


@dataclass(frozen=True)
class PersonWorld:
    """Lists drawn person by person, each on its own.

    Attributes:
        variation: The coefficient of variation of visit rates, which differ from list to list.
        lasting: Once on a list, a person's chance in each later period is this many times higher.
    """

    size: int
    lists: int
    periods: int = 2
    variation: float = 0.0
    lasting: float = 1.0

    def evidence(self, generator):
        rates = np.full((self.size, self.lists), 0.45 / self.periods)
        if self.variation:
            rates *= generator.gamma(self.variation**-2, self.variation**2, rates.shape)
        histories = np.zeros((*rates.shape, self.periods), dtype=bool)
        for period in range(self.periods):
            chances = -np.expm1(-rates) * np.where(histories.any(axis=2), self.lasting, 1)
            histories[:, :, period] = generator.random(rates.shape) < chances
        histories = histories[histories.any(axis=(1, 2))]
        table = CaptureTable(tuple("abcdef"[: self.lists]), histories, np.ones(len(histories)))
        return Evidence(pooled=Stratum("all", table))


def joined(tables):
    histories = np.concatenate([table.histories for table in tables])
    return CaptureTable(tables[0].lists, histories, np.concatenate([t.counts for t in tables]))


def _days(records, late, generator):
    days = range(round(late * DAYS), DAYS)
    drawn = generator.multinomial(int(records), np.full(len(days), 1 / len(days)))
    return {START + timedelta(day): int(n) for day, n in zip(days, drawn, strict=True) if n}
