"""`undercount ratio`: estimates from a random sample of clusters."""

from dataclasses import asdict
from difflib import get_close_matches
from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from undercount.cli.arguments import Json
from undercount.cli.terminal import people, print_json, print_table, say
from undercount.errors import InputError
from undercount.estimators.options import Options
from undercount.estimators.result import Estimate

if TYPE_CHECKING:
    import polars as pl


def ratio(
    table: Annotated[
        Path, typer.Argument(metavar="TABLE", help="A table with a row for each sampled cluster.")
    ],
    marked_total: Annotated[
        float | None,
        typer.Option(metavar="N", min=0, help="The marked people in all clusters, sampled or not."),
    ] = None,
    clusters: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="The number of all clusters.")
    ] = None,
    size_total: Annotated[
        float | None, typer.Option(metavar="N", min=0, help="The summed size of all clusters.")
    ] = None,
    count: Annotated[
        str, typer.Option(metavar="COLUMN", help="The people found in the cluster.")
    ] = "count",
    marked: Annotated[
        str, typer.Option(metavar="COLUMN", help="Those of them who are marked.")
    ] = "marked",
    size: Annotated[str, typer.Option(metavar="COLUMN", help="The cluster's size.")] = "size",
    level: Annotated[float, typer.Option(help="The intervals' confidence level.")] = 0.95,
    interval: Annotated[Literal["log", "wald"], typer.Option(help="The kind of interval.")] = "log",
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="A workbook's sheet.")] = None,
    as_json: Json = False,
) -> None:
    """Scale up counts from sampled areas.

    Each known total gives one estimate: --marked-total, --clusters and --size-total.
    """
    from undercount.estimators import ratio as designs
    from undercount.ingest import read_table

    if marked_total is None and clusters is None and size_total is None:
        raise InputError("nothing to scale by. Give --marked-total, --clusters or --size-total.")
    options = Options(level=level, interval=interval)
    options.check()
    frame = read_table(table, sheet=sheet)
    counts = _numbers(frame, count, "--count", table)
    rows = []
    if marked_total is not None:
        found = _numbers(frame, marked, "--marked", table)
        rows.append(designs.ratio(counts, found, marked_total, clusters, options))
    if clusters is not None:
        rows.append(designs.expansion(counts, clusters, options))
    if size_total is not None:
        sizes = _numbers(frame, size, "--size", table)
        rows.append(designs.ratio_to_size(counts, sizes, size_total, clusters, options))
    if as_json:
        print_json({"estimates": [asdict(row) for row in rows]})
    else:
        _show(rows, level)


def _numbers(frame: "pl.DataFrame", column: str, flag: str, path: Path) -> list[float]:
    if column not in frame.columns:
        nearest = get_close_matches(column, frame.columns, n=1)
        hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
        raise InputError(f"{path}: there is no column {column!r}. Name it with {flag}.{hint}")
    if frame.is_empty():
        raise InputError(f"{path}: there are no rows. Give one for each sampled cluster.")
    numbers = frame[column].str.strip_chars().cast(float, strict=False).to_list()
    for row, number in enumerate(numbers, start=1):
        if number is None or not isfinite(number) or number < 0:
            raise InputError(
                f"{path}, data row {row}: {column!r} must be a number, 0 or more, "
                "without thousands separators."
            )
    return numbers


def _show(rows: list[Estimate], level: float) -> None:
    numeric = ("Observed", "Estimate", "SE", f"{level * 100:g}% interval")
    cells = [
        (
            row.estimator,
            *map(people, (row.observed, row.estimate, row.se)),
            "-" if row.lower is None else f"{people(row.lower)} to {people(row.upper)}",
            row.status,
        )
        for row in rows
    ]
    print_table(("Estimator", *numeric, "Status"), cells, numeric=numeric)
    for row in rows:
        if row.note:
            say(f"{row.estimator}: {row.note}")
