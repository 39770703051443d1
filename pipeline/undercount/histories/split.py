"""Counting capture histories: as linked, under each other clustering, and at other cuts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from undercount import columns
from undercount.errors import InputError
from undercount.histories.people import history_columns, summarise_people
from undercount.histories.traits import Trait, covariate, stratifier
from undercount.histories.windows import Window
from undercount.study import Study
from undercount.study.timeframe import AGE

MAX_STRATA = 1000
CUT_SHARES = (0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8)
AS_LINKED = -1
_BATCH_ROWS = 1_000_000


@dataclass(frozen=True, eq=False)
class Tabulation:
    """All counts of a study, in a form that the warehouse can hold.

    Attributes:
        frames: `histories` and `repeats` hold the people as linked (`scenario` is `AS_LINKED`) and
            the differences under each other clustering; `cuts` the histories at other cuts;
            `daily` the records per list and day; `values` what the traits' codes stand for.
        flow: Per list, its `records_in_windows` and `people`.
    """

    frames: dict[str, pl.DataFrame]
    flow: dict[str, dict[str, int]]


def trait_columns(study: Study) -> tuple[list[str], list[str]]:
    """The columns that hold the codes of the stratifiers, and of the covariates."""
    return (
        [f"stratum_{i}" for i in range(len(study.study.stratifiers))],
        [f"covariate_{i}" for i in range(len(study.estimation.covariates))],
    )


def split(
    study: Study,
    windows: Sequence[Window],
    records: pl.DataFrame,
    people: pl.Series,
    scenarios: Sequence[pl.DataFrame],
) -> Tabulation:
    """Count the people of each window by stratum and history.

    `people` labels each record's cluster. Each scenario is another clustering, given as the
    records (`record`) whose label (`person`) differs.
    """
    visits, traits = _visits(study, windows, records, people)
    counted = [_count(study, visits)]
    _check_strata(study, counted[0][0])
    counted += [_count(study, batch) for batch in _changed_visits(visits, people, scenarios)]
    frames = {
        "histories": _net([frame for frame, _ in counted]),
        "repeats": _net([frame for _, frame in counted]),
        "cuts": _at_other_cuts(visits, windows, len(study.lists)),
        "daily": visits.drop_nulls("day").group_by("window", "list", "day").len("records"),
        "values": _values(traits),
    }
    return Tabulation(frames, _flow(study, visits))


def _visits(
    study: Study, windows: Sequence[Window], records: pl.DataFrame, people: pl.Series
) -> tuple[pl.DataFrame, dict[str, Trait]]:
    window, period = _place(windows, records[columns.DATE])
    age_days = [study.study.age_on or each.start for each in windows]
    age_on = pl.Series(age_days, dtype=pl.Date).gather(window)
    strata, covariates = trait_columns(study)
    traits = {
        column: stratifier(study, name, records, age_on)
        for column, name in zip(strata, study.study.stratifiers, strict=True)
    } | {
        column: covariate(study, name, records, age_on)
        for column, name in zip(covariates, study.estimation.covariates, strict=True)
    }
    visits = pl.DataFrame(
        {
            "person": people.cast(pl.UInt32),
            "window": window,
            "list": records[columns.LIST].cast(pl.Enum(list(study.lists))).to_physical(),
            "period": period,
            "day": records[columns.DATE],
        }
        | {column: trait.codes for column, trait in traits.items()}
    )
    placed = visits.with_row_index("record").drop_nulls("window")
    return _in_scenario(placed, AS_LINKED, 1), traits


def _in_scenario(visits: pl.DataFrame, scenario: int, sign: int) -> pl.DataFrame:
    return visits.with_columns(scenario=pl.lit(scenario, pl.Int16), sign=pl.lit(sign, pl.Int8))


def _place(windows: Sequence[Window], days: pl.Series) -> tuple[pl.Series, pl.Series]:
    """Each day's window (null if it is in none) and period."""
    if windows[0].start is None:
        zeros = pl.zeros(len(days), pl.UInt16, eager=True)
        return zeros, zeros
    starts = pl.DataFrame(
        [
            (day, number, period)
            for number, window in enumerate(windows)
            for period, day in enumerate((window.start, *window.cuts))
        ],
        schema={"day": pl.Date, "window": pl.UInt16, "period": pl.UInt16},
        orient="row",
    )
    inside = days.is_between(windows[0].start, windows[-1].end).fill_null(False)
    slot = starts["day"].search_sorted(days, side="right").cast(pl.Int64) - 1
    slot = slot.set(~inside, None)
    return starts["window"].gather(slot), starts["period"].gather(slot)


