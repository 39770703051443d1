"""Each record's value of a stratum or covariate, as a code into a short list of values."""

from dataclasses import dataclass

import polars as pl

from undercount import columns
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


def stratifier(study: Study, name: str, records: pl.DataFrame, age_on: pl.Series) -> Trait:
    """The variable `name`, in the form that labels strata."""
    bands = study.study.age_bands
    if name == AGE and bands:
        ages = _ages(study, records, age_on)
        edges = [edge for edge in bands if edge > 0]
        band = sum(((ages >= edge).cast(pl.UInt32) for edge in edges), (ages < 0).cast(pl.UInt32))
        return Trait(band_labels(edges), band)
    return _coded(records[study.column_of(name)])


def covariate(study: Study, name: str, records: pl.DataFrame, age_on: pl.Series) -> Trait:
    """The variable `name`: numeric if every value is a number, unless it is a linking field."""
    if name == AGE and study.derives_age:
        return _coded(_ages(study, records, age_on))
    text = records[study.column_of(name)]
    numbers = _numbers(text)
    numeric = name not in study.fields and numbers.null_count() == text.null_count()
    return _coded(numbers if numeric else text)


def _coded(values: pl.Series) -> Trait:
    codes = (values.rank("dense") - 1).cast(pl.UInt32)
    return Trait(values.drop_nulls().unique().sort().to_list(), codes)


def _numbers(text: pl.Series) -> pl.Series:
    numbers = text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    return numbers.set(~numbers.is_finite().fill_null(True), None)


def _ages(study: Study, records: pl.DataFrame, age_on: pl.Series) -> pl.Series:
    text = records[study.column_of(AGE)]
    if study.derives_age:
        return _completed_years(text, age_on)
    ages = _numbers(text)
    unreadable = records.filter(text.is_not_null() & (ages.is_null() | (ages < 0)))
    if unreadable.height:
        first = unreadable.row(0, named=True)
        raise InputError(
            f"List {first[columns.LIST]}, row {first[columns.ROW]}: the age is not a number of "
            "years, so it fits none of study.age_bands. Recode it, or remove age_bands to use "
            "the column's own values as strata."
        )
    return ages


def _completed_years(born: pl.Series, day: pl.Series) -> pl.Series:
    text, on = pl.col("born"), pl.col("on")
    year = text.str.extract(r"^(\d{4})(?:-|$)").cast(pl.Int32)
    # A birth date with only a sound year is taken as mid-year.
    birthday = text.str.to_date("%Y-%m-%d", strict=False).fill_null(pl.date(2000, 7, 1))
    years = on.dt.year() - year - (_day_in_year(on) < _day_in_year(birthday)).cast(pl.Int32)
    # Someone born during the window is -1 on its first day.
    age = pl.when(years.is_between(-1, _OLDEST)).then(years.clip(0)).cast(pl.Float64)
    return pl.DataFrame({"born": born, "on": day}).select(age).to_series()


def _day_in_year(day: pl.Expr) -> pl.Expr:
    return day.dt.month().cast(pl.Int32) * 100 + day.dt.day()
