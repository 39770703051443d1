"""Records as integer codes, in an order that depends on their content alone."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import polars as pl

from undercount import columns
from undercount.linkage.arrays import Flags, Floats, Ints, hash_rows, rank_in_run
from undercount.linkage.cleaning import cleaned
from undercount.linkage.full_names import split_full_names
from undercount.linkage.table import Field, Table
from undercount.linkage.vocabulary import Vocabulary, encode_values
from undercount.study import Study
from undercount.threads import on_threads

MAX_COPIES = 4  # Further identical records on a list add pairs, but no evidence.

DEFAULT_COMPARISON = {
    "given_name": "name",
    "family_name": "name",
    "date": "date",
    "sex": "exact",
    "postcode": "code",
    "identifier": "code",
    "category": "text",
    "text": "text",
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Encoded:
    """A study's records in canonical order: first those of `table`, then their surplus copies.

    Attributes:
        table: The records that are compared.
        positions: For each record, its position in the records frame.
        lists: For each record, its list.
        originals: For each record, the first on its list with the same values.
        usable: For each list, the share of its records that have anything to link on.
    """

    table: Table
    positions: Ints
    lists: Ints
    originals: Ints
    usable: Floats

    @cached_property
    def ranks(self) -> Ints:
        """For each position in the records frame, its place in the canonical order."""
        ranks = np.empty(len(self.positions), np.int32)
        ranks[self.positions] = np.arange(len(ranks))
        return ranks


def encode(study: Study, records: pl.DataFrame) -> Encoded:
    """Fold and number the values, blank the placeholders, and order the records."""
    lists = list_numbers(study, records)
    coded = on_threads(study, partial(_fields, study, records, lists), study.fields)
    fields = cleaned(study, [field for parts in coded for field in parts], lists)
    content = hash_rows([lists, *(field.codes for field in fields)])
    order = canonical_order(study, records, content)
    copy = rank_in_run(content[order])
    compared = (copy < MAX_COPIES) | ~_of_one_person(fields, order, copy)
    empty = _with_nothing_to_link_on(fields, len(lists))
    compared &= ~empty[order] | (copy == 0)
    rearranged = np.concatenate([np.flatnonzero(compared), np.flatnonzero(~compared)])
    originals = (np.cumsum(compared) - 1)[rearranged - copy[rearranged]]
    positions, kept = order[rearranged], order[compared]
    table = Table(
        list_names=tuple(study.lists),
        lists=lists[kept],
        fields=tuple(replace(field, codes=field.codes[kept]) for field in fields),
    )
    sizes = np.bincount(lists, minlength=len(study.lists))
    return Encoded(
        table=table,
        positions=positions.astype(np.uint32),
        lists=lists[positions],
        originals=originals.astype(np.int32),
        usable=1 - np.bincount(lists, empty, len(study.lists)) / sizes.clip(1),
    )


def _with_nothing_to_link_on(fields: list[Field], size: int) -> Flags:
    empty = np.ones(size, bool)
    for field in fields:
        if field.kind != "sex":
            empty &= field.codes == 0
    return empty


def _of_one_person(fields: list[Field], order: Ints, copy: Ints) -> Flags:
    """Whether each record has far more copies than chance explains."""
    run = np.cumsum(copy == 0) - 1
    copies = np.bincount(run)
    many = np.flatnonzero(copies > MAX_COPIES)
    example = order[np.flatnonzero(copy == 0)[many]]
    by_chance = np.full(len(many), float(len(order)))
    for field in fields:
        holders = field.counts[field.codes[example]]
        by_chance *= np.where(holders > 0, holders / len(order), 1)
    personal = np.zeros(len(copies), bool)
    personal[many] = by_chance < copies[many] / 20
    return personal[run]


def list_numbers(study: Study, records: pl.DataFrame) -> Ints:
    """Each record's list, numbered in the study file's order."""
    return records[columns.LIST].cast(pl.Enum(list(study.lists))).to_physical().to_numpy()


def canonical_order(study: Study, records: pl.DataFrame, content: Ints) -> Ints:
    """Sort by a key of the content, then by all else that a later stage can tell records by."""
    later = [columns.DATE, *map(columns.extra, study.extras), *map(columns.field, study.fields)]
    ties = [name for name in later if name in records.columns]
    frame = records.select(*ties, pl.col(columns.RECORD_ID), content=pl.Series(content))
    order = frame.select(pl.arg_sort_by("content", *ties, columns.RECORD_ID))
    return order.to_series().to_numpy()


def _fields(study: Study, records: pl.DataFrame, lists: Ints, source: str) -> list[Field]:
    column = records[columns.field(source)].cast(pl.String)
    parts: list[tuple[str, str, pl.Series]] = [(source, study.fields[source], column)]
    if study.fields[source] == "full_name":
        given, family = split_full_names(column, lists)
        parts = [
            (f"{source} (first word)", "given_name", given),
            (f"{source} (other words)", "family_name", family),
        ]
    fields = []
    for name, kind, values in parts:
        codes, distinct = encode_values(values)
        fields.append(
            Field(
                name=name,
                source=source,
                kind=kind,
                comparison=study.linkage.comparisons.get(source, DEFAULT_COMPARISON[kind]),
                codes=codes,
                vocabulary=Vocabulary(distinct),
            )
        )
    return fields
