from collections import Counter
from datetime import date

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from undercount.errors import InputError
from undercount.histories import resolve_windows, split, window_tables
from undercount.histories.rows import history_rows
from undercount.study import parse_study

COLUMNS = {
    "person": pl.UInt32,
    "list": pl.String,
    "date": pl.Date,
    "field.sex": pl.String,
    "field.born": pl.String,
    "extra.area": pl.String,
}
SPRING, AUTUMN = date(2025, 3, 1), date(2025, 10, 1)


def tabulate(visits, scenarios=(), estimation=None, **choices):
    """The first window's tables. A visit is person, list, day, sex, birth date and area."""
    study = parse_study(
        {
            "study": {"start": "2025-01-01", "end": "2025-12-31", "periods": 2} | choices,
            "fields": {"sex": "sex", "born": "date"},
            "lists": {name: {"date": "seen"} for name in "ab"},
            "estimation": estimation or {},
        },
        "test",
    )
    rows = [(*visit, None, None, None)[: len(COLUMNS)] for visit in visits]
    records = pl.DataFrame(rows, schema=COLUMNS, orient="row").with_row_index("row", 2)
    windows = resolve_windows(study.study, [], date(2030, 1, 1))
    moves = {"record": pl.UInt32, "person": pl.UInt32}
    changes = [pl.DataFrame(each, schema=moves, orient="row") for each in scenarios]
    counted = split(study, windows, records, records["person"], changes)
    return window_tables(study, counted.frames, 0, windows[0], len(changes), ())


def histories(stratum, linkage="as_linked"):
    rows = (row for row in history_rows(stratum) if row["linkage"] == linkage)
    return {row["period_history"]: row["people"] for row in rows}


def sizes(tables):
    return {stratum.label: stratum.table.observed for stratum in tables.strata}


def test_a_person_counts_once_per_period_and_repeats_are_kept():
    visits = [(1, "a", SPRING), (1, "a", SPRING), (1, "a", AUTUMN), (1, "b", AUTUMN)]
    tables = tabulate([*visits, (2, "b", SPRING)])
    assert histories(tables.pooled) == {"11|01": 1, "00|10": 1}
    assert tables.pooled.table.repeats["a"].tolist() == [0, 0, 1]
    assert tables.pooled.table.repeats["b"].tolist() == [2]


def test_both_ends_are_inside_the_window_and_a_cut_starts_its_period():
    days = ["2024-12-31", "2025-01-01", "2025-06-30", "2025-07-01", "2025-12-31", "2026-01-01"]
    visits = [(person, "a", date.fromisoformat(day)) for person, day in enumerate(days)]
    assert histories(tabulate(visits, cuts=["2025-07-01"]).pooled) == {"10|00": 2, "01|00": 2}


def test_a_window_without_records_has_an_empty_table():
    tables = tabulate([(1, "a", date(2020, 1, 1), "F")], strata=["sex"])
    assert tables.pooled.table.observed == 0
    assert tables.strata == ()


@pytest.mark.parametrize(
    ("visits", "stratum"),
    [
        ([("a", SPRING, "M"), ("a", SPRING, "M"), ("b", AUTUMN, "F")], "sex=M"),
        ([("a", SPRING, "F"), ("b", AUTUMN, "M")], "sex=M"),
        ([("b", SPRING, "F"), ("a", SPRING, "M")], "sex=M"),
        ([("a", AUTUMN, None), ("a", AUTUMN, None), ("b", SPRING, "M")], "sex=M"),
        ([("a", SPRING, None)], "sex=missing"),
    ],
    ids=["majority", "latest", "first list", "any value beats none", "no value"],
)
def test_the_stratum_of_a_person_whose_records_disagree(visits, stratum):
    assert sizes(tabulate([(1, *visit) for visit in visits], strata=["sex"])) == {stratum: 1}


def test_age_is_in_completed_years_on_the_first_day():
    births = ["2005-01-01", "2005-01-02", "2025-06-01", "1985-13-32", "1960-05-05", "1900-01-01"]
    visits = [(person, "a", SPRING, "F", born) for person, born in enumerate(births)]
    assert sizes(tabulate(visits, strata=["sex"], age_bands=[20, 40])) == {
        "sex=F,age=<20": 2,
        "sex=F,age=20-39": 2,
        "sex=F,age=40+": 1,
        "sex=F,age=missing": 1,
    }


def test_a_covariate_is_numeric_only_if_all_its_values_are():
    def areas(*values):
        visits = [(person, "a", SPRING, None, None, area) for person, area in enumerate(values)]
        return tabulate(visits, estimation={"covariates": ["area"]}).pooled.table.covariates["area"]

    np.testing.assert_equal(areas("1,5", "2", None), [1.5, 2, np.nan])
    assert areas("1", "north", None).tolist() == ["1", "north", "missing"]


def test_too_many_strata_are_refused():
    visits = [(person, "a", SPRING, None, None, f"area {person}") for person in range(1001)]
    with pytest.raises(InputError, match="1,001 strata"):
        tabulate(visits, strata=["area"])


def test_other_cuts_move_a_repeat_into_one_period():
    cuts = tabulate([(1, "a", date(2025, 5, 1)), (1, "a", date(2025, 9, 1))]).cuts
    repeats = [bool(table.histories[0, 0].all()) for table in cuts.values()]
    assert repeats == [date(2025, 5, 1) < cut <= date(2025, 9, 1) for cut in cuts]
    assert True in repeats and False in repeats


visit = st.tuples(
    st.integers(0, 6),
    st.sampled_from("ab"),
    st.sampled_from([SPRING, AUTUMN, date(2026, 1, 1)]),
    st.sampled_from(["F", "M", None]),
)


@settings(max_examples=25)
@given(st.lists(visit, min_size=1, max_size=14), st.data())
def test_a_draw_equals_counting_its_clustering_from_scratch(visits, data):
    moves = data.draw(st.dictionaries(st.integers(0, len(visits) - 1), st.integers(0, 9)))
    drawn = tabulate(visits, [list(moves.items())], strata=["sex"])
    moved = [(moves.get(i, person), *rest) for i, (person, *rest) in enumerate(visits)]
    direct = tabulate(moved, strata=["sex"])
    assert histories(drawn.pooled, "corrected") == histories(direct.pooled)
    for name in "ab":
        repeats = drawn.pooled.draws[0].repeats[name]
        assert repeats.tolist() == direct.pooled.table.repeats[name].tolist()
    added = Counter()
    for stratum in drawn.strata:
        added.update(histories(stratum))
    assert added == histories(drawn.pooled)
