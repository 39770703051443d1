"""All decomposable graphs on k lists, as the margins into which each one factorises."""

from functools import cache
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from undercount.estimators.table import Floats


@cache
def decomposable_graphs(lists: int) -> Floats:
    """Graphs by sets of lists: +1 for a clique, and -1 for each time that a set separates two.

    Set s holds list j where s has bit j. A graph is decomposable if its lists can be removed one by
    one, each with neighbours that are all joined. The joint distribution is then the product, over
    removals, of the margin of the list and its neighbours over the margin of its neighbours.
    """
    neighbours = _all_graphs(lists)
    graphs, bits = np.arange(len(neighbours)), 1 << np.arange(lists)
    powers = np.zeros((len(graphs), 2**lists))
    left = np.full(len(graphs), 2**lists - 1)
    decomposable = np.ones(len(graphs), dtype=np.bool_)
    for _ in range(lists):
        near = neighbours & left[:, np.newaxis]
        strangers = near[:, :, np.newaxis] & ~(neighbours | bits)[:, np.newaxis, :]
        joined = ((near[:, :, np.newaxis] & bits == 0) | (strangers == 0)).all(axis=2)
        removable = joined & (left[:, np.newaxis] & bits > 0)
        decomposable &= removable.any(axis=1)
        chosen = removable.argmax(axis=1)
        powers[graphs, near[graphs, chosen] | bits[chosen]] += 1
        powers[graphs, near[graphs, chosen]] -= 1
        left &= ~bits[chosen]
    return powers[decomposable]


def _all_graphs(lists: int) -> NDArray[np.int64]:
    """Graphs by lists: the set of each list's neighbours."""
    pairs = list(combinations(range(lists), 2))
    codes = np.arange(2 ** len(pairs))
    neighbours = np.zeros((len(codes), lists), dtype=np.int64)
    for edge, (first, second) in enumerate(pairs):
        present = codes >> edge & 1
        neighbours[:, first] |= present << second
        neighbours[:, second] |= present << first
    return neighbours
