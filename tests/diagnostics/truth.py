"""The synthetic studies as their true links give them, so that no linker is involved."""

import csv
from collections import Counter, defaultdict
from datetime import date
from pathlib import Path

import numpy as np

from undercount.diagnostics import Evidence
from undercount.estimators.table import CaptureTable, Stratum

STUDIES = Path(__file__).parents[1] / "data" / "studies"
WINDOW = date(2025, 1, 1), date(2025, 12, 31)


def _rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def true_evidence(study):
    truth = _rows(STUDIES / study / "truth.csv")
    person = {row["record_id"]: row["person"] for row in truth}
    lists = tuple(sorted({row["list"] for row in truth}))
    visits = [
        (person[row["record_id"]], name, date.fromisoformat(row["seen_on"]))
        for name in lists
        for row in _rows(STUDIES / study / f"{name}.csv")
    ]
    cuts = [date(2025, month, 2) for month in (4, 7, 10)]
    return Evidence(
        pooled=Stratum("all", _split(visits, lists, cuts[1])),
        window=WINDOW,
        daily_records={name: Counter(day for _, on, day in visits if on == name) for name in lists},
        cuts={cut: _split(visits, lists, cut) for cut in cuts},
    )


def _split(visits, lists, cut):
    histories = defaultdict(lambda: np.zeros((len(lists), 2), dtype=bool))
    for person, name, day in visits:
        histories[person][lists.index(name), int(day >= cut)] = True
    distinct, counts = np.unique(list(histories.values()), axis=0, return_counts=True)
    return CaptureTable(lists, distinct, counts.astype(float))
