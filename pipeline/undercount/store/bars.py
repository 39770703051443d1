"""What keeps a purged record out if a registry sends it again. Ids are kept only as hashes."""

from collections.abc import Sequence

import polars as pl

from undercount.store.connection import Connection, fetch_frame, registered


def add_bars(connection: Connection, study: str, marks: pl.DataFrame, places: pl.DataFrame) -> None:
    """Bar ids, given by `list` and `mark`, and rows of files, given by `sha256` and `row`."""
    with registered(connection, "marks", marks), registered(connection, "places", places):
        connection.execute(
            "INSERT INTO purged_ids SELECT ?, list, sha256(mark) FROM marks EXCEPT FROM purged_ids",
            [study],
        )
        connection.execute(
            'INSERT INTO purged_rows SELECT ?, sha256, "row" FROM places EXCEPT FROM purged_rows',
            [study],
        )


def barred_counts(connection: Connection, study: str) -> dict[str, int]:
    """Per list that has any, the number of barred ids. It only ever grows."""
    sql = "SELECT list, count(*) FROM purged_ids WHERE study = ? GROUP BY list ORDER BY list"
    return dict(connection.execute(sql, [study]).fetchall())


def barred_rows(connection: Connection, study: str, sha256: str) -> list[int]:
    """The rows that were purged from the file with this hash."""
    sql = 'SELECT "row" FROM purged_rows WHERE study = ? AND sha256 = ?'
    return [row for (row,) in connection.execute(sql, [study, sha256]).fetchall()]


def is_barred(
    connection: Connection, study: str, list_name: str, marks: pl.Series | Sequence[str]
) -> pl.Series:
    """Which of these marks of ids are barred."""
    asked = pl.Series("mark", marks)
    sql = """
        SELECT mark FROM asked
        WHERE sha256(mark) IN (SELECT mark_sha256 FROM purged_ids WHERE study = ? AND list = ?)
    """
    with registered(connection, "asked", asked.to_frame()):
        barred = fetch_frame(connection, sql, [study, list_name])
    return asked.is_in(barred["mark"].to_list()).fill_null(False)
