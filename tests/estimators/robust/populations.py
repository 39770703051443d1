"""Populations whose lists reach different people, with the exact chance of every history."""

from functools import reduce

import numpy as np

from undercount.estimators.table import CaptureTable

# N1, N2 and N11 of Hardouin and Viallefont's cases, each with 2,000 people.
CASES = {
    "I": (1800, 1800, 1600),
    "II": (1100, 1100, 200),
    "III": (1800, 1100, 900),
    "IV": (1800, 400, 200),
}


def classes_of(n1, n2, n11):
    """The people whom each set of lists can reach."""
    return {"a": n1 - n11, "b": n2 - n11, "ab": n11}


def bits(width):
    return (np.arange(2**width)[:, None] >> np.arange(width) & 1).astype(bool)


def pattern_chances(chances, trap):
    """A chain of periods with these chances, each `trap` times as high after an appearance."""
    patterns = bits(len(chances))
    joint = np.where(patterns[:, 0], chances[0], 1 - chances[0])
    for period in range(1, len(chances)):
        before, now = chances[period - 1], chances[period]
        after_absence = now * (1 - trap * before) / (1 - before)
        chance = np.where(patterns[:, period - 1], trap * now, after_absence)
        joint = joint * np.where(patterns[:, period], chance, 1 - chance)
    return joint


class Population:
    """`classes` of people, and for each list its `chances` in each period."""

    def __init__(self, classes, chances, trap=1.0):
        self.lists, periods = tuple("abcd"[: len(chances)]), len(chances[0])
        self.histories = bits(len(chances) * periods).reshape(-1, len(chances), periods)[1:]
        never = np.eye(2**periods)[0]
        self.classes = []
        for reach, size in classes.items():
            own = [
                pattern_chances(each, trap) if name in reach else never
                for name, each in zip(self.lists, chances, strict=True)
            ]
            self.classes.append((size, reduce(np.kron, own[::-1])))

    def expected(self):
        return self._table(sum(size * chances for size, chances in self.classes))

    def drawn(self, tables, seed=0):
        generator = np.random.default_rng(seed)
        counts = sum(generator.multinomial(size, each, tables) for size, each in self.classes)
        return [self._table(each) for each in counts]

    def _table(self, counts):
        return CaptureTable(self.lists, self.histories, counts[1:].astype(float))
