import numpy as np
import pytest
from scipy.signal import lfilter

from undercount.estimators.latent.convergence import effective_size, split_r_hat

NOISE = np.random.default_rng(0).standard_normal((4000, 8))


@pytest.mark.parametrize("correlation", [0.0, 0.5, 0.9])
def test_the_effective_size_of_an_autoregression_is_the_textbooks(correlation):
    draws = lfilter([1], [1, -correlation], NOISE, axis=0)
    expected = NOISE.size * (1 - correlation) / (1 + correlation)
    assert effective_size(np.exp(draws)) == pytest.approx(expected, rel=0.15)
    assert split_r_hat(draws) < 1.01


@pytest.mark.parametrize(
    "draws",
    [
        pytest.param(NOISE + np.arange(8) % 2, id="apart"),
        pytest.param(NOISE * (1 + 3 * (np.arange(8) % 2)), id="unequal spreads"),
        pytest.param(NOISE + np.linspace(0, 2, 4000)[:, None], id="drifting together"),
        pytest.param(np.zeros((100, 8)) + np.arange(8), id="stuck"),
    ],
)
def test_chains_that_disagree_are_found(draws):
    assert split_r_hat(draws) > 1.05


def test_a_posterior_of_one_value_has_converged():
    assert split_r_hat(np.zeros((100, 4))) == 1
    assert effective_size(np.zeros((100, 4))) == 400
