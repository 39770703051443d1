from tests.estimators.known import coverage, independent_tables, reference, table_of
from undercount.estimators.loglinear.sparse import selected_pairs, sparse_stepwise
from undercount.estimators.options import Options


def test_the_bootstrap_covers_sparse_independent_lists():
    tables = independent_tables(2000, [0.08, 0.06, 0.05, 0.03], 80)
    rows = [sparse_stepwise(table, Options(replicates=200)).estimates[0] for table in tables]
    assert {row.interval for row in rows} == {"bootstrap"}
    assert coverage(rows, 2000) >= 0.85


def test_repeating_the_selection_widens_the_interval(request):
    table, answers = reference("three_dependent", request)
    row = sparse_stepwise(table, Options(replicates=300)).estimates[0]
    fixed = answers["sparse_stepwise"]
    assert row.upper - row.lower > 1.5 * (fixed["upper"] - fixed["lower"])


def test_a_pair_that_would_use_up_the_only_overlap_is_not_admitted():
    assert 0b011 not in selected_pairs(table_of(40, 30, 60, 200, 0, 0, 0))


def test_replicates_without_an_overlap_are_counted():
    row = sparse_stepwise(table_of(40, 30, 1, 20, 0, 0, 0), Options(replicates=100)).estimates[0]
    assert row.status == "unstable"
    assert "of 100 bootstrap replicates had no estimate" in row.note
