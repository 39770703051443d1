import re

import pytest

from tests.report.databases import STUDY, Results, crowded
from tests.report.pages import Page, page_of
from undercount.errors import InputError
from undercount.report import render_report


def test_a_full_version_has_every_section_in_order():
    assert page_of(crowded()).sections == [
        *("summary", "estimators", "overlaps", "strata", "trend", "completeness", "linkage"),
        *("assumptions", "sensitivity", "flow", "methods", "provenance"),
    ]


def test_sections_without_rows_are_left_out_and_no_link_dangles():
    results = Results(settings={"estimation": {}})
    results.window = (None, None)
    page = page_of(results.estimate(1000, headline=True))
    assert page.sections == ["summary", "estimators", "methods", "provenance"]
    links = {attrs["href"] for tag, attrs in page.elements if tag == "a"}
    assert links <= {f"#{section}" for section in page.sections}
    assert "None" not in page.html


def test_an_unknown_version_is_bad_input():
    with pytest.raises(InputError, match="has no version 2"):
        render_report(Results().store(), STUDY, 2)


def test_the_text_does_not_depend_on_the_order_of_rows():
    first, second = (render_report(crowded().store(shuffle=seed), STUDY, 1) for seed in (1, 2))
    assert first == second


def test_other_versions_and_studies_change_nothing():
    results = crowded()
    before = render_report(results.store(), STUDY, 1)
    for (table,) in results.connection.execute("SHOW TABLES").fetchall():
        for change in ("2 AS version", "'other' AS study"):
            results.connection.execute(
                f"INSERT INTO {table} SELECT * REPLACE ({change}) FROM {table}"
            )
    assert render_report(results.connection, STUDY, 1) == before


def test_settings_that_may_be_secret_are_not_printed():
    settings = {
        "notify": {"webhook": "https://example.org/T0KEN"},
        "lists": {"a": {"path": "PATH"}},
    }
    html = page_of(Results(["a"], settings=settings).estimate(1000, headline=True)).html
    assert "T0KEN" not in html
    assert "PATH" not in html


def test_the_largest_study_stays_small_and_loses_no_stratum_or_window():
    strata = [f"region=R{number}" for number in range(200)]
    lists = [f"list {number}" for number in range(12)]
    page = page_of(crowded(lists, strata=strata, windows=60, estimators=30))
    assert len(page.html.encode()) < 400_000
    assert set(re.findall(r"region=R\d+", page.text("strata"))) == set(strata)
    assert len(page.rows("trend")) == 1 + 60


@pytest.mark.parametrize("value", ["'nan'", "'inf'", "0", "-5", "1e300", "NULL"])
def test_odd_numbers_never_reach_the_page_as_such(value):
    connection = crowded().store()
    for table in ("estimates", "subpopulations", "sensitivity"):
        connection.execute(f"UPDATE {table} SET upper = {value}")
    for _ in range(2):
        page = Page(render_report(connection, STUDY, 1))
        assert not re.search(r"\b(nan|inf|None)\b", page.html)
        assert not re.search(r'(width|height)="-', page.html)
        for table in ("estimates", "subpopulations", "sensitivity"):
            connection.execute(f"UPDATE {table} SET estimate = {value}, lower = {value}")
