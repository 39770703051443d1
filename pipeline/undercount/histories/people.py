"""One row per person and window, from the visits that linkage put together.

A visit is a record reduced to numbers: `person`, `window`, `list`, `period`, `day` and a code per
trait. It is counted in a `scenario`, and its `sign` says whether its person is added to that
scenario or taken from it.
"""

from collections.abc import Sequence

import polars as pl

_PERSON = ("scenario", "sign", "window", "person")


def history_columns(lists: int) -> list[str]:
    """Per list, the column whose bit p says that the person was seen in period p."""
    return [f"seen_{number}" for number in range(lists)]


def summarise_people(visits: pl.DataFrame, lists: int, traits: Sequence[str]) -> pl.DataFrame:
    """Each person's periods and number of records (`records_j`) per list, and their traits."""
    bit = pl.lit(2, pl.UInt16).pow(pl.col("period")).cast(pl.UInt16)
    on = [(pl.col("list") == number).cast(pl.UInt16) for number in range(lists)]
    people = (
        visits.lazy()
        .select(
            *_PERSON,
            *traits,
            **{name: bit * on[j] for j, name in enumerate(history_columns(lists))},
            **{f"records_{j}": on[j].cast(pl.UInt32) for j in range(lists)},
        )
        .group_by(_PERSON)
        .agg(
            pl.col("^seen_.*$").bitwise_or(),
            pl.col("^records_.*$").sum(),
            *(pl.col(trait).min() for trait in traits),
            *(pl.col(trait).max().alias(f"last_{trait}") for trait in traits),
        )
        .collect()
    )
    for trait in traits:
        torn = people.filter(pl.col(trait) != pl.col(f"last_{trait}")).select(_PERSON)
        if torn.height:
            settled = _prevailing(visits.join(torn, on=_PERSON, how="semi"), trait)
            people = people.update(settled, on=_PERSON)
    return people.drop(f"last_{trait}" for trait in traits)


def _prevailing(visits: pl.DataFrame, trait: str) -> pl.DataFrame:
    """The value on most of a person's records; of equals, the latest, then the first list's."""
    return (
        visits.drop_nulls(trait)
        .group_by(*_PERSON, trait)
        .agg(votes=pl.len(), day=pl.col("day").max(), list=pl.col("list").min())
        .sort("votes", "day", "list", trait, descending=[True, True, False, False], nulls_last=True)
        .unique(_PERSON, keep="first", maintain_order=True)
        .select(*_PERSON, trait)
    )
