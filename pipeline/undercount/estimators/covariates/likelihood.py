"""A logistic regression for each list, fitted to the people seen given that they were seen.

Person i is on list j with chance p_ij = expit(x_i·β_j), and is seen with chance
φ_i = 1 - Π(1 - p_ij). The conditional likelihood is concave, and N is estimated by Σ 1/φ_i.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations_with_replacement
from typing import Self

import numpy as np

from undercount.estimators.table import Floats

_ITERATIONS = 100
_HALVINGS = 30


@dataclass(frozen=True, eq=False)
class Fit:
    """The model at one value of its coefficients.

    Attributes:
        x: Groups by terms, centred and scaled.
        people: The people in each group.
        listed: Groups by lists: the people on each list.
        beta: Lists by terms.
        ridge: A slight penalty on β², which keeps β finite where the maximum is at infinity.
    """

    x: Floats
    people: Floats
    listed: Floats
    beta: Floats
    ridge: float

    @cached_property
    def _logits(self) -> Floats:
        return self.x @ self.beta.T

    @cached_property
    def _hazards(self) -> Floats:
        """-log(1 - p), groups by lists."""
        return np.maximum(self._logits, 0) + np.log1p(np.exp(-np.abs(self._logits)))

    @cached_property
    def _chances(self) -> Floats:
        return -np.expm1(-self._hazards)

    @cached_property
    def seen(self) -> Floats:
        """φ for each group."""
        return np.maximum(-np.expm1(-self._hazards.sum(axis=1)), 1e-100)

    @cached_property
    def _spread(self) -> Floats:
        """Σ (1 - φ)/φ² over each group's people."""
        return self.people * (1 - self.seen) / self.seen**2

    @cached_property
    def height(self) -> float:
        """The penalised log-likelihood."""
        scale = self.people @ (self._hazards.sum(axis=1) + np.log(self.seen))
        penalty = self.ridge * (self.beta**2).sum() / 2
        return float((self.listed * self._logits).sum() - scale - penalty)

    @cached_property
    def score(self) -> Floats:
        expected = self._chances * (self.people / self.seen)[:, np.newaxis]
        return ((self.listed - expected).T @ self.x - self.ridge * self.beta).ravel()

    @cached_property
    def covariance(self) -> Floats:
        """The inverse of the information, in the order of `beta.ravel()`."""
        (lists, terms), p = self.beta.shape, self._chances
        blocks = np.empty((lists, terms, lists, terms))
        for first, second in combinations_with_replacement(range(lists), 2):
            weights = -p[:, first] * p[:, second] * self._spread
            if first == second:
                weights += self.people * p[:, first] * (1 - p[:, first]) / self.seen
            blocks[first, :, second] = blocks[second, :, first] = (self.x.T * weights) @ self.x
        values, vectors = np.linalg.eigh(blocks.reshape(self.beta.size, -1))
        return vectors / (np.maximum(values, 0) + self.ridge) @ vectors.T

    @property
    def size(self) -> float:
        """The Horvitz-Thompson estimate of N."""
        return float((self.people / self.seen).sum())

    @property
    def variance(self) -> float:
        """Huggins (1989): the variance with β known, plus that which β's passes on."""
        slope = ((self._chances.T * self._spread) @ self.x).ravel()
        return float(self._spread.sum() + slope @ self.covariance @ slope)

    def maximised(self) -> Self:
        """Newton's method, halving any step that does not climb."""
        fit = self
        for _ in range(_ITERATIONS):
            step = (fit.covariance @ fit.score).reshape(fit.beta.shape)
            longest = np.abs(step).max()
            if longest < 1e-7:
                break
            step *= min(1, 5 / longest)
            trials = (replace(fit, beta=fit.beta + step / 2**cut) for cut in range(_HALVINGS))
            # Near the top the gain is below the likelihood's rounding error.
            slack = 1e-13 * abs(fit.height)
            better = next((each for each in trials if each.height >= fit.height - slack), None)
            if better is None:
                break
            fit = better
        return fit
