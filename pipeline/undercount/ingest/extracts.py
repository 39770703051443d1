"""Finding a list's deliveries, and reading the columns that the study uses."""

import glob
import hashlib
from pathlib import Path
from typing import Any

import polars as pl

from undercount import columns
from undercount.errors import InputError
from undercount.ingest.results import Extract, ExtractFile
from undercount.ingest.tables import read_table
from undercount.study import Study


def find_extracts(study: Study, folder: Path) -> list[ExtractFile]:
    """Every list's files, in delivery order."""
    files = []
    for name, settings in study.lists.items():
        if settings.path is None:
            continue
        found = sorted(glob.glob(settings.path, root_dir=folder))  # noqa: PTH207
        if not found:
            raise InputError(f"no file matches {settings.path}. Check lists.{name}.path.")
        for path in found:
            with (folder / path).open("rb") as file:
                digest = hashlib.file_digest(file, "sha256").hexdigest()
            files.append(ExtractFile(name, folder / path, path, digest))
    return files


def read_extract(study: Study, file: ExtractFile) -> Extract:
    """Read the columns that the study uses from one file."""
    rows = _select(study, file.list, read_table(file.path))
    return Extract(file.list, file.name, file.sha256, rows)


def extract_from_frame(study: Study, list_name: str, frame: Any) -> Extract:
    """Take a polars or pandas frame as a list's one delivery."""
    table = frame if isinstance(frame, pl.DataFrame) else pl.from_pandas(frame)
    rows = _select(study, list_name, table.cast(pl.String))
    return Extract(list_name, "frame", hashlib.sha256(rows.write_csv().encode()).hexdigest(), rows)


def _select(study: Study, name: str, table: pl.DataFrame) -> pl.DataFrame:
    settings = study.lists[name]
    headers = {
        columns.RECORD_ID: settings.id,
        columns.DATE: settings.date,
        columns.PERSON: settings.person,
        **{columns.field(key): settings.columns.get(key, key) for key in study.fields},
        **{columns.extra(key): settings.columns.get(key, key) for key in study.extras},
    }
    for header in headers.values():
        if header and header not in table.columns:
            raise InputError(f"list {name} has no column {header!r}. Set lists.{name}.columns.")
    used = {column: table[header] for column, header in headers.items() if header}
    return pl.DataFrame({columns.ROW: pl.int_range(2, table.height + 2, eager=True), **used})
