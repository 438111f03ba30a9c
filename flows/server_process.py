"""The process of a local Prefect server. It prints its port, then "ready", and ends with its parent."""

import asyncio
import gc
import os
import signal
import socket
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import psutil

from adequa.flows.secret import secret_file

LOOPBACK = "127.0.0.1"
_LOOK_EVERY_SECONDS = 0.25


def main(port: int, with_scheduler: bool, parent: int) -> None:
    listener = socket.create_server((LOOPBACK, port))
    # Asyncio sets this only on sockets that it made. Without it each request waits 40 ms for an ACK.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    port = listener.getsockname()[1]
    os.environ["PREFECT_API_URL"] = f"http://{LOOPBACK}:{port}/api"
    # Prefect's default lets any page that the user has open in a browser call the server.
    own_pages = f"http://{LOOPBACK}:{port},http://localhost:{port}"
    os.environ.setdefault("PREFECT_SERVER_CORS_ALLOWED_ORIGINS", own_pages)
    threading.Thread(target=_exit_with, args=(parent, port), daemon=True).start()
    print(port, flush=True)
    asyncio.run(_serve(listener, with_scheduler))


async def _serve(listener: socket.socket, with_scheduler: bool) -> None:
    gc.disable()  # collecting during the imports takes a quarter of their time, and frees nothing
    import uvicorn
    from prefect.server.api.server import create_app

    await _set_up_database(Path(os.environ["PREFECT_HOME"]))
    app = create_app(ephemeral=not with_scheduler, final=True)
    server = uvicorn.Server(uvicorn.Config(app, log_level="error", lifespan="on"))
    serving = asyncio.create_task(server.serve([listener]))
    while not (server.started or serving.done()):
        await asyncio.sleep(0.01)
    gc.freeze()
    gc.enable()
    if server.started:
        # A service manager sends this to the parent too, which needs the server while it stops.
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        print("ready", flush=True)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # nobody reads the pipe from here on
    await serving


async def _set_up_database(home: Path) -> None:
    """One process at a time. A new database that a kill left half made is made again."""
    from filelock import FileLock
    from prefect.server.database import provide_database_interface

    half_made = home / "prefect.db.unfinished"
    with FileLock(home / "prefect.db.lock"):
        if half_made.exists():
            for ending in ("", "-wal", "-shm"):
                (home / f"prefect.db{ending}").unlink(missing_ok=True)
        elif not (home / "prefect.db").exists():
            half_made.touch()
        await provide_database_interface().create_db()
        half_made.unlink(missing_ok=True)


def _exit_with(parent: int, port: int) -> None:
    """End when the parent does, even if it is killed.

    Waiting for a pipe from the parent to close would be simpler. But on Windows, importing numpy hangs
    while another thread waits to read standard input (github.com/numpy/numpy/issues/24290).
    """
    with suppress(psutil.NoSuchProcess):
        watched = psutil.Process(parent)
        while watched.is_running() and watched.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_LOOK_EVERY_SECONDS)
    with suppress(OSError):
        secret_file(port).unlink()
    os._exit(0)


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2] == "True", int(sys.argv[3]))
