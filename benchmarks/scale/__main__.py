"""Time, memory and accuracy from 10,000 to 10 million records, beside Splink.

    python -m benchmarks.scale

Exits with 1 if a target is missed. Run it on a quiet machine.
"""

import argparse
import compileall
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import undercount
import undercount_flows
from benchmarks.scale import curve, scenarios, summary
from benchmarks.scale.curve import Point
from benchmarks.scale.process import Limits
from benchmarks.scale.scenarios import Outcome
from benchmarks.scale.summary import MILLION

ROUNDS = 3


def middle(points: Sequence[Point]) -> Point:
    """The run of median time, or one that failed."""
    ordered = sorted(points, key=lambda point: point.run.seconds)
    return next((point for point in points if point.run.failure), ordered[len(ordered) // 2])


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    sizes = [10_000, 100_000, MILLION, 10 * MILLION]
    add("--sizes", type=int, nargs="+", default=sizes, help="the numbers of records")
    add("--seconds", type=float, default=600, help="the time limit of a run (default: 600)")
    add("--gib", type=float, default=18, help="the memory limit of a run (default: 18)")
    add("--no-splink", action="store_true", help="leave out Splink")
    add("--no-scenarios", action="store_true", help="leave out the reruns and special cases")
    return parser.parse_args()


def run_scenarios(scratch: Path, full: Point, limits: Limits) -> dict[str, Outcome]:
    size, folder = full.size, scratch / str(full.size)
    return {
        summary.UNCHANGED: scenarios.unchanged(folder, limits),
        summary.DELIVERY: scenarios.small_delivery(scratch / "delivery", size, limits),
        f"one birth date on {size // 10:,} records": scenarios.placeholder_block(
            scratch / "placeholder", size, limits
        ),
        summary.HELP: scenarios.quick_command(["--help"], limits),
        summary.ESTIMATE: scenarios.quick_command(
            ["estimate", scenarios.write_count_table(scratch)], limits
        ),
    }


def main() -> None:
    arguments = parse_arguments()
    # pip compiles what it installs, such as Splink. A checkout may be compiled anew by every run.
    for package in (undercount, undercount_flows):
        compileall.compile_dir(Path(package.__file__).parent, quiet=1)
    sizes, limits = sorted(set(arguments.sizes)), Limits(arguments.seconds, arguments.gib)
    detailed = max((size for size in sizes if size <= MILLION), default=None)
    linkers = [curve.undercount_point] + [curve.splink_point] * (not arguments.no_splink)
    points: list[Point] = []
    outcomes: dict[str, Outcome] = {}
    with tempfile.TemporaryDirectory() as scratch:
        for size in sizes:
            folder = Path(scratch) / str(size)
            curve.write_study(folder, size)
            # The linkers take turns, so that a slow spell of the machine falls on both.
            rounds = range(ROUNDS if size <= MILLION else 1)
            turns = [[linker(folder, size, limits) for linker in linkers] for _ in rounds]
            for own in zip(*turns, strict=True):
                points.append(middle(own))
                print(summary.curve_row(points[-1]), file=sys.stderr)
            if arguments.no_scenarios:
                continue
            full = points[-len(linkers)]
            if size == detailed:
                outcomes |= run_scenarios(Path(scratch), full, limits)
            if megabytes := summary.MEMORY_SETTINGS.get(size):
                limited = scenarios.low_memory(folder, full.run, megabytes, limits)
                outcomes[summary.limited(size)] = limited
    missed = [f"Missed: {line}" for line in summary.missed_targets(points, outcomes)]
    tables = summary.table_lines(points, outcomes)
    print(*tables, "", *(missed or ["Every target measured is met."]), sep="\n")
    sys.exit(bool(missed))


if __name__ == "__main__":
    main()
