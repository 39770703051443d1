"""Newton's method for many Poisson regressions that share one design matrix."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from undercount.estimators.table import Bools, Floats

_TOLERANCE = 1e-5  # on the last step in log(fitted); the error left is about its square
_HALVINGS = 25


@dataclass(frozen=True, eq=False)
class Design:
    """A matrix of cells by terms. Each model of a batch uses some of its columns."""

    matrix: Floats

    @cached_property
    def full_rank(self) -> bool:
        """Whether no column is a mix of others, so that any choice of them is identifiable."""
        return bool(np.linalg.matrix_rank(self.matrix.T @ self.matrix) == self.matrix.shape[1])

    @cached_property
    def _products(self) -> tuple[Floats, NDArray[np.intp]]:
        """The distinct products of two columns, and which of them each pair of columns has.

        Products of interactions repeat (ab·bc = ac·b), so they are far fewer than the pairs. Equal
        ones are found by their inner product with a fixed random vector.
        """
        x = self.matrix
        probe = np.random.default_rng(0).integers(1, 2**36, len(x)).astype(np.float64)
        keys = (x.T * probe) @ x
        _, first, which = np.unique(np.minimum(keys, keys.T), True, True)
        left, right = np.unravel_index(first, keys.shape)
        return x[:, left] * x[:, right], which.reshape(keys.shape)

    def gram(self, weights: Floats, active: Bools) -> Floats:
        """X'WX for each row of weights, with the identity in the place of unused columns."""
        products, which = self._products
        gram = np.take(weights @ products, which, axis=1)
        if not active.all():
            gram *= active[:, :, np.newaxis] & active[:, np.newaxis, :]
            diagonals(gram)[:] += ~active
        return gram


def diagonals(matrices: Floats) -> Floats:
    """A writable view of each matrix's diagonal."""
    return np.einsum("bii->bi", matrices)


@dataclass(frozen=True, eq=False)
class Batch:
    """Regressions to solve, one to a row.

    Attributes:
        design: The columns on offer.
        counts: Rows by cells.
        active: Rows by columns: those in the model.
        live: Rows by cells: false where the fitted count is held at zero.
        precision: Rows by columns: that of each coefficient's normal prior; 0 for none.
        centre: Rows by columns: the mean of that prior.
    """

    design: Design
    counts: Floats
    active: Bools
    live: Bools
    precision: Floats
    centre: Floats

    @classmethod
    def whole(cls, design: Design, counts: Floats) -> "Batch":
        """Every column and every cell, with no prior."""
        active = np.ones((len(counts), design.matrix.shape[1]), dtype=np.bool_)
        flat = np.zeros(active.shape)
        return cls(design, counts, active, np.ones(counts.shape, dtype=np.bool_), flat, flat)

    def rows(self, chosen: NDArray[np.intp] | Bools | slice) -> "Batch":
        parts = self.counts, self.active, self.live, self.precision, self.centre
        return Batch(self.design, *(part[chosen] for part in parts))  # type: ignore[arg-type]

    def evaluate(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """The fitted counts, and the penalised log-likelihood but for its constant."""
        linear = np.clip(coefficients @ self.design.matrix.T, -300, 300)
        fitted = np.exp(linear) * self.live
        penalty = (self.precision * (coefficients - self.centre) ** 2).sum(axis=1) / 2
        return fitted, (self.counts * linear - fitted).sum(axis=1) - penalty

    def information(self, fitted: Floats) -> Floats:
        information = self.design.gram(fitted, self.active)
        diagonals(information)[:] += self.precision
        return information

    def solve(self, weights: Floats, score: Floats) -> Floats:
        information = self.information(weights)
        # A trace of damping keeps aliased and diverging columns solvable, and moves no maximum.
        diagonal = diagonals(information)
        diagonal += 1e-12 * diagonal + 1e-12
        step = np.linalg.solve(information, (score * self.active)[:, :, np.newaxis])
        return np.asarray(step[:, :, 0], dtype=np.float64)


def maximise(batch: Batch, iterations: int, start: Floats | None = None) -> tuple[Floats, Bools]:
    """Each row's coefficients, and whether they converged. A finished row leaves the batch."""
    x = batch.design.matrix
    result = _least_squares(batch) if start is None else start * batch.active
    converged = np.zeros(len(result), dtype=np.bool_)
    pending, coefficients = np.arange(len(result)), result.copy()
    fitted, height = batch.evaluate(coefficients)
    for _ in range(iterations):
        score = (batch.counts - fitted) @ x - batch.precision * (coefficients - batch.centre)
        step = batch.solve(fitted, score)
        done = np.abs(step @ x.T * batch.live).max(axis=1) < _TOLERANCE
        coefficients, fitted, height = _advance(batch, coefficients, step, height)
        result[pending], converged[pending] = coefficients, done
        if done.all():
            break
        if done.any():
            batch, pending = batch.rows(~done), pending[~done]
            coefficients, fitted, height = coefficients[~done], fitted[~done], height[~done]
    return result, converged


def _least_squares(batch: Batch) -> Floats:
    """The usual start: a weighted regression of the log counts, lifted off zero."""
    lifted = batch.counts + min(0.5, 8 / batch.counts.shape[1])
    weights = lifted * batch.live
    target = (weights * np.log(lifted)) @ batch.design.matrix + batch.precision * batch.centre
    return batch.solve(weights, target)


def _advance(
    batch: Batch, coefficients: Floats, step: Floats, height: Floats
) -> tuple[Floats, Floats, Floats]:
    """Take the step, halved for the rows whose likelihood it would lower."""
    floor = height - 1e-10 * (np.abs(height) + 1)
    for _ in range(_HALVINGS):
        moved = coefficients + step
        fitted, reached = batch.evaluate(moved)
        worse = reached < floor
        if not worse.any():
            break
        step = np.where(worse[:, np.newaxis], step / 2, step)
    return moved, fitted, reached
