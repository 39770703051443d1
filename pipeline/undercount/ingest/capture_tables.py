"""Reading a table of capture histories: a 0/1 column per list."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from undercount.estimators.table import CaptureTable, Stratum
from undercount.ingest.tables import read_table


def read_capture_table(
    source: Any, *, by: str | None = None, covariates: Sequence[str] = ()
) -> tuple[Stratum, tuple[Stratum, ...]]:
    """The pooled table, and one for each value of `by`."""
    table = read_table(source) if isinstance(source, Path) else pl.DataFrame(source)
    lists = tuple(name for name in table.columns if name not in ("count", by, *covariates))

    def stratum(label: str, rows: pl.DataFrame) -> Stratum:
        histories = rows.select(lists).cast(pl.Int8).to_numpy().astype(bool)[:, :, np.newaxis]
        counts = rows["count"].cast(float).to_numpy() if "count" in rows else np.ones(len(rows))
        return Stratum(label, CaptureTable(lists, histories, counts))

    groups = sorted(table.partition_by(by, as_dict=True).items()) if by else []
    return stratum("all", table), tuple(stratum(f"{by}={key}", rows) for (key,), rows in groups)
