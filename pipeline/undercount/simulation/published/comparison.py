"""A simulated figure beside the published one, judged by Monte Carlo error."""

from dataclasses import dataclass
from math import sqrt
from typing import Self

import numpy as np

from undercount.estimators.table import Floats

PUBLISHED_REPLICATES = 1000
# Well over a hundred figures are compared, and a few would pass two standard errors by chance.
_STANDARD_ERRORS = 3


@dataclass(frozen=True)
class Figure:
    """A statistic of some replicates, with the standard error that one replicate would give it."""

    value: float
    unit_error: float
    replicates: int

    @classmethod
    def mean(cls, estimates: Floats) -> Self:
        return cls(float(estimates.mean()), float(estimates.std()), len(estimates))

    @classmethod
    def sd(cls, estimates: Floats) -> Self:
        squares = (estimates - estimates.mean()) ** 2
        sd = float(estimates.std(ddof=1))
        return cls(sd, float(squares.std()) / (2 * sd) if sd else 0.0, len(estimates))

    @classmethod
    def median(cls, estimates: Floats) -> Self:
        """The error is 1 / (2·density), with the density taken over the middle 30%."""
        low, middle, high = np.quantile(estimates, [0.35, 0.5, 0.65]).tolist()
        return cls(middle, (high - low) / 0.6, len(estimates))

    def beside(self, published: float, rounding: float) -> "Comparison":
        """Compare with a figure that is printed to the nearest `rounding`, or cut off there."""
        error = self.unit_error * sqrt(1 / self.replicates + 1 / PUBLISHED_REPLICATES)
        agrees = abs(self.value - published) <= _STANDARD_ERRORS * error + rounding
        return Comparison(self.value, published, error, agrees)


@dataclass(frozen=True)
class Comparison:
    """Ours beside theirs.

    Attributes:
        simulated: Our figure.
        published: Theirs.
        error: The Monte Carlo standard error of the difference.
        agrees: Whether the difference is within three of those, and rounding.
    """

    simulated: float
    published: float
    error: float
    agrees: bool
