"""Naming cultures, and names drawn from them with skewed frequencies."""

import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
import polars as pl

CULTURES = ("english", "spanish", "german", "polish", "vietnamese", "russian", "chinese")

# Names past these ranks take one, then two, middle syllables: rare names are longer.
_LONGER_FROM = (400, 15_000)


@dataclass(frozen=True, kw_only=True)
class NameStock:
    """A long-tailed law of names, so that a larger population holds more distinct ones."""

    spread: float
    tail: float
    ranks: int
    common: tuple[str, ...]
    starts: tuple[str, ...] = ()
    middles: tuple[str, ...] = ()
    ends: tuple[str, ...] = ()

    def draw(self, count: int, rng: np.random.Generator) -> pl.Series:
        """Draw names by inverting P(rank > r) = (1 + r/spread)^-tail."""
        beyond = (1 + self.ranks / self.spread) ** -self.tail
        survival = rng.uniform(beyond, 1, count)
        rank = (self.spread * (survival ** (-1 / self.tail) - 1)).astype(np.int64)
        distinct, position = np.unique(np.minimum(rank, self.ranks - 1), return_inverse=True)
        return self._spell(distinct).gather(position)

    def _spell(self, rank: np.ndarray) -> pl.Series:
        """The names of these rising ranks. A rank has the same name in every draw."""
        common = pl.Series(self.common).gather(rank[rank < len(self.common)])
        rare = rank[rank >= len(self.common)]
        if not len(rare):
            return common
        choices = np.random.default_rng(0).integers(2**30, size=(rare[-1] + 1, 4))[rare].T
        name = pl.Series(self.starts).gather(choices[0] % len(self.starts))
        for choice, first_rank in zip(choices[1:3], _LONGER_FROM, strict=True):
            if self.middles:
                chosen = np.where(rare >= first_rank, 1 + choice % len(self.middles), 0)
                name += pl.Series(("", *self.middles)).gather(chosen)
        name += pl.Series(self.ends).gather(choices[3] % len(self.ends))
        return pl.concat([common, name])


@dataclass(frozen=True, kw_only=True)
class Culture:
    """How people are named, and how clerks vary the names.

    Attributes:
        letters: What a slip of the finger may type.
        placeholders: What is typed for a name that is not known.
        nicknames: The familiar form of a given name. Other names are cut short.
        feminine: The endings of family names that change for women.
        respellings: How letters are written without their accents, if not by dropping them.
        respelt: The share of records typed in plain Latin letters.
        two_surnames: Whether everyone bears two family names.
    """

    female: NameStock
    male: NameStock
    family: NameStock
    letters: tuple[str, ...]
    placeholders: tuple[str, ...]
    nicknames: dict[str, str]
    feminine: dict[str, str]
    respellings: dict[str, str]
    respelt: float
    two_surnames: bool

    def given_names(self, female: np.ndarray, rng: np.random.Generator) -> pl.Series:
        """A given name for each person."""
        women = int(female.sum())
        names = pl.concat([self.female.draw(women, rng), self.male.draw(len(female) - women, rng)])
        return names.gather(np.where(female, female.cumsum(), women + (~female).cumsum()) - 1)

    def inflect(self, family: pl.Series, female: np.ndarray) -> pl.Series:
        """Family names in the form for each bearer's sex."""
        changed = family
        for masculine, feminine in self.feminine.items():
            changed = changed.str.replace(f"{masculine}$", feminine)
        return changed.zip_with(pl.Series(female), family)


@cache
def load_culture(name: str) -> Culture:
    """One of `CULTURES`."""
    table = tomllib.loads((files(__package__) / "cultures.toml").read_text("utf-8"))[name]
    return Culture(
        female=_stock(table["female"]),
        male=_stock(table["male"]),
        family=_stock(table["family"]),
        letters=tuple(table["letters"]),
        placeholders=tuple(table["placeholders"]),
        nicknames=_pairs(table.get("nicknames", "")),
        feminine=_pairs(table.get("feminine", "")),
        respellings=_pairs(table.get("respellings", "")),
        respelt=table.get("respelt", 0.1),
        two_surnames=table.get("two_surnames", False),
    )


def _stock(table: dict[str, Any]) -> NameStock:
    words = {key: _words(table.get(key, "")) for key in ("common", "starts", "middles", "ends")}
    return NameStock(spread=table["spread"], tail=table["tail"], ranks=table["ranks"], **words)


def _words(text: str) -> tuple[str, ...]:
    return tuple(word.replace("_", " ") for word in text.split())


def _pairs(text: str) -> dict[str, str]:
    return {old: new for old, _, new in (word.partition(":") for word in _words(text))}
