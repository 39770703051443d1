"""The linkage checks on whole runs: python -m benchmarks.diagnostics.marks"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import numpy as np

import undercount
from undercount.simulation import simulate_records

CHECKS = ("link_errors", "link_threshold")
SETTINGS = {
    "usual mistakes": {},
    "four times the mistakes, no postcode on one list": {
        "error_level": 4,
        "lacks": {"b": "postcode"},
    },
    "twice the mistakes, one list without birth date and one without postcode": {
        "error_level": 2,
        "lacks": {"a": "born", "b": "postcode"},
    },
}
_TRUE_RATES = """
WITH linked AS (
    SELECT * FROM record_links JOIN read_csv(?, all_varchar = true) USING (list, record_id)
)
SELECT
    avg((a.person_id <> b.person_id)::INT) FILTER (a.person = b.person),
    avg((a.person <> b.person)::INT) FILTER (a.person_id = b.person_id)
FROM linked a JOIN linked b ON a.list < b.list
"""


def one_run(settings, size, seed):
    """The true shares of links missed and false, then whether each check warned."""
    with TemporaryDirectory() as folder:
        study = simulate_records(Path(folder), size=size, seed=seed, **settings)
        result = undercount.run(study.study)
        with duckdb.connect(result.workspace / "warehouse.duckdb", read_only=True) as warehouse:
            rates = warehouse.execute(_TRUE_RATES, [str(study.truth)]).fetchone()
    warned = {row["diagnostic"] for row in result.tables["diagnostics"] if row["verdict"] == "warn"}
    return [*rates, *(check in warned for check in CHECKS)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=20)
    parser.add_argument("--size", type=int, default=1500)
    arguments = parser.parse_args()
    print("| Records | Truly missed | Truly false | `link_errors` | `link_threshold` |")
    print("|---|---|---|---|---|")
    for name, settings in SETTINGS.items():
        runs = [one_run(settings, arguments.size, seed) for seed in range(arguments.replicates)]
        shares = " | ".join(f"{share:.1%}" for share in np.mean(runs, axis=0))
        print(f"| {name} | {shares} |", flush=True)


if __name__ == "__main__":
    main()
