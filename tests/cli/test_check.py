import json

import pytest

from tests.ingest.lists import ROWS, as_csv

STUDY = """
[study]
{settings}
[fields]
family = "family_name"
born = "date"
[lists.a]
path = "a.csv"
date = "seen_on"
[lists.b]
path = "b.csv"
{b}
"""
YEAR = "start = 2025-01-01\nend = 2025-12-31\nperiods = 2"
REVISIT = ["r5", "2025-11-17", *ROWS[0][2:]]
UNDATED = ["r6", "someday", *ROWS[1][2:]]


@pytest.fixture
def check(cli, tmp_path):
    def check(a_rows, b_rows, *options, settings=YEAR, b='date = "seen_on"'):
        (tmp_path / "a.csv").write_text(as_csv(a_rows))
        (tmp_path / "b.csv").write_text(as_csv(b_rows))
        (tmp_path / "study.toml").write_text(STUDY.format(settings=settings, b=b))
        return cli("check", tmp_path / "study.toml", *options)

    return check


def test_check_shows_what_is_read_rejected_and_missing_and_writes_nothing(check, tmp_path):
    status, output, _ = check([*ROWS, UNDATED], [*ROWS, ["r7", "2024-01-13", *ROWS[0][2:]]])
    lines = [line.split() for line in output.splitlines()]
    assert status == 0
    assert ["a", "1", "5", "4", "0", "1"] in lines
    assert ["born", "25.0%", "20.0%"] in lines
    assert "1 rejected: malformed date (a.csv, row 6)" in output
    assert "1 kept, but dated outside" in output
    assert "someday" not in output
    assert {path.name for path in tmp_path.iterdir()} == {"a.csv", "b.csv", "study.toml"}


@pytest.mark.parametrize(
    ("b_rows", "options", "possible", "reason"),
    [
        ([REVISIT, *ROWS], {}, True, "Every list has people"),
        ([REVISIT, *ROWS], {"settings": ""}, True, "Set study.periods = 2"),
        (ROWS, {}, False, "more than one period on b"),
        (ROWS, {"settings": "", "b": ""}, False, "no `date` column for b"),
    ],
)
def test_check_says_whether_the_robust_design_is_possible(check, b_rows, options, possible, reason):
    design = json.loads(check([*ROWS, REVISIT], b_rows, "--json", **options)[1])["robust_design"]
    assert design["possible"] is possible
    assert reason in design["reason"]
    assert design["repeaters"].get("a", 1) == 1


def test_check_fails_where_a_run_would_stop(check):
    status, output, errors = check([], [])
    assert status == 2
    assert "a.csv is empty" in errors
    assert "ready" not in output


def test_check_refuses_too_many_strata(check):
    rows = [[n, "2025-01-13", f"g{n}", f"f{n}", "", "", ""] for n in range(1001)]
    status, _, errors = check(rows, ROWS, settings='strata = ["given"]')
    assert status == 2
    assert "the limit is 1,000" in errors
