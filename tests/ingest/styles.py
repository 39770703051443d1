"""A part of the households study, saved again in the styles of different registries."""

from pathlib import Path

import polars as pl

HOUSEHOLDS = Path(__file__).parents[1] / "data" / "studies" / "households"


def clean_list(name):
    """The records of about a fifth of the people, some of them with accents."""
    truth = pl.read_csv(HOUSEHOLDS / "truth.csv", infer_schema=False)
    people = truth["person"].unique().sort().gather_every(5)
    chosen = truth.filter(pl.col("person").is_in(people.implode()), list=name)
    rows = pl.read_csv(HOUSEHOLDS / f"{name}.csv", infer_schema=False)
    rows = rows.join(chosen, on="record_id", how="semi", maintain_order="left")
    return rows.with_columns(pl.col("family").str.replace("ss", "ß").str.replace("ue", "ü"))


def dated(rows, form):
    """With the dates that exist written in another form, or as dates if there is none."""
    for name in ("seen_on", "born"):
        days = rows[name].str.to_date("%Y-%m-%d", strict=False)
        rows = rows.with_columns(days.dt.to_string(form).fill_null(rows[name]) if form else days)
    return rows


def german_export(rows):
    """As Excel saves CSV in Germany. The postcodes have been numbers."""
    rows = dated(rows, "%d.%m.%Y").with_columns(
        pl.col("sex").replace({"F": "w", "M": "m"}), pl.col("postcode").str.strip_chars_start("0")
    )
    return rows.write_csv(separator=";", line_terminator="\r\n").encode("cp1252")
