"""The tables that `undercount simulate` prints."""

import shlex
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import TYPE_CHECKING

from undercount.cli.terminal import print_table, say

if TYPE_CHECKING:
    from undercount.simulation import Performance, Precision, Scenario
    from undercount.simulation.published.comparison import Comparison
    from undercount.simulation.published.robust_design import RobustDesignRow
    from undercount.simulation.published.sample_coverage import SampleCoverageTables
    from undercount.simulation.records import SimulatedStudy

_BEYOND = "* Further from the published figure than three Monte Carlo standard errors."
_ROBUST_TITLES = {
    4: "independent lists, no trap response",
    5: "independent lists, trap response 0.8",
    6: "dependence 0.8, no trap response",
    7: "dependence 0.8, trap response 0.8",
}


def show_performance(
    scenario: "Scenario", rows: Sequence["Performance"], replicates: int, level: float
) -> None:
    print(
        f"{replicates:,} studies of {scenario.size:,} people, of whom "
        f"{scenario.expected.observed:,.0f} are on a list on average.\n"
    )
    _table(
        ("Estimator", "Mean", "Bias", "SD", "Coverage", "Half-width", "Unstable", "Refused"),
        (
            (
                f"{row.estimator} {row.lists}".strip(),
                _figure(row.mean, ",.0f"),
                _figure(row.bias, "+.1%"),
                _figure(row.sd, ",.0f"),
                _figure(row.coverage, ".0%"),
                _figure(row.half_width, ".1%"),
                f"{row.unstable:.0%}",
                f"{row.refused:.0%}",
            )
            for row in rows
        ),
    )
    margin = 2 * (level * (1 - level) / replicates) ** 0.5
    print(f"\nA sound interval covers {level:.0%} of the time, give or take {margin:.1%} here.")


def show_plan(rows: Sequence["Precision"], replicates: int, level: float) -> None:
    print(f"{replicates:,} studies a row, of a population of {rows[0].size:,}.\n")
    _table(
        ("Lists", "Seen", "Overlap", "Half-width", "If independent", "Bias", "Coverage", "Unsound"),
        (
            (
                "as they are" if row.further is None else f"+ one at {row.further:g}",
                f"{row.observed:,.0f}",
                f"{row.overlap:,.0f}",
                _figure(row.half_width, ".1%"),
                _figure(row.half_width_if_independent, ".1%"),
                _figure(row.bias, "+.1%"),
                _figure(row.coverage, ".0%"),
                f"{row.unsound:.0%}",
            )
            for row in rows
        ),
    )
    print(
        f"\nHalf-widths are those of the {level:.0%} interval, as shares of the population.\n"
        "From three lists on, the headline allows for dependence, which two lists cannot.\n"
        "So a third list can widen the interval, and still make it more trustworthy."
    )


def show_study(study: "SimulatedStudy") -> None:
    print(f"Of {study.population:,} people, {study.observed:,} are on a list.\n")
    _table(("List", "Records"), ((name, f"{rows:,}") for name, rows in study.lists.items()))
    say(f"\nEach record's true person is in {study.truth}.", wrap=False)
    say(f"Next: undercount run {shlex.quote(str(study.study))}", wrap=False)


def show_robust_design(rows: Sequence["RobustDesignRow"]) -> None:
    print("The true size is 2,000. Ranges run over the nine pairs of capture chances.")
    for table, group in groupby(rows, key=lambda row: row.table):
        print(f"\nTable {table}: {_ROBUST_TITLES[table]}")
        _table(
            ("Case", "Limit", "Mean", "Published", "SD", "Published", "Coverage"),
            (
                (
                    f"{row.case:<5}{'classic' if row.estimator == 'petersen' else 'robust'}",
                    "-".join(dict.fromkeys(f"{round(end, 6):.0f}" for end in row.limit)),
                    *_ranges(row.mean),
                    *_ranges(row.sd),
                    "/".join(
                        f"{c:.0%}" for c in (row.coverage, row.coverage_stated) if c is not None
                    ),
                )
                for row in group
            ),
        )
    print(f"\n{_BEYOND}\nCoverage: our 95% interval's / the same with the trap response stated.")


def show_sample_coverage(tables: "SampleCoverageTables") -> None:
    print("The true size is 500. Published figures are in brackets.\n")
    _table(
        ("Table", "Median", "Mean", "SD"),
        (
            (
                f"{row.table}  {row.setting}",
                *(
                    f"{_marked(each, '.1f')} ({each.published:.1f})"
                    for each in (row.median, row.mean, row.sd)
                ),
            )
            for row in tables.rows
        ),
    )
    print(f"\n{_BEYOND}\n")
    print(f"Two lists of 100: the estimates' actual variance is {tables.actual_variance:,.0f}.\n")
    _table(
        ("Variance by", "Median", "Correlation", "Above formula", "Off by 25,000"),
        (
            (
                row.method if row.correlation is None else f"{row.method} bootstrap",
                f"{row.median:,.0f}",
                _figure(row.correlation, ".2f"),
                _figure(row.above_formula, ".0%"),
                _figure(row.far_above_formula, ".1%"),
            )
            for row in tables.variances
        ),
    )
    print("\nThe text's bootstrap is the observed one: correlation 0.93, 9 studies off by 25,000.")


def _ranges(ends: Sequence["Comparison"]) -> tuple[str, str]:
    return "-".join(_marked(e, ".0f") for e in ends), "-".join(f"{e.published:.0f}" for e in ends)


def _marked(comparison: "Comparison", form: str) -> str:
    return f"{comparison.simulated:{form}}{'' if comparison.agrees else '*'}"


def _figure(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print_table(headings, rows, numeric=headings[1:])
