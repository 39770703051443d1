"""The extracts as they came, kept so that any version can be computed again."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from undercount.bulk.coded import CodedFrame
from undercount.store.connection import (
    Connection,
    fetch_frame,
    fetch_rows,
    fetch_value,
    next_id,
    now,
)
from undercount.store.frames import (
    coded_as_frames,
    coded_from_frames,
    drop_frames,
    get_frames,
    put_frames,
)

_ROWS = "rows"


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
    rows: CodedFrame,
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


def extract_rows(connection: Connection, extract: StoredExtract) -> CodedFrame:
    """The stored text of an extract that was not purged."""
    if frames := get_frames(connection, extract.id):
        return coded_from_frames(_ROWS, frames)
    rows = fetch_frame(connection, f"FROM extract_rows.e{extract.id}")  # as format 1 stored it
    rows.columns = list(extract.columns)
    return CodedFrame(rows)


def drop_rows(connection: Connection, extract: int) -> None:
    drop_frames(connection, [extract])
    connection.execute(f"DROP TABLE IF EXISTS extract_rows.e{extract}")


def _put_rows(connection: Connection, extract: int, rows: CodedFrame) -> None:
    # Extracts are kept for good, so the smaller form repays its time.
    put_frames(connection, extract, coded_as_frames(_ROWS, rows), "zstd")


def keep_rows(connection: Connection, extract: int, rows: CodedFrame, removed: int) -> None:
    """Put what a purge left in the place of an extract's rows."""
    drop_rows(connection, extract)
    _put_rows(connection, extract, rows)
    connection.execute(
        "UPDATE extracts SET rows_purged = rows_purged + ? WHERE extract = ?", [removed, extract]
    )
