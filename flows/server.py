"""The Prefect server of a command: the one in PREFECT_API_URL, or else its own on loopback."""

import os
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import metadata
from pathlib import Path
from typing import IO
from urllib.parse import urlsplit
from uuid import UUID

from adequa.engine.errors import InputError, RunError

LOOPBACK = "127.0.0.1"
_START_SECONDS = 600
_RECORDING_SECONDS = 15
_SETTINGS = {
    "PREFECT_API_BLOCKS_REGISTER_ON_START": "false",
    "PREFECT_API_DATABASE_MIGRATE_ON_START": "false",
    # With the defaults, a short-lived server stops before it has recorded most task runs.
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "500",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_READ_BATCH_SIZE": "100",
    # Prefect rounds this down to whole seconds, and at 0 it keeps a processor busy.
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
}
_EMBEDDED = {
    "PREFECT_SERVER_UI_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": "false",
}


class Server:
    """A server that somebody else runs."""

    def __init__(self, url: str) -> None:
        self.url = url

    @property
    def address(self) -> str:
        """Where the UI is, without any password."""
        parts = urlsplit(self.url)
        return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}"

    def is_ready(self) -> bool:
        return True

    def wait(self) -> None:
        from prefect import get_client

        with get_client(sync_client=True) as client:
            if fault := client.api_healthcheck():
                raise InputError(
                    f"The Prefect server in PREFECT_API_URL does not answer ({fault}). "
                    "Start it, or unset PREFECT_API_URL to use a local one."
                )

    def finish_recording(self, flow_run: UUID | None, last_task: str) -> None:
        """Send the last states and logs of this process's tasks."""
        from prefect.events.worker import EventsWorker
        from prefect.logging.handlers import APILogWorker

        APILogWorker.drain_all(timeout=_RECORDING_SECONDS)
        EventsWorker.drain_all(timeout=_RECORDING_SECONDS)


class OwnServer(Server):
    """A child process, which starts while this one does other work."""

    def __init__(self, process: "subprocess.Popen[str]", log: IO[str]) -> None:
        assert process.stdout is not None
        self._process, self._log, self._lines = process, log, process.stdout
        self._ready = False
        port = self._lines.readline().strip()
        if not port.isdigit():
            raise self._failure()
        super().__init__(f"http://{LOOPBACK}:{port}/api")
        self._listening = threading.Thread(target=self._listen, daemon=True)
        self._listening.start()

    def is_ready(self) -> bool:
        return not self._listening.is_alive()

    def wait(self) -> None:
        self._listening.join(_START_SECONDS)
        if not self._ready:
            raise self._failure()

    def finish_recording(self, flow_run: UUID | None, last_task: str) -> None:
        """The server writes task runs in the background, in order, and must not be stopped before it has."""
        from prefect import get_client
        from prefect.client.schemas.filters import FlowRunFilter, TaskRunFilter

        super().finish_recording(flow_run, last_task)
        of_flow = FlowRunFilter.model_validate({"id": {"any_": [flow_run]}})
        ended = {"name": {"any_": [last_task]}, "state": {"type": {"any_": ["COMPLETED", "FAILED"]}}}
        last = TaskRunFilter.model_validate(ended)
        deadline = time.monotonic() + _RECORDING_SECONDS
        with get_client(sync_client=True) as client:
            while time.monotonic() < deadline:
                if client.read_task_runs(flow_run_filter=of_flow, task_run_filter=last):
                    return
                time.sleep(0.1)

    def _listen(self) -> None:
        self._ready = any(line.strip() == "ready" for line in self._lines)

    def _failure(self) -> RunError:
        self._log.seek(0)
        last_lines = " ".join(self._log.read().strip().splitlines()[-3:])
        return RunError(
            f"The local Prefect server did not start. {last_lines} Its files are in "
            f"{os.environ['PREFECT_HOME']}, and hold no results. Set PREFECT_HOME to use another folder."
        )


@contextmanager
def prefect_server(port: int = 0, with_scheduler: bool = False) -> Iterator[Server]:
    """Use before Prefect is imported. It does not wait for the server: call `wait` when it is needed."""
    if url := os.environ.get("PREFECT_API_URL"):
        if port:
            raise InputError("--port is for a local server, but PREFECT_API_URL names another. Drop one.")
        yield Server(url)
        return
    _require_free(port)
    os.environ.setdefault("PREFECT_HOME", str(_own_home()))
    for name in ("NO_PROXY", "no_proxy"):
        os.environ[name] = ",".join(
            filter(None, [os.environ.get(name) or os.environ.get(name.swapcase()), LOOPBACK])
        )
    command = [sys.executable, "-P", "-m", "adequa.flows.server_process", str(port), str(with_scheduler)]
    with (
        tempfile.TemporaryFile("w+", errors="replace") as log,
        subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            text=True,
            env=_SETTINGS | ({} if with_scheduler else _EMBEDDED) | dict(os.environ),
            start_new_session=True,  # so that it outlives a Ctrl-C for long enough to record it
        ) as process,
    ):
        try:
            server = OwnServer(process, log)
            os.environ["PREFECT_API_URL"] = server.url
            yield server
        finally:
            os.environ.pop("PREFECT_API_URL", None)
            process.kill()


def _own_home() -> Path:
    """Apart from the user's own Prefect, whose database may be of another version."""
    cache = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
    home = Path(cache, "adequa", f"prefect-{metadata.version('prefect')}")
    with suppress(OSError):  # the server will say so
        home.mkdir(parents=True, exist_ok=True)
    return home


def _require_free(port: int) -> None:
    try:
        socket.create_server((LOOPBACK, port)).close()
    except OSError as error:
        raise InputError(f"Port {port} cannot be used: {error.strerror}. Give another with --port.") from None
