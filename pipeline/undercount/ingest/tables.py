"""The one reader: any supported file as a table of text."""

from pathlib import Path

import polars as pl

from undercount.errors import InputError


def read_table(path: Path, *, sheet: str | int | None = None) -> pl.DataFrame:
    """Read a CSV or Parquet file with every column as text."""
    try:
        if path.suffix == ".parquet":
            return pl.read_parquet(path, glob=False).cast(pl.String)
        return pl.read_csv(path, infer_schema=False, glob=False)
    except (OSError, pl.exceptions.PolarsError):
        raise InputError(f"{path}: cannot be read as a table. Check the path and format.") from None
