"""Plausible true clusterings: the numbers that drive them, and their form as changes."""

from collections.abc import Iterable, Iterator
from statistics import NormalDist

import numpy as np
import polars as pl

from undercount.linkage.arrays import Floats, Ints
from undercount.linkage.interface import DRAWS
from undercount.linkage.quality import errors
from undercount.linkage.standins import StandIns
from undercount.linkage.units import Units

DRAW_COUNT = 24


def normal_scores() -> Floats:
    """One standard normal deviate for each draw, evenly spread, with mean 0 and variance 1."""
    scores = np.array([NormalDist().inv_cdf((i + 0.5) / DRAW_COUNT) for i in range(DRAW_COUNT)])
    return scores / scores.std()


def scales(spread: float, scores: Floats) -> Floats:
    """Log-normal factors with mean 1."""
    factors = np.exp(spread * scores)
    return factors / factors.mean()


def stratified_uniforms(size: int, rng: np.random.Generator) -> Iterator[Floats]:
    """For each draw, `size` uniform numbers, each of which visits every 24th of its range once.

    An event of probability p then occurs in 24 p draws to within one, so that the draws' mean has
    almost no simulation error.
    """
    start = rng.random(size)
    strides = np.array([n for n in range(DRAW_COUNT) if np.gcd(n, DRAW_COUNT) == 1])
    stride = rng.choice(strides, size) / DRAW_COUNT
    for step in rng.permutation(DRAW_COUNT):
        yield (start + step * stride) % 1


def with_stand_ins(
    clustering: Ints, people: Ints, stand_ins: StandIns, scale: float, turn: float
) -> Ints:
    """Add the merges for missed links, among the people whom `clustering` leaves as they are."""
    changed = np.flatnonzero(clustering != people)
    free = np.ones(len(people), bool)
    free[people[changed]] = free[clustering[changed]] = False
    kept, absorbed = stand_ins.merges(scale, turn, free)
    relabel = np.arange(len(people), dtype=np.int32)
    relabel[absorbed] = kept
    return relabel[clustering]


def tabulate(
    units: Units, people: Ints, clusterings: Iterable[Ints]
) -> tuple[pl.DataFrame, list[Floats]]:
    """The clusterings as changes to `people`, and the errors of `people` under each."""
    frames, counted = [DRAWS.to_frame()], []
    for number, clustering in enumerate(clusterings):
        changes = units.changes(people, clustering)
        frames.append(changes.with_columns(draw=pl.lit(number, pl.UInt32)).select(DRAWS.names()))
        counted.append(errors(units, people, clustering))
    return pl.concat(frames), counted
