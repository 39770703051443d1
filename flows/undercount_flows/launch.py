"""The two ways in: one run as a flow, and the service. Prefect is imported only inside them."""

import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock, Timeout

from undercount.errors import InputError, TransientError, UndercountError
from undercount_flows.cluster import dask_mapper
from undercount_flows.logs import log, progress_to, service_log
from undercount_flows.names import prefect_name
from undercount_flows.server import Server, external_api, prefect_server
from undercount_flows.target import Target

if TYPE_CHECKING:
    from undercount.stages import RunRequest, RunResult

DEFAULT_PORT = 4200
STOP_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]


def run_flow(request: "RunRequest") -> "RunResult":
    """Carry out `request` as a Prefect flow, with the results and errors of an in-process run.

    The server is the one at `PREFECT_API_URL`, or else one that lasts as long as the run.
    """
    target = Target.read(request.study, request.workspace, request.settings)
    outcomes: list[RunResult | UndercountError] = []
    with _unwinding_at_sigterm(), prefect_server() as server:
        from prefect import flow

        from undercount_flows.flow import carry_out, final_state

        @flow(name=prefect_name(target.name), retries=0)
        def run() -> object:
            outcomes.append(carry_out(request, target))
            return final_state(outcomes[0])

        try:
            run(return_state=True)
        except Exception as fault:
            lost = f"the Prefect server at {server.page} failed ({type(fault).__name__})"
            if not outcomes:
                raise TransientError(f"{lost}. Nothing was published: run again.") from None
            log.warning("The run has ended, but %s, so it may not say so", lost)
    if not outcomes:
        raise UndercountError("Prefect cancelled the run before it ended.")
    if isinstance(outcomes[0], UndercountError):
        raise outcomes[0]
    return outcomes[0]


def serve(studies: Sequence[Path], workspace: Path | None = None, port: int | None = None) -> None:
    """Run the studies on their schedules and on request, until a signal asks to stop."""
    targets = _read_targets(studies, workspace)
    if external_api() and port is not None:
        raise InputError(
            "--port is for a server of our own, but PREFECT_API_URL names one to join. "
            "Leave out one of them."
        )
    with progress_to(service_log("serve")):
        with _until_signal(), _lasting_server(targets[0].workspace, port) as server:
            from undercount_flows.runner import run_deployments

            run_deployments(targets, server)
        log.info("Stopped")


def _read_targets(studies: Sequence[Path], workspace: Path | None) -> list[Target]:
    targets: dict[str, Target] = {}
    for path in studies:
        target = Target.read(path, workspace)
        first = targets.setdefault(target.name, target)
        if not first.path.samefile(target.path):
            raise InputError(
                f"{first.path} and {target.path} are both named {target.name!r}. Give each its "
                "own `name` under [study]."
            )
        # Better now than at six on Monday morning.
        with dask_mapper(target.dask):
            pass
    if not targets:
        raise InputError("name at least one study file to serve.")
    return list(targets.values())


@contextmanager
def _lasting_server(workspace: Path, port: int | None) -> Iterator[Server]:
    home = workspace / "prefect"
    with ExitStack() as stack:
        if not external_api():
            try:
                workspace.mkdir(parents=True, exist_ok=True)
                home.mkdir(mode=0o700, exist_ok=True)
                stack.enter_context(FileLock(home / "serve.lock", timeout=0))
            except Timeout:
                raise InputError(
                    f"{workspace} is being served already. Stop that `undercount serve`, and "
                    "name all the studies in one."
                ) from None
            except OSError as error:
                raise InputError(
                    f"{home}: cannot keep Prefect's database here ({error.strerror}). Choose "
                    "another folder with --workspace."
                ) from None
        yield stack.enter_context(prefect_server(home, DEFAULT_PORT if port is None else port))


@contextmanager
def _unwinding_at_sigterm() -> Iterator[None]:
    """Let SIGTERM remove the temporary server's files, unless the caller handles it."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


@contextmanager
def _until_signal() -> Iterator[None]:
    """Leave the block quietly at a signal. The runner takes the signals over once it is up."""
    # A signal that we were started to ignore, as by nohup, stays ignored.
    before = {
        number: signal.signal(number, signal.default_int_handler)
        for number in STOP_SIGNALS
        if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN
    }
    try:
        with suppress(KeyboardInterrupt):
            yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
