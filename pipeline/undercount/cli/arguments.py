"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="The study file.")]
Workspace = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="The workspace. Default: workspace/ beside the study file."),
]
Version = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="The version. Default: the latest.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
