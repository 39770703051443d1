import json

import pytest
import typer
from typer.testing import CliRunner

from undercount.cli.ratio import ratio
from undercount.errors import InputError

OFFICES = "size,count,marked\n51,4,0\n51,43,5\n50,24,2\n49,17,1\n51,6,0\n"
TOTALS = ("--marked-total", "200", "--clusters", "100", "--size-total", "5000")


@pytest.fixture
def run(tmp_path):
    app = typer.Typer()
    app.command()(ratio)

    def invoke(text, *arguments):
        path = tmp_path / "clusters.csv"
        path.write_text(text)
        return CliRunner().invoke(app, [str(path), *arguments], catch_exceptions=False).stdout

    return invoke


def test_each_total_gives_its_estimate(run):
    rows = json.loads(run(OFFICES, *TOTALS, "--json"))["estimates"]
    assert {row["estimator"]: row["estimate"] for row in rows} == pytest.approx(
        {"ratio": 2350, "expansion": 1880, "ratio_to_size": 1865.08}, abs=0.005
    )


def test_the_table_shows_the_estimates(run):
    assert "2,350" in run(OFFICES, *TOTALS)


def test_columns_can_be_named_and_doubts_are_printed(run):
    names = ("--count", "people", "--marked", "births")
    shown = run("people,births\n2800,100\n", "--marked-total", "1000", *names)
    assert "28,000" in shown
    assert "laplace: One cluster gives no interval" in shown


@pytest.mark.parametrize(
    ("text", "arguments", "message"),
    [
        (OFFICES, (), "nothing to scale by"),
        (OFFICES, ("--clusters", "9", "--count", "counts"), "Did you mean 'count'"),
        (OFFICES, ("--clusters", "9", "--level", "95"), "level"),
        (OFFICES, ("--clusters", "3"), "only 3"),
        ("count,marked\n4,1\nmany,1\n", ("--clusters", "9"), "row 2"),
        ("count,marked\n4,1\n,1\n", ("--clusters", "9"), "row 2"),
        ("count,marked\n-4,1\n", ("--clusters", "9"), "row 1"),
        ("count,marked\n", ("--clusters", "9"), "no rows"),
    ],
)
def test_bad_input_is_named(run, text, arguments, message):
    with pytest.raises(InputError, match=message):
        run(text, *arguments)
