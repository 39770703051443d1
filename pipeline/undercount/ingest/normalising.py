"""One delivery's rows, normalised and tested against the case definition."""

import re
from collections import Counter
from dataclasses import dataclass
from datetime import date
from functools import cached_property, partial

import polars as pl

from undercount import columns
from undercount.ingest.reading.table import FAULT
from undercount.ingest.results import Extract
from undercount.ingest.sources import Source, case_column, list_sources, variable_columns
from undercount.ingest.values.codes import read_person, read_record_ids
from undercount.ingest.values.column import Column, Origin, plain_numbers
from undercount.ingest.values.dates import add_century, read_dates, to_dates
from undercount.ingest.values.kinds import (
    NAME_KINDS,
    NORMALISERS,
    Normaliser,
    read_label,
    read_name_part,
)
from undercount.ingest.values.text import fold, fold_all
from undercount.study import Study

IS_CASE = "is_case"
BAD_DATE = "bad_date"  # there is a value, but it is no date


def normalise(study: Study, extract: Extract, notes: Counter[str]) -> pl.DataFrame:
    """The columns of the records frame from `record_id` on, with `IS_CASE`, `BAD_DATE` and `FAULT`.

    `record_id` is null where the file gives none. Remarks are added to `notes`.
    """
    delivery = _Delivery(study, extract, notes)
    days, bad_date = delivery.event_dates()
    found = {
        columns.RECORD_ID: delivery.record_ids(),
        columns.ROW: extract.rows[columns.ROW],
        columns.DATE: days,
        columns.PERSON: delivery.read(
            columns.PERSON, lambda each: read_person(each.without_missing())
        ),
    }
    for name, column in variable_columns(study).items():
        found[column] = delivery.variable(name, column, days)
    fault = extract.rows.get_column(FAULT, default=delivery.nothing)
    return pl.DataFrame(
        found | {IS_CASE: delivery.is_case(found), BAD_DATE: bad_date, FAULT: fault}
    )


