"""The process of a local Prefect server. It prints its port, then "ready", and ends with its parent."""

import asyncio
import gc
import os
import socket
import sys
import threading
from pathlib import Path

LOOPBACK = "127.0.0.1"


def main(port: int, with_scheduler: bool) -> None:
    # The parent holds the other end of this pipe, so it closes however the parent ends, even by SIGKILL.
    threading.Thread(target=_exit_when_input_closes, daemon=True).start()
    listener = socket.create_server((LOOPBACK, port))
    # Asyncio sets this only on sockets that it made. Without it each request waits 40 ms for an ACK.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    port = listener.getsockname()[1]
    os.environ["PREFECT_API_URL"] = f"http://{LOOPBACK}:{port}/api"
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


def _exit_when_input_closes() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2] == "True")
