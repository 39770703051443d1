import tomllib
from pathlib import Path

import polars as pl
import pytest

import undercount

STUDIES = Path(__file__).parent / "data" / "studies"


@pytest.mark.parametrize("convert", [pl.DataFrame.clone, pl.DataFrame.to_pandas])
def test_estimate_takes_a_frame(convert):
    counts = pl.DataFrame({"a": [1, 0, 1], "b": [0, 1, 1], "count": [80, 80, 20]})
    result = undercount.estimate(convert(counts), method="petersen")
    assert result.headline["estimate"] == 500
    assert result.to_polars()["estimate"].to_list() == [500]


def test_run_takes_settings_and_frames_in_place_of_files(small):
    frames = {name: pl.read_csv(small.folder / name / "first.csv") for name in "ab"}
    frames["b"] = frames["b"].to_pandas()
    settings = tomllib.loads(small.path.read_text())
    for each in settings["lists"].values():
        del each["path"]
    for outcome in ("published", "unchanged"):
        result = undercount.run(settings, lists=frames, workspace=small.workspace)
        assert (result.outcome, result.headline["estimate"]) == (outcome, 500)
    with pytest.raises(undercount.InputError, match=r"lists\.b\.path"):
        undercount.run(settings, lists={"a": frames["a"]}, workspace=small.workspace)


def test_partial_coverage_fools_petersen_and_not_the_headline(tmp_path):
    result = undercount.run(STUDIES / "partial-coverage/study.toml", workspace=tmp_path)
    assert result.headline["estimator"] == "robust_design"
    for row in result.estimates:
        if row["estimator"] == "robust_design":
            assert row["estimate"] == pytest.approx(5000, rel=0.15)
        if row["estimator"] == "petersen":
            assert 2.5 < row["estimate"] / 5000 < 3.5


def test_households_get_a_corrected_headline_that_holds_the_truth(tmp_path):
    headline = undercount.run(STUDIES / "households/study.toml", workspace=tmp_path).headline
    assert headline["estimator"] != "robust_design"
    assert (headline["linkage"], headline["status"]) == ("corrected", "ok")
    assert headline["lower"] < 5000 < headline["upper"]


def test_named_lists_leave_other_yes_no_columns_out():
    counts = pl.DataFrame(
        {"a": [1, 0, 1, 1], "b": [0, 1, 1, 1], "died": [0, 0, 0, 1], "count": [80, 80, 15, 5]}
    )
    result = undercount.estimate(counts, lists=["a", "b"], method="petersen")
    assert [row["estimate"] for row in result.estimates] == [500]


def test_a_column_that_numbers_the_rows_is_not_their_count():
    rows = [(1, 0)] * 80 + [(0, 1)] * 80 + [(1, 1)] * 20
    people = pl.DataFrame(rows, schema=["a", "b"], orient="row").with_row_index("n", 1)
    assert undercount.estimate(people, method="petersen").headline["estimate"] == 500
