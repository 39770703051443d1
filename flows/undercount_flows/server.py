"""Getting a Prefect server: one of our own on loopback, or the one at `PREFECT_API_URL`."""

import os
import secrets
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from undercount.errors import InputError, TransientError, UndercountError
from undercount_flows.environment import environment, prefect_environment, prefect_settings
from undercount_flows.logs import log
from undercount_flows.server_process import HOST, STOP_SECONDS

# A fresh install compiles Prefect and makes its database: minutes, on a busy machine.
START_SECONDS = 900
JOIN_SECONDS = 30
LOG_FILE = "server.log"


@dataclass(frozen=True)
class Server:
    """A Prefect server. `process` and `log_file` are set if it is our own."""

    api: str
    process: subprocess.Popen[bytes] | None = None
    log_file: Path | None = None

    @property
    def page(self) -> str:
        """The address of its web page, without any password in the URL."""
        parts = urlsplit(self.api)
        public = parts._replace(netloc=parts.netloc.rpartition("@")[2], query="").geturl()
        return public.rstrip("/").removesuffix("/api")

    def check_running(self) -> None:
        """Raise if it is our own and has stopped."""
        if self.process and self.log_file and self.process.poll() is not None:
            lines = self.log_file.read_text(errors="replace").strip().splitlines()[-5:]
            raise UndercountError(
                f"the Prefect server stopped with status {self.process.returncode}."
                + "".join(f"\n  {line}" for line in lines)
            )


def external_api() -> str | None:
    """The server that the user asks to join, if any."""
    return os.environ.get("PREFECT_API_URL") or None


@contextmanager
def prefect_server(home: Path | None = None, port: int = 0) -> Iterator[Server]:
    """Point Prefect at a server that answers, for the length of a block.

    Args:
        home: Where a server of our own keeps its database. Without one the server is for a single
            run: it has no web page, takes a random password and leaves nothing behind.
        port: Its port; 0 for any free one.
    """
    api = external_api()
    with prefect_environment(None if api else home) as folder:
        source = _joined(api) if api else _embedded(folder, port, lasting=home is not None)
        with source as server, prefect_settings():
            _wait_until_ready(server)
            yield server


@contextmanager
def _joined(api: str) -> Iterator[Server]:
    try:
        parts = urlsplit(api)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable:
        raise InputError(
            "PREFECT_API_URL is not a URL such as http://127.0.0.1:4200/api. Mend it, or unset it."
        )
    yield Server(api)


@contextmanager
def _embedded(home: Path, port: int, *, lasting: bool) -> Iterator[Server]:
    log.info("Starting a Prefect server")
    password = os.environ.get("PREFECT_SERVER_API_AUTH_STRING") or None
    if not lasting:
        password = f"undercount:{secrets.token_urlsafe()}"
    shared = {
        "PREFECT_SERVER_API_AUTH_STRING": password,
        "PREFECT_API_AUTH_STRING": password,
        "PREFECT_API_KEY": None,
        # A proxy for the outside world cannot reach our loopback.
        "no_proxy": ",".join(filter(None, [os.getenv("no_proxy") or os.getenv("NO_PROXY"), HOST])),
    }
    with environment(shared), _server_process(home, port, lasting=lasting) as process:
        assert process.stdout
        answer = process.stdout.readline().decode().strip()
        if answer and not answer.isdecimal():
            raise InputError(
                f"cannot listen on {HOST}:{port} ({answer}). Choose another port with --port, or "
                "set PREFECT_API_URL to join a Prefect server that is running."
            )
        server = Server(f"http://{HOST}:{answer or port}/api", process, home / LOG_FILE)
        if not answer:
            process.wait()
            server.check_running()
        with environment({"PREFECT_API_URL": server.api}):
            yield server


@contextmanager
def _server_process(home: Path, port: int, *, lasting: bool) -> Iterator[subprocess.Popen[bytes]]:
    with (home / LOG_FILE).open("wb") as log_file:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "undercount_flows.server_process", str(port)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log_file,
            cwd=home,
            env=_server_environment(home, lasting=lasting),
            # Ctrl-C must not reach it: it has to outlast the runs that report to it.
            start_new_session=True,
        )
    try:
        yield process
    finally:
        try:
            process.communicate(timeout=STOP_SECONDS + 10)
        except subprocess.TimeoutExpired:
            pass
        finally:
            process.kill()
            process.wait()


def _server_environment(home: Path, *, lasting: bool) -> dict[str, str]:
    # Settings meant for another Prefect must not lead this one to migrate that one's database.
    foreign = ("PREFECT_API_DATABASE_", "PREFECT_SERVER_DATABASE_", "PREFECT_SERVER_API_BASE_PATH")
    values = {name: value for name, value in os.environ.items() if not name.startswith(foreign)}
    del values["PREFECT_LOGGING_CONFIG_PATH"]
    values |= {
        "PREFECT_SERVER_DATABASE_TIMEOUT": "120",
        "PREFECT_SERVER_DATABASE_CONNECTION_TIMEOUT": "120",
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": str(lasting),
        "PREFECT_SERVER_UI_API_URL": "/api",
        # By default the page's files are copied into the installation, which may be read-only.
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "page"),
    }
    return values if lasting else values | {"PREFECT__SERVER_EPHEMERAL": "1"}


def _wait_until_ready(server: Server) -> None:
    deadline = time.monotonic() + (START_SECONDS if server.process else JOIN_SECONDS)
    while fault := _fault(server):
        server.check_running()
        if time.monotonic() > deadline:
            raise TransientError(
                f"the Prefect server at {server.page} does not answer ({fault}). Start it, or "
                "unset PREFECT_API_URL to do without it."
            )
        time.sleep(0.5)


def _fault(server: Server) -> str | None:
    """Why the server cannot be used yet. Raises if waiting will not help."""
    import httpx
    from prefect.client.orchestration import get_client
    from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, temporary_settings

    with temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}):
        try:
            with get_client(sync_client=True) as client:
                client.read_flows(limit=1)
        except httpx.TransportError as error:
            return type(error).__name__
        except httpx.HTTPStatusError as error:
            return _refusal(server, error.response.status_code)
        except ValueError:  # it answered, but not as Prefect does
            return _refusal(server, 200)
    return None


def _refusal(server: Server, status: int) -> str:
    if status in (401, 403):
        raise InputError(
            f"the Prefect server at {server.page} refused the password. Set "
            "PREFECT_API_AUTH_STRING to its USER:PASSWORD."
        )
    if status not in (408, 429, 500, 502, 503, 504):
        raise InputError(
            f"{server.page} is not a Prefect API (status {status}). PREFECT_API_URL should "
            "end in /api."
        )
    return f"status {status}"
