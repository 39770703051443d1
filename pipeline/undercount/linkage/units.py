"""Units: the groups of records that every plausible clustering keeps whole."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import polars as pl

from undercount.linkage.arrays import Ints, expand


@dataclass(frozen=True, eq=False)
class Units:
    """Records in groups numbered from 0. A clustering labels each unit with one of its cluster.

    Attributes:
        of_record: For each record in canonical order, its unit.
        positions: For each record, its position in the records frame.
        counts: By unit and list, the number of records.
    """

    of_record: Ints
    positions: Ints
    counts: Ints

    def __len__(self) -> int:
        return len(self.counts)

    @classmethod
    def of(cls, labels: Ints, positions: Ints, lists: Ints, list_count: int) -> Self:
        """Number the groups that `labels` (each a record of its group) make."""
        used = np.zeros(len(labels), bool)
        used[labels] = True
        of_record = (np.cumsum(used, dtype=np.int32) - 1)[labels]
        cells = of_record.astype(np.int64) * list_count + lists
        counts = np.bincount(cells, minlength=used.sum() * list_count).astype(np.int32)
        return cls(of_record, positions, counts.reshape(-1, list_count))

    @cached_property
    def sizes(self) -> Ints:
        return self.counts.sum(axis=1, dtype=np.int32)

    @cached_property
    def first_positions(self) -> Ints:
        """For each unit, the position of one of its records in the records frame."""
        return self._members[self._starts]

    def cluster_counts(self, clustering: Ints) -> Ints:
        """By label and list, the number of records; none for a label that is not in use."""
        counts = self.counts.copy()
        moved = np.flatnonzero(clustering != np.arange(len(self)))
        counts[moved] = 0
        np.add.at(counts, clustering[moved], self.counts[moved])
        return counts

    def labels(self, clustering: Ints) -> pl.Series:
        """Each record's label, in the order of the records frame."""
        labels = np.empty(len(self.positions), np.uint32)
        labels[self.positions] = clustering[self.of_record]
        return pl.Series("person", labels)

    def changes(self, people: Ints, clustering: Ints) -> pl.DataFrame:
        """The records that `clustering` labels differently from `people`, with their labels."""
        changed = np.flatnonzero(people != clustering)
        unit, member = expand(self.sizes[changed])
        records = self._members[self._starts[changed][unit] + member]
        frame = pl.DataFrame({"record": records, "person": clustering[changed][unit]})
        return frame.cast(pl.UInt32)

    @cached_property
    def _members(self) -> Ints:
        keys = np.sort(self.of_record.astype(np.int64) << 32 | np.arange(len(self.of_record)))
        return self.positions[keys & 0xFFFFFFFF]

    @cached_property
    def _starts(self) -> Ints:
        return np.cumsum(self.sizes) - self.sizes


def masks_of(counts: Ints) -> Ints:
    """For each row of counts by list, one bit for each list that has a record."""
    masks = np.zeros(len(counts), np.int32)
    for position, column in enumerate(counts.T):
        masks |= (column > 0).astype(np.int32) << position
    return masks
