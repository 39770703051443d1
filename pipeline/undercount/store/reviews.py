"""The pairs of records drawn for review, and the verdicts on them."""

import polars as pl

from undercount.store.connection import Connection, fetch_frame, fetch_value, now, registered


def newest_batch(connection: Connection, study: str) -> int:
    """The number of the study's last import of verdicts, even if since purged; 0 if it has none."""
    sql = """
        SELECT coalesce(max(batch), 0) FROM (
            SELECT study, batch FROM verdicts
            UNION ALL SELECT study, verdict_batch FROM version_sources
        ) WHERE study = ?
    """
    return int(fetch_value(connection, sql, [study]))


def standing_verdicts(connection: Connection, study: str, batch: int) -> pl.DataFrame:
    """Each pair's newest verdict up to `batch`, unless that took the verdict back."""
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


def add_verdicts(connection: Connection, study: str, verdicts: pl.DataFrame) -> None:
    """Add a batch, with the columns of `standing_verdicts`. A null `same` takes a verdict back."""
    with registered(connection, "incoming", verdicts):
        connection.execute(
            """
            INSERT INTO verdicts BY NAME
            SELECT ? AS study, ? AS batch, ? AS imported_at, * FROM incoming
            """,
            [study, newest_batch(connection, study) + 1, now()],
        )


def add_sample(connection: Connection, study: str, version: int, pairs: pl.DataFrame) -> None:
    """Note the pairs drawn for review: list_a, record_a, list_b, record_b and their weight."""
    sql = "SELECT coalesce(max(sample), 0) + 1 FROM review_pairs WHERE study = ?"
    with registered(connection, "incoming", pairs.with_row_index("pair", offset=1)):
        connection.execute(
            """
            INSERT INTO review_pairs BY NAME
            SELECT ? AS study, ? AS sample, ? AS version, * FROM incoming
            """,
            [study, fetch_value(connection, sql, [study]), version],
        )


def sampled_pairs(connection: Connection, study: str) -> pl.DataFrame:
    """Each pair ever drawn, with its `sampling_weight` and `sample_size` when last drawn."""
    return fetch_frame(
        connection,
        """
        SELECT list_a, record_a, list_b, record_b,
            weight AS sampling_weight, count(*) OVER (PARTITION BY sample) AS sample_size
        FROM review_pairs
        WHERE study = ?
        QUALIFY sample = max(sample) OVER (PARTITION BY list_a, record_a, list_b, record_b)
        ORDER BY ALL
        """,
        [study],
    )
