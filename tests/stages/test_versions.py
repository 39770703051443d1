import logging
import shutil

import duckdb
import pytest

from tests.small_study import SmallStudy
from undercount.errors import GateError, InputError
from undercount.operations.withdraw import withdraw
from undercount.stages import ingest, publish, run
from undercount.store import Workspace


def reused(caplog):
    return [line.split()[3] for line in caplog.messages if line.startswith("Reused")]


def test_a_run_publishes_the_estimate_worked_out_by_hand(small):
    result = small.run()
    assert (result.version, result.outcome) == (1, "published")
    assert result.headline["estimate"] == 500
    assert small.headlines("latest_estimates") == {1: 500}
    assert small.query("SELECT stratum, estimate FROM estimates WHERE headline") == [
        ("all", 500),
        ("sex=F", 250),
        ("sex=M", 250),
        ("total", 500),
    ]
    assert small.query(
        "SELECT history, people FROM capture_histories WHERE stratum = 'all' ORDER BY 1"
    ) == [("01", 80), ("10", 80), ("11", 20)]
    assert "500" in result.report.read_text()


def test_unchanged_inputs_publish_nothing_new(small):
    first = small.run()
    shutil.copy(small.folder / "a/first.csv", small.folder / "a/sent again.csv")
    small.edit("strata =", '# a comment\nschedule = "0 6 * * MON"\nstrata =')
    again = small.run()
    assert (again.version, again.outcome) == (1, "unchanged")
    assert again.estimates == first.estimates
    assert small.query("SELECT outcome FROM runs") == [("published",), ("unchanged",)]


def test_a_delivery_adds_a_version_and_leaves_the_old_one_and_its_person_ids(small):
    small.run()
    small.grow()
    assert small.run().version == 2
    assert small.headlines() == {1: 500, 2: 420}
    assert small.headlines("latest_estimates") == {2: 420}
    renamed = small.query(
        """
        SELECT record_id FROM record_links GROUP BY list, record_id
        HAVING count(DISTINCT person_id) > 1
        """,
        "warehouse",
    )
    assert {record for (record,) in renamed} <= {f"reca{person}" for person in range(5)}
    assert small.query(
        "SELECT version, count(DISTINCT person_id) FROM record_links GROUP BY 1 ORDER BY 1",
        "warehouse",
    ) == [(1, 180), (2, 180)]


def test_a_new_estimation_setting_reuses_the_earlier_stages(small, caplog):
    small.run()
    small.edit('headline = "petersen"', 'headline = "chapman"')
    with caplog.at_level(logging.INFO, "undercount"):
        result = small.run()
    assert reused(caplog) == ["ingest", "link", "split"]
    assert result.headline["estimate"] == pytest.approx(101 * 101 / 21 - 1)


def test_an_old_version_is_reproduced_without_its_files_or_its_settings(small):
    small.run()
    small.grow()
    small.edit('headline = "petersen"', 'headline = "chapman"')
    small.run()
    shutil.rmtree(small.folder / "a")
    shutil.rmtree(small.folder / "b")
    for stage in (None, "estimate"):
        result = small.rerun(version=1, from_stage=stage)
        assert (result.outcome, result.version) == ("reproduced", 1)
    assert list(small.headlines()) == [1, 2]


def test_a_version_that_is_not_reproduced_says_so_and_stays(small):
    small.run()
    with duckdb.connect(small.workspace / "warehouse.duckdb") as warehouse:
        warehouse.execute("UPDATE published.estimates SET estimate = estimate + 1")
    result = small.rerun(version=1)
    assert (result.outcome, result.headline["estimate"]) == ("differs", 500)
    assert small.headlines() == {1: 501}


def test_a_rerun_publishes_and_can_reuse_earlier_stages_without_the_files(small, caplog):
    small.run()
    with caplog.at_level(logging.INFO, "undercount"):
        assert small.rerun().version == 2
        assert reused(caplog) == []
        shutil.rmtree(small.folder / "a")
        assert small.rerun(from_stage="split").version == 3
    assert reused(caplog) == ["ingest", "link"]
    assert small.query('SELECT "trigger" FROM versions') == [("manual",), ("rerun",), ("rerun",)]
    small.edit('family = "family_name"', "")
    with pytest.raises(InputError, match="Leave out --from"):
        small.rerun(from_stage="link")


