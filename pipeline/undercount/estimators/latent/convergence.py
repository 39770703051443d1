"""Whether chains agree, and how much they tell (Vehtari, Gelman, Simpson, Carpenter, Bürkner 2021).

Both measures work on halves of chains, to catch drift, and on ranks, as N's posterior has a long
tail. Draws are arrays of iterations by chains.
"""

import numpy as np
from scipy.special import ndtri

from undercount.estimators.table import Floats


def split_r_hat(draws: Floats) -> float:
    """The factor by which the spread might shrink with longer chains: 1 if they agree.

    It is the worse of two, one for the chains' locations and one for their spreads.
    """
    ratios = []
    for values in (draws, np.abs(draws - np.median(draws))):
        within, overall = _variances(_scored_halves(values))
        ratios.append(overall / within if within > 0 else np.inf if overall > 0 else 1.0)
    return float(np.sqrt(max(ratios)))


def effective_size(draws: Floats) -> float:
    """The number of independent draws that would tell as much, by Geyer's monotone sequence."""
    halves = _scored_halves(draws)
    within, overall = _variances(halves)
    if overall <= 0:
        return float(halves.size)
    length = len(halves)
    power = np.abs(np.fft.rfft(halves - halves.mean(axis=0), 2 * length, axis=0)) ** 2
    covariances = np.fft.irfft(power.mean(axis=1))[:length] / (length - 1)
    correlations = 1 - (within - covariances) / overall
    pairs = correlations[: length // 2 * 2].reshape(-1, 2).sum(axis=1)
    time = 2 * np.maximum(np.minimum.accumulate(pairs), 0).sum() - 1
    return float(halves.size / max(time, 1))


def _scored_halves(draws: Floats) -> Floats:
    """Each half of a chain as a chain, with normal scores for values. Ties share a rank."""
    half = len(draws) // 2
    halves = np.hstack([draws[:half], draws[-half:]])
    _, inverse, ties = np.unique(halves, return_inverse=True, return_counts=True)
    ranks = ties.cumsum() - (ties - 1) / 2
    return ndtri((ranks - 3 / 8) / (halves.size + 1 / 4))[inverse].reshape(halves.shape)


def _variances(chains: Floats) -> tuple[float, float]:
    """The variance within chains, and the estimate of the posterior's that adds that between."""
    within = float(chains.var(axis=0, ddof=1).mean())
    return within, within * (1 - 1 / len(chains)) + float(chains.mean(axis=0).var(ddof=1))
