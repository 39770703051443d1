import numpy as np
import pytest

from undercount.estimators.table import cell_histories
from undercount.simulation import sample_coverage_tables
from undercount.simulation.published.comparison import Figure
from undercount.simulation.published.sample_coverage import fixed_lists


@pytest.fixture(scope="module")
def tables():
    return sample_coverage_tables()


def test_all_27_figures_are_the_published_ones(tables):
    figures = [each for row in tables.rows for each in (row.median, row.mean, row.sd)]
    assert len(figures) == 27
    assert all(each.agrees for each in figures)


def test_the_bootstrap_follows_the_formula_and_mostly_exceeds_it(tables):
    formula, observed, full = tables.variances
    assert formula.median == 100 * 100 * 80 * 80 / 20**3
    assert observed.correlation > 0.5
    assert observed.above_formula > 0.6
    assert full.median > observed.median > formula.median


def test_three_fixed_lists_of_100_see_244_of_500():
    cells = fixed_lists((100, 100, 100), 500, np.random.default_rng(0))
    assert (cells @ cell_histories(3) == 100).all()
    assert cells.sum(axis=1).mean() == pytest.approx(244, abs=1)


def test_a_figure_beyond_monte_carlo_error_disagrees():
    mean = Figure.mean(np.random.default_rng(0).normal(500, 50, 1000))
    assert mean.beside(500, 0.01).agrees
    assert not mean.beside(512, 0.01).agrees
