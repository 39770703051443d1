"""`undercount serve`."""

from pathlib import Path
from typing import Annotated

import typer

from undercount.cli.arguments import Workspace


def serve(
    studies: Annotated[list[Path], typer.Argument(metavar="STUDY...", help="The study files.")],
    workspace: Workspace = None,
    port: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=0, max=65535, help="The server's port. Default: 4200; 0 picks one."
        ),
    ] = None,
) -> None:
    """Run studies on their schedules, and on request from Prefect.

    Starts a Prefect server on 127.0.0.1, or joins the one at PREFECT_API_URL. Each study gets the
    deployments NAME/run and NAME/rerun. Stop it with Ctrl-C or SIGTERM.
    """
    import undercount_flows

    undercount_flows.serve(studies, workspace, port)
