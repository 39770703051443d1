"""Data frames kept in the warehouse, each under the extract or stage output that owns it."""

from collections.abc import Mapping, Sequence

import polars as pl

from undercount.store.connection import Connection, fetch_frame, next_id, registered


def put_frames(connection: Connection, owner: int, frames: Mapping[str, pl.DataFrame]) -> None:
    """Store frames by name. The order of their rows is kept."""
    for name, frame in frames.items():
        number = next_id(connection)
        numbered = frame.rename({column: f"c{i}" for i, column in enumerate(frame.columns)})
        if frame.width:
            with registered(connection, "incoming", numbered):
                connection.execute(f"CREATE TABLE frames.f{number} AS FROM incoming")
        connection.execute(
            "INSERT INTO frame_index VALUES (?, ?, ?, ?)", [number, owner, name, frame.columns]
        )


def get_frames(connection: Connection, owner: int) -> dict[str, pl.DataFrame]:
    """All of an owner's frames, by name."""
    index = connection.execute(
        "SELECT frame, name, columns FROM frame_index WHERE owner = ? ORDER BY frame", [owner]
    ).fetchall()
    frames = {}
    for number, name, columns in index:
        frame = fetch_frame(connection, f"FROM frames.f{number}") if columns else pl.DataFrame()
        frame.columns = columns
        frames[name] = frame
    return frames


def drop_frames(connection: Connection, owners: Sequence[int]) -> None:
    """Remove all frames of these owners."""
    dropped = connection.execute(
        "DELETE FROM frame_index WHERE list_contains(?::BIGINT[], owner) RETURNING frame", [owners]
    ).fetchall()
    for (number,) in dropped:
        connection.execute(f"DROP TABLE IF EXISTS frames.f{number}")
