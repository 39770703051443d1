"""The rows of extracts, and the frames that one stage hands to the next.

They are only ever read back whole, so they are kept as Arrow files, which are five times quicker to
write than tables and keep polars' types.
"""

import io
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal

import polars as pl

from undercount.coded import CodedFrame
from undercount.store.connection import Connection, fetch_value

_PART_ROWS = 250_000
_VALUE = "value"


def put_frames(
    connection: Connection,
    owner: int,
    frames: Mapping[str, pl.DataFrame],
    compression: Literal["lz4", "zstd"] = "lz4",
) -> None:
    """Store the frames of an extract or a stage output, by name."""
    if not frames:
        return
    connection.execute(
        f"CREATE TABLE frames.f{owner} "
        "(part INTEGER, name VARCHAR, arrow BLOB USING COMPRESSION uncompressed)"
    )
    parts = (
        (name, frame.slice(first, _PART_ROWS))
        for name, frame in frames.items()
        for first in range(0, max(frame.height, 1), _PART_ROWS)
    )
    for number, (name, part) in enumerate(parts):
        file = io.BytesIO()
        # Coded values stay legible, so that a search of the file can confirm a purge. The oldest
        # form of text holds the rows' own bytes only, and none of rows that were filtered out.
        legible = part.columns == [_VALUE]
        part.write_ipc(
            file,
            compression="uncompressed" if legible else compression,
            compat_level=pl.CompatLevel.oldest(),
        )
        connection.execute(
            f"INSERT INTO frames.f{owner} VALUES (?, ?, ?)", [number, name, file.getvalue()]
        )


def get_frames(connection: Connection, owner: int) -> dict[str, pl.DataFrame]:
    """All the frames of an extract or a stage output, by name."""
    parts: dict[str, list[pl.DataFrame]] = {}
    for name, part in _parts(connection, owner):
        parts.setdefault(name, []).append(part)
    return {name: pl.concat(frames) for name, frames in parts.items()}


def _parts(connection: Connection, owner: int) -> Iterator[tuple[str, pl.DataFrame]]:
    sql = "SELECT count(*) FROM duckdb_tables() WHERE schema_name = 'frames' AND table_name = ?"
    if fetch_value(connection, sql, [f"f{owner}"]):
        sql = f"SELECT part, name FROM frames.f{owner} ORDER BY part"
        for number, name in connection.execute(sql).fetchall():
            file = fetch_value(
                connection, f"SELECT arrow FROM frames.f{owner} WHERE part = {number}"
            )
            yield name, pl.read_ipc(file)
        return
    sql = "SELECT name, first_row, parquet FROM stage_frames WHERE output = ?"  # format 1
    for name, _, file in sorted(connection.execute(sql, [owner]).fetchall()):
        yield name, pl.read_parquet(file)


def drop_frames(connection: Connection, owners: Sequence[int]) -> None:
    """Remove all frames of these extracts or stage outputs."""
    for owner in owners:
        connection.execute(f"DROP TABLE IF EXISTS frames.f{owner}")
    connection.execute(
        "DELETE FROM stage_frames WHERE list_contains(?::BIGINT[], output)", [owners]
    )


def coded_as_frames(name: str, frame: CodedFrame) -> dict[str, pl.DataFrame]:
    """The codes as the frame `name`, and each coded column's values as `name/column`."""
    values = {f"{name}/{column}": each.to_frame(_VALUE) for column, each in frame.values.items()}
    return {name: frame.codes, **values}


def coded_from_frames(name: str, frames: Mapping[str, pl.DataFrame]) -> CodedFrame:
    """The reverse of `coded_as_frames`. In a frame of format 1, no column is coded."""
    keys = {column: f"{name}/{column}" for column in frames[name].columns}
    values = {column: frames[key].to_series() for column, key in keys.items() if key in frames}
    return CodedFrame(frames[name], values)
