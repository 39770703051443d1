"""Deleting what was made from purged records, in every table that can name them."""

from collections.abc import Sequence

import polars as pl

from undercount.store.connection import Connection, fetch_frame
from undercount.store.extracts import StoredExtract, drop_rows, extract_rows
from undercount.store.outputs import release_frames

_OF_STUDY = "output IN (SELECT output FROM stage_outputs WHERE study = $study)"
_NAMED = "SELECT unnest($lists::VARCHAR[]), unnest($ids::VARCHAR[])"
_REVIEW_TABLES = ("verdicts", "review_pairs")


def erase_extracts(connection: Connection, study: str, extracts: Sequence[StoredExtract]) -> int:
    """Delete whole extracts, their links, and the reviews of records that no link still names."""
    rows = 0
    for each in extracts:
        rows += len(extract_rows(connection, each))
        drop_rows(connection, each.id)
        connection.execute(
            "UPDATE extracts SET purged = true, notes = '{}' WHERE extract = ?", [each.id]
        )
        connection.execute(
            f"DELETE FROM links WHERE {_OF_STUDY} AND list = $list AND sha256 = $sha256",
            {"study": study, "list": each.list, "sha256": each.sha256},
        )
    for table in _REVIEW_TABLES:
        for side in "ab":
            connection.execute(
                f"""
                DELETE FROM {table} WHERE study = $study AND NOT EXISTS (
                    FROM links
                    WHERE {_OF_STUDY} AND list = list_{side} AND record_id = record_{side}
                )
                """,
                {"study": study},
            )
    _release_all(connection, study)
    return rows


def erase_records(connection: Connection, study: str, records: Sequence[tuple[str, str]]) -> None:
    """Delete these records' links and reviews. A record is a list's name and an id."""
    named = _named(study, records)
    connection.execute(
        f"DELETE FROM links WHERE {_OF_STUDY} AND (list, record_id) IN ({_NAMED})", named
    )
    for table in _REVIEW_TABLES:
        connection.execute(
            f"""
            DELETE FROM {table} WHERE study = $study
                AND ((list_a, record_a) IN ({_NAMED}) OR (list_b, record_b) IN ({_NAMED}))
            """,
            named,
        )
    _release_all(connection, study)


def linked_records(
    connection: Connection, study: str, records: Sequence[tuple[str, str]]
) -> list[tuple[str, str]]:
    """The records that share a person with any of these, in any version."""
    return connection.execute(
        f"""
        WITH people AS (
            SELECT output, person FROM links WHERE {_OF_STUDY} AND (list, record_id) IN ({_NAMED})
        )
        SELECT DISTINCT list, record_id FROM links JOIN people USING (output, person)
        """,
        _named(study, records),
    ).fetchall()


def linked_rows(connection: Connection, study: str) -> pl.DataFrame:
    """Each `list` and `record_id` of any version, with the `sha256` and `row` that it came from."""
    sql = """
        SELECT DISTINCT list, record_id, sha256, "row"
        FROM links JOIN stage_outputs USING (output) WHERE study = ?
    """
    return fetch_frame(connection, sql, [study])


def other_studies(connection: Connection, study: str) -> list[str]:
    """The workspace's other studies that hold records, such as this one under an earlier name."""
    sql = "SELECT DISTINCT study FROM extracts WHERE NOT purged AND study <> ? ORDER BY study"
    return [name for (name,) in connection.execute(sql, [study]).fetchall()]


def _named(study: str, records: Sequence[tuple[str, str]]) -> dict[str, object]:
    lists, ids = [name for name, _ in records], [record for _, record in records]
    return {"study": study, "lists": lists, "ids": ids}


def _release_all(connection: Connection, study: str) -> None:
    """Normalised records and scored pairs are made again from what is left, when needed."""
    outputs = connection.execute("SELECT output FROM stage_outputs WHERE study = ?", [study])
    release_frames(connection, [number for (number,) in outputs.fetchall()])
