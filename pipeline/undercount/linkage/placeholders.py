"""Finding the values that stand for "not known", such as 1900-01-01, from how they are used."""

from collections.abc import Sequence

import numpy as np

from undercount.linkage.arrays import Flags, Ints, hash_rows

MIN_USES = 8
TOWER = 4  # A placeholder is this many times as frequent as the tenth most frequent value.
MIN_WITNESSES = 10
SAMPLE = 500_000


def towering(codes: Ints, size: int) -> Flags:
    """The values far more frequent than any other, in a field where values are spread thin."""
    counts = np.bincount(codes, minlength=size)
    counts[0] = 0
    if np.count_nonzero(counts) < 50:
        return np.zeros(size, bool)
    return counts >= max(MIN_USES, TOWER * np.partition(counts, -10)[-10])


def fickle(codes: Ints, size: int, others: Sequence[Ints]) -> Flags:
    """The values that a person's other records rarely repeat, although they repeat most values.

    Records that agree on all the `others` stand in for records of one person. A real name, however
    common, is then on both; "unknown" is on one.
    """
    rows = np.flatnonzero(others[0] % (1 + len(codes) // SAMPLE) == 0)
    rows = rows[np.all([column[rows] > 0 for column in (codes, *others)], axis=0)]
    keys = hash_rows([column[rows] for column in others]) >> np.uint64(32)
    ordered = np.sort(keys << np.uint64(32) | codes[rows].astype(np.uint64))
    keys, values = ordered >> np.uint64(32), ordered.astype(np.uint32).astype(np.int64)
    together = keys[1:] == keys[:-1]
    a, b = values[:-1][together], values[1:][together]
    seen = np.bincount(a, minlength=size) + np.bincount(b, minlength=size)
    repeated = 2 * np.bincount(a[a == b], minlength=size)
    usual = repeated.sum() / max(seen.sum(), 1)
    if usual < 0.5:  # The other fields do not pick out a person.
        return np.zeros(size, bool)
    return (seen >= MIN_WITNESSES) & (repeated < usual * seen / 3)
