"""What `loglinear_average` believes before it sees a table: a mixture of normal priors.

    log E(cell) = intercept + lists + pairs + triples + h(captures)

A pair of lists is either nearly independent or dependent. Unequal catchability makes h convex: its
second difference is the log odds ratio that it lends every pair. That difference is seen only for
two or more captures, while the unseen count rests on its value at one. So it may drift with the
number of captures, and the drift is what covers the unknown shape of the heterogeneity.
"""

from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from undercount.estimators.loglinear import terms
from undercount.estimators.loglinear.newton import Design
from undercount.estimators.table import Floats


class Heterogeneity(NamedTuple):
    """A kind of unequal catchability.

    Attributes:
        level: The log odds ratio that it lends each pair, at two captures.
        sd: The doubt about that level.
        drift: The sd of the drift about its trend, relative to the level.
        lumpy: Whether people fall into a few classes. The odds ratio then dies away within a few
            captures, as only the easiest class is left; with a smooth spread it falls slowly.
        probability: Its prior probability.
    """

    level: float
    sd: float
    drift: float
    lumpy: bool
    probability: float


KINDS = (
    Heterogeneity(0.0, 0.01, 0.0, False, 0.5),
    Heterogeneity(0.2, 0.1, 0.15, False, 0.12),
    Heterogeneity(0.4, 0.15, 0.15, False, 0.2),
    Heterogeneity(0.85, 0.3, 0.2, False, 0.07),
    Heterogeneity(0.3, 0.12, 0.7, True, 0.06),
    Heterogeneity(0.7, 0.3, 0.7, True, 0.05),
)
SMOOTH_DECAY = 0.1  # of the log odds ratio, per capture
DRIFT_LENGTH = 1.5  # the captures over which the drift changes

# The dependent pairs per list, and the probability of each such density.
DENSITIES = ((0.0, 0.2), (0.45, 0.6), (1.0, 0.2))
DEPENDENT_MEAN, DEPENDENT_SD = 0.1, 1.0
INDEPENDENT_SD = 0.015
UNEVENNESS = 0.12  # how far heterogeneity differs between pairs, relative to its level

# The probability that any lists may interact, in threes too, and the sd of a triple then.
TANGLED, TANGLED_SD = 0.03, 0.5
MAX_LISTS_WITH_TRIPLES = 6
# The sd of the lists' mean log odds of capture. Each list's own is wider by the root of their
# number, so that this mild doubt about vast populations does not grow with the number of lists.
MEAN_LIST_SD = 1.4
_HELD = 1e-8  # the variance of a term that a component leaves out


@dataclass(frozen=True, eq=False)
class Prior:
    """Components of the mixture, one to a row. Pairs hold the prior of independent ones.

    Attributes:
        design: The columns.
        pairs: Which of them are the pairs.
        centre: Components by columns: the means.
        variance: Components by columns. That of the intercept is infinite.
        dependent: Components by pairs: the probability that the pair is dependent.
        level: Each component's level of heterogeneity.
        log_weight: The log of each component's probability.
    """

    design: Design
    pairs: slice
    centre: Floats
    variance: Floats
    dependent: Floats
    level: Floats
    log_weight: Floats


@cache
def prior_for(lists: int, enumerated: bool) -> Prior:
    """The mixture. If `enumerated`, each set of dependent pairs is a component of its own."""
    pairs = terms.interactions(lists, 2)
    triples = [t for t in range(2**lists) if t.bit_count() == 3 and lists <= MAX_LISTS_WITH_TRIPLES]
    hierarchy = terms.columns(lists, [*pairs, *triples])
    bends = _heterogeneity_columns(hierarchy[:, 1 : lists + 1].sum(axis=1), lists)
    structures = [
        *((chances, 0.0, (1 - TANGLED) * p) for chances, p in _dependence(lists, enumerated)),
        (np.ones(len(pairs)), TANGLED_SD, TANGLED),
    ]
    widths = [1, lists, len(pairs), len(triples), 1, 1, bends.shape[1] - 2]
    list_sd = MEAN_LIST_SD * np.sqrt(lists)
    rows = []
    for kind, (chances, triple_sd, probability) in product(KINDS, structures):
        trend = np.array([not kind.lumpy, kind.lumpy])
        pair_sd = np.hypot(INDEPENDENT_SD, UNEVENNESS * kind.level)
        sds = [np.inf, list_sd, pair_sd, np.hypot(triple_sd, pair_sd / 2), *(kind.sd * trend)]
        variance = np.repeat([*sds, kind.drift * kind.level], widths) ** 2 + _HELD
        centre = np.repeat([0, 0, 0, 0, *(kind.level * trend), 0], widths)
        rows.append((centre, variance, chances, kind.level, np.log(kind.probability * probability)))
    return Prior(
        Design(np.hstack([hierarchy, bends])),
        slice(lists + 1, lists + 1 + len(pairs)),
        *(np.array(column, dtype=np.float64) for column in zip(*rows, strict=True)),
    )


def _dependence(lists: int, enumerated: bool) -> list[tuple[Floats, float]]:
    """Each pair's chance of being dependent, with the probability of that structure."""
    pairs = lists * (lists - 1) // 2
    rates = [(min(density * lists / pairs, 0.7), p) for density, p in DENSITIES]
    if not enumerated:
        return [(np.full(pairs, rate), p) for rate, p in rates]
    return [
        (chosen, sum(p * float(np.where(chosen, rate, 1 - rate).prod()) for rate, p in rates))
        for chosen in map(np.array, product((0.0, 1.0), repeat=pairs))
    ]


def _heterogeneity_columns(captures: Floats, lists: int) -> Floats:
    """The two trends of h, then the main modes of a smooth drift that is zero at two captures."""
    knots = np.arange(1, lists)
    hinges = np.maximum(captures[:, np.newaxis] - knots, 0)
    kernel = np.exp(-(np.subtract.outer(knots, knots) ** 2) / (2 * DRIFT_LENGTH**2))
    values, vectors = np.linalg.eigh(kernel - np.outer(kernel[1], kernel[1]))
    modes = (vectors * np.sqrt(np.abs(values)))[:, values > 1e-3]
    smooth, lumpy = np.exp(-SMOOTH_DECAY * (knots - 2)), np.exp(-0.3 * (knots - 2) * (knots - 0.5))
    return hinges @ np.column_stack([smooth, lumpy, modes])
