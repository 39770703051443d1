"""Numbers with a decimal point or comma, and with or without thousands separators."""

import polars as pl

_OTHER_MARK = {".": ",", ",": "."}
_EITHER_WAY = r"^-?[1-9]\d{0,2}[.,]\d{3}$"


def read_numbers(text: pl.Series, usual_mark: str | None) -> tuple[pl.Series, pl.Series]:
    """Folded text as finite floats (else null), and which of them could be read two ways.

    `1,234` is settled by the column's other values. Failing that, a mark that is not the format's
    `usual_mark` for decimals separates thousands.
    """
    text = text.str.replace_all(r"(\d)[ '](\d{3})", "$1$2").str.replace_all(
        r"(\d)[ '](\d{3})", "$1$2"
    )
    doubtful = text.str.contains(_EITHER_WAY).fill_null(False)
    clear = text.filter(~doubtful)
    marks = [mark for mark in _OTHER_MARK if clear.str.contains(_proof_of(mark)).any()]
    mark = marks[0] if len(marks) == 1 else usual_mark
    if mark is None:
        mark = "," if (text.filter(doubtful).str.contains(",", literal=True)).any() else "."
    numbers = _parse(text, mark).fill_null(_parse(text, _OTHER_MARK[mark]))
    read_as_fraction = doubtful & text.str.contains(mark, literal=True)
    settled = len(marks) == 1 or text.drop_nulls().str.contains(r"^\d+[.,]000$").all()
    return numbers, read_as_fraction.fill_null(False) & (not settled)


def _proof_of(mark: str) -> str:
    """A value that shows `mark` to be the decimal mark: it is used so, or the other one is not."""
    other = _OTHER_MARK[mark]
    return rf"^-?[\d{other}]*[{mark}]\d+(?:e[+-]?\d+)?$|^-?\d+(?:[{other}]\d{{3}}){{2,}}$"


def _parse(text: pl.Series, mark: str) -> pl.Series:
    other = _OTHER_MARK[mark]
    whole = rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{other}][0-9]{{2,3}})*[{other}][0-9]{{3}})"
    well_formed = text.str.contains(rf"^[+-]?{whole}(?:[{mark}][0-9]*)?(?:e[+-]?[0-9]+)?$")
    plain = text.str.replace_all(other, "", literal=True).str.replace(mark, ".", literal=True)
    numbers = plain.cast(pl.Float64, strict=False)
    return numbers.set(~(well_formed & numbers.is_finite()).fill_null(False), None)
