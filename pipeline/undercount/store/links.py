"""Which person each record belongs to, and which rows were rejected."""

import polars as pl

from undercount import columns
from undercount.store.connection import Connection, fetch_frame, registered


def put_links(
    connection: Connection, output: int, records: pl.DataFrame, people: pl.Series
) -> None:
    """Store the linkage, given each record's cluster label.

    A person's id is the least hash of their records' lists and ids. It follows from the cluster
    alone, so it stays the same in every version, and every workspace, where the cluster does.
    """
    links = records.select(
        list=columns.LIST, record_id=columns.RECORD_ID, sha256=columns.EXTRACT, row=columns.ROW
    )
    with registered(connection, "incoming", links):
        hashed = fetch_frame(
            connection,
            "SELECT (md5_number(list || chr(31) || record_id) >> 64)::UBIGINT hash FROM incoming",
        )
    person = hashed.with_columns(label=people).select(pl.col("hash").min().over("label"))
    with registered(connection, "incoming", links.with_columns(person=person.to_series())):
        connection.execute("INSERT INTO links SELECT ?, * FROM incoming", [output])


def put_rejects(connection: Connection, output: int, rejects: pl.DataFrame) -> None:
    """Store the rows that ingest could not use."""
    with registered(connection, "incoming", rejects):
        connection.execute(
            """INSERT INTO rejected_rows SELECT ?, list, "extract", "row", reason FROM incoming""",
            [output],
        )
