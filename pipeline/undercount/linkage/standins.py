"""Merges for the links that were missed and cannot be pointed at.

The model says how many there are, but not where. Each is copied from a link that was found: two
people who resemble its two sides (in lists, repeats, strata and time) are merged in its stead.
That gives the right capture histories, although the two are not really one person.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from undercount import columns
from undercount.coded import AnyFrame, as_coded
from undercount.grouping import (
    hash_rows,
    ranked,
    stable_order,
)
from undercount.linkage.arrays import Flags, Floats, Ints, rank_in_run
from undercount.linkage.units import Units, masks_of
from undercount.study import Study

POOL = 5  # People kept at hand for each one that a draw is expected to need.


@dataclass(frozen=True, eq=False)
class Templates:
    """Found links that stand for missed ones.

    Attributes:
        units: By side and link, a unit whose strata and date stand for that side.
        counts: By side, link and list, the number of records.
        rate: The number of missed links that each stands for.
    """

    units: Ints
    counts: Ints
    rate: Floats


class StandIns:
    """Finds people like the sides of the templates, as alike as the data allow."""

    def __init__(
        self,
        study: Study,
        records: AnyFrame,
        units: Units,
        people: Ints,
        templates: Templates,
        rng: np.random.Generator,
    ) -> None:
        self._rate = templates.rate
        counts = units.cluster_counts(people)
        pool = rng.permutation(np.flatnonzero(people == np.arange(len(people))))
        pool = pool[: max(50_000, int(2 * POOL * templates.rate.sum()))]
        sides = templates.counts.reshape(-1, counts.shape[1])
        positions = units.first_positions[np.concatenate([pool, templates.units.ravel()])]
        traits = [*map(study.column_of, study.study.stratifiers), columns.LIST]
        described = as_coded(records).take(
            positions, traits + [columns.DATE] * study.study.needs_dates
        )
        self._levels = []
        for keys in _likeness(study, described, np.concatenate([counts[pool], sides])):
            groups = ranked(keys)[1]
            order = stable_order(groups[: len(pool)])
            self._levels.append((pool[order], groups[order], groups[len(pool) :].reshape(2, -1)))
        self._order = stable_order(ranked(hash_rows(self._levels[0][2]))[1])

    def merges(self, scale: float, turn: float, free: Flags) -> Ints:
        """Two rows of `free` people to merge, for `scale` times the expected number."""
        # Systematic sampling keeps every kind of template close to its expected count.
        reached = np.floor(np.cumsum(self._rate[self._order] * scale) + turn).astype(np.int64)
        chosen = np.repeat(self._order, np.diff(reached, prepend=0))
        found = np.full(2 * len(chosen), -1)
        free = free.copy()
        for pool, groups, wanted in self._levels:
            waiting = np.flatnonzero(found < 0)
            if not len(waiting):
                break
            group = wanted[:, chosen].ravel()[waiting]
            order = stable_order(group)
            waiting, group = waiting[order], group[order]
            usable = free[pool]
            candidates, grouped = pool[usable], groups[usable]
            start = np.searchsorted(grouped, group)
            supply = np.searchsorted(grouped, group, side="right") - start
            rank = rank_in_run(group)
            served = rank < supply
            place = (np.int64(turn * 2**40) + rank[served]) % supply[served]
            found[waiting[served]] = taken = candidates[start[served] + place]
            free[taken] = False
        pairs = found.reshape(2, -1)
        return pairs[:, (pairs >= 0).all(axis=0)]


def _likeness(study: Study, described: pl.DataFrame, counts: Ints) -> list[Ints]:
    """Keys that are equal for people who are alike, from the closest likeness to the loosest."""
    traits = [masks_of(counts), hash_rows(np.minimum(counts, 2).T)]
    for name in study.study.stratifiers:
        values = described[study.column_of(name)].cast(pl.String)
        if study.column_of(name) == columns.field(study.birth_field or ""):
            traits.append(_codes(values.str.slice(0, 3)))  # The decade, then the year of birth.
            values = values.str.slice(0, 4)
        traits.append(_codes(values))
    if study.study.needs_dates:
        days = described[columns.DATE]
        fine = days.dt.month() if study.study.windows == "monthly" else days.dt.quarter()
        # Time comes before the strata, as people must share a window to be counted as one.
        traits.insert(1, _codes(days.dt.year()))
        traits.insert(3 if study.study.windows else len(traits), _codes(fine))
    return [hash_rows(traits[:depth]) for depth in range(len(traits), 0, -1)]


def _codes(values: pl.Series) -> Ints:
    return values.rank("dense").fill_null(0).to_numpy()
