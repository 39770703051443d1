"""Writing to the terminal: results to standard output, progress to standard error."""

import json
import logging
import math
import re
import sys
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rich.console import Console

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def plain(value: object) -> str:
    """Users' text, less the characters that would command a terminal."""
    return _CONTROL.sub(" ", str(value))


def people(number: float | None, *, signed: bool = False) -> str:
    """A number of people, whole, or a dash."""
    return "-" if number is None else format(round(number), "+," if signed else ",")


def say(text: str = "", style: str | None = None, *, wrap: bool = True) -> None:
    """Print a line of results. Paths and commands are not wrapped, so that they can be copied."""
    console, text = _console(), plain(text)
    console.print(textwrap.fill(text, console.width) if wrap else text, style=style, soft_wrap=True)


def print_table(
    headers: Sequence[str], rows: Iterable[Sequence[object]], *, numeric: Sequence[str] = ()
) -> None:
    from rich import box
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for header in headers:
        right = header in numeric
        table.add_column(
            plain(header), justify="right" if right else "left", no_wrap=right, overflow="fold"
        )
    for row in rows:
        table.add_row(*("" if cell is None else plain(cell) for cell in row))
    _console(piped_width=200).print(table)


def print_json(content: Any) -> None:
    print(json.dumps(_finite(content), indent=2, default=str, allow_nan=False))


@contextmanager
def progress() -> Iterator[None]:
    """Show the log: beside a spinner on a terminal, and as plain lines elsewhere."""
    from rich.console import Console

    console = Console(stderr=True, markup=False, highlight=False, emoji=False)
    logger = logging.getLogger("undercount")
    with ExitStack() as stack:
        spinner = stack.enter_context(console.status("Starting")) if console.is_terminal else None

        class Progress(logging.Handler):
            def emit(self, record: logging.LogRecord) -> None:
                text = plain(record.getMessage())
                if not hasattr(record, "stage"):
                    style = "yellow" if record.levelno >= logging.WARNING else "dim"
                    console.print(text, style=style, soft_wrap=True)
                elif spinner:
                    spinner.update(text)

        handler, level, propagate = Progress(), logger.level, logger.propagate
        logger.addHandler(handler)
        logger.setLevel(logging.INFO)
        logger.propagate = False
        try:
            yield
        finally:
            logger.removeHandler(handler)
            logger.setLevel(level)
            logger.propagate = propagate


def _console(piped_width: int = 100) -> "Console":
    from rich.console import Console

    width = None if sys.stdout.isatty() else piped_width
    return Console(markup=False, highlight=False, emoji=False, width=width)


def _finite(content: Any) -> Any:
    if isinstance(content, dict):
        return {key: _finite(value) for key, value in content.items()}
    if isinstance(content, list | tuple):
        return [_finite(value) for value in content]
    if hasattr(content, "tolist"):
        return _finite(content.tolist())
    return None if isinstance(content, float) and not math.isfinite(content) else content