@dataclass(frozen=True, eq=False)
class _Delivery:
    study: Study
    extract: Extract
    notes: Counter[str]

    @cached_property
    def sources(self) -> dict[str, Source]:
        return {source.column: source for source in list_sources(self.study, self.extract.list)}

    @cached_property
    def nothing(self) -> pl.Series:
        return pl.repeat(None, self.extract.rows.height, dtype=pl.String, eager=True)

    @property
    def year_read(self) -> int:
        return self.extract.notes.get("year_read") or date.today().year

    def read(self, name: str, normaliser: Normaliser) -> pl.Series:
        if name not in self.sources:
            return self.nothing
        column = self._column(name)
        return column.spread(self.extract.rows[name], normaliser(column))

    def record_ids(self) -> pl.Series:
        if columns.RECORD_ID not in self.sources:
            return self.nothing
        rows = self.extract.rows
        origin = self._origin(self.sources[columns.RECORD_ID])
        return read_record_ids(rows[columns.RECORD_ID], rows[columns.ROW], origin)

    def event_dates(self) -> tuple[pl.Series, pl.Series]:
        """The dates, and which rows have a value that is no date."""
        if columns.DATE not in self.sources:
            return self.nothing.cast(pl.Date), self.nothing.is_not_null()
        column = self._column(columns.DATE).without_missing()
        text = read_dates(column, of_events=True)
        days = to_dates(add_century(text, f"{self.year_read + 10}-12-31"))
        values, is_bad = self.extract.rows[columns.DATE], text.is_not_null() & days.is_null()
        if not self.study.study.needs_dates:
            column.origin.note("malformed, read as missing", column.count(is_bad))
        bad_rows = values.is_in(column.raw.filter(is_bad).implode()).fill_null(False)
        return column.spread(values, days), bad_rows

    def variable(self, name: str, column: str, days: pl.Series) -> pl.Series:
        kind = self.study.fields.get(name)
        is_published = name in (*self.study.study.stratifiers, *self.study.estimation.covariates)
        if kind is None or (is_published and kind != "sex"):
            return self.read(column, read_label)
        if self._shares_a_full_name(column):
            return self.read(column, partial(read_name_part, kind))
        values = self.read(column, NORMALISERS[kind])
        if kind != "date" or not (values.str.len_bytes() == len("YY-MM-DD")).any():
            return values
        latest = f"{self.year_read}-12-31"
        if name == self.study.birth_field:  # nobody is seen before they are born
            return add_century(values, days.cast(pl.String).fill_null(latest))
        return add_century(values, latest)

    def is_case(self, normalised: dict[str, pl.Series]) -> pl.Series:
        """Whether each row meets every rule of `cases` and none of `exclude`."""
        settings = self.study.lists[self.extract.list]
        verdict = self.nothing.is_null()
        for rules, wanted in ((settings.cases, True), (settings.exclude, False)):
            for key, values in rules.items():
                name = case_column(self.study, settings, key)
                verdict &= self._meets(name, values, normalised.get(name)) == wanted
        return verdict

    def _shares_a_full_name(self, column: str) -> bool:
        """Whether the given and the family name are both taken from this field's column."""
        headers = {name: source.headers for name, source in self.sources.items()}
        kinds = {
            other
            for name, other in self.study.fields.items()
            if headers.get(columns.field(name)) == headers.get(column)
        }
        return kinds == {"given_name", "family_name"}

    def _meets(self, name: str, values: tuple[str, ...], normalised: pl.Series | None) -> pl.Series:
        """A value counts as written, and also as normalised: `F` finds `female`."""
        column, written = self._column(name), self.extract.rows[name]
        is_met = _matches(column.text, values)
        if "" in values:
            is_met |= column.without_missing().text.is_null()
        met = column.spread(written, is_met).fill_null("" in values)
        if normalised is None:
            return met
        distinct = normalised.drop_nulls().unique()
        also = distinct.filter(_matches(fold(distinct), values))
        return met | normalised.is_in(also.implode()).fill_null(False)

    def _column(self, name: str) -> Column:
        rows = self.extract.rows
        return Column.of(rows[name], rows[columns.ROW], self._origin(self.sources[name])).recoded()

    def _origin(self, source: Source) -> Origin:
        study, settings = self.study, self.study.lists[self.extract.list]
        orders = settings.date_order
        if isinstance(orders, dict):
            orders = next((orders[key] for key in orders if source.is_called(key)), None)
        names = [columns.field(name) for name, kind in study.fields.items() if kind in NAME_KINDS]
        return Origin(
            file=self.extract.name,
            section=f"lists.{self.extract.list}",
            key=source.key,
            header=source.headers[0],
            recode=next((new for key, new in settings.recode.items() if source.is_called(key)), {}),
            # A marker such as 999 may well be somebody's number.
            missing=() if source.column == columns.PERSON else settings.missing,
            date_order=orders,
            timezone=study.study.timezone,
            first_year=study.study.start.year if study.study.start else None,
            decimal_mark=self.extract.notes.get("decimal_mark", "."),
            beside=[self.extract.rows[n] for n in self.sources if n not in (*names, source.column)],
            notes=self.notes,
        )


def _matches(text: pl.Series, values: tuple[str, ...]) -> pl.Series:
    """Whether each folded text is one of `values`, in which `*` stands for any characters."""
    folded = fold_all(values)
    exact = plain_numbers(
        pl.Series([value for value in folded if "*" not in value], dtype=pl.String)
    )
    is_met = plain_numbers(text).is_in(exact.implode())
    patterns = [".*".join(map(pl.escape_regex, re.split(r"\*+", v))) for v in folded if "*" in v]
    if patterns:
        is_met |= text.str.contains(f"^(?:{'|'.join(patterns)})$") & (text != "")
    return is_met