def _count(study: Study, visits: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    strata, covariates = trait_columns(study)
    lists = len(study.lists)
    people = summarise_people(visits, lists, strata + covariates).lazy()
    key = ["scenario", "window", *strata]
    number = pl.col("sign").cast(pl.Int64).sum().alias("people")
    histories = people.group_by(*key, *covariates, *history_columns(lists)).agg(number)
    repeats = pl.concat(
        people.select(*key, "sign", list=pl.lit(j), records=f"records_{j}")
        .filter(pl.col("records") > 0)
        .group_by(*key, "list", "records")
        .agg(number)
        for j in range(lists)
    )
    counted = pl.collect_all([histories, repeats])
    return counted[0], counted[1]


def _check_strata(study: Study, histories: pl.DataFrame) -> None:
    strata, _ = trait_columns(study)
    if strata:
        _limit_strata(histories.select(strata).n_unique())


def check_stratifiers(study: Study, records: pl.DataFrame) -> None:
    """Refuse a column that alone makes too many strata, without waiting for linkage."""
    for name in study.study.stratifiers:
        if not (name == AGE and study.study.age_bands):
            _limit_strata(records[study.column_of(name)].n_unique())


def _limit_strata(found: int) -> None:
    if found > MAX_STRATA:
        raise InputError(
            f"study.strata makes {found:,} strata, and the limit is {MAX_STRATA:,}. "
            "Use fewer or coarser columns, or recode their values into groups."
        )


def _changed_visits(
    visits: pl.DataFrame, people: pl.Series, scenarios: Sequence[pl.DataFrame]
) -> Iterator[pl.DataFrame]:
    """In batches, the people whom each scenario touches: to take away as linked, and add anew."""
    batch: list[pl.DataFrame] = []
    for number, changes in enumerate(scenarios):
        before, after = _touched(visits, people, changes)
        batch += [_in_scenario(before, number, -1), _in_scenario(after, number, 1)]
        if sum(map(len, batch)) >= _BATCH_ROWS or number == len(scenarios) - 1:
            yield pl.concat(batch)
            batch = []


def _touched(
    visits: pl.DataFrame, people: pl.Series, changes: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The visits of the people who lose or gain a record, as linked and as changed."""
    labels = np.concatenate([people.gather(changes["record"]), changes["person"]]).astype(np.int64)
    linked = visits["person"].to_numpy()
    touched = np.zeros(max(linked.max(initial=0), labels.max(initial=0)) + 1, dtype=np.bool_)
    touched[labels] = True
    before = visits.filter(pl.Series(touched[linked]))
    moves = changes.select(pl.col("record", "person").cast(pl.UInt32))
    return before, before.update(moves, on="record")


def _net(counts: Sequence[pl.DataFrame]) -> pl.DataFrame:
    key = [name for name in counts[0].columns if name != "people"]
    net = pl.concat(counts).group_by(key).agg(pl.col("people").sum())
    return net.filter(pl.col("people") != 0).sort(key, nulls_last=True)


def _at_other_cuts(visits: pl.DataFrame, windows: Sequence[Window], lists: int) -> pl.DataFrame:
    """The pooled histories over two periods, for each day in `CUT_SHARES` as the cut."""
    if all(window.periods == 1 for window in windows):
        return pl.DataFrame()
    # People are counted once over all the cuts together, and each cut then joins those periods.
    fine = [
        replace(each, cuts=tuple(sorted({*map(each.day_at, CUT_SHARES)} - {each.start})))
        for each in windows
    ]
    seen = history_columns(lists)
    _, period = _place(fine, visits["day"])
    people = summarise_people(visits.with_columns(period=period), lists, [])
    cuts = pl.DataFrame(
        [
            (number, cut, (2 << position) - 1)
            for number, window in enumerate(fine)
            for position, cut in enumerate(window.cuts)
        ],
        schema={"window": pl.UInt16, "cut": pl.Date, "earlier": pl.UInt16},
        orient="row",
    )
    before, after = (pl.col(seen) & pl.col("earlier")) > 0, pl.col(seen) > pl.col("earlier")
    return (
        people.group_by("window", *seen)
        .len("people")
        .join(cuts, on="window")
        .with_columns(
            pl.when(after).then(before.cast(pl.UInt16) + 2).otherwise(before.cast(pl.UInt16))
        )
        .group_by("window", "cut", *seen)
        .agg(pl.col("people").sum())
        .sort(pl.all())
    )


def _values(traits: dict[str, Trait]) -> pl.DataFrame:
    rows: list[tuple[Any, ...]] = [
        (column, value, None) if isinstance(value, str) else (column, None, value)
        for column, trait in traits.items()
        for value in trait.values
    ]
    schema = {"trait": pl.String, "text": pl.String, "number": pl.Float64}
    return pl.DataFrame(rows, schema=schema, orient="row")


def _flow(study: Study, visits: pl.DataFrame) -> dict[str, dict[str, int]]:
    flow = {}
    for number, name in enumerate(study.lists):
        people = visits["person"].filter(visits["list"] == number)
        flow[name] = {"records_in_windows": len(people), "people": people.n_unique()}
    return flow
