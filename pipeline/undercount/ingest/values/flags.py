"""Yes and no, as tables of capture histories write them."""

import polars as pl

from undercount.ingest.values.column import Column

_YES = (
    *("yes", "true", "x", "✓", "✔", "√", "+", "ja", "wahr", "oui", "vrai", "si", "sí", "sì"),
    *("sim", "waar", "verdadero", "verdadeiro", "vero", "да", "истина"),
)
_NO = (
    *("no", "false", "-", "nein", "falsch", "non", "faux", "não", "nao", "nee", "nej", "onwaar"),
    *("falso", "нет", "ложь"),
)
# One letter of a pair means nothing alone: F is also a sex, and N a region.
_LETTERS = (("y", "n"), ("j", "n"), ("t", "f"))


def is_flag_column(column: Column) -> bool:
    """Whether most of the values are yes or no, so that the rest are errors in a list."""
    flags = _flags(column)
    marks = flags.is_not_null() & (column.text != "-")
    is_mostly = column.count(flags.is_not_null()) > column.count(column.text != "") / 2
    return is_mostly and bool(marks.any())


def read_flags(column: Column) -> pl.Series:
    """True for yes. A blank is no, unless the column also spells no out."""
    flags = _flags(column)
    if (unknown := flags.is_null() & (column.text != "")).any():
        raise column.error(
            unknown,
            "the value is not 1 or 0, yes or no, TRUE or FALSE, x or blank. Correct it, or remove "
            "the column if it is not a list.",
        )
    if (blank := column.text == "").any() and not flags.all():
        raise column.error(
            blank, "the cell is empty, where the column has both yes and no. Fill in 1 or 0."
        )
    return flags.fill_null(False)


def _flags(column: Column) -> pl.Series:
    text = column.text
    words = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)
    for yes, no in _LETTERS:
        if (text == yes).any():
            words |= {yes: True, no: False}
    number = text.str.replace(",", ".").cast(pl.Float64, strict=False)
    by_number = number.replace_strict({0.0: False, 1.0: True}, default=None)
    by_word = text.str.strip_suffix(".").replace_strict(words, default=None)
    return by_word.fill_null(by_number)
