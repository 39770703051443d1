"""The CPU time and size of a report, from a fresh process: python cost.py RESULTS.duckdb"""

import sys
import time

import duckdb


def main(path: str) -> None:
    with duckdb.connect(path, read_only=True) as results:
        newest = "SELECT study, version FROM versions ORDER BY published_at DESC LIMIT 1"
        ((study, version),) = results.execute(newest).fetchall()
        start = time.process_time()
        from undercount.report import render_report

        html = render_report(results, study, version)
        seconds = time.process_time() - start
    print(f"{seconds:.2f} CPU-seconds with imports, {len(html.encode()) / 1000:.0f} kB")


if __name__ == "__main__":
    main(sys.argv[1])
