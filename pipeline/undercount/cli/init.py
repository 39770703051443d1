"""`init`: a first study file, drafted from extracts."""

import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

from undercount.cli.terminal import plain
from undercount.errors import InputError


def init(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Each list's extract, or its folder of deliveries."),
    ],
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="FILE", help="Where to save it; - only prints it."),
    ] = Path("study.toml"),
    force: Annotated[bool, typer.Option("--force", help="Replace an existing file.")] = False,
) -> None:
    """Draft a study file from extracts."""
    from undercount.ingest.drafting import draft_study

    saves = str(output) != "-"
    # An empty file is what the shell leaves for `undercount init ... > study.toml`.
    if saves and not force and output.is_file() and output.stat().st_size:
        raise InputError(f"{output} exists. Choose another --output, or replace it with --force.")
    draft = draft_study(files, output.parent)
    content = draft.text.encode(errors="replace")
    if saves:
        _save(output, content)
    sys.stdout.buffer.write(content)
    sys.stdout.flush()
    for warning in draft.warnings:
        print(plain(warning), file=sys.stderr)
    if saves:
        command = f"undercount check {shlex.quote(str(output))}"
        print(plain(f"Saved as {output}. Look over the guesses, then: {command}"), file=sys.stderr)


def _save(output: Path, content: bytes) -> None:
    try:
        output.parent.mkdir(parents=True, exist_ok=True)
        output.write_bytes(content)
    except OSError as error:
        raise InputError(
            f"{output}: cannot write it ({error.strerror}). Choose another --output."
        ) from None
