"""Blanking small counts of people, and what would give them away by subtraction."""

import re
from collections.abc import Mapping

import polars as pl
import polars.selectors as cs

_PLACE = ("window_start", "stratum")
_LABELS = ("version", "df")
_PROSE = ("note", "finding", "remedy")
# Counts outside any stratum. Parts of a sum are blanked together.
_COUNTS = {
    "record_flow": ("rows_filtered", "rows_rejected", "rows_kept", "records_in_windows", "people"),
    "linkage_quality": ("links",),
    "match_weights": ("pairs", "linked"),
}


def suppress(tables: Mapping[str, pl.DataFrame], limit: int) -> dict[str, pl.DataFrame]:
    """The tables without any count of people that is above 0 and below `limit`.

    Each table with figures gains `suppressed`, true on the rows that lost some.
    """
    hidden = _small_strata(tables["capture_histories"], limit)
    return {
        name: frame if name == "versions" else _suppress_table(name, frame, hidden, limit)
        for name, frame in tables.items()
    }


def _small(counts: pl.Expr, limit: int) -> pl.Expr:
    return ((counts > 0) & (counts < limit)).fill_null(False)


def _small_strata(histories: pl.DataFrame, limit: int) -> pl.DataFrame:
    """The strata to hide whole: the small ones, and another if one would be alone."""
    sizes = (
        histories.filter(linkage="as_linked")
        .group_by(_PLACE, maintain_order=True)
        .agg(pl.col("people").sum())
        .with_columns(pooled=pl.col("stratum") == "all", suppressed=_small(pl.col("people"), limit))
    )
    hidden = _complement(sizes, ["window_start", "pooled"]).filter("suppressed")
    totals = hidden.filter("pooled").with_columns(stratum=pl.lit("total"))
    return pl.concat([hidden, totals]).select(_PLACE)


def _complement(counts: pl.DataFrame, group: list[str]) -> pl.DataFrame:
    """Where a group has one suppressed row, its total would reveal it: hide its next smallest."""
    alone = pl.col("suppressed").sum().over(group) == 1
    open_count = pl.when(~pl.col("suppressed")).then("people")
    smallest = (open_count.rank("ordinal").over(group) == 1).fill_null(False)
    return counts.with_columns(pl.col("suppressed") | (alone & smallest))


def _suppress_table(
    name: str, frame: pl.DataFrame, hidden: pl.DataFrame, limit: int
) -> pl.DataFrame:
    if name in _COUNTS:
        small = pl.any_horizontal(_small(pl.col(column), limit) for column in _COUNTS[name])
        return _blank(frame.with_columns(suppressed=small), cs.by_name(_COUNTS[name]))
    frame = frame.join(
        hidden.with_columns(suppressed=True),
        on=_PLACE,
        how="left",
        nulls_equal=True,
        maintain_order="left",
    ).with_columns(pl.col("suppressed").fill_null(False))
    for column in {"observed", "people"} & set(frame.columns):
        frame = frame.with_columns(pl.col("suppressed") | _small(pl.col(column), limit))
    if name == "capture_histories":
        frame = _protect_histories(frame)
    for column in (each for each in _PROSE if each in frame.columns):
        masked = pl.Series([_mask(text, limit) for text in frame[column]], dtype=pl.String)
        prose = pl.when("suppressed").then(pl.lit("Suppressed.")).otherwise(masked)
        frame = frame.with_columns(prose.alias(column))
    return _blank(frame, cs.numeric() - cs.by_name(_LABELS, require_all=False))


def _protect_histories(histories: pl.DataFrame) -> pl.DataFrame:
    """Histories add up within a stratum, and across strata to `all`. Protect both sums."""
    cell = ["window_start", "stratum", "period_history"]
    while True:
        before = histories["suppressed"].sum()
        histories = _complement(histories, ["window_start", "linkage", "stratum"])
        histories = _complement(histories, ["window_start", "linkage", "period_history"])
        # A corrected count is close to its twin as linked.
        histories = histories.with_columns(pl.col("suppressed").any().over(cell))
        if histories["suppressed"].sum() == before:
            return histories


def _blank(frame: pl.DataFrame, figures: cs.Selector) -> pl.DataFrame:
    return frame.with_columns(pl.when(~pl.col("suppressed")).then(figures).name.keep())


def _mask(text: str, limit: int) -> str:
    """Notes quote counts, as in "only 3 people", so every small whole number in one goes."""
    whole = r"(?<![\w.,=<-])\d[\d,]*(?![\w%-]|[.,]\d)"
    return re.sub(
        whole,
        lambda found: f"<{limit}" if 0 < int(found[0].replace(",", "")) < limit else found[0],
        text,
    )
