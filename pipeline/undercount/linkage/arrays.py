"""Runs of equal values, and odds."""

import numpy as np

from undercount.bulk.types import Flags, Floats, Ints


def run_starts(grouped: Ints) -> Flags:
    """Where each run of equal values begins."""
    starts = np.ones(len(grouped), bool)
    starts[1:] = grouped[1:] != grouped[:-1]
    return starts


def rank_in_run(grouped: Ints) -> Ints:
    """Each value's position within its run of equal values."""
    positions = np.arange(len(grouped), dtype=np.int32)
    positions -= np.maximum.accumulate(positions * run_starts(grouped))
    return positions


def expand(counts: Ints) -> tuple[Ints, Ints]:
    """For item i repeated `counts[i]` times: the item, and the number of the repeat."""
    items = np.repeat(np.arange(len(counts)), counts)
    return items, np.arange(len(items)) - (np.cumsum(counts) - counts)[items]


def pair_keys(left: Ints, right: Ints) -> Ints:
    """One integer for each unordered pair."""
    keys = np.minimum(left, right).astype(np.int64)
    keys <<= 32
    keys |= np.maximum(left, right)
    return keys


def descending_order(values: Floats | Ints) -> Ints:
    """The positions of the values, from the greatest. Equal ones keep their order."""
    return np.argsort(-values, kind="stable")


def logit(probability: float) -> float:
    """The natural log of the odds."""
    return float(np.log(probability / (1 - probability)))


def expit(log_odds: Floats) -> Floats:
    """The probability with these natural log odds."""
    return 1 / (1 + np.exp(-log_odds.astype(np.float64).clip(-700, 700)))
