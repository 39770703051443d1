"""The chances of capture histories under heterogeneity, trap response and dependence."""

from collections.abc import Mapping

import numpy as np

from undercount.estimators.table import Bools, Floats, cell_histories

_CLASSES = 16
_BISECTIONS = 50
_SCALINGS = 1000
_NEARLY_CERTAIN = 1 - 1e-9


def gamma_classes(variation: float) -> tuple[Floats, Floats]:
    """Visit rates with mean 1, and their shares, that stand for a gamma distribution.

    They are the Gauss-Laguerre nodes and weights, by Golub and Welsch's (1969) method.
    """
    if variation < 1e-3:
        return np.ones(1), np.ones(1)
    shape, order = variation**-2, np.arange(_CLASSES)
    beside = np.sqrt(order * (order + shape - 1))[1:]
    nodes, vectors = np.linalg.eigh(np.diag(2 * order + shape) + np.diag(beside, -1))
    return nodes / shape, vectors[0] ** 2


def pattern_chances(rates: Floats, periods: int, response: float) -> Floats:
    """Rates by patterns of periods, the empty one first.

    A person appears in any one period with chance p, and with chance Υ·p after an appearance
    (Hardouin and Viallefont 2001, section 3), as far as p leaves room for that.
    """
    p = np.minimum(-np.expm1(-rates), _NEARLY_CERTAIN)[:, np.newaxis]
    again = np.clip(response * p, np.maximum(2 - 1 / p, 0), 1)
    afresh = p * (1 - again) / (1 - p)
    patterns = all_histories(periods)
    chances = np.where(patterns[:, 0], p, 1 - p)
    for period in range(1, periods):
        step = np.where(patterns[:, period - 1], again, afresh)
        chances = chances * np.where(patterns[:, period], step, 1 - step)
    return np.maximum(chances, 0)


def visit_rate(
    chance: float, rates: Floats, shares: Floats, periods: int, response: float
) -> float:
    """The mean visits per period at which a list holds the share `chance` of those it reaches."""
    low, high = -15.0, 15.0
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        missed = shares @ pattern_chances(np.exp(middle) * rates, periods, response)[:, 0]
        low, high = (middle, high) if 1 - missed < chance else (low, middle)
    return float(np.exp(low))


def list_chances(listed: Floats, odds_ratios: Mapping[tuple[int, int], float]) -> Floats:
    """Classes by histories, the unseen first, from each class's chance of being on each list.

    Proportional fitting restores those chances and leaves the odds ratios as they are.
    """
    histories = all_histories(listed.shape[1])
    listed = np.minimum(listed, _NEARLY_CERTAIN)
    cells = np.where(histories, listed[:, np.newaxis], 1 - listed[:, np.newaxis]).prod(axis=2)
    for pair, ratio in odds_ratios.items():
        cells[:, histories[:, pair].all(axis=1)] *= ratio
    for _ in range(_SCALINGS):
        cells /= cells.sum(axis=1, keepdims=True)
        if np.allclose(cells @ histories, listed, rtol=1e-9, atol=0):
            break
        for on, wanted in zip(histories.T, listed.T, strict=True):
            cells[:, on] *= (wanted / np.maximum(cells @ on, 1e-300))[:, np.newaxis]
            cells[:, ~on] *= ((1 - wanted) / (cells @ ~on))[:, np.newaxis]
    return cells


def all_histories(occasions: int) -> Bools:
    """The unseen history, then the observable ones."""
    return np.vstack([np.zeros(occasions, dtype=np.bool_), cell_histories(occasions)])
