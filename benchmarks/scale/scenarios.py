"""The runs besides a first full one. Each gives what it measured, and a remark on the result."""

import json
from pathlib import Path
from statistics import median_low

import polars as pl

from benchmarks.linkage.with_undercount import read_links
from benchmarks.scale.curve import UNDERCOUNT, accuracy, corrected, run_undercount, write_study
from benchmarks.scale.process import Limits, Measured, measure

Outcome = tuple[Measured, str]
LISTS = "abc"


def unchanged(folder: Path, limits: Limits) -> Outcome:
    """Run again in the workspace of the full run."""
    run = run_undercount(folder / "study.toml", folder / "workspace", limits)
    return run, run.failure or json.loads(run.output)["outcome"]


def low_memory(folder: Path, full: Measured, megabytes: int, limits: Limits) -> Outcome:
    """The full run again, under a memory setting."""
    study = folder / "low-memory.toml"
    setting = f'\n[compute]\nmemory_limit = "{megabytes}MB"\n'
    study.write_text((folder / "study.toml").read_text() + setting)
    run = run_undercount(study, folder / "low-memory", limits)
    if run.failure or full.failure:
        return run, run.failure or "nothing to compare with"
    same = json.loads(run.output)["estimates"] == json.loads(full.output)["estimates"]
    return run, "the same estimates" if same else "DIFFERENT estimates"


def small_delivery(folder: Path, size: int, limits: Limits) -> Outcome:
    """Publish 99% of each list, pin that model, and deliver the rest."""
    write_study(folder, size)
    study, workspace = folder / "study.toml", folder / "workspace"
    study.write_text(study.read_text().replace('.csv"', '*.csv"'))
    held_back = {}
    for name in LISTS:
        rows = pl.read_csv(folder / f"{name}.csv", infer_schema=False)
        (folder / f"{name}.csv").unlink()
        rows.head(-(len(rows) // 100)).write_csv(folder / f"{name}-1.csv")
        held_back[name] = rows.tail(len(rows) // 100)
    if (first := run_undercount(study, workspace, limits)).failure:
        return first, first.failure
    for name, rows in held_back.items():
        rows.write_csv(folder / f"{name}-2.csv")
    study.write_text(study.read_text() + "\n[linkage]\npinned_version = 1\n")
    if (run := run_undercount(study, workspace, limits)).failure:
        return run, run.failure
    # Computing a version again scores every pair afresh, and compares the results.
    check = measure([UNDERCOUNT, "rerun", study, "--version", "2", "--json"], limits)
    return run, check.failure or f"{json.loads(check.output)['outcome']} by a full run"


def placeholder_block(folder: Path, size: int, limits: Limits) -> Outcome:
    """Give a tenth of the records one birth date, which is on no list of known placeholders."""
    write_study(folder, size)
    every_tenth = pl.int_range(pl.len()) % 10 == 0
    for name in LISTS:
        rows = pl.read_csv(folder / f"{name}.csv", infer_schema=False)
        born = pl.when(every_tenth).then(pl.lit("1955-05-05")).otherwise("born")
        rows.with_columns(born=born).write_csv(folder / f"{name}.csv")
    if (run := run_undercount(folder / "study.toml", folder / "workspace", limits)).failure:
        return run, run.failure
    f1, bias = accuracy(folder, read_links(folder / "workspace", 1), corrected(run)["estimate"])
    return run, f"F1 {f1:.3f}, bias {bias:+.2%}"


def quick_command(arguments: list[str | Path], limits: Limits) -> Outcome:
    """A short command's middle time."""
    runs = [measure([UNDERCOUNT, *arguments], limits) for _ in range(5)]
    middle = median_low(run.seconds for run in runs)
    run = next(run for run in runs if run.seconds == middle)
    return run, run.failure or "median of 5"


def write_count_table(folder: Path) -> Path:
    path = folder / "counts.csv"
    cells = [
        "1,0,0,990",
        "0,1,0,740",
        "1,1,0,560",
        "0,0,1,510",
        "1,0,1,385",
        "0,1,1,290",
        "1,1,1,215",
    ]
    path.write_text("\n".join(["a,b,c,count", *cells, ""]))
    return path
