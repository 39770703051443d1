"""Splink on a simulated study, from CSV files to clusters, as a process of its own.

python -m benchmarks.scale.splink_run FOLDER
"""

import json
import sys
import time
from pathlib import Path

import duckdb
from splink import DuckDBAPI

from benchmarks.linkage.extracts import read_extracts
from benchmarks.linkage.with_splink import Rule, cluster, make_linker, train

THRESHOLD = 0.95  # Near its best pair F1 at every size.
MEMORY_LIMIT = "12GB"
YEAR, MONTH_AND_DAY = "substr(born, 1, 4)", "substr(born, 6, 5)"
PAIRS_OF_FIELDS: list[Rule] = [
    ["born", "postcode"],
    ["born", "family"],
    ["born", "given"],
    ["family", "postcode"],
    ["given", "postcode"],
]


def rules_for(records: int) -> tuple[list[Rule], list[Rule]]:
    """The rules for prediction and for the EM passes, which tighten as blocks grow."""
    if records < 300_000:
        rules = [["born"], ["given", "family"], ["family", "postcode"], ["given", "postcode"]]
        return rules, [["born"], ["given", "family"]]
    names = [["given", "family"]]
    if records > 3_000_000:
        names = [["given", "family", YEAR], ["given", "family", MONTH_AND_DAY]]
    return PAIRS_OF_FIELDS + names, [
        ["born", "postcode"],
        ["given", "family", "postcode"],
        ["given", "family", "born"],
    ]


def main(folder: Path) -> None:
    marks = {"start": time.perf_counter()}
    extracts = read_extracts(folder)
    rules, passes = rules_for(len(extracts.records))
    settings = {"memory_limit": MEMORY_LIMIT, "temp_directory": str(folder / "splink-spill")}
    linker = make_linker(extracts, rules, DuckDBAPI(duckdb.connect(config=settings)))
    marks["read"] = time.perf_counter()
    train(linker, extracts, u_pairs=1e6 if len(extracts.records) < 300_000 else 1e7, passes=passes)
    marks["train"] = time.perf_counter()
    predictions = linker.inference.predict(threshold_match_probability=THRESHOLD)
    marks["predict"] = time.perf_counter()
    people = cluster(linker, predictions, THRESHOLD)
    marks["cluster"] = time.perf_counter()
    links = extracts.records.select("list", "record_id", person_id=people)
    links.write_parquet(folder / "splink.parquet")
    names, times = list(marks), list(marks.values())
    print(json.dumps({names[i]: times[i] - times[i - 1] for i in range(1, len(names))}))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
