"""The extracts as they came, kept so that any version can be computed again."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import polars as pl

from undercount.store.connection import (
    Connection,
    fetch_frame,
    fetch_rows,
    fetch_value,
    next_id,
    now,
    registered,
)


@dataclass(frozen=True)
class StoredExtract:
    """One file, as read under one study's settings."""

    id: int
    key: str
    list: str
    file: str
    sha256: str
    columns: Sequence[str]
    notes: dict[str, Any]
    settings: dict[str, Any]
    stored_at: datetime
    rows_purged: int
    purged: bool


def put_extract(
    connection: Connection,
    study: str,
    key: str,
    rows: pl.DataFrame,
    *,
    list_name: str,
    file: str,
    sha256: str,
    notes: Mapping[str, Any],
    settings: Mapping[str, Any],
    rows_purged: int,
) -> int:
    """Store an extract, inside the caller's transaction, and return its number."""
    number = next_id(connection)
    described = [list_name, file, sha256, rows.columns, json.dumps(notes), json.dumps(settings)]
    connection.execute(
        "INSERT INTO extracts VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, false)",
        [number, study, key, *described, now(), rows_purged],
    )
    _put_rows(connection, number, rows)
    return number


def find_extract(connection: Connection, key: str) -> int | None:
    """The number of the stored extract with this key, unless it was purged."""
    number: int | None = fetch_value(
        connection, "SELECT extract FROM extracts WHERE key = ? AND NOT purged", [key]
    )
    return number


def study_extracts(connection: Connection, study: str) -> dict[int, StoredExtract]:
    """All extracts that a study has stored, by number."""
    rows = fetch_rows(
        connection,
        "SELECT extract AS id, * EXCLUDE (extract, study) FROM extracts WHERE study = ?",
        [study],
    )
    return {
        row["id"]: StoredExtract(
            **row | {name: json.loads(row[name]) for name in ("notes", "settings")}
        )
        for row in rows
    }


def extract_rows(connection: Connection, extract: StoredExtract) -> pl.DataFrame:
    """The stored text of an extract that was not purged."""
    rows = fetch_frame(connection, f"FROM extract_rows.e{extract.id}")
    rows.columns = list(extract.columns)
    return rows


def drop_rows(connection: Connection, extract: int) -> None:
    connection.execute(f"DROP TABLE IF EXISTS extract_rows.e{extract}")


def _put_rows(connection: Connection, extract: int, rows: pl.DataFrame) -> None:
    numbered = rows.rename({column: f"c{i}" for i, column in enumerate(rows.columns)})
    with registered(connection, "incoming", numbered):
        connection.execute(f"CREATE OR REPLACE TABLE extract_rows.e{extract} AS FROM incoming")


def keep_rows(connection: Connection, extract: int, rows: pl.DataFrame, removed: int) -> None:
    """Put what a purge left in the place of an extract's rows."""
    _put_rows(connection, extract, rows)
    connection.execute(
        "UPDATE extracts SET rows_purged = rows_purged + ? WHERE extract = ?", [removed, extract]
    )
