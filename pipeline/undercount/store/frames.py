"""The frames that one stage hands to the next.

They are only ever read back whole, so they are kept as Parquet, which is four times quicker to
write than a table and keeps polars' types.
"""

import io
from collections.abc import Mapping, Sequence

import polars as pl

from undercount.store.connection import Connection

_PART_ROWS = 250_000


def put_frames(connection: Connection, output: int, frames: Mapping[str, pl.DataFrame]) -> None:
    """Store a stage output's frames by name."""
    for name, frame in frames.items():
        for first in range(0, max(frame.height, 1), _PART_ROWS):
            part = io.BytesIO()
            frame.slice(first, _PART_ROWS).write_parquet(part, statistics=False)
            connection.execute(
                "INSERT INTO stage_frames VALUES (?, ?, ?, ?)",
                [output, name, first, part.getvalue()],
            )


def get_frames(connection: Connection, output: int) -> dict[str, pl.DataFrame]:
    """All of a stage output's frames, by name."""
    parts: dict[str, list[pl.DataFrame]] = {}
    stored = connection.execute(
        "SELECT name, first_row, parquet FROM stage_frames WHERE output = ?", [output]
    ).fetchall()
    for name, _, parquet in sorted(stored):
        parts.setdefault(name, []).append(pl.read_parquet(parquet))
    return {name: pl.concat(frames) for name, frames in parts.items()}


def drop_frames(connection: Connection, outputs: Sequence[int]) -> None:
    """Remove all frames of these outputs."""
    connection.execute(
        "DELETE FROM stage_frames WHERE list_contains(?::BIGINT[], output)", [outputs]
    )
