"""How much of a run Dask takes off the process that publishes, and whether the numbers agree.

    python -m benchmarks.dask_share [--records N]

CPU time is reported, as it shows what more machines would gain even where there are none to add.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import nullcontext
from pathlib import Path

from benchmarks.scale.curve import write_study


def measure(study: Path, workspace: Path, workers: int) -> None:
    """Run the study in this process, and print its CPU times and estimates as JSON."""
    from undercount.stages import RunRequest, execute
    from undercount_flows import dask_mapper

    pieces = 0.0

    def timed(function, items):
        nonlocal pieces
        started = time.process_time()
        outcomes = [function(item) for item in items]
        pieces += time.process_time() - started
        return outcomes

    with dask_mapper(workers) if workers else nullcontext(timed) as mapper:
        result = execute(RunRequest(study, workspace), mapper=mapper)
    used = os.times()
    own = used.user + used.system - pieces
    pieces += used.children_user + used.children_system
    print(json.dumps([own, pieces, result.estimates], default=str))


def compare(records: int) -> bool:
    print("| Records | Workers | CPU s, not spread | CPU s, spread |")
    print("|---:|---:|---:|---:|")
    estimates = []
    with tempfile.TemporaryDirectory() as scratch:
        write_study(Path(scratch), records)
        for workers in (0, 2):
            command = [sys.executable, "-m", __spec__.name, "--measure", scratch, str(workers)]
            environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
            own, others, rows = json.loads(subprocess.check_output(command, env=environment))
            print(f"| {records:,} | {workers} | {own:.1f} | {others:.1f} |", flush=True)
            estimates.append(rows)
    same = estimates[0] == estimates[1]
    print(f"\nThe {len(estimates[0])} estimates {'are identical' if same else 'DIFFER'}.")
    return same


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--records", type=int, default=1_000_000)
    parser.add_argument("--measure", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        folder, workers = Path(arguments.measure[0]), int(arguments.measure[1])
        measure(folder / "study.toml", folder / f"workspace-{workers}", workers)
    else:
        sys.exit(not compare(arguments.records))
