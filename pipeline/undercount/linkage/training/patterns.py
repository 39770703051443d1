"""Comparison patterns with counts: all that training sees of the records."""

from collections.abc import Sequence
from dataclasses import dataclass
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
    def of(cls, table: Table, left: Ints, right: Ints, each: float) -> Self:
        """The distinct patterns of some pairs, each pair standing for `each`."""
        levels, list_pair = compare(table, left, right), list_pair_of(table, left, right)
        keys = hash_rows([list_pair, *levels])
        _, first, counts = np.unique(keys, return_index=True, return_counts=True)
        return cls(levels[:, first], list_pair[first], counts * float(each))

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
        return (self._indicators @ weights).reshape(len(self.levels), LEVELS, -1)

    @cached_property
    def _indicators(self) -> Any:
        fields = len(self.levels)
        rows = (self.levels.T + np.arange(fields, dtype=np.int32) * LEVELS).ravel()
        starts = np.arange(len(self) + 1, dtype=np.int32) * fields
        return csc_array((np.ones(len(rows)), rows, starts), shape=(fields * LEVELS, len(self)))


def random_pairs(table: Table, rules: Sequence[Rule], rng: np.random.Generator) -> Patterns:
    """A sample that stands for all the pairs that the exact rules do not propose."""
    records, possible = len(table), possible_pairs(table).sum()
    size = int(min(4 * possible, max(100_000, min(2 * records, 500_000))))
    left = rng.integers(records, size=size)
    right = (left + rng.integers(1, records, size=size)) % records
    patterns = Patterns.of(table, left, right, possible / size)
    return patterns[~proposes(rules, patterns.levels)]


def gaps(table: Table, size: int, rng: np.random.Generator) -> Patterns:
    """Which fields are missing in random pairs, sampled evenly over the pairs of lists.

    A field that both records have is given the level of `Grade.DIFFERENT`.
    """
    possible = possible_pairs(table)
    each = max(size // np.count_nonzero(possible), 100)
    members = [np.flatnonzero(table.lists == i) for i in range(len(table.list_names))]
    first, second = list_pairs(len(members))
    used = np.flatnonzero(possible)
    left = np.concatenate([np.resize(rng.permutation(members[first[i]]), each) for i in used])
    right = np.concatenate([np.resize(rng.permutation(members[second[i]]), each) for i in used])
    present = [(f.codes[left] > 0).astype(np.uint8) + (f.codes[right] > 0) for f in table.fields]
    assert Grade.DIFFERENT == 2
    list_pair = np.repeat(used, each)
    return Patterns(np.array(present) * np.uint8(BANDS), list_pair, possible[list_pair] / each)
