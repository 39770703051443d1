"""What analysts may do to `results.duckdb`, and what they find in it."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.small_study import surname
from undercount.errors import InputError, UndercountError
from undercount.operations.reading import query
from undercount.store import Workspace

# `make test` puts an old DuckDB here, since one environment cannot hold two.
OLD_DUCKDB = Path(sys.prefix) / "duckdb-1"
ANALYST = """
import duckdb, sys
connection = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "True")
for line in sys.stdin:
    print(connection.execute(line).fetchall(), flush=True)
connection.close()
"""


@contextmanager
def analyst(path, *, read_only, old=False, killed=False):
    """Another process that holds the file open, and answers queries."""
    if old and not OLD_DUCKDB.is_dir():
        pytest.skip("DuckDB 1.x is installed by `make test`")
    with subprocess.Popen(
        [sys.executable, "-c", ANALYST, path, str(read_only)],
        env=os.environ | ({"PYTHONPATH": str(OLD_DUCKDB)} if old else {}),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:

        def ask(sql):
            print(sql, file=process.stdin, flush=True)
            answer = process.stdout.readline().strip()
            assert answer
            return answer

        ask("SELECT 1")
        yield ask
        if killed:
            process.kill()


def test_a_reader_neither_blocks_a_run_nor_loses_its_view(small):
    small.run()
    small.grow()
    with analyst(small.results, read_only=True) as ask:
        small.run()
        assert ask("SELECT max(version) FROM estimates") == "[(1,)]"
        assert small.headlines() == {1: 500, 2: 420}


@pytest.mark.parametrize("killed", [False, True], ids=["closes", "is killed"])
def test_a_writer_cannot_damage_what_a_run_publishes(small, killed):
    small.run()
    small.grow()
    with analyst(small.results, read_only=False, killed=killed) as ask:
        ask("CREATE TABLE mine AS FROM estimates")
        assert query(Workspace(small.workspace), "SELECT count(*) FROM versions")[1] == [(1,)]
        small.run()
        ask("DELETE FROM estimates")
        assert small.headlines() == {1: 500, 2: 420}
    assert small.headlines() == {1: 500, 2: 420}


def test_duckdb_1_reads_every_table_and_its_leftover_log_is_cleared(small):
    small.run()
    with analyst(small.results, read_only=False, old=True, killed=True) as ask:
        assert ask("SELECT version()").startswith("[('v1.")
        ask("DELETE FROM estimates")
    small.grow()
    small.run()
    with analyst(small.results, read_only=True, old=True) as ask:
        headline = "SELECT estimate FROM latest_estimates WHERE headline AND stratum = 'all'"
        assert ask(headline) == "[(420.0,)]"
        for (table,) in small.query("SHOW TABLES"):
            assert ask(f"FROM {table}") == str(small.query(f"FROM {table}"))


def alter(path):
    with analyst(path, read_only=False) as ask:
        ask("DELETE FROM versions; UPDATE estimates SET estimate = 0")


@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_text("junk"), alter])
def test_a_lost_or_altered_file_is_rebuilt_by_a_run_and_by_a_reader(small, damage):
    small.run()
    damage(small.results)
    assert small.run().outcome == "unchanged"
    assert small.headlines() == {1: 500}
    damage(small.results)
    assert query(Workspace(small.workspace), "SELECT count(*) FROM versions")[1] == [(1,)]
    assert small.headlines() == {1: 500}


def test_a_lost_warehouse_does_not_cost_the_published_results(small):
    small.run()
    (small.workspace / "warehouse.duckdb").unlink()
    with pytest.raises(UndercountError, match="Restore it from a backup"):
        small.run()
    assert small.headlines() == {1: 500}


def test_a_copied_workspace_carries_on(small):
    small.run()
    copy = shutil.copytree(small.workspace, small.folder / "it's a copy")
    small.grow()
    assert small.run(workspace=copy).version == 2
    assert small.headlines() == {1: 500}


def test_everything_has_a_comment_and_only_the_warehouse_names_anyone(small):
    small.run()
    for kind in ("tables", "views", "columns"):
        bare = f"FROM duckdb_{kind}() WHERE NOT internal AND coalesce(comment, '') = ''"
        assert small.query(bare) == []
    published = str([small.query(f"FROM {table}") for (table,) in small.query("SHOW TABLES")])
    published += next(small.workspace.glob("reports/*")).read_text()
    assert not any(secret in published for secret in (surname(1), "reca1", "p17"))
    assert (small.workspace / "warehouse.duckdb").stat().st_mode & 0o077 == 0
    assert small.results.stat().st_mode == small.path.stat().st_mode


@pytest.mark.parametrize("sql", ["DELETE FROM estimates", "FROM read_csv('{}/a/first.csv')"])
def test_a_query_can_neither_write_nor_reach_other_files(small, sql):
    small.run()
    with pytest.raises(InputError, match="read-only"):
        query(Workspace(small.workspace), sql.format(small.folder))
