"""Sorting and grouping long arrays of integers, faster than numpy's own functions do."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from undercount.bulk.types import Flags, Hashes, Ints

GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_STRETCH = 65_536  # So many values, and what is computed from them, fit in a core's cache.
_SHORT, _MANY = 2000, 2**20


def stretches(size: int, length: int = 0) -> Iterator[slice]:
    """Slices that cover so many values. Work done by stretch needs no long temporary array."""
    length = length or _STRETCH
    return (slice(start, min(start + length, size)) for start in range(0, size, length))


def by_stretch(function: Callable[..., NDArray[Any]], *columns: NDArray[Any]) -> NDArray[Any]:
    """`function(*columns)`, for a function that gives one value for each row by itself."""
    first = function(*(column[:_STRETCH] for column in columns))
    if len(columns[0]) <= _STRETCH:
        return first
    result = np.empty(len(columns[0]), first.dtype)
    for part in stretches(len(result)):
        result[part] = function(*(column[part] for column in columns)) if part.start else first
    return result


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
    return by_stretch(values.take, positions)


def select(values: NDArray[Any], wanted: Flags) -> NDArray[Any]:
    """`values[wanted]`, which numpy does four times as fast by way of the positions."""
    selected, done = np.empty(np.count_nonzero(wanted), values.dtype), 0
    for part in stretches(len(values), _MANY):
        own = values[part].compress(wanted[part])
        selected[done : done + len(own)] = own
        done += len(own)
    return selected


def tally(numbers: Ints, size: int) -> NDArray[np.int32]:
    """How often each number below `size` occurs."""
    counts = np.zeros(size, np.int32)
    for part in stretches(len(numbers), _MANY):
        if size <= _MANY:
            counts += np.bincount(numbers[part].astype(np.intp, copy=False), minlength=size)
        else:  # This needs no second array of counts, but other threads must wait for it.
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
    if len(keys) <= 2 * _MANY:
        return _order_at_once(keys)
    # Each range of keys is sorted by itself, which needs little memory besides the result.
    width = int(keys.max()) // (len(keys) // _MANY) + 1
    ranges = by_stretch(lambda part: (part // width).astype(np.uint16), keys)
    order, done = np.empty(len(keys), np.int32), 0
    for number in range(int(ranges.max()) + 1):
        rows = np.flatnonzero(ranges == number)
        order[done : done + len(rows)] = rows[_order_at_once(keys[rows] - number * width)]
        done += len(rows)
    return order


def _order_at_once(keys: Ints) -> Ints:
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
    table, backwards = np.empty(2**bits, np.int32), keys[::-1]
    for part in stretches(len(keys)):  # Of several values put in one place, the last stays.
        positions = len(keys) - 1 - np.arange(part.start, part.stop, dtype=np.int32)
        table[(backwards[part] >> shift).view(np.int64)] = positions
    firsts, losers = np.empty(len(keys), np.int32), []
    for part in stretches(len(keys)):
        firsts[part] = found = table.take((keys[part] >> shift).view(np.int64))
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
    ranks = np.empty(len(order), np.int32)
    ranks[order] = np.arange(len(order))
    return keys[examples[order]], gather(ranks, numbers)
