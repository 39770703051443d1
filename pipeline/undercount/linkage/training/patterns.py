"""Comparison patterns with counts: all that training sees of the records."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.sparse import csc_array

from undercount.linkage.arrays import Flags, Floats, Ints, hash_rows
from undercount.linkage.blocking import Rule, proposes
from undercount.linkage.comparing import LEVELS, Grade, compare
from undercount.linkage.encoding import BANDS, Table
from undercount.linkage.model import list_pair_of, list_pairs, possible_pairs


@dataclass(frozen=True, eq=False)
class Patterns:
    """Levels (fields by patterns), the pair of lists, and the pairs that each stands for."""

    levels: Ints
    list_pair: Ints
    counts: Floats

    def __len__(self) -> int:
        return len(self.counts)

    def __getitem__(self, which: Flags | Ints) -> Self:
        return type(self)(self.levels[:, which], self.list_pair[which], self.counts[which])

    @classmethod
    def of(cls, levels: Ints, list_pair: Ints, each: float) -> tuple[Self, Ints]:
        """The distinct patterns of some pairs that each stand for so many, and each pair's."""
        keys = hash_rows([list_pair, *levels])
        distinct, pattern_of, counts = np.unique(keys, return_inverse=True, return_counts=True)
        example = np.empty(len(distinct), np.int64)
        example[pattern_of] = np.arange(len(keys))
        return cls(levels[:, example], list_pair[example], counts * float(each)), pattern_of

    def thinned(self, interest: Floats, size: int) -> Self:
        """A systematic sample of about `size` patterns, with chances in step with `interest`."""
        if len(self) <= size:
            return self
        chance = np.zeros(len(self))
        for _ in range(10):
            certain = chance >= 1
            scale = (size - certain.sum()) / interest[~certain].sum()
            chance = np.where(certain, 1, np.minimum(interest * scale, 1))
        order = np.argsort(interest, kind="stable")
        kept = order[np.diff(np.floor(np.cumsum(chance[order]) + 0.5), prepend=0) > 0]
        return type(self)(self.levels[:, kept], self.list_pair[kept], (self.counts / chance)[kept])

    def tally(self, weights: Floats) -> Floats:
        """Sum weights (patterns by classes) by field and level."""
        return (self._indicators @ weights).reshape(len(self.levels), LEVELS, weights.shape[1])

    def by_list_pair(self, weights: Floats, count: int) -> Floats:
        """Sum weights (patterns by classes) for each of `count` pairs of lists."""
        sums = [np.bincount(self.list_pair, each, count) for each in weights.T]
        return np.array(sums, np.float64).T

    @cached_property
    def _indicators(self) -> Any:
        fields = len(self.levels)
        rows = (self.levels.T + np.arange(fields, dtype=np.int32) * LEVELS).ravel()
        starts = np.arange(len(self) + 1, dtype=np.int32) * fields
        return csc_array((np.ones(len(rows)), rows, starts), shape=(fields * LEVELS, len(self)))


def random_pairs(table: Table, rules: Sequence[Rule], rng: np.random.Generator) -> Patterns:
    """A sample that stands for all the pairs that the exact rules do not propose."""
    records, possible = len(table), possible_pairs(table).sum()
    size = int(min(4 * possible, max(100_000, min(2 * records, 300_000))))
    left = rng.integers(records, size=size)
    right = (left + rng.integers(1, records, size=size)) % records
    levels, list_pair = compare(table, left, right), list_pair_of(table, left, right)
    patterns, _ = Patterns.of(levels, list_pair, possible / size)
    return patterns[~proposes(rules, patterns.levels)]


@dataclass(frozen=True, eq=False)
class Simulator:
    """Makes up pairs of any class, always from the same random numbers so that training settles.

    Attributes:
        gaps: Random pairs, sampled evenly over the pairs of lists, that show which fields are
            missing. A field that both records have is at the level of `Grade.DIFFERENT`.
        strata: By field and pair, which of the equal slices of the distribution it is drawn from.
    """

    gaps: Patterns
    strata: Ints

    @classmethod
    def of(cls, table: Table, size: int, rng: np.random.Generator) -> Self:
        possible = possible_pairs(table)
        used = np.flatnonzero(possible)
        each = max(size // len(used), 100)
        members = [np.flatnonzero(table.lists == i) for i in range(len(table.list_names))]
        left, right = (
            np.concatenate([_evenly(members[side[i]], each, rng) for i in used])
            for side in list_pairs(len(members))
        )
        states = [(f.codes[left] > 0).astype(np.uint8) + (f.codes[right] > 0) for f in table.fields]
        list_pair = np.repeat(used, each)
        gaps = Patterns(np.array(states) * np.uint8(BANDS), list_pair, possible[list_pair] / each)
        gaps = _raked(gaps, table)
        return cls(gaps, np.array([rng.permutation(len(gaps)) for _ in table.fields]))

    def draw(self, chances: Floats) -> Patterns:
        """Pairs whose levels, where both have a value, follow `chances` by field and level."""
        levels = self.gaps.levels.copy()
        for row, strata, chance in zip(levels, self.strata, chances, strict=True):
            ends = np.rint(np.cumsum(chance) / chance.sum() * len(row)).astype(np.int64)
            ordered = np.arange(LEVELS, dtype=np.uint8).repeat(np.diff(ends, prepend=0))
            np.copyto(row, ordered[strata], where=row == Grade.DIFFERENT * BANDS)
        return replace(self.gaps, levels=levels)


def _raked(gaps: Patterns, table: Table) -> Patterns:
    """Weight the sample so that each field is missing exactly as often as in all pairs.

    The number of hidden pairs is the difference between these shares and those of the pairs that
    are found, so a small sampling error in them would be a large one in it.
    """
    possible, sizes = (
        possible_pairs(table),
        np.bincount(table.lists, minlength=len(table.list_names)),
    )
    first, second = list_pairs(len(sizes))
    targets = []
    for field in table.fields:
        present = np.bincount(table.lists[field.codes > 0], minlength=len(sizes)) / sizes.clip(1)
        a, b = present[first], present[second]
        shares = np.column_stack([(1 - a) * (1 - b), a + b - 2 * a * b, a * b])
        targets.append((shares * possible[:, None]).ravel())
    counts = gaps.counts.copy()
    for _ in range(5):
        for target, levels in zip(targets, gaps.levels, strict=True):
            cell = gaps.list_pair * 3 + levels // BANDS
            counts *= target[cell] / np.bincount(cell, counts)[cell]
    return replace(gaps, counts=counts)


def _evenly(records: Ints, size: int, rng: np.random.Generator) -> Ints:
    """A random sample in which no record is used again before all have been."""
    return rng.permutation(np.resize(rng.choice(records, min(size, len(records)), False), size))
