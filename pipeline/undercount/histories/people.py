"""One row per person and window, from the visits that linkage put together.

A visit is a record reduced to numbers: `person`, `window`, `list`, `period`, `day` and a code per
trait. It is counted in a `scenario`, and its `sign` says whether its person is added to that
scenario or taken from it.
"""

from collections.abc import Sequence

import numpy as np
import polars as pl

from undercount.bulk.grouping import hash_rows, numbered, tally
from undercount.bulk.types import Ints

_PERSON = ("scenario", "sign", "window", "person")


def history_columns(lists: int) -> list[str]:
    """Per list, the column whose bit p says that the person was seen in period p."""
    return [f"seen_{number}" for number in range(lists)]


def summarise_people(visits: pl.DataFrame, lists: int, traits: Sequence[str]) -> pl.DataFrame:
    """Each person's periods and number of records (`records_j`) per list, and their traits."""
    scenario, sign, window, person = (visits[name].to_numpy() for name in _PERSON)
    key = (2 * scenario.astype(np.int64) + (sign > 0) << 16 | window) << 32 | person
    examples, number = numbered(hash_rows([key]))
    cells = visits["list"].to_numpy() * np.int64(len(examples)) + number
    seen, periods = np.zeros(lists * len(examples), np.uint16), visits["period"].to_numpy()
    for period in range(int(periods.max(initial=0)) + 1):
        seen[cells.compress(periods == period)] |= 1 << period
    records = tally(cells, len(seen)).view(np.uint32)
    return pl.DataFrame(
        {name: visits[name].gather(examples) for name in _PERSON}
        | dict(zip(history_columns(lists), np.split(seen, lists), strict=True))
        | {f"records_{j}": each for j, each in enumerate(np.split(records, lists))}
        | {trait: _trait(visits, trait, number, len(examples)) for trait in traits}
    )


def _trait(visits: pl.DataFrame, trait: str, number: Ints, people: int) -> pl.Series:
    """Each person's value, given the `number` of each visit's person."""
    codes = visits[trait].cast(pl.Int32).fill_null(-1).to_numpy()
    held = np.full(people, -1, np.int32)
    np.maximum.at(held, number, codes)
    torn = np.zeros(people, bool)
    torn[number.compress((codes >= 0) & (codes != held[number]))] = True
    if torn.any():
        doubtful = visits.with_columns(number=number).filter(pl.Series(torn[number]))
        settled = _prevailing(doubtful, trait)
        held[settled["number"].to_numpy()] = settled[trait].to_numpy()
    return pl.Series(held).cast(pl.UInt32, strict=False)


def _prevailing(visits: pl.DataFrame, trait: str) -> pl.DataFrame:
    """The value on most of a person's records; of equals, the latest, then the first list's."""
    return (
        visits.drop_nulls(trait)
        .group_by("number", trait)
        .agg(votes=pl.len(), day=pl.col("day").max(), list=pl.col("list").min())
        .sort("votes", "day", "list", trait, descending=[True, True, False, False], nulls_last=True)
        .unique("number", keep="first", maintain_order=True)
    )
