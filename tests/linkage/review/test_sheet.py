import csv
import io

import openpyxl
import polars as pl

from undercount.linkage.review.sheet import as_csv, as_workbook

SHEET = pl.DataFrame(
    {
        "pair": ["P1", "P2", "P3"],
        "verdict": pl.Series([None] * 3, dtype=pl.String),
        "=name (A)": ["=1+1", "ann", "0012"],
        "=name (B)": ["@sum(a1)", "ann", None],
    }
)


def test_a_workbook_holds_text_and_never_a_formula():
    page = openpyxl.load_workbook(io.BytesIO(as_workbook(SHEET, 1))).active
    assert list(page.values) == [tuple(SHEET.columns), *SHEET.rows()]
    assert {cell.data_type for row in page for cell in row if cell.value} == {"s"}


def test_only_values_that_differ_are_shaded():
    page = openpyxl.load_workbook(io.BytesIO(as_workbook(SHEET, 1))).active
    shaded = [cell.coordinate for row in page["A2:D4"] for cell in row if cell.fill.patternType]
    assert shaded == ["C2", "D2"]


def test_no_csv_cell_starts_like_a_formula():
    rows = list(csv.reader(io.StringIO(as_csv(SHEET).decode("utf-8-sig"))))
    assert rows[0][2:] == ["'=name (A)", "'=name (B)"]
    assert rows[1:] == [
        ["P1", "", "'=1+1", "'@sum(a1)"],
        ["P2", "", "ann", "ann"],
        ["P3", "", "0012", ""],
    ]
