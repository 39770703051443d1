import pytest

from tests.report.databases import Results
from tests.report.pages import page_of


@pytest.mark.parametrize(("occupied", "verdict"), [("ab", "not testable"), ("abc", "no warning")])
def test_two_lists_are_never_said_to_have_passed_as_independent(occupied, verdict):
    results = Results(["a", "b", "c"]).estimate(1000, headline=True).history(occupied, 600)
    results.add("diagnostics", assumption="independent_lists", verdict="pass", finding="Timing.")
    page = page_of(results)
    assert f"Independent lists: {verdict}" in page.text("assumptions")
    assert ("no evidence against" in page.text("methods")) == (verdict == "no warning")


def test_of_many_like_checks_the_warnings_are_on_view_and_none_is_lost():
    results = Results().estimate(1000, headline=True)
    for number in range(10):
        verdict = "warn" if number == 7 else "pass"
        finding = f"Pair {number}."
        results.add("diagnostics", assumption="independent_lists", verdict=verdict, finding=finding)
    on_view, folded = page_of(results).text("assumptions").split("9 more checks, with no warning")
    assert "Pair 7." in on_view
    assert folded.count("Pair") == 9


def test_a_finding_that_several_checks_share_is_given_once():
    results = Results().estimate(1000, headline=True)
    check = {"assumption": "independent_lists", "verdict": "not_testable", "finding": "Too few."}
    for name in ("odds_ratio", "leave_one_out"):
        results.add("diagnostics", diagnostic=name, **check)
    assert page_of(results).text("assumptions").count("Too few.") == 1
