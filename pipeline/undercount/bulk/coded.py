"""Text as integer codes into its distinct values.

Names, dates and postcodes repeat. As codes they take a fifth of the memory, and whatever is done to
the text is done once for each value. polars' own Enum and Categorical are several times slower to
make and to read back.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self, TypeAlias

import numpy as np
import polars as pl

from undercount.bulk.grouping import hash_rows, numbered, stretches, tally
from undercount.bulk.spilling import spilled
from undercount.bulk.types import Ints

_ROWS_AT_ONCE = 500_000


@dataclass(frozen=True, eq=False)
class Coded:
    """A column of text: for each row the position of its value, or null if it has none.

    A tidy one has no value that is null, repeated or unused, so equal codes mean equal text. The
    order of the values means nothing.
    """

    codes: pl.Series
    values: pl.Series

    @classmethod
    def of(cls, text: pl.Series) -> Self:
        """Code some text, tidily."""
        if len(text) > _ROWS_AT_ONCE:
            return cls.concat([cls.of(text[part]) for part in stretches(len(text), _ROWS_AT_ONCE)])
        return cls(*map(spilled, _distinct(text)))

    @classmethod
    def repeat(cls, value: str | None, rows: int) -> Self:
        """One value on every row."""
        codes = pl.repeat(None if value is None else 0, rows, dtype=pl.UInt8, eager=True)
        return cls(codes, pl.Series([value], dtype=pl.String).drop_nulls())

    @classmethod
    def concat(cls, parts: Sequence[Self]) -> Self:
        """The parts' rows, one after another. It is tidy if no part has an unused value."""
        numbers, values = _distinct(pl.concat([part.values.rename("") for part in parts]))
        starts = np.cumsum([0, *(len(part.values) for part in parts)]).tolist()
        codes = [
            part.spread(numbers.slice(start, len(part.values)))
            for part, start in zip(parts, starts, strict=False)
        ]
        return cls(spilled(pl.concat(codes, rechunk=True)), spilled(values))

    def text(self) -> pl.Series:
        """Each row's value."""
        return self.spread(self.values).alias(self.codes.name)

    def spread(self, by_value: pl.Series) -> pl.Series:
        """Give each row what `by_value` has for its value."""
        return by_value.gather(self.codes)

    def as_enum(self, values: Iterable[str] | pl.Series) -> pl.Series:
        """The column as an Enum of a few values, which must include all of its own."""
        return self.spread(self.values.cast(pl.Enum(values)))

    def numbers(self) -> Ints:
        """The codes as an array, in which one more than the last stands for null."""
        return self.codes.fill_null(len(self.values)).to_numpy()

    def counts(self) -> pl.Series:
        """How many rows have each value."""
        return pl.Series(tally(self.numbers(), len(self.values) + 1)[:-1], dtype=pl.Int64)

    def without_unused(self) -> Self:
        """Forget the values that no row has, such as those of purged rows."""
        used = self.counts() > 0
        if used.all():
            return self
        codes = self.spread((used.cum_sum().cast(pl.Int64) - 1).clip(0).cast(self.codes.dtype))
        return type(self)(spilled(codes), spilled(self.values.filter(used)))


def _distinct(text: pl.Series) -> tuple[pl.Series, pl.Series]:
    text = text.cast(pl.String).rechunk()
    examples, numbers = numbered(text.hash().to_numpy())
    values = text.gather(examples)
    if not values.gather(numbers).equals(text):  # Two texts share a hash.
        ranks = text.rank("dense").fill_null(0).to_numpy()
        examples, numbers = numbered(hash_rows([ranks]))
        values = text.gather(examples)
    present = values.is_not_null()
    # The type also has room for the code that `Coded.numbers` gives to null.
    positions = (present.cum_sum().to_numpy() - 1).astype(np.min_scalar_type(len(values)))
    return pl.Series(positions).set(~present, None).gather(numbers), values.drop_nulls()


@dataclass(frozen=True, eq=False)
class CodedFrame:
    """A frame in which the columns named in `values` are codes. The others stand as they are."""

    codes: pl.DataFrame
    values: Mapping[str, pl.Series] = field(default_factory=dict)

    @classmethod
    def of(cls, columns: Mapping[str, pl.Series | Coded]) -> Self:
        codes = {name: getattr(each, "codes", each) for name, each in columns.items()}
        values = {name: each.values for name, each in columns.items() if isinstance(each, Coded)}
        return cls(pl.DataFrame(codes), values)

    @classmethod
    def concat(cls, frames: Sequence[Self]) -> Self:
        """The rows of frames that have the same columns, as `Coded.concat` joins them."""
        return cls.of(
            {
                name: Coded.concat([frame.coded(name) for frame in frames])
                if name in frames[0].values
                else spilled(pl.concat([frame[name] for frame in frames], rechunk=True))
                for name in frames[0].columns
            }
        )

    def __len__(self) -> int:
        return self.codes.height

    def __getitem__(self, name: str) -> pl.Series:
        """A column as it reads."""
        return self.coded(name).text() if name in self.values else self.codes[name]

    @property
    def columns(self) -> list[str]:
        return self.codes.columns

    def coded(self, name: str) -> Coded:
        """A text column as codes, whether or not it is held so."""
        if name in self.values:
            return Coded(self.codes[name], self.values[name])
        return Coded.of(self.codes[name])

    def decoded(self, names: Iterable[str] | None = None) -> pl.DataFrame:
        """Some columns, or all, as they read."""
        return pl.DataFrame({name: self[name] for name in names or self.columns})

    def take(self, positions: Ints | pl.Series, names: Iterable[str] | None = None) -> pl.DataFrame:
        """The rows at some positions, as they read."""
        names = list(dict.fromkeys(names or self.columns))
        taken = pl.DataFrame([self.codes[name].gather(positions) for name in names])
        return type(self)(taken, self.values).decoded()

    def filter(self, wanted: pl.Series) -> Self:
        """Some of the rows, with no trace of the others."""
        if wanted.all(ignore_nulls=False):
            return self
        kept: dict[str, pl.Series | Coded] = {}
        for name in self.columns:
            kept[name] = column = spilled(self.codes[name].filter(wanted))
            if name in self.values:
                kept[name] = Coded(column, self.values[name]).without_unused()
        return self.of(kept)

    def slice(self, rows: slice) -> Self:
        return type(self)(self.codes[rows], self.values)

    def select(self, names: Sequence[str]) -> Self:
        values = {name: self.values[name] for name in names if name in self.values}
        return type(self)(self.codes[list(names)], values)

    def with_column(self, name: str, column: pl.Series | Coded) -> Self:
        added = self.of({name: column})
        values = {other: each for other, each in self.values.items() if other != name}
        return type(self)(self.codes.with_columns(added.codes[name]), {**values, **added.values})


AnyFrame: TypeAlias = CodedFrame | pl.DataFrame


def as_coded(frame: AnyFrame) -> CodedFrame:
    """A plain frame is a coded one in which no column is coded yet."""
    return CodedFrame(frame) if isinstance(frame, pl.DataFrame) else frame
