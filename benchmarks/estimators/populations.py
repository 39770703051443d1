"""Capture tables drawn from populations of known size.

A population is a mixture of classes. Within a class the lists are independent, apart from the
pairs that depend on each other. None of this is the averaged estimator's own model: heterogeneity
here is a real spread of capture chances, of which a log-linear term is only an approximation.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations
from zlib import crc32

import numpy as np
from scipy.special import betaincinv, expit, gammaincinv, logit, ndtri, softmax

from undercount.estimators.table import CaptureTable, Floats

Generator = np.random.Generator
SMALLEST, LARGEST = 300, 30_000
# Equally likely classes stand for a continuous spread.
_RANKS = (np.arange(200)[:, np.newaxis] + 0.5) / 200


def equal(reach: Floats, rng: Generator) -> Floats:
    """Each shape gives classes by lists: the chance of capture."""
    return reach[np.newaxis]


def logit_normal(reach: Floats, rng: Generator) -> Floats:
    return expit(logit(reach) + rng.uniform(0.4, 1.2) * ndtri(_RANKS))


def two_class(reach: Floats, rng: Generator) -> Floats:
    easy = rng.uniform(0.2, 0.7) > _RANKS
    return expit(logit(reach) + rng.uniform(1.0, 2.2) * (easy - easy.mean()))


def beta(reach: Floats, rng: Generator) -> Floats:
    concentration = rng.uniform(4, 15)
    return betaincinv(reach * concentration, (1 - reach) * concentration, _RANKS)


def gamma(reach: Floats, rng: Generator) -> Floats:
    """Contacts at a gamma-distributed rate, with a coefficient of variation of 0.35 to 0.8."""
    shape = rng.uniform(0.35, 0.8) ** -2
    return 1 - (1 - reach) ** (gammaincinv(shape, _RANKS) / shape)


def any_shape(reach: Floats, rng: Generator) -> Floats:
    return (logit_normal, two_class, beta, gamma)[rng.integers(4)](reach, rng)


def uneven(reach: Floats, rng: Generator) -> Floats:
    """One trait that matters much to some lists and not at all to others."""
    return expit(logit(reach) + rng.uniform(0, 1.4, len(reach)) * ndtri(_RANKS))


def unrelated_classes(reach: Floats, rng: Generator) -> Floats:
    """Three classes, each with capture chances of its own on every list."""
    return expit(logit(reach) + rng.normal(0, 0.9, (3, len(reach))))


def hidden_class(reach: Floats, rng: Generator) -> Floats:
    """A fifth to two fifths of the people are a tenth as likely to be on any list."""
    return reach * np.where(rng.uniform(0.2, 0.4) > _RANKS, 0.1, 1)


@dataclass(frozen=True)
class Scenario:
    """A kind of population. Each table drawn from it has its own size and parameters.

    Attributes:
        name: Its name in the results.
        shape: How people differ.
        signs: The signs that a dependence may have. Empty for none.
        order: The lists in each dependent group.
        reach: The range of each list's typical chance of capture.
    """

    name: str
    shape: Callable[[Floats, Generator], Floats] = equal
    signs: tuple[int, ...] = ()
    order: int = 2
    reach: tuple[float, float] = (0.1, 0.45)

    def draw(self, lists: int, seed: int, number: int) -> tuple[CaptureTable, int]:
        """A table and the true size of its population."""
        rng = np.random.default_rng([seed, crc32(self.name.encode()), lists, number])
        size = round(np.exp(rng.uniform(np.log(SMALLEST), np.log(LARGEST))))
        return draw_table(self.cell_chances(lists, rng), size, rng), size

    def cell_chances(self, lists: int, rng: Generator) -> Floats:
        """The chance of each history, with the unseen one first."""
        histories = np.arange(2**lists)[:, np.newaxis] >> np.arange(lists) & 1
        chances = self.shape(rng.uniform(*self.reach, lists), rng).clip(1e-9, 1 - 1e-9)
        odds = logit(chances) @ histories.T
        if self.signs:
            groups = list(combinations(range(lists), self.order))
            count = min(rng.integers(1, lists), len(groups))
            for group in rng.choice(groups, count, replace=False):
                strength = rng.choice(self.signs) * rng.uniform(0.4, 1.4)
                odds += strength * histories[:, group].all(axis=1)
        return softmax(odds, axis=1).mean(axis=0)


def draw_table(chances: Floats, size: int, rng: Generator) -> CaptureTable:
    names = "abcdefghijkl"[: len(chances).bit_length() - 1]
    return CaptureTable.from_cells(names, rng.multinomial(size, chances)[1:])


EITHER = (1, -1)
MAIN = (
    Scenario("independent"),
    Scenario("positive pairs", signs=(1,)),
    Scenario("negative pairs", signs=(-1,)),
    Scenario("logit-normal", logit_normal),
    Scenario("two classes", two_class),
    Scenario("beta", beta),
    Scenario("gamma", gamma),
    Scenario("pairs and heterogeneity", any_shape, EITHER),
)
# The prior of loglinear_average was settled without these.
HARD = (
    Scenario("small lists", any_shape, EITHER, reach=(0.02, 0.12)),
    Scenario("large lists", any_shape, EITHER, reach=(0.45, 0.8)),
    Scenario("uneven trait", uneven),
    Scenario("unrelated classes", unrelated_classes),
    Scenario("three-way dependence", signs=EITHER, order=3),
    Scenario("hidden class", hidden_class),
)
