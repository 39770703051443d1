"""Array types, and the grouping and hashing of integer arrays."""

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Ints: TypeAlias = NDArray[np.integer[Any]]
Floats: TypeAlias = NDArray[np.floating[Any]]
Flags: TypeAlias = NDArray[np.bool_]
Hashes: TypeAlias = NDArray[np.uint64]

GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def hash_rows(columns: Iterable[Ints]) -> Hashes:
    """One well-mixed 64-bit key for each row of some integer columns."""
    key: Any = GOLDEN
    for column in columns:
        key = np.add(key, column, dtype=np.uint64, casting="unsafe")
        key *= GOLDEN
        key ^= key >> np.uint64(29)
    key *= GOLDEN
    key ^= key >> np.uint64(32)
    return key


def run_starts(grouped: Ints) -> Flags:
    """Where each run of equal values begins."""
    starts = np.ones(len(grouped), bool)
    starts[1:] = grouped[1:] != grouped[:-1]
    return starts


def rank_in_run(grouped: Ints) -> Ints:
    """Each value's position within its run of equal values."""
    positions = np.arange(len(grouped))
    return positions - np.maximum.accumulate(np.where(run_starts(grouped), positions, 0))


def expand(counts: Ints) -> tuple[Ints, Ints]:
    """For item i repeated `counts[i]` times: the item, and the number of the repeat."""
    items = np.repeat(np.arange(len(counts)), counts)
    return items, np.arange(len(items)) - (np.cumsum(counts) - counts)[items]


def pair_keys(left: Ints, right: Ints) -> Ints:
    """One integer for each unordered pair."""
    return np.minimum(left, right).astype(np.int64) << 32 | np.maximum(left, right)


def logit(probability: float) -> float:
    """The natural log of the odds."""
    return float(np.log(probability / (1 - probability)))


def expit(log_odds: Floats) -> Floats:
    """The probability with these natural log odds."""
    return 1 / (1 + np.exp(-np.clip(log_odds.astype(np.float64), -700, 700)))
