from datetime import date

from tests.report.databases import Results, crowded
from tests.report.pages import page_of
from undercount.report.curves import trend
from undercount.report.published import Row
from undercount.report.weights import histogram


def test_the_forest_shows_each_estimator_once_with_the_headlines_linkage():
    results = Results().estimate(1100).estimate(1000, linkage="corrected", headline=True)
    results.estimate(None, estimator="chao", note="Nobody repeats.")
    results.estimate(5000, estimator="m0", linkage="corrected", status="unstable", note="Sparse.")
    page = page_of(results)
    _, headline, unstable, refused = page.rows("estimators")
    assert headline.startswith("Independent lists headline")
    assert headline.endswith("1,000 900 to 1,200")
    assert "unstable note 1 m0" in unstable
    assert refused.endswith("as linked no estimate")
    assert page.text("estimators").endswith("Sparse. Nobody repeats.")


def test_the_correction_is_set_beside_the_estimate_as_linked():
    results = Results().estimate(1250, model="a*b")
    results.estimate(1000, model="a + b", linkage="corrected", headline=True)
    assert "from 1,250 to 1,000, a change of −20.0%" in page_of(results).text("linkage")


def test_a_correction_too_small_to_print_is_no_change():
    results = Results().estimate(1000.1).estimate(1000.3, linkage="corrected", headline=True)
    assert "leaves independence at 1,000." in page_of(results).text("linkage")


def test_overlaps_add_up_periods_and_leave_out_strata_and_corrections():
    results = Results(["a", "b"]).estimate(1000, headline=True)
    results.history("a", 200, period_history="10|00").history("a", 100, period_history="11|00")
    results.history("b", 180).history("ab", 120)
    results.history("a", 55, stratum="sex=F").history("a", 290.5, linkage="corrected")
    page = page_of(results)
    rows = page.rows("overlaps")
    assert rows[1:3] == ["1 a 420", "2 b 300"]
    assert rows[4:] == ["a only 300", "b only 180", "a and b 120"]
    assert "600 people, and 120 (20%) are on more than one" in page.text("overlaps")


def test_combinations_that_are_not_shown_are_counted():
    results = Results(list("abcde")).estimate(1000, headline=True)
    for people in range(1, 24):
        results.history([name for bit, name in enumerate("abcde") if people >> bit & 1], people)
    assert "Not shown: 3 smaller combinations, with 6 people" in page_of(results).text("overlaps")


def test_strata_are_in_their_natural_order():
    labels = ["age=<5", "age=5-19", "age=20-99", "age=100+", "age=missing"]
    rows = page_of(crowded(strata=sorted(labels))).rows("strata")
    assert [row.split()[0] for row in rows[1:-1]] == labels


def test_the_flow_accounts_for_every_row():
    results = Results(["a", "b"]).estimate(1000, headline=True)
    results.history("a", 300).history("b", 300).history("ab", 100)
    rows = {"rows_read": 700, "rows_filtered": 60, "rows_rejected": 40, "rows_kept": 600}
    for name in "ab":
        results.add("record_flow", list=name, files=1, **rows, records_in_windows=550, people=400)
    flow = page_of(results).text("flow")
    steps = ["1,400 rows", "120 filtered", "80 rejected", "1,200 records", "100 not dated"]
    steps += ["1,100 records", "300 further", "800 people", "100 further", "700 people seen"]
    places = [flow.index(step) for step in steps]
    assert places == sorted(places)


def test_the_trend_line_breaks_at_a_window_with_no_estimate():
    series = [
        Row(
            window_start=date(year, 1, 1),
            window_end=date(year, 12, 31),
            seen=10,
            estimate=size,
            lower=size,
            upper=size,
        )
        for year, size in enumerate([100, 110, None, 120, 130], start=2020)
    ]
    curve = trend(series)
    assert curve.line("estimate").count("M") == curve.band().count("M") == 2
    assert curve.line("seen").count("M") == 1
    assert curve.y(130) < curve.y(100) < curve.y(0) == 100


def test_a_change_of_estimator_between_windows_is_pointed_out():
    results = Results().estimate(1000, headline=True)
    results.window = (date(2024, 1, 1), date(2024, 12, 31))
    results.estimate(900, estimator="robust_design", headline=True)
    assert "not the same in every window" in page_of(results).text("trend")


def test_linked_pairs_rise_and_the_others_hang():
    bins = [
        Row(weight_from=-10, weight_to=0, pairs=1000, linked=0),
        Row(weight_from=0, weight_to=10, pairs=1000, linked=1000),
    ]
    drawn = histogram(bins)
    above, below = sorted(tick.at for tick in drawn.down if tick.label == "1k")
    assert above < 50 < below
    assert drawn.unlinked == f"M0.0,50V{below}H50.0V50Z"
    assert drawn.linked == f"M50.0,50V{above}H100.0V50Z"
