import csv

import openpyxl
import polars as pl
import pytest

from tests.small_study import SmallStudy
from undercount.errors import InputError
from undercount.operations.export import export
from undercount.store import Workspace

FORMULA = "=1+1"


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    """A study named like a formula, in which three people form a stratum."""
    small = SmallStudy(tmp_path_factory.mktemp("export"), name=FORMULA)
    with (small.folder / "a/first.csv").open("a") as file:
        file.writelines(f"x{i},2025-05-05,x{i},other,X\n" for i in range(3))
    small.run()
    return lambda output, **options: export(
        Workspace(small.workspace), FORMULA, output=output, **options
    )


def test_text_cannot_become_a_formula(exported, tmp_path):
    [table] = exported(tmp_path / "estimates.csv")
    with table.open() as file:
        assert {row["study"] for row in csv.DictReader(file)} == {f"'{FORMULA}"}
    [workbook] = exported(tmp_path / "all.xlsx")
    cell = openpyxl.load_workbook(workbook)["estimates"]["A2"]
    assert (cell.value, cell.data_type) == (FORMULA, "s")


def test_parquet_holds_the_published_values(exported, tmp_path):
    exported(tmp_path, file_format="parquet")
    headline = pl.read_parquet(tmp_path / "estimates.parquet").filter("headline", stratum="all")
    assert headline.select("study", "estimate").row(0) == (FORMULA, 103 * 100 / 20)


@pytest.mark.parametrize("limit", [5, 15])
def test_a_small_count_is_neither_shown_nor_left_to_subtraction(exported, tmp_path, limit):
    paths = exported(tmp_path, file_format="parquet", suppress_below=limit)
    tables = {path.stem: pl.read_parquet(path) for path in paths}
    for table in tables.values():
        for column in {"observed", "people", "links"} & set(table.columns):
            assert not table[column].is_between(0, limit, closed="none").any()
    headlines = tables["estimates"].filter("headline")
    hidden = headlines.filter(pl.col("estimate").is_null(), pl.col("observed").is_null())
    assert "sex=X" in hidden["stratum"] and hidden.height == 2
    assert headlines.filter(stratum="all")["estimate"].item() == 515
    for sums in ("stratum", "period_history"):
        blanks = (
            tables["capture_histories"]
            .group_by(sums)
            .agg(blank=pl.col("people").null_count(), cells=pl.len())
        )
        assert blanks.filter(pl.col("blank") == 1, pl.col("cells") > 1).is_empty()


def test_an_unknown_table_suggests_the_nearest(exported, tmp_path):
    with pytest.raises(InputError, match="Did you mean 'estimates'"):
        exported(tmp_path, tables=["estimate"])


def test_a_small_overlap_cannot_be_had_from_the_sizes_of_the_lists(small):
    small.deliver("b", range(97, 197))
    small.run()
    paths = export(
        Workspace(small.workspace),
        "small",
        output=small.folder / "out",
        file_format="parquet",
        suppress_below=5,
    )
    tables = {path.stem: pl.read_parquet(path) for path in paths}
    assert tables["completeness"].drop_nulls("list")["observed"].is_null().all()
    assert tables["record_flow"]["people"].is_null().all()
    assert tables["estimates"].filter("headline", stratum="all")["observed"].item() == 197
