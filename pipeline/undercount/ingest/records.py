"""From deliveries to records, with every row kept, filtered or rejected."""

from collections.abc import Sequence

import polars as pl

from undercount import columns
from undercount.ingest.results import Extract, Ingested, ListSummary
from undercount.study import Study


def build_records(study: Study, extracts: Sequence[Extract]) -> Ingested:
    """Normalise the lists' deliveries, which come in delivery order."""
    rows = pl.concat([_normalise(study, extract) for extract in extracts])
    unusable = pl.col(columns.DATE).is_null() & study.study.needs_dates
    records = rows.filter(~unusable)
    rejects = rows.filter(unusable).select("list", "extract", "row", reason=pl.lit("no date"))
    summaries = []
    for name in study.lists:
        kept, rejected = (int((part["list"] == name).sum()) for part in (records, rejects))
        files = sum(extract.list == name for extract in extracts)
        summaries.append(ListSummary(name, files, kept + rejected, kept, 0, rejected))
    return Ingested(records, rejects, tuple(summaries))


def _normalise(study: Study, extract: Extract) -> pl.DataFrame:
    def text(name: str) -> pl.Expr:
        return pl.col(name) if name in extract.rows else pl.lit(None, pl.String).alias(name)

    def value(name: str, kind: str) -> pl.Expr:
        clean = text(name).str.strip_chars().str.to_lowercase().replace("", None)
        if kind == "date":
            return clean.str.replace(r"^(\d{4})(\d\d)(\d\d)$", "$1-$2-$3")
        return clean.str.head(1).str.to_uppercase() if kind == "sex" else clean

    return extract.rows.select(
        pl.lit(extract.list).alias(columns.LIST),
        text(columns.RECORD_ID).fill_null(pl.col(columns.ROW).cast(pl.String)),
        pl.lit(extract.sha256).alias(columns.EXTRACT),
        columns.ROW,
        text(columns.DATE).str.to_date("%Y-%m-%d", strict=False),
        text(columns.PERSON),
        *(value(columns.field(name), kind) for name, kind in study.fields.items()),
        *(value(columns.extra(name), name) for name in study.extras),
    )
