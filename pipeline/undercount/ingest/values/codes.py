"""Identifiers and postcodes, which spreadsheets turn into numbers."""

from decimal import Decimal

import polars as pl

from undercount.bulk.coded import Coded
from undercount.ingest.values.column import Column, Origin
from undercount.ingest.values.text import patch

_EXPONENT = r"(?i)^\d(?:[.,]\d+e\+?|e\+)\d{1,2}$"
_MAX_ROUNDED = 0.01


def read_code(column: Column) -> pl.Series:
    """Without spaces, punctuation or leading zeros. `pad_codes` evens the widths afterwards."""
    code = as_typed(column, column.text)
    code = patch(
        code, code.str.contains(r"[^a-z0-9]"), lambda odd: odd.str.replace_all(r"[\W_]", "")
    )
    return without_zeros(code).replace("", None)


def read_person(column: Column) -> pl.Series:
    """A trusted identifier keeps its punctuation, as `1-23` and `12-3` may be two people."""
    return without_zeros(as_typed(column, column.text)).replace("", None)


def read_record_ids(ids: pl.Series, row: pl.Series, origin: Origin) -> pl.Series:
    """Record ids keep their spelling, since users look records up by them."""
    is_odd = ids.str.contains(r"[^0-9A-Za-z_-]|^[^0-9]*$").fill_null(False)
    if not is_odd.any():
        return ids
    odd = ids.filter(is_odd)
    column = Column.of(Coded.of(odd), row.filter(is_odd), origin).without_missing()
    trimmed = column.raw.str.strip_chars().set(column.text.is_null(), None)
    return patch(ids, is_odd, lambda _: column.spread(as_typed(column, trimmed)))


def as_typed(column: Column, text: pl.Series) -> pl.Series:
    """Undo `123.0`, `1.23E+2`, `'123` and `="123"`. A code whose digits are lost is null."""
    text = patch(
        text,
        text.str.contains(r"""^['=]|[.,]0"""),
        lambda odd: odd.str.replace(r"""^="(.*)"$|^'(\d+)$|^(\d+)[.,]00?$""", "$1$2$3"),
    )
    has_exponent = text.str.contains(_EXPONENT)
    text = patch(text, has_exponent, lambda odd: pl.Series(map(_expand, odd), dtype=pl.String))
    rounded = has_exponent & text.is_null()
    if column.count(rounded) > _MAX_ROUNDED * column.filled:
        raise column.error(
            rounded,
            f"{column.count(rounded):,} codes were rounded into scientific notation, and their "
            "last digits are lost. Export the column again, formatted as text.",
        )
    column.origin.note("rounded by a spreadsheet, read as missing", column.count(rounded))
    return text


def without_zeros(code: pl.Series) -> pl.Series:
    return patch(
        code, code.str.starts_with("0"), lambda padded: padded.str.replace(r"^0+([0-9]+)$", "$1")
    )


def pad_codes(codes: pl.Series, rows: pl.Series) -> pl.Series:
    """Give numeric codes, each on so many rows, their usual width, so that their digits line up.

    The width comes from the codes without zeros, so it is the same whoever lost theirs.
    """
    length = codes.str.len_bytes()
    is_number = codes.str.contains("^[0-9]+$")
    widths = pl.DataFrame({"width": length, "rows": rows}).filter(is_number).group_by("width").sum()
    if widths.is_empty():
        return codes
    width = widths.sort("rows", "width")["width"][-1]
    return patch(codes, is_number & (length < width), lambda short: short.str.zfill(width))


def _expand(text: str) -> str | None:
    """Excel shows six digits of a number from twelve digits on, and a float holds fifteen."""
    number = Decimal(text.replace(",", "."))
    digits = number.adjusted() + 1
    if digits > 15 or (digits > 11 and len(number.as_tuple().digits) <= 6):
        return None
    return f"{number.normalize():f}"
