"""How fast input past each limit is refused, under a cap on the address space.

python benchmarks/ingest/refusals.py FOLDER [--only NAME]...
"""

import argparse
import gzip
import os
import resource
import subprocess
import sys
import time
import zipfile
from collections.abc import Callable
from pathlib import Path

import polars as pl
import xlsxwriter

CAP_BYTES = 2 * 10**9
HEADER = b"family,area\n"
STUDY = '[study]\nstrata = ["area"]\n[fields]\nfamily = "family_name"\n'
UNDERCOUNT = Path(sys.executable).with_name("undercount")


def packed(path: Path, member: str | None) -> None:
    """A gigabyte of one row, in a gzip file or as a member of a zip file."""
    block = b"smith,north\n" * 2**20
    if member is None:
        path.write_bytes(gzip.compress(HEADER) + gzip.compress(block) * 86)
        return
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open(member, "w") as file,
    ):
        for _ in range(86):
            file.write(block)


def huge(path: Path) -> None:
    with path.open("wb") as file:
        file.truncate(5 * 2**30)


def far_cell(path: Path) -> None:
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["family", "area"])
        sheet.write(1_048_575, 4_000, "x")


def many_rows(path: Path) -> None:
    rows = pl.LazyFrame().select(family=pl.repeat(True, 50_000_001), area=True)
    rows.sink_parquet(path)


def many_strata(path: Path) -> None:
    path.write_bytes(HEADER + b"".join(b"name%d,area%d\n" % (n, n) for n in range(20_000)))


CASES: dict[str, Callable[[Path], object]] = {
    "used field": lambda path: path.write_bytes(HEADER + b"x" * 1_001 + b",north\n"),
    "any field": lambda path: path.write_bytes(HEADER + b"smith," + b"x" * 10**6 + b"\n"),
    "row length": lambda path: path.write_bytes(HEADER + b"x" * 200 * 10**6),
    "columns": lambda path: path.write_bytes(b"family,area" + b",c" * 500_000 + b"\n"),
    "rows": many_rows,
    "file size": huge,
    "gzip": lambda path: packed(path, None),
    "zip": lambda path: packed(path, "a.csv"),
    "xlsx size": lambda path: packed(path, "xl/workbook.xml"),
    "xlsx cells": far_cell,
    "lists": lambda path: path.write_bytes(HEADER + b"smith,north\n"),
    "strata": many_strata,
}


def refuse(folder: Path, case: str) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    CASES[case](folder / "extract")
    lists = (f'[lists.l{n}]\npath = "extract"\n' for n in range(13 if case == "lists" else 2))
    (folder / "study.toml").write_text(STUDY + "".join(lists))
    started, before = time.perf_counter(), os.times()
    with subprocess.Popen(
        [UNDERCOUNT, "run", folder / "study.toml"],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (CAP_BYTES, CAP_BYTES)),
    ) as run:
        message = run.communicate()[1].strip().splitlines()[-1]
    (folder / "extract").unlink()
    wall, after = time.perf_counter() - started, os.times()
    cpu = sum(after[2:4]) - sum(before[2:4])
    print(f"{case:<11} status {run.returncode} {wall:5.1f} s {cpu:4.1f} CPU s  {message[:110]}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", action="append", choices=CASES)
    arguments = parser.parse_args()
    for case in arguments.only or CASES:
        refuse(arguments.folder / case, case)


if __name__ == "__main__":
    main()
