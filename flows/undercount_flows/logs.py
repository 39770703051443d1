"""Where a run's progress goes under Prefect."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager

log = logging.getLogger("undercount")


class NoTraceback(logging.Filter):
    """Drops tracebacks: the errors behind ours come from libraries that quote record values."""

    def filter(self, record: logging.LogRecord) -> bool:
        record.exc_info = record.exc_text = record.stack_info = None
        return True


class _Printable(logging.Formatter):
    """File names and labels are users' text, and must not command a terminal."""

    def format(self, record: logging.LogRecord) -> str:
        return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", super().format(record))


@contextmanager
def progress_to(handler: logging.Handler) -> Iterator[None]:
    """Send the product's progress to `handler` as well, for the length of a block."""
    level = log.level
    handler.setLevel(logging.INFO)
    handler.addFilter(NoTraceback())
    log.addHandler(handler)
    log.setLevel(min(log.getEffectiveLevel(), logging.INFO))
    try:
        yield
    finally:
        log.setLevel(level)
        log.removeHandler(handler)


def service_log(source: str) -> logging.Handler:
    """Standard error, with the time and the source on each line: several runs may share it."""
    handler = logging.StreamHandler()
    line = "%(asctime)s %(source)s: %(message)s"
    handler.setFormatter(_Printable(line, "%Y-%m-%d %H:%M:%S", defaults={"source": source}))
    return handler
