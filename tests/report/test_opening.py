from datetime import date, datetime

import pytest

from tests.report.databases import Results
from tests.report.pages import page_of

SOUND = "The population is estimated at"


def test_opens_with_the_headline_and_the_share_unseen():
    results = Results().estimate(1000, 600, headline=True).estimate(777, estimator="m0")
    summary = page_of(results).text("summary")
    assert summary.startswith(
        f"{SOUND} 1,000 people in 2025 (95% interval 900 to 1,200), of whom 40% are on no list."
    )
    assert "Unseen 400 300 to 600" in summary
    assert "Share unseen 40% 33% to 50%" in summary


def test_an_unstable_headline_says_so_before_its_number():
    results = Results().estimate(1000, headline=True, status="unstable", note="Three overlap.")
    summary = page_of(results).text("summary")
    assert summary.startswith("The estimate is unstable: do not quote it")
    assert "Three overlap." in summary
    assert SOUND not in summary


def test_a_refused_headline_gives_the_reason_and_borrows_no_other_number():
    results = Results().estimate(None, headline=True, note="No one is on two lists.")
    summary = page_of(results.estimate(777, estimator="chapman")).text("summary")
    assert summary.startswith("These data cannot support an estimate. The lists hold 600 people")
    assert "No one is on two lists." in summary
    assert "777" not in summary
    assert "%" not in summary


def test_the_refusal_of_a_chosen_method_is_not_blamed_on_the_data_alone():
    results = Results(settings={"estimation": {"headline": "mb"}}).estimate(None, headline=True)
    assert "cannot support an estimate by the method chosen." in page_of(results).text("summary")


def test_a_withdrawn_version_says_so_first():
    results = Results(withdrawn_at=datetime(2026, 3, 1), withdrawn_reason="A file was cut short")
    page = page_of(results.estimate(1000, headline=True))
    assert page.text("head").startswith("WITHDRAWN")
    assert page.text("summary").startswith("Withdrawn. Do not quote this version.")
    assert "1 March 2026: A file was cut short." in page.text("summary")
    assert SOUND not in page.text("summary")


def test_warnings_are_in_the_summary_and_passes_are_not():
    results = Results().estimate(1000, headline=True)
    check = {"assumption": "closed_population", "direction": "too_high"}
    results.add("diagnostics", **check, verdict="pass", finding="All is well.")
    results.add("diagnostics", **check, verdict="warn", finding="Spans differ.", remedy="Trim.")
    page = page_of(results)
    assert "Spans differ." in page.text("summary")
    assert "too high" in page.text("summary")
    assert "All is well." not in page.text("summary")
    assert "What to do. Trim." in page.text("assumptions")


def test_a_stratum_with_no_estimate_is_named_with_its_size():
    results = Results().estimate(1000, 600, headline=True)
    results.estimate(950, 570, stratum="sex=F", headline=True)
    results.estimate(None, 30, stratum="sex=missing", headline=True)
    assert "absent for sex=missing, with 5% of the people seen." in page_of(results).text("summary")


def test_no_warning_is_not_taken_for_proof():
    results = Results().estimate(1000, headline=True)
    assert "were not checked" in page_of(results).text("summary")
    results.add("diagnostics", assumption="closed_population", verdict="pass")
    results.add("diagnostics", assumption="independent_lists", verdict="not_testable")
    untested = page_of(results).text("summary").split("allow no test of")[1]
    assert "independent lists" in untested
    assert "closed population" not in untested


def test_the_unseen_are_on_no_list_even_if_the_headline_used_only_some():
    results = Results().estimate(1000, observed=400, estimator="chapman", headline=True)
    results.add("completeness", observed=750, completeness=0.75)
    assert "of whom 25% are on no list" in page_of(results).text("summary")


def test_a_limit_below_the_people_seen_gives_no_negative_count():
    results = Results().estimate(1482, 150, lower=105, upper=2859, headline=True)
    assert "Unseen 1,332 0 to 2,709" in page_of(results).text("summary")


def test_the_level_is_the_one_that_the_version_used():
    results = Results(settings={"estimation": {"level": 0.9}}).estimate(1000, headline=True)
    page = page_of(results)
    assert "90% interval" in page.text("summary")
    assert not any("95%" in page.text(section) for section in page.sections)


def test_the_newest_window_leads():
    results = Results().estimate(1000, headline=True)
    results.window = (date(2024, 1, 1), date(2024, 12, 31))
    summary = page_of(results.estimate(None, headline=True)).text("summary")
    assert "1,000 people in 2025" in summary
    assert "Earlier windows: the estimate is unstable or absent in 1 of 1." in summary


@pytest.mark.parametrize(("pooled", "quoted"), [(True, "1,000"), (False, "1,100")])
def test_the_sum_of_strata_leads_only_without_a_pooled_estimate(pooled, quoted):
    results = Results().estimate(1100, stratum="total", headline=True)
    if pooled:
        results.estimate(1000, headline=True)
    assert page_of(results).text("summary").startswith(f"{SOUND} {quoted} people")
