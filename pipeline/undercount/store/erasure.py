"""Deleting what was made from purged records, in every table that can name them."""

from collections.abc import Sequence

from undercount.store.connection import Connection, fetch_value
from undercount.store.extracts import StoredExtract, extract_rows
from undercount.store.frames import drop_frames
from undercount.store.outputs import release_frames

_OF_STUDY = "output IN (SELECT output FROM stage_outputs WHERE study = $study)"
_REVIEW_TABLES = ("verdicts", "review_pairs")


def erase_extracts(connection: Connection, study: str, extracts: Sequence[StoredExtract]) -> int:
    """Delete whole extracts, their links, and the reviews of records that no link still names."""
    rows = 0
    for each in extracts:
        rows += extract_rows(connection, each.id).height
        drop_frames(connection, [each.id])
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


def erase_records(connection: Connection, study: str, list_name: str, ids: Sequence[str]) -> None:
    """Delete these records' links and reviews."""
    named = {"study": study, "list": list_name, "ids": list(ids)}
    among = "IN (SELECT unnest($ids::VARCHAR[]))"
    connection.execute(
        f"DELETE FROM links WHERE {_OF_STUDY} AND list = $list AND record_id {among}", named
    )
    for table in _REVIEW_TABLES:
        connection.execute(
            f"""
            DELETE FROM {table} WHERE study = $study
                AND (list_a = $list AND record_a {among} OR list_b = $list AND record_b {among})
            """,
            named,
        )
    _release_all(connection, study)


def linked_records(
    connection: Connection, study: str, records: Sequence[tuple[str, str]]
) -> set[tuple[str, str]]:
    """The records that share a person with any of these, in any version."""
    lists, ids = zip(*records, strict=True)
    found = connection.execute(
        f"""
        WITH people AS (
            SELECT output, person
            FROM links
            JOIN (SELECT unnest($lists) AS list, unnest($ids) AS record_id) USING (list, record_id)
            WHERE {_OF_STUDY}
        )
        SELECT DISTINCT list, record_id FROM links JOIN people USING (output, person)
        """,
        {"study": study, "lists": list(lists), "ids": list(ids)},
    ).fetchall()
    return set(found)


def was_purged(connection: Connection, study: str, list_name: str, record_id: str) -> bool:
    """Whether this record was purged before."""
    sql = (
        "SELECT count(*) FROM purged_records WHERE (study, list, record_sha256) = (?, ?, sha256(?))"
    )
    return bool(fetch_value(connection, sql, [study, list_name, record_id]))


def _release_all(connection: Connection, study: str) -> None:
    """Normalised records and scored pairs are made again from what is left, when needed."""
    outputs = connection.execute("SELECT output FROM stage_outputs WHERE study = ?", [study])
    release_frames(connection, [number for (number,) in outputs.fetchall()])
