"""The time and peak memory of a whole process, within limits. Linux only."""

import re
import subprocess
import tempfile
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

GIB = 2**30


@dataclass(frozen=True)
class Limits:
    """When a process is stopped."""

    seconds: float
    gib: float


@dataclass(frozen=True)
class Measured:
    """Wall-clock time, peak resident memory and output. `failure` says why it did not finish."""

    seconds: float
    gib: float
    output: str
    failure: str | None


def measure(command: Sequence[str | Path], limits: Limits) -> Measured:
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        started = time.perf_counter()
        with subprocess.Popen(command, stdout=output, stderr=errors) as process:
            watch = _Watch(process, limits)
            watch.start()
            status = process.wait()
            seconds = time.perf_counter() - started
        watch.join()
        output.seek(0)
        errors.seek(0)
        last_words = "".join(errors.read().strip().splitlines()[-1:])
        failure = watch.stopped or (f"exit status {status}: {last_words}" if status else None)
        return Measured(seconds, watch.gib, output.read(), failure)


class _Watch(threading.Thread):
    """Follows the high-water mark. `getrusage` would count the parent's memory too."""

    def __init__(self, process: subprocess.Popen, limits: Limits) -> None:
        super().__init__(daemon=True)
        self._process, self._limits = process, limits
        self.gib = 0.0
        self.stopped: str | None = None

    def run(self) -> None:
        deadline = time.perf_counter() + self._limits.seconds
        while self._process.returncode is None:
            with suppress(OSError):  # It may have just ended.
                status = Path(f"/proc/{self._process.pid}/status").read_text()
                if mark := re.search(r"VmHWM:\s*(\d+) kB", status):
                    self.gib = max(self.gib, int(mark[1]) * 1024 / GIB)
            if self.gib > self._limits.gib:
                self.stopped = f"stopped at the limit of {self._limits.gib:g} GiB"
            elif time.perf_counter() > deadline:
                self.stopped = f"stopped at the limit of {self._limits.seconds:g} s"
            if self.stopped:
                self._process.kill()
                return
            time.sleep(0.05)
