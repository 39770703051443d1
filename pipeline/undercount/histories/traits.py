"""Each record's value of a stratum or covariate, as a code into a short list of values."""

from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from undercount import columns
from undercount.bulk.coded import Coded, CodedFrame
from undercount.errors import InputError
from undercount.study import Study
from undercount.study.age_bands import band_labels
from undercount.study.timeframe import AGE

_OLDEST = 120  # Beyond this a birth date is a placeholder, such as 1900-01-01.


@dataclass(frozen=True, eq=False)
class Trait:
    """A variable that describes people.

    Attributes:
        values: Its distinct values, in order: text, or numbers for a numeric covariate.
        codes: Per record, the position of its value; null if it has none.
    """

    values: list[str] | list[float]
    codes: pl.Series


def stratifier(study: Study, name: str, records: CodedFrame, age_on: pl.Series) -> Trait:
    """The variable `name`, in the form that labels strata."""
    bands = study.study.age_bands
    if name == AGE and bands:
        found = _ages(study, records, age_on)
        ages, edges = found.values, [edge for edge in bands if edge > 0]
        band = sum(((ages >= edge).cast(pl.UInt32) for edge in edges), (ages < 0).cast(pl.UInt32))
        return Trait(band_labels(edges), found.spread(band))
    return _coded(records.coded(study.column_of(name)))


def covariate(study: Study, name: str, records: CodedFrame, age_on: pl.Series) -> Trait:
    """The variable `name`: numeric if every value is a number, unless it is a linking field."""
    if name == AGE and study.derives_age:
        return _coded(_ages(study, records, age_on))
    column = records.coded(study.column_of(name))
    numbers = _numbers(column.values)
    numeric = name not in study.fields and not numbers.has_nulls()
    return _coded(replace(column, values=numbers) if numeric else column)


def _coded(column: Coded) -> Trait:
    codes = column.spread((column.values.rank("dense") - 1).cast(pl.UInt32))
    return Trait(column.values.drop_nulls().unique().sort().to_list(), codes)


def _numbers(text: pl.Series) -> pl.Series:
    numbers = text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    return numbers.set(~numbers.is_finite().fill_null(True), None)


def _ages(study: Study, records: CodedFrame, age_on: pl.Series) -> Coded:
    column = records.coded(study.column_of(AGE))
    if study.derives_age:
        return _completed_years(column, age_on)
    ages = _numbers(column.values)
    unreadable = column.spread(ages.is_null() | (ages < 0)).arg_true()
    if len(unreadable):
        first = records.take(unreadable[:1], [columns.LIST, columns.ROW]).row(0, named=True)
        raise InputError(
            f"List {first[columns.LIST]}, row {first[columns.ROW]}: the age is not a number of "
            "years, so it fits none of study.age_bands. Recode it, or remove age_bands to use "
            "the column's own values as strata."
        )
    return replace(column, values=ages)


def _completed_years(born: Coded, day: pl.Series) -> Coded:
    year = born.values.str.extract(r"^(\d{4})(?:-|$)").cast(pl.Int32)
    # A birth date with only a sound year is taken as mid-year.
    birthday = born.values.str.to_date("%Y-%m-%d", strict=False).fill_null(date(2000, 7, 1))
    years = (_digits(day.dt.year(), day) - born.spread(_digits(year, birthday))) // 10_000
    # Someone born during the window is -1 on its first day.
    ages = years.clip(0).set(~years.is_between(-1, _OLDEST).fill_null(False), None).cast(pl.UInt8)
    return Coded(ages, pl.Series(range(_OLDEST + 1), dtype=pl.Float64)).without_unused()


def _digits(year: pl.Series, day: pl.Series) -> pl.Series:
    """A day in this year as the number YYYYMMDD."""
    return year * 10_000 + day.dt.month().cast(pl.Int32) * 100 + day.dt.day()
