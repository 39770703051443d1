"""Opening, creating and rewriting `warehouse.duckdb`. The caller holds the workspace's lock."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path

import duckdb

from undercount.errors import TransientError, UndercountError
from undercount.store import migrations
from undercount.store.connection import Connection, connect, literal
from undercount.store.workspace import Workspace, replace_durably

_PATIENCE_SECONDS = 10
# Rows are only copied in and out here, so a small cache leaves the memory to linkage.
_MOST_BYTES, _LEAST_BYTES = 512 * 10**6, 64 * 10**6


def prepare_warehouse(workspace: Workspace) -> None:
    """Create the warehouse, or migrate an older one. A newer one is refused untouched."""
    if not workspace.warehouse.exists():
        _create(workspace)
        return
    with open_warehouse(workspace, read_only=True) as connection:
        found = migrations.stored_format(connection)
    migrations.refuse_newer(found, workspace.warehouse)
    if found < migrations.current_format():
        with open_warehouse(workspace) as connection:
            migrations.migrate_warehouse(connection)


@contextmanager
def open_warehouse(
    workspace: Workspace, *, read_only: bool = False, memory: int = _MOST_BYTES
) -> Iterator[Connection]:
    """Connect to a prepared warehouse, waiting a little if someone is looking at it."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while True:
        try:
            connection = connect(
                workspace.warehouse,
                read_only=read_only,
                spill=workspace.scratch / "warehouse-spill",
                memory_limit=f"{memory}B",
            )
            break
        except (duckdb.IOException, duckdb.ConnectionException) as error:
            if isinstance(error, duckdb.IOException) and "lock" not in str(error).lower().split():
                raise
            if time.monotonic() > deadline:
                raise TransientError(
                    f"{workspace.warehouse} is held open by another program. Close it there; "
                    "analysts should query results.duckdb, which never blocks a run."
                ) from None
            time.sleep(0.2)
    with closing(connection):
        connection.execute("SET write_buffer_row_group_count = 1")  # Large inserts go straight out.
        yield connection


class HeldWarehouse:
    """One connection for a whole run, since opening one costs more than most of its uses."""

    def __init__(self, workspace: Workspace, memory_limit: int | None = None) -> None:
        share = max(memory_limit // 8, _LEAST_BYTES) if memory_limit else _MOST_BYTES
        self._open = partial(open_warehouse, workspace, memory=min(share, _MOST_BYTES))
        self._stack = ExitStack()
        self._connection: Connection | None = None

    @contextmanager
    def __call__(self) -> Iterator[Connection]:
        """Lend the connection. A fault closes it, so that the next attempt starts clean."""
        if self._connection is None:
            self._connection = self._stack.enter_context(self._open())
        try:
            yield self._connection
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """Free the connection and its cache. The next use opens another."""
        self._connection = None
        self._stack.close()


def rewrite_warehouse(workspace: Workspace) -> None:
    """Copy what the warehouse holds to a new file. Deleted rows linger in the old one's blocks."""
    fresh = workspace.scratch / "rewritten.duckdb"
    with open_warehouse(workspace) as connection:
        connection.execute("CHECKPOINT")
        connection.execute(f"ATTACH {literal(fresh)} AS fresh")
        connection.execute("COPY FROM DATABASE warehouse TO fresh")
        connection.execute("CHECKPOINT fresh")
    replace_durably(fresh, workspace.warehouse)


def log_of(database: Path) -> Path:
    """A database file's write-ahead log."""
    return database.with_name(f"{database.name}.wal")


def _create(workspace: Workspace) -> None:
    if workspace.results.exists():
        raise UndercountError(
            f"{workspace.warehouse} is missing, and a run would replace the published results "
            "with a history that starts again at version 1. Restore it from a backup, or choose "
            "a new workspace."
        )
    # Built aside, so that a run killed here leaves no half-made warehouse.
    fresh = workspace.scratch / workspace.warehouse.name
    with closing(connect(fresh)) as connection:
        migrations.migrate_warehouse(connection)
        connection.execute("CHECKPOINT")
    log_of(workspace.warehouse).unlink(missing_ok=True)
    replace_durably(fresh, workspace.warehouse)
