"""Tables whose answer is known: from the reference files, from a paper, or by construction."""

import json
from pathlib import Path

import numpy as np

from undercount.estimators.table import CaptureTable

SYNTHETIC = ["five_dependent", "four_heterogeneous", "six_sparse", "three_dependent"]
PUBLIC = [
    "congenital_massachusetts",
    "diabetes_casale",
    "hepatitis_a_taiwan",
    "hiv_rome",
    "kosovo",
    "slavery_uk",
    "slavery_uk_5",
    "snowshoe_hare",
    "sparse_artificial",
    "trafficking_netherlands",
    "trafficking_new_orleans",
    "trafficking_western_us",
]


def reference(name, request):
    """A reference table and the R packages' answers. Skips if it is public and absent."""
    if name in SYNTHETIC:
        folder = Path(__file__).parents[1] / "data" / "reference"
    else:
        folder = request.getfixturevalue("shared") / "reference" / "public"
    answers = json.loads((folder / f"{name}.json").read_text())
    rows = np.loadtxt(folder / f"{name}.csv", delimiter=",", skiprows=1)
    return CaptureTable(tuple(answers["lists"]), rows[:, :-1, None] > 0, rows[:, -1]), answers


def table_of(*cells):
    """Lists a, b, c ... with these counts: a only, b only, a and b, c only ..."""
    return CaptureTable.from_cells("abcdefghijkl"[: len(cells).bit_length()], cells)


def two_lists(n1, n2, m):
    return table_of(n1 - m, n2 - m, m)


def independent_chances(chances):
    """The chance of each of the 2^k histories, the unseen one first."""
    joint = np.ones(1)
    for chance in chances:
        joint = np.concatenate([joint * (1 - chance), joint * chance])
    return joint


def independent_tables(size, chances, tables, seed=0):
    draws = np.random.default_rng(seed).multinomial(size, independent_chances(chances), tables)
    return [table_of(*cells[1:]) for cells in draws]


def coverage(rows, truth):
    """The share of intervals that hold the truth. A refusal counts as a miss."""
    return np.mean([row.lower is not None and row.lower <= truth <= row.upper for row in rows])
