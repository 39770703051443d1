import numpy as np
import pytest

from tests.estimators.known import (
    PUBLIC,
    SYNTHETIC,
    coverage,
    independent_chances,
    independent_tables,
    reference,
    table_of,
)
from undercount.estimators.graphical.average import graphical_average
from undercount.estimators.graphical.graphs import decomposable_graphs
from undercount.estimators.options import Options

OVER_FIVE_LISTS = {
    "six_sparse",
    "slavery_uk",
    "snowshoe_hare",
    "trafficking_netherlands",
    "trafficking_new_orleans",
}


@pytest.mark.parametrize(("lists", "graphs"), [(3, 8), (4, 61), (5, 822), (6, 18_154)])
def test_finds_every_labelled_chordal_graph(lists, graphs):
    assert len(np.unique(decomposable_graphs(lists), axis=0)) == graphs


@pytest.mark.parametrize("name", [n for n in SYNTHETIC + PUBLIC if n not in OVER_FIVE_LISTS])
def test_agrees_with_dga(name, request):
    table, answers = reference(name, request)
    dga = answers["graphical_average"]
    row = graphical_average(table, Options(max_unseen=dga["max_unseen"]))
    expected = (dga["lower"], dga["median"], dga["upper"])
    assert (row.lower, row.estimate, row.upper) == pytest.approx(expected, rel=0.005)


def test_a_range_that_cuts_the_posterior_off_is_unstable():
    [table] = independent_tables(5000, [0.2] * 4, 1)
    assert graphical_average(table, Options()).status == "ok"
    row = graphical_average(table, Options(max_unseen=2000))
    assert row.status == "unstable"
    assert "end of its range" in row.note


def test_a_tail_that_runs_past_the_default_range_is_unstable(request):
    table, _ = reference("hepatitis_a_taiwan", request)
    assert graphical_average(table, Options()).status == "unstable"


@pytest.mark.parametrize(("size", "chances"), [(3e7, [0.004] * 4), (3000, [0.2] * 6)])
def test_the_default_range_suits_rarely_seen_people_and_six_lists(size, chances):
    row = graphical_average(table_of(*size * independent_chances(chances)[1:]), Options())
    assert row.estimate == pytest.approx(size, rel=0.02)


@pytest.mark.parametrize("cells", [[9, 9, 0, 9, 0, 0, 0], [9] * 3, [9] * 127])
def test_no_overlap_or_an_unsuitable_number_of_lists_is_not_estimable(cells):
    assert graphical_average(table_of(*cells), Options()).status == "not_estimable"


def test_intervals_hold_the_truth_for_independent_lists():
    rows = [graphical_average(t, Options()) for t in independent_tables(600, [0.3] * 4, 100)]
    assert coverage(rows, 600) >= 0.9