def test_an_upgrade_publishes_only_if_a_number_moves(small, monkeypatch):
    small.run()
    for module in (ingest, publish, run):
        monkeypatch.setattr(module, "code_version", lambda: "a later release")
    result = small.run()
    assert result.outcome == "unchanged"
    assert "estimate" in result.seconds
    assert "estimate" not in small.run().seconds


def test_a_withdrawn_version_falls_back_and_is_not_published_again(small):
    small.run()
    small.grow()
    small.run()
    assert withdraw(Workspace(small.workspace), "small", 2, "Wrong file") == 1
    assert small.headlines("latest_estimates") == {1: 500}
    assert small.headlines() == {1: 500, 2: 420}
    again = small.run()
    assert (again.outcome, again.version, again.withdrawn) == ("unchanged", 2, "Wrong file")
    assert "Wrong file" in again.report.read_text()
    assert small.rerun(from_stage="estimate").headline["estimate"] == 500
    assert small.run().outcome == "unchanged"


def test_a_change_of_windows_gives_what_a_fresh_workspace_would(small):
    small.edit("[lists.a]", "[linkage.errors]\nmissed_link_rate = 0.2\n[lists.a]")
    small.edit('strata = ["sex"]', "")
    small.run()
    small.edit("end = 2025-12-31", 'end = 2025-12-31\nwindows = "quarterly"')
    small.run()
    assert small.rerun(version=2).outcome == "reproduced"


def test_a_tripped_gate_is_on_record_and_can_be_overridden(small):
    small.run()
    small.deliver("a", range(70, 100))
    with pytest.raises(GateError, match="--accept-changes"):
        small.run()
    assert small.headlines() == {1: 500}
    assert small.query("SELECT outcome, stage FROM runs")[-1] == ("failed", "ingest")
    assert small.run(accept_changes=True).headline["estimate"] == 30 * 100 / 20


def test_a_record_is_traced_to_its_row_and_a_reject_has_its_reason(small):
    with (small.folder / "a/first.csv").open("a") as file:
        file.write("odd,not a day,p999,someone,F\n")
    small.run()
    assert small.query(
        """SELECT file, "row" FROM record_sources WHERE record_id = 'reca3'""", "warehouse"
    ) == [("a/first.csv", 5)]
    [(file, row, reason)] = small.query('SELECT file, "row", reason FROM rejects', "warehouse")
    assert (file, row) == ("a/first.csv", 102)
    assert "date" in reason
    assert small.query(
        "SELECT rows_read, rows_kept, rows_rejected FROM record_flow WHERE list = 'a'"
    ) == [(101, 100, 1)]


def test_each_window_has_its_own_rows_and_rates(small):
    small.edit("end = 2025-12-31", 'end = 2026-12-31\nwindows = "yearly"')
    small.edit("[lists.a]", 'denominators = "people.csv"\n[lists.a]')
    (small.folder / "people.csv").write_text("year,sex,population\n2025,F,50000\n2025,M,150000\n")
    small.run()
    overall = "FROM estimates WHERE headline AND stratum = 'all'"
    assert small.query(f"SELECT year(window_start), estimate, status {overall}") == [
        (2025, 500, "ok"),
        (2026, None, "not_estimable"),
    ]
    rates = dict(small.query("SELECT stratum, rate FROM rates WHERE year(window_start) = 2025"))
    assert (rates["sex=F"], rates["all"]) == pytest.approx((500, 250))


def test_two_studies_share_a_workspace(small):
    other = SmallStudy(small.folder / "other", name="it's; another")
    other.grow()
    small.run()
    assert other.run(workspace=small.workspace).version == 1
    assert small.rerun(version=1).outcome == "reproduced"
    assert small.query(
        "SELECT study, estimate FROM latest_estimates WHERE headline AND stratum = 'all' ORDER BY 1"
    ) == [("it's; another", 420), ("small", 500)]


def test_later_visits_under_a_patient_number_do_not_erase_the_earlier_ones_unseen(small):
    small.deliver("a", range(30), "second.csv")
    later = small.folder / "a/second.csv"
    later.write_text(later.read_text().replace("2025-", "2026-"))
    with pytest.raises(GateError, match="earlier visits are lost"):
        small.run()


def test_reading_a_field_that_was_declared_absent_trips_no_gate(small, caplog):
    small.edit("[lists.a]", '[lists.a]\nabsent = ["family"]\ncolumns = { family = "family" }')
    with caplog.at_level("INFO", "undercount"):
        small.run()
    assert "family: not read from its column, because `absent` names it too" in caplog.text
    small.edit('absent = ["family"]', "")
    assert small.run().version == 2
