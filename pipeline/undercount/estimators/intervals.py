"""Confidence limits for a population size: Wald, log-transformed and profile likelihood."""

from collections.abc import Callable
from dataclasses import dataclass
from math import exp, inf, log1p, sqrt
from statistics import NormalDist

import numpy as np

from undercount.estimators.table import Floats

# The profile is searched on the scale of log(1 + unseen), at these distances from a first guess.
_STEPS = 2.0 ** np.arange(-8, 5)
_REFINEMENTS = 8
_CLOSE_ENOUGH = np.array([0.01, 0.001, 0.01])  # about the lower limit, the maximum and the upper


def normal_quantile(level: float) -> float:
    """The z of a two-sided interval: 1.96 at 0.95."""
    return NormalDist().inv_cdf((1 + level) / 2)


def wald_limits(estimate: float, se: float, level: float) -> tuple[float, float]:
    """Estimate ± z·se, as papers print it. It can fall below the number observed."""
    margin = normal_quantile(level) * se
    return estimate - margin, estimate + margin


def log_limits(observed: float, estimate: float, se: float, level: float) -> tuple[float, float]:
    """Limits that take the unseen count as log-normal, so never below `observed` (Chao 1987)."""
    unseen, z = estimate - observed, normal_quantile(level)
    if unseen <= 1e-9 * max(observed, 1):
        return observed, observed + z * se
    factor = exp(z * sqrt(log1p((se / unseen) ** 2)))
    return observed + unseen / factor, observed + unseen * factor


@dataclass(frozen=True)
class Profile:
    """The maximum of a profile likelihood and its limits. `upper` is inf if there is none."""

    estimate: float
    lower: float
    upper: float


def profile_limits(
    log_likelihood: Callable[[Floats], Floats], observed: float, guess: float, level: float
) -> Profile:
    """The sizes whose log-likelihood is within z²/2 of its maximum.

    Args:
        log_likelihood: Takes an array of trial unseen counts, so that they are fitted at once.
        observed: The people seen.
        guess: A population size near the maximum.
        level: The confidence level.
    """
    z = normal_quantile(level)
    centre = log1p(max(guess - observed, 0))
    trials = np.unique(np.maximum(centre + np.concatenate([-_STEPS, [0], _STEPS]), 0))
    trials = np.union1d(trials, [0.0])
    heights = log_likelihood(np.expm1(trials))
    for _ in range(_REFINEMENTS):
        closer = np.setdiff1d(_closer_trials(trials, heights, z), trials)
        if not len(closer):
            break
        trials, order = np.unique(np.concatenate([trials, closer]), return_index=True)
        heights = np.concatenate([heights, log_likelihood(np.expm1(closer))])[order]
    peak, first, last = _landmarks(heights, z)
    # The root of the deviance is nearly straight in log(unseen), so it interpolates well.
    root = np.sqrt(2 * (heights[peak] - heights))
    below, above = [first, first - 1], [last, last + 1]
    lower = np.interp(z, root[below], trials[below]) if first else 0.0
    upper = np.interp(z, root[above], trials[above]) if last + 1 < len(trials) else inf
    return Profile(*(observed + float(np.expm1(at)) for at in (trials[peak], lower, upper)))


def _landmarks(heights: Floats, z: float) -> tuple[int, int, int]:
    """The highest trial, and the first and last that lie within the limits."""
    peak = int(np.nanargmax(heights))
    inside = np.flatnonzero(heights >= heights[peak] - z * z / 2)
    return peak, int(inside[0]), int(inside[-1])


def _closer_trials(trials: Floats, heights: Floats, z: float) -> Floats:
    peak, first, last = _landmarks(heights, z)
    brackets = np.clip([[first - 1, first], [peak - 1, peak + 1], [last, last + 1]], 0, None)
    ends = trials[np.minimum(brackets, len(trials) - 1)]
    # A narrow interval needs finer brackets than a wide one.
    wanted = _CLOSE_ENOUGH * min(10 * (ends[2, 1] - ends[0, 0]), 1)
    ends = ends[ends[:, 1] - ends[:, 0] > wanted]
    return np.linspace(ends[:, 0], ends[:, 1], 9)[1:-1].ravel()
