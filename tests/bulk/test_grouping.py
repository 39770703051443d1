"""The quick sorts and groupings give what Python's and numpy's own do."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from undercount.bulk import grouping
from undercount.bulk.grouping import first_equal, hash_rows, ranked, select, stable_order, tally

KEYS = st.sampled_from([3, 2**16, 2**40, 2**64 - 1]).flatmap(
    lambda most: st.lists(st.integers(0, most) | st.just(most), max_size=200)
)


@pytest.fixture(autouse=True, scope="module")
def in_many_parts():
    """Short arrays then take the ways that are meant for millions of values."""
    with pytest.MonkeyPatch.context() as patch:
        for name, size in (("_STRETCH", 7), ("_SHORT", 5), ("_MANY", 20)):
            patch.setattr(grouping, name, size)
        yield


@given(KEYS)
def test_the_order_is_that_of_a_stable_sort(keys):
    expected = sorted(range(len(keys)), key=keys.__getitem__)
    assert stable_order(np.array(keys, np.uint64)).tolist() == expected


@given(KEYS)
def test_each_key_finds_the_first_like_it_even_if_all_want_one_slot(keys):
    assert first_equal(np.array(keys, np.uint64)).tolist() == [keys.index(key) for key in keys]


@given(KEYS)
def test_ranks_are_positions_among_the_sorted_distinct_keys(keys):
    distinct, ranks = ranked(np.array(keys, np.uint64))
    assert distinct.tolist() == sorted(set(keys))
    assert distinct[ranks].tolist() == keys


@given(st.lists(st.integers(0, 14), max_size=100), st.sampled_from([15, 50]))
def test_tallies_and_selections(numbers, size):
    array = np.array(numbers, np.int32)
    assert tally(array, size).tolist() == [numbers.count(n) for n in range(size)]
    assert select(array, array > 6).tolist() == [n for n in numbers if n > 6]


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3)), min_size=1, max_size=60))
def test_rows_share_a_hash_only_if_they_are_equal(rows):
    hashes = hash_rows(np.array(rows).T).tolist()
    assert len(set(hashes)) == len(set(rows)) == len(set(zip(hashes, rows, strict=True)))
