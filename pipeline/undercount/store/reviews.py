"""Reviewers' verdicts on pairs of records."""

import polars as pl

from undercount.store.connection import Connection, fetch_frame, fetch_value


def newest_batch(connection: Connection, study: str) -> int:
    """The number of the study's last import of verdicts; 0 if it has none."""
    sql = "SELECT coalesce(max(batch), 0) FROM verdicts WHERE study = ?"
    return int(fetch_value(connection, sql, [study]))


def standing_verdicts(connection: Connection, study: str, batch: int) -> pl.DataFrame:
    """Each pair's newest verdict up to `batch`: list_a, record_a, list_b, record_b, same, weight."""
    return fetch_frame(
        connection,
        """
        SELECT list_a, record_a, list_b, record_b, same, weight
        FROM verdicts
        WHERE study = ? AND batch <= ?
        QUALIFY batch = max(batch) OVER (PARTITION BY list_a, record_a, list_b, record_b)
            AND same IS NOT NULL
        ORDER BY ALL
        """,
        [study, batch],
    )
