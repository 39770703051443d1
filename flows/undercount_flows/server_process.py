"""The embedded Prefect server's own process: `python -m undercount_flows.server_process PORT`.

It prints the port that it got, serves on loopback, and stops when its standard input closes. That
also happens when its parent is killed, so it is never left behind.
"""

import os
import socket
import sys
import threading
import time
from collections.abc import Awaitable, Callable
from typing import Any

HOST = "127.0.0.1"
STOP_SECONDS = 20

_Application = Callable[[Any, Any, Any], Awaitable[None]]


def main(port: int) -> None:
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        print(os.strerror(error.errno or 0), flush=True)
        return
    print(listener.getsockname()[1], flush=True)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    servers: list[Any] = []
    threading.Thread(target=_stop_with_parent, args=(servers,), daemon=True).start()

    import uvicorn
    from prefect.server.api.server import create_app

    config = uvicorn.Config(
        _local_only(create_app()),
        interface="asgi3",
        log_level="warning",
        timeout_keep_alive=60,
        timeout_graceful_shutdown=5,
    )
    servers.append(uvicorn.Server(config))
    servers[0].run(sockets=[listener])
    sys.stderr.flush()
    os._exit(0)  # the database is closed, and unloading Prefect would take seconds more


def _stop_with_parent(servers: list[Any]) -> None:
    while os.read(sys.stdin.fileno(), 1):
        pass
    if servers:
        servers[0].should_exit = True
        time.sleep(STOP_SECONDS)
    os._exit(0)


def _local_only(application: _Application) -> _Application:
    """Refuse web pages open in a local browser, which loopback alone does not keep out."""
    from starlette.datastructures import Headers
    from starlette.responses import PlainTextResponse

    async def guarded(scope: Any, receive: Any, send: Any) -> None:
        if scope["type"] != "lifespan":
            headers = Headers(scope=scope)
            host = headers.get("host", "")
            local = host.rsplit(":", 1)[0] in (HOST, "localhost", "[::1]")
            if not local or headers.get("origin", f"http://{host}") != f"http://{host}":
                refusal = PlainTextResponse("This server answers on localhost only.", 403)
                return await refusal(scope, receive, send)
        return await application(scope, receive, send)

    return guarded


if __name__ == "__main__":
    main(int(sys.argv[1]))
