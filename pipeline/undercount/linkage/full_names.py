"""Splitting a full name into a given name and the rest, so that the two are compared apart."""

import numpy as np
import polars as pl

from undercount.linkage.arrays import Ints
from undercount.linkage.vocabulary import transliterate

_TITLE = r"^(?:mr|mrs|ms|miss|dr|prof)\.? "


def split_full_names(names: pl.Series, lists: Ints) -> tuple[pl.Series, pl.Series]:
    """The first word and the rest, with each list's word order made that of the longest list."""
    text = (
        transliterate(names)
        # Romanised Chinese and Korean names have a capital, not a space, at each syllable.
        .str.replace(r"^([A-Z][a-z]*)([A-Z])", "$1 $2")
        .str.to_lowercase()
        .str.replace(_TITLE, "")
        .str.replace(r"^([^,]+), *(.+)$", "$2 $1")
    )
    first, last = text.str.extract(r"^(\S+)"), text.str.extract(r" (\S+)$")
    turned = pl.Series(np.isin(lists, _reversed_lists(first, last, lists))) & last.is_not_null()
    given = last.zip_with(turned, first)
    family = text.str.extract(r"^(.+) ").zip_with(turned, text.str.extract(r" (.+)$"))
    return given, family


def _reversed_lists(first: pl.Series, last: pl.Series, lists: Ints) -> list[int]:
    """The lists whose first words look more like the longest list's last words than its first."""
    if not len(lists):
        return []
    longest = lists == np.bincount(lists).argmax()
    firsts, lasts = (words.filter(longest).drop_nulls().implode() for words in (first, last))
    lead = first.is_in(firsts).cast(pl.Int8) - first.is_in(lasts).cast(pl.Int8)
    trail = last.is_in(lasts).cast(pl.Int8) - last.is_in(firsts).cast(pl.Int8)
    votes = np.bincount(lists, (lead.fill_null(0) + trail.fill_null(0)).to_numpy())
    return np.flatnonzero(votes < 0).tolist()
