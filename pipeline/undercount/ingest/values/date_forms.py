"""The ways in which one written date can be read. Which is right depends on its column."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Literal

DAY_FIRST, MONTH_FIRST, YEAR_FIRST = "day_first", "month_first", "year_first"

# English, German, French, Spanish, Italian, Dutch, Portuguese and Scandinavian, without accents.
_MONTHS = (
    "january januar janner janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz maerz mrz mars marzo maart mrt marco marts",
    "april avril abril aprile",
    "may mai mayo maggio mei maio maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus augusti",
    "september septembre septiembre settembre setembro setiembre",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro desember",
)
_SEPARATED = re.compile(
    r"([0-9]{1,4}) ?[-/. _年년] ?([0-9]{1,2}) ?[-/. _月월] ?([0-9]{1,4}) ?[日일]?"
)
_COMPACT_YEARS = range(1850, 2100)


@dataclass(frozen=True)
class Form:
    """A written date.

    Attributes:
        style: `fixed` has one reading. The order of the other styles is decided per column.
        readings: By order, `YYYY-MM-DD` or `YY-MM-DD`, whether or not there is such a day.
        valid: The orders under which there is such a day.
    """

    style: Literal["fixed", "separated", "compact"]
    readings: Mapping[str, str]
    valid: frozenset[str] = frozenset()


@lru_cache(maxsize=2**16)  # monthly files repeat the same birth dates
def parse_form(text: str) -> Form | None:
    """Read folded text that has no time of day. None if it has no day, month and year."""
    if text.isascii() and text.isdigit():
        return _compact(text) if len(text) in (6, 8) else None
    if found := _SEPARATED.fullmatch(text):
        return _separated(*found.groups())
    return _with_month_name(text)


def _separated(first: str, second: str, third: str) -> Form | None:
    if len(first) == 4 and len(third) <= 2:
        return Form("fixed", {YEAR_FIRST: _join(first, second, third)})
    if len(first) > 2 or len(third) == 3:
        return None
    readings = {}
    if len(third) > 1:
        readings = {
            DAY_FIRST: _join(third, second, first),
            MONTH_FIRST: _join(third, first, second),
        }
    if len(first) == 2 and len(third) <= 2:
        readings[YEAR_FIRST] = _join(first, second, third)
    valid = frozenset(order for order, reading in readings.items() if _exists(reading))
    return Form("separated", readings, valid) if readings else None


def _compact(digits: str) -> Form:
    readings = {
        YEAR_FIRST: _join(digits[:-4], digits[-4:-2], digits[-2:]),
        DAY_FIRST: _join(digits[4:], digits[2:4], digits[:2]),
        MONTH_FIRST: _join(digits[4:], digits[:2], digits[2:4]),
    }
    valid = frozenset(
        order
        for order, reading in readings.items()
        if _exists(reading) and (len(digits) == 6 or int(reading[:4]) in _COMPACT_YEARS)
    )
    return Form("compact", readings, valid)


def _with_month_name(text: str) -> Form | None:
    plain = without_accents(text)
    # The last such word, since a weekday comes first and `mar` is Tuesday in three languages.
    months = [month for word in re.findall("[a-z]{3,}", plain) if (month := month_number(word))]
    numbers = re.findall("[0-9]+", plain)
    if not months or len(numbers) != 2:
        return None
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    if len(day) > 2 or len(year) not in (2, 4):
        return None
    return Form("fixed", {DAY_FIRST: _join(year, str(months[-1]), day)})


def without_accents(text: str) -> str:
    return unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()


@lru_cache(maxsize=256)
def month_number(word: str) -> int | None:
    """The month that a lower-case word without accents names or abbreviates."""
    months = [
        number
        for number, names in enumerate(_MONTHS, 1)
        if any(name.startswith(word) for name in names.split())
    ]
    return months[0] if len(months) == 1 else None


def _join(year: str, month: str, day: str) -> str:
    return f"{year}-{month:0>2}-{day:0>2}"


def _exists(reading: str) -> bool:
    try:
        date.fromisoformat(reading if len(reading) == 10 else "20" + reading)
    except ValueError:
        return False
    return True
