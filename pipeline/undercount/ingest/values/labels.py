"""The values of strata and covariates, which must be spelt alike in every list."""

from collections.abc import Sequence

import polars as pl

from undercount.bulk.coded import Coded
from undercount.ingest.values.numbers import read_numbers
from undercount.ingest.values.text import fold, patch, without_full_stop


def tidy_labels(text: pl.Series, decimal_mark: str | None) -> pl.Series:
    """Give ranges one spacing, and numbers a decimal point and no zero fraction."""
    text = without_full_stop(text).str.replace(r"^(\d+) ?- ?(\d+)$", "$1-$2")
    numbers, _ = read_numbers(text, decimal_mark)
    marked = numbers.is_not_null() & text.str.contains("[.,]")
    return patch(
        text, marked, lambda _: numbers.filter(marked).cast(pl.String).str.strip_suffix(".0")
    )


def respell(labels: pl.Series, written: Sequence[Coded]) -> pl.Series:
    """Show each folded label in one of the spellings in `written`: `North`, and `01` for `1`.

    Mixed case is preferred, so that a list in capitals changes no label; then the commonest.
    """
    distinct = labels.drop_nulls().unique()
    numbers = sorted(distinct.filter(distinct.str.contains("^[0-9]+$")), key=len)
    longest = {number.lstrip("0"): number for number in numbers}
    text = pl.col("text")
    spellings = (
        pl.concat(pl.DataFrame({"text": each.values, "count": each.counts()}) for each in written)
        .group_by("text")
        .sum()
        .with_columns(text.str.normalize("NFC").str.replace_all(r"\s+", " ").str.strip_chars())
        .sort(text != text.str.to_uppercase(), text != text.str.to_lowercase(), "count", text)
    )["text"]
    spellings = spellings.filter(~spellings.str.contains(r"\p{C}"))
    changes = dict(zip(without_full_stop(fold(spellings)), spellings, strict=True))
    changes |= {number: longest[number.lstrip("0")] for number in numbers}
    return labels.replace(changes) if changes else labels
