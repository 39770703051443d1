"""Reading the populations that estimates are turned into rates of."""

from pathlib import Path

import polars as pl

from undercount.ingest.tables import read_table
from undercount.study import Study


def read_denominators(study: Study, path: Path) -> pl.DataFrame:
    """`window_start` (null for every window), `stratum` and `population`."""
    return read_table(path).select(
        window_start=pl.lit(None, pl.Date),
        stratum="stratum",
        population=pl.col("population").cast(pl.Float64),
    )
