"""Candidate pairs: proposed by a partition, compared, and then scored."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from undercount.linkage.arrays import Flags, Floats, Ints, logit, pair_keys
from undercount.linkage.blocks import Blocked
from undercount.linkage.comparing import compare
from undercount.linkage.model import Weights, list_pair_of
from undercount.linkage.partitions import Partition

KEPT = logit(0.001)


@dataclass(frozen=True, eq=False)
class Pairs:
    """Scored pairs of records, with their natural log odds of being one person."""

    left: Ints
    right: Ints
    log_odds: Floats

    def __len__(self) -> int:
        return len(self.left)

    def __getitem__(self, which: Flags | Ints) -> Self:
        return type(self)(self.left[which], self.right[which], self.log_odds[which])

    @classmethod
    def gather(cls, parts: Sequence[Self]) -> Self:
        """All the parts' pairs, in an order that does not depend on how they were split."""
        none = cls(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0, np.float32))
        columns = zip(*(vars(part).values() for part in (none, *parts)), strict=True)
        pairs = cls(*map(np.concatenate, columns))
        return pairs[np.argsort(pair_keys(pairs.left, pairs.right))]


@dataclass(frozen=True, kw_only=True, eq=False)
class Candidates:
    """Compared pairs. `exact` tells those that an exact rule proposed from the loose rules' own."""

    left: Ints
    right: Ints
    exact: Flags
    levels: Ints
    list_pair: Ints

    def scored(self, weights: Weights) -> Pairs:
        """The pairs that have any chance of being one person."""
        log_odds = weights.log_odds(self.levels, self.list_pair)
        return Pairs(self.left, self.right, log_odds)[np.flatnonzero(log_odds >= KEPT)]


def propose(blocked: Blocked, partition: Partition | None) -> Candidates:
    """Compare a partition's pairs. One that several rules propose belongs to the first of them."""
    keys, none = blocked.keys, np.zeros(0, np.int32)
    left, right, rule = partition.pairs() if partition else (none, none, none)
    own_bit = np.uint64(1) << rule.astype(np.uint64)
    proposers = keys.agreeing_rules(left, right) & blocked.applied[left]
    own = np.flatnonzero(proposers & (own_bit | own_bit - np.uint64(1)) == own_bit)
    left, right = left[own], right[own]
    return Candidates(
        left=left,
        right=right,
        exact=np.array([each.exact for each in keys.rules], bool)[rule[own]],
        levels=compare(keys.table, left, right),
        list_pair=list_pair_of(keys.table, left, right),
    )
