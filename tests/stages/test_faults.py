"""Real processes, killed, starved of disk and started together."""

import json
import os
import resource
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tests.small_study import SmallStudy, command, surname
from undercount.errors import TransientError, UndercountError
from undercount.stages import RunRequest, execute, link, publish
from undercount.store import Workspace

pytestmark = pytest.mark.slow
KILLED_RUN = Path(__file__).with_name("killed_run.py")


def kill_run(small, *point):
    ended = subprocess.run([sys.executable, KILLED_RUN, small.path, *point], check=False)
    assert ended.returncode == -signal.SIGKILL


def assert_whole(small, expected):
    assert small.headlines() == expected
    for table in ("versions", "capture_histories", "record_flow", "diagnostics", "completeness"):
        assert {each for (each,) in small.query(f"SELECT version FROM {table}")} == set(expected)


@pytest.mark.parametrize(
    ("point", "visible"),
    [
        ("undercount.stages.ingest put_rejects", 1),
        ("undercount.stages.link put_links", 1),
        ("undercount.stages.run put_output 3", 1),
        ("undercount.stages.run put_output 4", 1),
        ("undercount.stages.publish add_version", 1),
        ("undercount.store.results _copy_published", 1),
        ("undercount.stages.publish refresh_results", 2),
    ],
    ids=["ingest", "link", "split", "estimate", "version uncommitted", "copy made", "no report"],
)
def test_a_killed_run_shows_no_partial_version_and_the_next_run_recovers(small, point, visible):
    small.run()
    small.grow()
    kill_run(small, *point.split())
    assert_whole(small, dict(list({1: 500, 2: 420}.items())[:visible]))
    assert all(path.stat().st_mode & 0o077 == 0 for path in small.workspace.glob("warehouse*"))
    result = small.run()
    assert_whole(small, {1: 500, 2: 420})
    assert result.report.exists()
    assert small.query("SELECT outcome FROM runs")[1] in [("interrupted",), ("published",)]
    assert small.query("SELECT count(*) FROM record_links", "warehouse") == [(200 + 205,)]


def test_a_first_run_killed_while_it_makes_the_warehouse_leaves_no_wreck(small):
    kill_run(small, "undercount.store.migrations", "_mark")
    assert small.run().version == 1


@pytest.fixture
def tiny_disk(tmp_path):
    mount = ["mount", "-t", "tmpfs", "-o", "size=64m", "tmpfs", tmp_path]
    if sys.platform != "linux" or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("mounting a small file system needs root on Linux")
    yield tmp_path
    subprocess.run(["umount", "--lazy", tmp_path], check=True)


def test_a_full_disk_harms_nothing_however_far_the_run_gets(tiny_disk):
    small = SmallStudy(tiny_disk)
    small.run()
    small.grow()
    ballast, failures = tiny_disk / "ballast", 0
    for free in (0, 2**13, 2**16, 2**18, 2**20, 2**22):
        disk = os.statvfs(tiny_disk)
        ballast.write_bytes(bytes(max(disk.f_bavail * disk.f_frsize - free, 0)))
        try:
            small.run()
        except TransientError as error:
            assert "Free some space" in str(error)
            failures += 1
        ballast.unlink()
        assert small.headlines() in ({1: 500}, {1: 500, 2: 420})
    assert failures >= 3
    small.run()
    assert_whole(small, {1: 500, 2: 420})


def test_a_run_that_cannot_write_exits_with_1_and_the_remedy(small):
    small.run()
    small.grow()
    limit = (2**14, 2**14)
    ended = command(
        "run", small.path, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, limit)
    )
    assert ended.returncode == 1
    assert "Free some space" in ended.stderr and "Traceback" not in ended.stderr
    assert_whole(small, {1: 500})
    small.run()
    assert_whole(small, {1: 500, 2: 420})


def test_runs_started_together_queue(small):
    words = [sys.executable, "-m", "undercount", "run", small.path, "--json"]
    with Workspace(small.workspace).locked():
        pair = [
            subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
            for _ in range(2)
        ]
        assert all("Waiting for another run" in each.stderr.readline() for each in pair)
    outcomes = sorted(json.loads(each.communicate()[0])["outcome"] for each in pair)
    assert outcomes == ["published", "unchanged"]
    assert_whole(small, {1: 500})


def test_runs_in_two_threads_queue_too(small):
    with ThreadPoolExecutor() as threads:
        outcomes = threads.map(lambda _: small.run().outcome, range(2))
    assert sorted(outcomes) == ["published", "unchanged"]


def test_publishing_again_after_a_passing_fault_adds_no_second_version(small, monkeypatch):
    def full_once(*arguments):
        monkeypatch.undo()
        raise OSError(28, "No space left on device")

    def retrying(name, work):
        try:
            work()
        except TransientError:
            work()

    monkeypatch.setattr(publish, "refresh_results", full_once)
    assert execute(RunRequest(small.path), step=retrying).report.exists()
    assert_whole(small, {1: 500})


def test_an_unexpected_error_does_not_quote_a_record(small, monkeypatch):
    small.run()
    small.grow()
    monkeypatch.setattr(link, "put_links", lambda *_: int(surname(7)))
    with pytest.raises(UndercountError, match=r"ValueError at stages/link\.py") as failure:
        small.run()
    assert failure.value.__context__ is None
    assert surname(7) not in str(failure.value) + str(small.query("FROM runs"))
