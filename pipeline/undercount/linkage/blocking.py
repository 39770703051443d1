"""Blocking: which pairs of records are compared at all.

A record is blocked on every smallest set of its fields whose values are together rare enough to
keep the block within a budget: a rare surname alone, a common one with the birth date. Whether
that proposes a pair follows from the pair's levels, so the model can tell how many true pairs it
loses. Looser keys (initials, the year, names in either order) then recover some of those.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from math import log, sqrt

import numpy as np

from undercount.linkage.arrays import Flags, Hashes, Ints, hash_rows
from undercount.linkage.comparing import Grade
from undercount.linkage.encoding import BAND_RATIO, BANDS, Table

MAX_RULES = 64  # A record's rules are the bits of one integer.
STATED_BLOCK_LIMIT = 2000
WHOLE, CROSSED = 0, -1


@dataclass(frozen=True)
class Rule:
    """Pairs that agree on some fields.

    Attributes:
        parts: Each a field's position and how much of it must agree: `WHOLE`, so many leading
            characters, or `CROSSED` for given and family name in either order.
        max_bands: The most that the values' frequency bands may add up to.
        max_block: Larger blocks are passed over, and left to rules with more fields.
    """

    parts: tuple[tuple[int, int], ...]
    max_bands: int
    max_block: int

    @property
    def exact(self) -> bool:
        return all(extent == WHOLE for _, extent in self.parts)


def derive_rules(table: Table, stated: Sequence[Sequence[str]] = ()) -> tuple[Rule, ...]:
    """The stated rules, or else those that suit the fields and the number of records."""
    if stated:
        return tuple(_stated_rule(table, names) for names in stated)
    size = max(len(table), 2)
    budget = min(max(3000 / sqrt(size), 3), 50)
    usable = [i for i, field in enumerate(table.fields) if field.kind != "sex" and field.strength]
    usable.sort(key=lambda i: -table.fields[i].strength)
    sets = [*combinations(usable, 1), *combinations(usable[:6], 2), *combinations(usable[:5], 3)]
    rules = []
    for fields in sets:
        # A block of values in bands b is expected to hold size * Π(ratio^(b + 1/2) / size) records.
        spare = log(budget / size, BAND_RATIO) + len(fields) * (log(size, BAND_RATIO) - 0.5)
        parts = tuple((i, WHOLE) for i in fields)
        rules.append(Rule(parts, round(spare), max(round(10 * budget), 150)))
    loose = [Rule(parts, BANDS * 4, round(2 * budget) + 10) for parts in _loose(table, usable[:4])]
    return tuple(rules + loose)[:MAX_RULES]


def _stated_rule(table: Table, names: Sequence[str]) -> Rule:
    parts = tuple((i, WHOLE) for i, field in enumerate(table.fields) if field.source in names)
    return Rule(parts, BANDS * len(parts), STATED_BLOCK_LIMIT)


def _loose(table: Table, strongest: list[int]) -> Iterator[tuple[tuple[int, int], ...]]:
    if not table.crossings:
        return
    given, family = table.crossings
    yield ((given, CROSSED),)
    others = [i for i in strongest if i not in (given, family)][:2]
    for i in others:
        yield ((i, WHOLE), (given, 1), (family, 1))
    if (born := table.first("date")) is not None:
        yield ((born, 4), (given, 2), (family, 3))
        yield ((born, 4), (given, 1), (family, WHOLE))


def proposes(rules: Sequence[Rule], levels: Ints) -> Flags:
    """Whether the exact rules propose pairs with these levels."""
    bands = levels.astype(np.int16) - Grade.EXACT * BANDS
    bands[bands < 0] = 1000
    proposed = np.zeros(levels.shape[1], bool)
    for rule in rules:
        if rule.exact:
            proposed |= sum(bands[i] for i, _ in rule.parts) <= rule.max_bands
    return proposed


class Keys:
    """The records' codes for each part of the rules; 0 where the value is missing."""

    def __init__(self, table: Table, rules: Sequence[Rule]) -> None:
        self.table, self.rules = table, rules
        self.parts = list(dict.fromkeys(part for rule in rules for part in rule.parts))
        self.columns = {part: self._column(*part) for part in self.parts}

    def of(self, rule: int, records: Ints) -> Hashes:
        """The keys of some records' blocks under one rule."""
        return hash_rows([self.columns[part][records] for part in self.rules[rule].parts])

    def applied_rules(self) -> Hashes:
        """For each record, one bit for each rule that applies to it."""
        bands = [field.bands[field.codes].astype(np.int16) for field in self.table.fields]
        applied = np.zeros(len(self.table), np.uint64)
        for bit, rule in enumerate(self.rules):
            applies = sum(bands[i] for i, _ in rule.parts) <= rule.max_bands
            for part in rule.parts:
                applies &= self.columns[part] != 0
            wider = (i for i in range(bit) if set(self.rules[i].parts) <= set(rule.parts))
            applies &= applied & np.uint64(sum(1 << i for i in wider)) == 0
            records = np.flatnonzero(applies)
            crowded = _in_large_block(self.of(bit, records), rule.max_block)
            applied[records[~crowded]] |= np.uint64(1 << bit)
        return applied

    def agreeing_rules(self, left: Ints, right: Ints) -> Hashes:
        """For each pair, one bit for each rule whose parts all agree."""
        agreeing = np.full(len(left), np.iinfo(np.uint64).max, np.uint64)
        for part, column in self.columns.items():
            users = sum(1 << bit for bit, rule in enumerate(self.rules) if part in rule.parts)
            agreeing &= ~((column[left] != column[right]) * np.uint64(users))
        return agreeing

    def _column(self, position: int, extent: int) -> Ints:
        field = self.table.fields[position]
        if extent == WHOLE:
            return field.codes
        if extent != CROSSED:
            return field.vocabulary.prefixes(extent)[field.codes]
        other, as_own = self.table.crossings[position]
        crossed = as_own[self.table.fields[other].codes]
        # Only names that are both in use in both fields can have been swapped.
        as_other = self.table.crossings[other][1][field.codes]
        usable = (crossed > 0) & (as_other > 0)
        return np.where(usable, field.codes.astype(np.int64) * crossed + field.codes + crossed, 0)


def _in_large_block(keys: Hashes, limit: int) -> Flags:
    ordered = np.sort(keys)
    large = np.unique(ordered[limit:][ordered[limit:] == ordered[:-limit]])
    if not len(large):
        return np.zeros(len(keys), bool)
    return large.take(np.searchsorted(large, keys), mode="clip") == keys
