"""The blocks that the rules make of a table, less those that can add no pair."""

from dataclasses import dataclass
from functools import partial
from itertools import groupby
from typing import Self

import numpy as np

from undercount.linkage.arrays import Flags, Hashes, Ints, run_starts
from undercount.linkage.blocking import Keys, Rule
from undercount.study import Study
from undercount.threads import on_threads


@dataclass(frozen=True, eq=False)
class Blocks:
    """Under one rule: records in order of their blocks, and where each block begins."""

    records: Ints
    starts: Flags

    @property
    def numbers(self) -> Ints:
        """Each record's block, numbered from 0."""
        return np.cumsum(self.starts, dtype=np.int32) - 1

    def having(self, marked: Flags) -> Self:
        """The blocks with at least one marked record."""
        numbers = self.numbers
        wanted = np.zeros(len(numbers), bool)
        wanted[numbers[marked]] = True
        kept = np.flatnonzero(wanted[numbers])
        return type(self)(self.records[kept], self.starts[kept])


@dataclass(frozen=True, eq=False)
class Blocked:
    """A table's keys and, for each record, one bit for each rule that applies to it."""

    keys: Keys
    applied: Hashes


def make_blocks(study: Study, keys: Keys) -> tuple[Blocked, list[Blocks]]:
    """Apply the rules in order, several at once where none depends on another."""
    size = len(keys.table)
    bands = [field.bands[field.codes] for field in keys.table.fields]
    applied = np.zeros(size, np.uint64)
    home = np.full(size, -1, np.int32)  # Names the first block that a record is in.
    found: list[Blocks] = []
    for _, wave in groupby(range(len(keys.rules)), lambda bit: _width(keys.rules[bit])):
        results = on_threads(study, partial(_sort_into_blocks, keys, bands, applied), wave)
        for applies, blocks in results:
            applied |= applies.astype(np.uint64) << np.uint64(len(found))
            homes = home[blocks.records]
            # Most blocks are one person's records, which an earlier block has paired already.
            news = homes < 0
            news[1:] |= (homes[1:] != homes[:-1]) & ~blocks.starts[1:]
            blocks = blocks.having(news)
            found.append(blocks)
            _settle(home, blocks)
    return Blocked(keys, applied), found


def _width(rule: Rule) -> int:
    return len(rule.parts) if rule.exact else 0


def _settle(home: Ints, blocks: Blocks) -> None:
    """Make its block the home of each record that has none."""
    homeless = np.flatnonzero(home[blocks.records] < 0)
    if len(homeless):
        # A block is named after one of its new members, so no two blocks share a name.
        members = blocks.records[homeless]
        firsts = run_starts(blocks.numbers[homeless])
        home[members] = members[firsts][np.cumsum(firsts) - 1]


def _sort_into_blocks(
    keys: Keys, bands: list[Ints], applied: Hashes, bit: int
) -> tuple[Flags, Blocks]:
    """The records that a rule applies to, and its blocks of two or more."""
    rule = keys.rules[bit]
    applies = np.asarray(sum(bands[i].astype(np.int16) for i, _ in rule.parts)) <= rule.max_bands
    for part in rule.parts:
        applies &= keys.columns[part] != 0
    wider = [
        i for i in range(bit) if keys.rules[i].exact and set(keys.rules[i].parts) < set(rule.parts)
    ]
    if wider:
        applies &= applied & np.uint64(sum(1 << i for i in wider)) == 0
    records = np.flatnonzero(applies)

    # Sorting plain integers is the fastest way to group: the key above, the record below.
    shift = np.uint64(len(applies).bit_length())
    ordered = keys.of(bit, records) >> shift << shift | records.view(np.uint64)
    ordered.sort()
    starts = run_starts(ordered >> shift)
    records = (ordered & ((np.uint64(1) << shift) - np.uint64(1))).astype(np.int32)
    sizes = np.diff(np.flatnonzero(starts), append=len(starts))
    applies[records[np.repeat(sizes > rule.max_block, sizes)]] = False
    kept = np.flatnonzero(np.repeat((sizes > 1) & (sizes <= rule.max_block), sizes))
    return applies, Blocks(records[kept], starts[kept])
