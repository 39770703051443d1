import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from undercount.estimators.loglinear import terms
from undercount.estimators.loglinear.existence import facial_set
from undercount.estimators.loglinear.hierarchical import fit_model
from undercount.estimators.loglinear.newton import Design
from undercount.estimators.loglinear.poisson import fit_poisson

OFFERED = terms.interactions(4, 3)
DESIGN = terms.design_of(4, OFFERED)
ACTIVE = terms.selection(4, OFFERED, terms.all_models(4, 3))


def test_a_batch_of_models_agrees_with_statsmodels():
    from statsmodels.genmod.families import Poisson
    from statsmodels.genmod.generalized_linear_model import GLM

    counts = np.random.default_rng(0).integers(2, 300, 15) + 0.25
    fits = fit_poisson(DESIGN, counts, ACTIVE)
    for row, used in enumerate(ACTIVE[:-1]):  # statsmodels warns of the last, saturated one
        expected = GLM(counts, DESIGN.matrix[:, used], Poisson()).fit(tol=1e-12)
        assert fits.coefficients[row, used] == approx(expected.params, abs=1e-7)
        assert fits.covariance[row][np.ix_(used, used)] == approx(expected.cov_params(), abs=1e-6)
        assert (fits.deviance[row], fits.aic[row]) == approx(
            (expected.deviance, expected.aic), abs=1e-6
        )


@given(
    st.lists(st.sampled_from([0, 0, 1, 3, 40, 5000]), min_size=15, max_size=15),
    st.integers(0, len(ACTIVE) - 1),
)
def test_the_cells_fitted_are_those_that_the_linear_programme_finds(counts, row):
    counts, x = np.array(counts, dtype=float), DESIGN.matrix[:, ACTIVE[row]]
    fit = fit_poisson(DESIGN, counts, ACTIVE[row])
    face = facial_set(x, counts)
    assert fit.batch.live[0].tolist() == face.tolist()
    assert fit.fitted[0] @ x == approx(counts @ x, abs=1e-5)
    with_unseen = np.vstack([x[face], np.eye(1, x.shape[1])])
    pinned = face.any() and np.linalg.matrix_rank(with_unseen) == np.linalg.matrix_rank(x[face])
    assert np.isfinite(fit.size[0]) == pinned


@pytest.mark.parametrize(
    ("model", "size"),
    [("a*c", 36 * 66 / 6), ("a*c + b*c", 20 + 46 * 36 / 6), ("a*b", None), ("a*b + a*c", None)],
)
def test_a_sparse_table_is_estimable_only_while_an_overlap_is_left_to_use(model, size):
    """Only a and b overlap. With a*c, the estimate is Petersen's from b and the other two."""
    cells = np.array([40, 30, 6, 20, 0, 0, 0.0])
    found = fit_model(cells, 3, terms.parse_model(model, "abc")).size[0]
    assert np.isnan(found) if size is None else found == approx(size)


def test_aliased_columns_are_not_identified_but_the_rest_are():
    x = terms.columns(3, ())
    fit = fit_poisson(Design(np.column_stack([x, x[:, 1]])), np.full(7, 10.0))
    assert fit.identified[0].tolist() == [True, False, True, True, False]
    assert fit.size[0] == approx(80)


def test_a_table_fits_the_same_alone_and_in_a_batch():
    tables = np.random.default_rng(1).poisson(1.0, (20, 15)).astype(float)
    together = fit_poisson(DESIGN, tables, ACTIVE[40]).size
    alone = [fit_poisson(DESIGN, table, ACTIVE[40]).size[0] for table in tables]
    assert together == approx(alone, nan_ok=True)
