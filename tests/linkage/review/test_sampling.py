import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from undercount.linkage.review.sampling import draw_sample, inclusion_chances, pooled_weight


@pytest.fixture(scope="module")
def pairs():
    """Scored pairs whose model is wrong: true pairs are likelier than it says."""
    rng = np.random.default_rng(0)
    log_odds = np.concatenate([rng.normal(-4, 2, 3000), rng.normal(8, 4, 1500)])
    same = rng.random(4500) < 1 / (1 + np.exp(-log_odds - 1))
    return pl.DataFrame({"probability": 1 / (1 + np.exp(-log_odds)), "same": same}).with_row_index()


@given(st.lists(st.floats(0, 1), min_size=1, max_size=40), st.integers(1, 50))
def test_a_sample_has_its_size_and_any_pair_can_be_in_it(probabilities, size):
    chances = inclusion_chances(np.array(probabilities), size)
    assert ((chances > 0) & (chances <= 1)).all()
    assert chances.sum() == pytest.approx(min(size, len(probabilities)))
    frame = pl.DataFrame({"probability": probabilities}).with_row_index()
    sample = draw_sample(frame, size, np.random.default_rng(0))
    assert sample["index"].n_unique() == len(sample) == min(size, len(probabilities))


def test_doubtful_pairs_are_favoured(pairs):
    doubtful = pl.col("probability").is_between(0.1, 0.9).mean()
    sample = draw_sample(pairs, 300, np.random.default_rng(1))
    assert sample.select(doubtful).item() > 2.5 * pairs.select(doubtful).item()


@pytest.mark.parametrize(("samples", "answered"), [(1, 300), (1, 100), (2, 150)])
def test_weighted_verdicts_estimate_the_true_pairs(pairs, samples, answered):
    rng = np.random.default_rng(2)
    weight = pooled_weight(pl.col("sampling_weight"), pl.lit(300), samples * answered)
    totals = [
        pl.concat(draw_sample(pairs, 300, rng).head(answered) for _ in range(samples))
        .select((weight * pl.col("same")).sum())
        .item()
        for _ in range(100)
    ]
    assert np.mean(totals) == pytest.approx(pairs["same"].sum(), rel=0.05)
