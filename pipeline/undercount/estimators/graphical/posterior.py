"""The posterior of the unseen count, averaged over the decomposable graphs.

The graphs are equally likely beforehand, N has prior 1/N, and the cell probabilities have a
hyper-Dirichlet prior with weight 2^-k in each cell. The probabilities integrate out in closed form.
"""

from dataclasses import dataclass
from math import ceil, sqrt
from typing import Self

import numpy as np
from scipy.special import gammaln, logsumexp

from undercount.estimators.graphical.graphs import decomposable_graphs
from undercount.estimators.table import Floats

_MOST_BINS = 20_000
_CHUNK = 2_000_000
# A graph whose log posterior is everywhere this far below the highest adds nothing.
_NEGLIGIBLE = 40.0


@dataclass(frozen=True)
class Posterior:
    """Bins of whole unseen counts. Bin i runs from `edges[i]` to `edges[i + 1] - 1`."""

    edges: Floats
    log_mass: Floats

    @classmethod
    def of(cls, cells: Floats, least: int, most: int) -> Self:
        """The unnormalised posterior from `least` to `most` unseen."""
        edges = _edges(least, most)
        return cls(edges, _log_density(cells, _centres(edges)) + np.log(np.diff(edges)))

    def extended(self, beyond: "Posterior") -> "Posterior":
        """This range followed by the one that starts where it ends."""
        edges = np.concatenate([self.edges[:-1], beyond.edges])
        return Posterior(edges, np.concatenate([self.log_mass, beyond.log_mass]))

    @property
    def mass(self) -> Floats:
        return np.exp(self.log_mass - logsumexp(self.log_mass))

    @property
    def sd(self) -> float:
        centres = _centres(self.edges)
        return sqrt(self.mass @ (centres - self.mass @ centres) ** 2)

    def quantile(self, share: float) -> float:
        """The least unseen count at which the cumulative probability reaches `share`."""
        reached = np.interp(share, np.append(0, self.mass.cumsum()), self.edges)
        return max(ceil(reached) - 1.0, float(self.edges[0]))


def _edges(least: int, most: int) -> Floats:
    """Bins half as wide as the root of the count, which no posterior's spread falls below."""
    start, stop = sqrt(least), sqrt(most + 1)
    bins = min(ceil(4 * (stop - start)), _MOST_BINS)
    inner = np.round(np.linspace(start, stop, bins + 1)[1:-1] ** 2)
    # The density can be steep near 0, so small counts get a bin each.
    return np.unique(np.concatenate([[least, most + 1], inner, np.arange(least, min(most, 200))]))


def _centres(edges: Floats) -> Floats:
    return (edges[:-1] + edges[1:] - 1) / 2


def _log_density(cells: Floats, unseen: Floats) -> Floats:
    graphs = decomposable_graphs(cells.shape[-1].bit_length())
    margins = _margin_likelihoods(cells, unseen)
    # The multinomial coefficient N!/(N - n)!, times the prior 1/N.
    shared = gammaln(cells.sum() + unseen) - gammaln(unseen + 1)
    density = np.empty(len(unseen))
    for part in np.array_split(np.arange(len(unseen)), ceil(len(graphs) * len(unseen) / _CHUNK)):
        by_graph = graphs @ margins[:, part]
        highest = by_graph.max(axis=0)
        by_graph -= highest
        matter = by_graph.max(axis=1) > -_NEGLIGIBLE
        density[part] = highest + np.log(np.exp(by_graph[matter]).sum(axis=0))
    return shared + density


def _margin_likelihoods(cells: Floats, unseen: Floats) -> Floats:
    """Sets of lists by unseen counts: the Dirichlet-multinomial log likelihood of that margin."""
    histories = np.arange(1, len(cells) + 1)
    everyone = gammaln(1 + cells.sum() + unseen)
    likelihoods = np.zeros((len(cells) + 1, len(unseen)))
    for lists in histories.tolist():
        weight = 2.0 ** -lists.bit_count()
        margin = np.bincount(histories & lists, cells)
        # Only the margin's first cell, of those on none of its lists, holds the unseen.
        fixed = (gammaln(weight + margin[1:]) - gammaln(weight)).sum() - gammaln(weight)
        likelihoods[lists] = fixed + gammaln(weight + margin[0] + unseen) - everyone
    return likelihoods
