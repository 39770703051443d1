"""Records as integer codes, in an order that depends on their content alone."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import polars as pl

from undercount import columns
from undercount.linkage import placeholders
from undercount.linkage.arrays import Flags, Floats, Ints, hash_rows, rank_in_run
from undercount.linkage.full_names import split_full_names
from undercount.linkage.threads import on_threads
from undercount.linkage.vocabulary import Vocabulary, encode_values
from undercount.study import Study

BANDS = 16
BAND_RATIO = 3.0
MAX_COPIES = 4  # Further identical records on a list add pairs, but no evidence.

LIFELONG = ("given_name", "date", "sex")  # Kinds that differ by mistake, rarely by a change.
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
class Field:
    """One linking field. A full name becomes two, which share their `source`."""

    name: str
    source: str
    kind: str
    comparison: str
    codes: Ints
    vocabulary: Vocabulary

    @cached_property
    def counts(self) -> Ints:
        """How many records hold each value; 0 for the missing value."""
        counts = np.bincount(self.codes, minlength=len(self.vocabulary))
        counts[0] = 0
        return counts

    @cached_property
    def bands(self) -> Ints:
        """Each value's frequency band: 0 for 1 or 2 records, 1 for 3 to 8, 2 for 9 to 26 ..."""
        limits = BAND_RATIO ** np.arange(1, BANDS)
        return np.searchsorted(limits, self.counts, side="right").astype(np.uint8)

    @cached_property
    def strength(self) -> float:
        """The bits that agreement gives on average, with missing values giving none."""
        counts = self.counts[self.counts > 0]
        return float(counts @ np.log2(counts.sum() / counts)) / max(len(self.codes), 1)


@dataclass(frozen=True, kw_only=True, eq=False)
class Table:
    """The records that are compared: their lists and fields."""

    list_names: tuple[str, ...]
    lists: Ints
    fields: tuple[Field, ...]

    def __len__(self) -> int:
        return len(self.lists)

    def first(self, kind: str) -> int | None:
        """The position of the first field of a kind."""
        return next((i for i, field in enumerate(self.fields) if field.kind == kind), None)

    @cached_property
    def crossings(self) -> dict[int, tuple[int, Ints]]:
        """For the given and the family name: the other field, and its values in these codes."""
        given, family = self.first("given_name"), self.first("family_name")
        if given is None or family is None:
            return {}
        return {
            own: (other, self.fields[other].vocabulary.codes_in(self.fields[own].vocabulary))
            for own, other in ((given, family), (family, given))
        }

    @cached_property
    def information(self) -> Floats:
        """How well each record picks out a person, in bits. Values seen once may be slips."""
        bits = np.zeros(len(self), np.float32)
        for field in self.fields:
            rarity = np.log2(max(len(self), 2) / np.maximum(field.counts, 1)).astype(np.float32)
            rarity[field.counts == 1] = 0.75 * field.strength
            rarity[0] = 0
            bits += rarity[field.codes]
        return bits


@dataclass(frozen=True, kw_only=True, eq=False)
class Encoded:
    """A study's records in canonical order: first those of `table`, then their surplus copies.

    Attributes:
        table: The records that are compared.
        positions: For each record, its position in the records frame.
        lists: For each record, its list.
        originals: For each record, the first on its list with the same values.
    """

    table: Table
    positions: Ints
    lists: Ints
    originals: Ints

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
    fields = _without_placeholders([field for parts in coded for field in parts])
    content = hash_rows([lists, *(field.codes for field in fields)])
    order = canonical_order(study, records, content)
    copy = rank_in_run(content[order])
    compared = (copy < MAX_COPIES) | ~_of_one_person(fields, order, copy)
    rearranged = np.concatenate([np.flatnonzero(compared), np.flatnonzero(~compared)])
    originals = (np.cumsum(compared) - 1)[rearranged - copy[rearranged]]
    positions, kept = order[rearranged], order[compared]
    table = Table(
        list_names=tuple(study.lists),
        lists=lists[kept],
        fields=tuple(replace(field, codes=field.codes[kept]) for field in fields),
    )
    return Encoded(
        table=table,
        positions=positions.astype(np.uint32),
        lists=lists[positions],
        originals=originals.astype(np.int32),
    )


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


def _without_placeholders(fields: list[Field]) -> list[Field]:
    strongest = sorted(fields, key=lambda field: -field.strength)
    cleaned = []
    for field in fields:
        size = len(field.vocabulary)
        blank = np.zeros(size, bool)
        if field.kind in ("date", "identifier", "postcode"):
            blank |= placeholders.towering(field.codes, size)
        others = [other.codes for other in strongest if other is not field][:3]
        if field.kind != "sex" and len(others) >= 2:
            beginnings = field.vocabulary.prefixes(4)
            initials = field.vocabulary.lengths == 1
            blank |= placeholders.fickle(field.codes, beginnings, others) & ~initials
        cleaned.append(replace(field, codes=np.where(blank[field.codes], 0, field.codes)))
    anonymous = placeholders.flooding(
        [f.codes for f in cleaned if f.kind != "sex"] or [cleaned[0].codes]
    )
    return [f if f.kind == "sex" else replace(f, codes=f.codes * ~anonymous) for f in cleaned]
