"""Three kinds of move, each of which leaves the posterior unchanged. All chains move at once.

The Gibbs sweep alone, which is the paper's sampler, takes steps of about 1/√n along ridges whose
length does not shrink with n. The Hamiltonian move travels those ridges, the sweep renews the empty
classes and α, and reordering frees the classes from their places on the stick.
"""

import numpy as np
from numpy.random import Generator
from scipy.special import gammaln

from undercount.estimators.latent.model import CONCENTRATION_PRIOR, Model
from undercount.estimators.table import Floats

# Below this α the stick's pieces lose all precision. One class then holds everybody anyway.
_LEAST_CONCENTRATION = 1e-8


def hamiltonian(
    model: Model,
    position: Floats,
    concentration: Floats,
    step: Floats,
    steps: int,
    generator: Generator,
) -> tuple[Floats, Floats]:
    """Follow a leapfrog path (Neal 2011). Gives the new position and each chain's acceptance."""
    momentum = generator.standard_normal(position.shape)
    before = model.log_density(position, concentration) - (momentum**2).sum(axis=(0, 1)) / 2
    proposed = position.copy()
    momentum += step / 2 * model.gradient(proposed, concentration)
    for _ in range(steps):
        proposed += step * momentum
        kick = step * model.gradient(proposed, concentration)
        momentum += kick
    momentum -= kick / 2
    after = model.log_density(proposed, concentration) - (momentum**2).sum(axis=(0, 1)) / 2
    acceptance = np.where(np.isfinite(after), np.exp(np.minimum(after - before, 0)), 0)
    return np.where(generator.random(len(step)) < acceptance, proposed, position), acceptance


def reorder(position: Floats, concentration: Floats, generator: Generator) -> Floats:
    """Propose a size-biased order of the classes: the prior's, but for a factor π_last^α."""
    weights = position[-1]
    order = np.argsort(-weights - generator.gumbel(size=weights.shape), axis=0)
    proposed = np.take_along_axis(position, order[np.newaxis], axis=1)
    gain = concentration * (proposed[-1, -1] - weights[-1])
    return np.where(gain > -generator.standard_exponential(len(gain)), proposed, position)


def gibbs(
    model: Model, position: Floats, concentration: Floats, generator: Generator
) -> tuple[Floats, Floats, Floats]:
    """Draw the unseen, everyone's class, then the parameters. Gives position, α and unseen."""
    _, joint, seen = model.joint(position)
    # A negative binomial, drawn as a mixture of Poissons, which also splits it by class.
    scale = generator.standard_gamma(model.observed, len(concentration)) / seen.sum(axis=0)
    unseen = generator.poisson(np.minimum(scale * joint[0], 1e17))
    shares = (joint[1:] / joint[1:].sum(axis=1, keepdims=True)).transpose(0, 2, 1)
    people = generator.multinomial(model.counts.astype(np.int64)[:, np.newaxis], shares)
    tallies = np.einsum("hj,hck->jkc", model.design[1:], people)
    listed, members = tallies[:-1], tallies[-1] + unseen
    logits = _logit_beta(1 + listed, 1 + members - listed, generator)
    later = members[::-1].cumsum(axis=0)[::-1][1:]
    concentration = _concentration(concentration, members[:-1], later, generator)
    weights = _broken_stick(_logit_beta(1 + members[:-1], concentration + later, generator))
    return np.concatenate([logits, weights[np.newaxis]]), concentration, unseen.sum(axis=0)


def _concentration(current: Floats, members: Floats, later: Floats, generator: Generator) -> Floats:
    """A Metropolis step for log α given the classes' sizes, with the weights integrated out."""

    def log_density(alpha: Floats) -> Floats:
        breaks = np.log(alpha) + gammaln(alpha + later) - gammaln(1 + alpha + later + members)
        return CONCENTRATION_PRIOR * (np.log(alpha) - alpha) + breaks.sum(axis=0)

    # With one class in use, α's posterior spans many powers of ten, hence the long tails.
    proposed = current * np.exp(1.5 * generator.standard_t(3, len(current)))
    gain = log_density(proposed) - log_density(current)
    accepted = gain > -generator.standard_exponential(len(gain))
    return np.where(accepted & (proposed > _LEAST_CONCENTRATION), proposed, current)


def _logit_beta(a: Floats, b: Floats, generator: Generator) -> Floats:
    """The logit of a Beta(a, b) draw, exact even where b is so small that the draw rounds to 1."""
    log_second = np.log(generator.standard_gamma(b + 1))
    log_second -= generator.standard_exponential(b.shape) / b
    return np.log(generator.standard_gamma(a)) - log_second


def _broken_stick(logits: Floats) -> Floats:
    """The log weights of classes that each take these fractions of what is left."""
    weights = np.zeros((len(logits) + 1, logits.shape[1]))
    weights[:-1] = -np.logaddexp(0, -logits)
    weights[1:] -= np.logaddexp(0, logits).cumsum(axis=0)
    return weights
