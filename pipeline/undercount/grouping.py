"""Sorting and grouping long arrays of integers, faster than numpy's own functions do."""

from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np
import polars as pl
from numpy.typing import NDArray

Ints: TypeAlias = NDArray[np.integer[Any]]
Hashes: TypeAlias = NDArray[np.uint64]

GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_STRETCH = 65_536  # So many values, and what is computed from them, fit in a core's cache.
_SHORT = 2000


def stretches(size: int, length: int = _STRETCH) -> Iterator[slice]:
    """Slices that cover so many values. Work done by stretch needs no long temporary array."""
    return (slice(start, min(start + length, size)) for start in range(0, size, length))


def hash_rows(columns: Iterable[Ints]) -> Hashes:
    """One well-mixed 64-bit key for each row of some integer columns."""
    columns = list(columns)
    keys = np.full(len(columns[0]), GOLDEN)
    for part in stretches(len(keys)):
        key = keys[part]
        for column in columns:
            np.add(key, column[part], out=key, dtype=np.uint64, casting="unsafe")
            key *= GOLDEN
            key ^= key >> np.uint64(29)
        key *= GOLDEN
        key ^= key >> np.uint64(32)
    return keys


def gather(values: NDArray[Any], positions: Ints) -> NDArray[Any]:
    """`values[positions]`, without a copy of all the positions as 64-bit integers."""
    gathered = np.empty(len(positions), values.dtype)
    for part in stretches(len(positions)):
        gathered[part] = values.take(positions[part])
    return gathered


def tally(numbers: Ints, size: int) -> NDArray[np.int32]:
    """How often each number below `size` occurs."""
    counts = np.zeros(size, np.int32)
    for part in stretches(len(numbers)):
        np.add.at(counts, numbers[part].astype(np.intp), np.int32(1))
    return counts


def count_distinct(numbers: Ints) -> int:
    """How many different values there are among some small non-negative numbers."""
    return int(np.count_nonzero(tally(numbers, int(numbers.max(initial=0)) + 1)))


def ascending(values: NDArray[Any]) -> NDArray[Any]:
    """The values in order. numpy's AVX-512 sort takes three times as long on AMD processors."""
    if len(values) < _SHORT:
        return np.sort(values)
    return pl.Series(values).sort(multithreaded=False).to_numpy()


def stable_order(keys: Ints) -> Ints:
    """The positions of non-negative keys, from the least. Equal keys keep their order."""
    largest, shift = int(keys.max(initial=0)), len(keys).bit_length()
    if largest < 2**16:
        return np.argsort(keys.astype(np.min_scalar_type(largest)), kind="stable")  # a radix sort
    if largest.bit_length() + shift > 63:
        return pl.DataFrame({"key": keys}).with_row_index().sort("key", "index")["index"].to_numpy()
    # Plain integers sort fastest: the key above, the position below.
    packed = keys.astype(np.int64)
    packed <<= shift
    packed |= np.arange(len(keys), dtype=np.int32)
    return ascending(packed) & (1 << shift) - 1


def first_equal(keys: Hashes) -> NDArray[np.int32]:
    """For each of some well-mixed keys, the position of the first that equals it."""
    bits = len(keys).bit_length() + 1
    shift = np.uint64(64 - bits)
    # Each slot of a hash table goes to its first key. The keys that lose theirs try again.
    table = np.full(2**bits, len(keys), np.int32)
    firsts, losers = np.empty(len(keys), np.int32), []
    for part in stretches(len(keys)):
        slots = (keys[part] >> shift).view(np.int64)
        np.minimum.at(table, slots, np.arange(part.start, part.stop, dtype=np.int32))
        firsts[part] = found = table.take(slots)
        losers.append(part.start + np.flatnonzero(keys.take(found) != keys[part]))
    del table
    if any(map(len, losers)):
        again = np.concatenate(losers)
        firsts[again] = again[first_equal(hash_rows([keys[again]]))]
    return firsts


def numbered(keys: Hashes) -> tuple[Ints, NDArray[np.int32]]:
    """Number well-mixed keys as they first appear: where each does, and every key's number."""
    firsts = first_equal(keys)
    examples = np.flatnonzero(firsts == np.arange(len(keys), dtype=np.int32))
    numbers = np.empty(len(keys), np.int32)
    numbers[examples] = np.arange(len(examples), dtype=np.int32)
    return examples, gather(numbers, firsts)


def ranked(keys: Ints) -> tuple[Ints, Ints]:
    """The distinct non-negative keys in order, and each key's position among them."""
    if len(keys) < _SHORT:
        return np.unique(keys, return_inverse=True)
    examples, numbers = numbered(hash_rows([keys]))
    order = stable_order(keys[examples])
    ranks = np.empty(len(order), np.intp)
    ranks[order] = np.arange(len(order))
    return keys[examples[order]], ranks[numbers]
