"""The posterior of the unseen count under the prior's mixture, by Laplace's approximation."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, softmax

from undercount.estimators.loglinear import prior as beliefs
from undercount.estimators.loglinear.newton import Batch, diagonals, maximise
from undercount.estimators.loglinear.prior import Prior
from undercount.estimators.table import Floats

# Four lists have 64 sets of dependent pairs. Five have 1,024, and are summed over approximately.
MAX_ENUMERATED_LISTS = 4
_ITERATIONS = 60
_SWEEPS = 15
_DAMPING = 0.5
_BISECTIONS = 45


@dataclass(frozen=True, eq=False)
class Posterior:
    """Fitted components, one to a row.

    Attributes:
        batch: The table, and each component's normal prior.
        coefficients: The posterior modes.
        log_prior: The log of each component's prior weight.
        dependent: Components by pairs: the probability that the pair is dependent.
        level: Each component's level of heterogeneity.
    """

    batch: Batch
    coefficients: Floats
    log_prior: Floats
    dependent: Floats
    level: Floats

    @cached_property
    def fitted(self) -> Floats:
        return self.batch.evaluate(self.coefficients)[0]

    @cached_property
    def _factor(self) -> Floats:
        """The Cholesky factor of the information, with the intercept last."""
        information = self.batch.information(self.fitted)[:, ::-1, ::-1]
        return np.asarray(np.linalg.cholesky(information), dtype=np.float64)

    @cached_property
    def log_weight(self) -> Floats:
        """Prior weight times marginal likelihood, up to a constant."""
        height = self.batch.evaluate(self.coefficients)[1]
        prior_volume = np.log(self.batch.precision[:, 1:]).sum(axis=1) / 2
        return self.log_prior + height + prior_volume - np.log(diagonals(self._factor)).sum(axis=1)

    @cached_property
    def log_unseen(self) -> tuple[Floats, Floats]:
        """Each component's mean and sd, with the count's Poisson scatter about exp(intercept)."""
        intercept = self.coefficients[:, 0]
        return intercept, np.sqrt(self._factor[:, -1, -1] ** -2 + np.logaddexp(0, -intercept))

    def quantiles(self, probabilities: ArrayLike, tables: int = 1) -> Floats:
        """Tables by probabilities: quantiles of the unseen count. Rows are grouped by table."""
        weights = softmax(self.log_weight.reshape(tables, 1, -1), axis=-1)
        mean, sd = (part.reshape(tables, 1, -1) for part in self.log_unseen)
        low = np.full((tables, np.size(probabilities)), -40.0)
        width = 100.0
        for _ in range(_BISECTIONS):
            width /= 2
            below = (weights * ndtr(((low + width)[..., np.newaxis] - mean) / sd)).sum(axis=-1)
            low += width * (below < probabilities)
        return np.exp(low)

    def on_tables(self, tables: Floats, components: int) -> "Posterior":
        """The weightiest components, fitted afresh to each of these similar tables."""
        rows = np.tile(np.argsort(-self.log_weight, kind="stable")[:components], len(tables))
        batch = replace(self.batch.rows(rows), counts=tables.repeat(len(rows) // len(tables), 0))
        coefficients = maximise(batch, _ITERATIONS, self.coefficients[rows])[0]
        return Posterior(
            batch, coefficients, self.log_prior[rows], self.dependent[rows], self.level[rows]
        )


def posterior_of(cells: Floats, lists: int, enumerated: bool | None = None) -> Posterior:
    """Fit every component of the prior to a table of three or more lists."""
    enumerated = lists <= MAX_ENUMERATED_LISTS if enumerated is None else enumerated
    prior = beliefs.prior_for(lists, enumerated)
    counts = np.broadcast_to(cells, (len(prior.centre), len(cells)))
    # Each pair starts from the mean and variance of its prior, which is exact if it is 0 or 1.
    centre, variance = prior.centre.copy(), prior.variance.copy()
    chance = prior.dependent
    centre[:, prior.pairs] = chance * beliefs.DEPENDENT_MEAN
    variance[:, prior.pairs] += chance * (
        beliefs.DEPENDENT_SD**2 + (1 - chance) * beliefs.DEPENDENT_MEAN**2
    )
    batch = replace(Batch.whole(prior.design, counts), precision=1 / variance, centre=centre)
    coefficients = maximise(batch, _ITERATIONS)[0]
    posterior = Posterior(batch, coefficients, prior.log_weight, chance, prior.level)
    for sweep in range(0 if enumerated else _SWEEPS, 0, -1):
        posterior = _propagate(posterior, prior, _ITERATIONS if sweep == 1 else 1)
    return posterior


def _propagate(posterior: Posterior, prior: Prior, iterations: int) -> Posterior:
    """One sweep of expectation propagation (Minka 2001) over the pairs.

    Each pair's two-part prior is stood in for by the normal prior that gives the same posterior
    mean and variance, given what the table and all the other terms say of that pair.
    """
    batch, pairs = posterior.batch, prior.pairs
    precision, centre = batch.precision[:, pairs], batch.centre[:, pairs]
    marginal = np.linalg.inv(batch.information(posterior.fitted)).diagonal(0, 1, 2)[:, pairs]
    # The cavity: the pair's likelihood exp(pull·x − hold·x²/2), with its own prior taken out.
    hold = np.maximum(1 / marginal - precision, 1e-9)
    pull = posterior.coefficients[:, pairs] / marginal - precision * centre

    narrow = prior.variance[:, pairs]
    wide = narrow + beliefs.DEPENDENT_SD**2
    log_off, mean_off, variance_off = _update(0.0, narrow, pull, hold)
    log_on, mean_on, variance_on = _update(beliefs.DEPENDENT_MEAN, wide, pull, hold)
    with np.errstate(divide="ignore"):
        log_on, log_off = log_on + np.log(prior.dependent), log_off + np.log1p(-prior.dependent)
    log_evidence = np.logaddexp(log_on, log_off)
    on = np.exp(log_on - log_evidence)
    mean = on * mean_on + (1 - on) * mean_off
    variance = on * variance_on + (1 - on) * (variance_off + on * (mean_on - mean_off) ** 2)

    # A pair in doubt can ask for a negative precision. It gets a wide prior with the right mean.
    matched = np.maximum(1 / variance - hold, 0.25 / wide)
    shift = _DAMPING * precision * centre + (1 - _DAMPING) * (mean * (matched + hold) - pull)
    precision = _DAMPING * precision + (1 - _DAMPING) * matched
    batch = replace(batch, precision=batch.precision.copy(), centre=batch.centre.copy())
    batch.precision[:, pairs], batch.centre[:, pairs] = precision, shift / precision
    log_stand_in = _update(shift / precision, 1 / precision, pull, hold)[0]
    return Posterior(
        batch,
        maximise(batch, iterations, posterior.coefficients)[0],
        prior.log_weight + (log_evidence - log_stand_in).sum(axis=1),
        on,
        prior.level,
    )


def _update(
    mean: Floats | float, variance: Floats, pull: Floats, hold: Floats
) -> tuple[Floats, Floats, Floats]:
    """A normal prior times a cavity: the log of its integral, its mean and its variance."""
    precision = 1 / variance + hold
    shift = mean / variance + pull
    log_integral = (shift**2 / precision - mean**2 / variance - np.log(variance * precision)) / 2
    return log_integral, shift / precision, 1 / precision
