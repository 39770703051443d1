"""Blocking: which pairs of records are compared at all.

A record is blocked on every smallest set of its fields whose values are together rare enough to
keep the block within a budget: a rare surname alone, a common one with the birth date. Whether
that proposes a pair follows from the pair's levels, so the model can tell how many true pairs it
loses. Looser keys (initials, the year, names in either order) then recover some of those.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from math import log, sqrt

import numpy as np

from undercount.linkage.arrays import Flags, Hashes, Ints, hash_rows
from undercount.linkage.comparing import Grade
from undercount.linkage.table import BAND_RATIO, BANDS, Table

MAX_RULES = 64  # A record's rules are the bits of one integer.
STATED_BLOCK_LIMIT = 2000
SMALL = 50_000  # Up to so many records, even very loose keys make blocks that are small enough.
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
    usable = table.strongest
    sets = [*combinations(usable, 1), *combinations(usable[:6], 2), *combinations(usable[:5], 3)]
    sets = [fields for fields in sets if not any(table.parents.get(i) in fields for i in fields)]
    rules = []
    for fields in sets:
        # A block of values in bands b is expected to hold size * Π(ratio^(b + 1/2) / size) records.
        spare = log(budget / size, BAND_RATIO) + len(fields) * (log(size, BAND_RATIO) - 0.5)
        parts = tuple((i, WHOLE) for i in fields)
        rules.append(Rule(parts, round(spare), max(round(10 * budget), 150)))
    loose = [Rule(parts, BANDS * 4, round(2.5 * budget)) for parts in _loose(table, usable[:4])]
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
    if len(table) <= SMALL:
        yield ((given, 2), (family, 2))
        yield ((family, 4),)
        for i in others:
            extent = 4 if i == born else WHOLE
            yield from (((i, extent), (name, 1)) for name in (given, family))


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

    def agreeing_rules(self, left: Ints, right: Ints) -> Hashes:
        """For each pair, one bit for each rule whose parts all agree."""
        agree = self._codes.take(left, axis=0) == self._codes.take(right, axis=0)
        agreeing = np.full(len(left), np.iinfo(np.uint64).max, np.uint64)
        for eight, spared in zip(agree.view(np.uint64).T, self._spared, strict=True):
            # The product gathers the lowest bit of each of eight bytes into the top byte.
            agreeing &= spared[(eight * np.uint64(0x0102040810204080) >> np.uint64(56)).view(int)]
        return agreeing

    @cached_property
    def _codes(self) -> Ints:
        """The columns side by side, so that a record's codes are one read from memory."""
        codes = np.zeros((len(self.table), 8 * len(self._spared)), np.int32)
        for position, column in enumerate(self.columns.values()):
            codes[:, position] = column
        return codes

    @cached_property
    def _spared(self) -> list[Hashes]:
        """For each eight parts, by the bits of those that agree, the rules that the rest spare."""
        disagree = np.arange(256)[:, None] >> np.arange(8) & 1 == 0
        users = np.zeros(-(-len(self.parts) // 8) * 8, np.uint64)
        for bit, rule in enumerate(self.rules):
            users[[self.parts.index(part) for part in rule.parts]] |= np.uint64(1 << bit)
        return [~np.bitwise_or.reduce(disagree * eight, axis=1) for eight in users.reshape(-1, 8)]

    def _column(self, position: int, extent: int) -> Ints:
        """The records' codes for so much of a field."""
        field = self.table.fields[position]
        if extent == WHOLE:
            return field.codes
        if extent != CROSSED:
            return field.vocabulary.prefixes(extent)[field.codes]
        other, _ = self.table.crossings[position]
        # A hash of the text, not of the codes, so that blocks stay the same as records are added.
        both = (field, self.table.fields[other])
        key = sum(name.vocabulary.hashes[name.codes] for name in both)
        present = (both[0].codes > 0) & (both[1].codes > 0)
        return np.where(present, (key >> np.uint64(33)).astype(np.int32) | 1, 0)
