"""Coded text reads as it was written, however it is cut and joined."""

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from undercount.bulk import coded
from undercount.bulk.coded import Coded, CodedFrame

TEXTS = st.lists(st.none() | st.text("aß 王", max_size=2) | st.text(min_size=13), max_size=40)


def code(texts):
    return Coded.of(pl.Series(texts, dtype=pl.String))


def assert_tidy(column, texts):
    assert column.text().to_list() == texts
    assert sorted(column.values) == sorted(set(texts) - {None})
    assert column.counts().to_list() == [texts.count(value) for value in column.values]


@given(st.lists(TEXTS, min_size=1, max_size=3))
def test_joined_columns_have_each_value_once(parts):
    assert_tidy(Coded.concat(list(map(code, parts))), [text for part in parts for text in part])


@pytest.mark.parametrize("distinct", [255, 256, 257, 65_535, 65_536])
@pytest.mark.parametrize("lacking", [[], [None]])
def test_codes_are_wide_enough_for_any_number_of_values(distinct, lacking):
    texts = [*lacking, *map(str, range(distinct))]
    column = code(texts)
    assert column.text().to_list() == texts
    assert column.counts().to_list() == [1] * distinct


def test_a_long_column_is_coded_in_parts(monkeypatch):
    monkeypatch.setattr(coded, "_ROWS_AT_ONCE", 2)
    texts = ["ann", None, "bo", "ann", "bo"]
    assert_tidy(code(texts), texts)


def test_texts_that_share_a_hash_stay_apart(monkeypatch):
    monkeypatch.setattr(pl.Series, "hash", lambda text: pl.zeros(len(text), pl.UInt64, eager=True))
    texts = ["ann", None, "bo", "ann"]
    assert_tidy(code(texts), texts)


@given(TEXTS, st.integers(2, 4))
def test_a_filter_leaves_no_value_of_the_other_rows(texts, step):
    frame = CodedFrame.of({"row": pl.int_range(len(texts), eager=True), "name": code(texts)})
    kept = frame.filter(frame["row"] % step == 0)
    assert kept["row"].to_list() == list(range(len(texts)))[::step]
    assert_tidy(kept.coded("name"), texts[::step])
