"""The Prefect server of a command: the one in PREFECT_API_URL, or else its own on loopback."""

import os
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from http import HTTPStatus
from importlib import metadata
from pathlib import Path
from typing import IO, Any
from urllib.parse import urlsplit
from uuid import UUID

from adequa.engine.errors import InputError, RunError
from adequa.flows import secret
from adequa.flows.progress import tell
from adequa.flows.proxies import direct_route

LOOPBACK = "127.0.0.1"
_START_SECONDS = 600
_RECORDING_SECONDS = 15
# On Windows, Ctrl-C does not break a wait for a lock or a thread. So long waits are made of short ones.
WAKE_SECONDS = 0.2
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

    @property
    def sign_in(self) -> str:
        """Tells the user what to give the UI when it asks for a password."""
        return ""

    def is_ready(self) -> bool:
        return True

    def wait(self) -> None:
        from prefect import get_client
        from prefect.exceptions import PrefectHTTPStatusError

        try:
            client = get_client(sync_client=True)
        except (ImportError, ValueError) as error:
            raise InputError(
                f"The Prefect server in PREFECT_API_URL cannot be reached with these settings: {error} "
                "If it needs no proxy, add its host to NO_PROXY."
            ) from None
        with client:
            if fault := client.api_healthcheck():
                raise InputError(
                    f"The Prefect server in PREFECT_API_URL does not answer ({fault}). "
                    "Start it, or unset PREFECT_API_URL to use a local one."
                )
            try:
                client.hello()
            except PrefectHTTPStatusError as error:
                if error.response.status_code == HTTPStatus.UNAUTHORIZED:
                    raise InputError(
                        "The Prefect server in PREFECT_API_URL refuses the request. "
                        f"Set {secret.CLIENT_VARIABLE} to its user:password."
                    ) from None

    def finish_recording(self, flow_run: UUID | None, last_task: str) -> None:
        send_last_records()


class OwnServer(Server):
    """A child process, which starts while this one does other work."""

    def __init__(self, process: "subprocess.Popen[str]", log: IO[str]) -> None:
        assert process.stdout is not None
        self._process, self._log, self._lines = process, log, process.stdout
        self._ready = self._stopping = False
        self.secret_file: Path | None = None
        port = self._lines.readline().strip()
        if not port.isdigit():
            raise self._failure()
        self.port = int(port)
        super().__init__(f"http://{LOOPBACK}:{port}/api")
        self._listening = threading.Thread(target=self._listen, daemon=True)
        self._listening.start()

    @property
    def sign_in(self) -> str:
        if self.secret_file:
            return f"Its password is the whole line in {self.secret_file}"
        if os.environ.get(secret.SERVER_VARIABLE):
            return f"Its password is the value of {secret.SERVER_VARIABLE}."
        return (
            f"Its password could not be kept private in {os.environ['PREFECT_HOME']}. "
            f"To open it, start again with {secret.SERVER_VARIABLE} set to a user:password."
        )

    def is_ready(self) -> bool:
        return not self._listening.is_alive()

    def wait(self) -> None:
        deadline = time.monotonic() + _START_SECONDS
        while self._listening.is_alive() and time.monotonic() < deadline:
            self._listening.join(WAKE_SECONDS)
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

    def let_go(self) -> None:
        """Called last before the server's process is killed."""
        self._stopping = True
        if self.secret_file:
            self.secret_file.unlink(missing_ok=True)

    def _listen(self) -> None:
        self._ready = any(line.strip() == "ready" for line in self._lines)
        if self._ready:
            threading.Thread(target=self._exit_if_it_dies, daemon=True).start()

    def _exit_if_it_dies(self) -> None:
        """Prefect would try a dead server for a minute at every step, and a run survives a kill."""
        status = self._process.wait()
        if not self._stopping:
            try:
                self.let_go()
                tell(
                    f"Error: The local Prefect server ended with status {status}. "
                    "What was done is kept, and `adequa rerun` finishes a run."
                )
            finally:
                os._exit(1)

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
        with _variables(direct_route(url)):
            yield Server(url)
        return
    _require_free(port)
    if not os.environ.get("PREFECT_HOME"):
        os.environ["PREFECT_HOME"] = str(_own_home())
    chosen = os.environ.get(secret.SERVER_VARIABLE)
    password = chosen or secret.new_secret()
    with (
        _variables(direct_route(f"http://{LOOPBACK}") | {secret.CLIENT_VARIABLE: password}),
        _started(port, with_scheduler, password) as server,
        _variables({"PREFECT_API_URL": server.url}),
    ):
        if not chosen and secret.keep_secret(password, path := secret.secret_file(server.port)):
            server.secret_file = path
        try:
            yield server
        finally:
            try:
                send_last_records()
            finally:
                server.let_go()


def send_last_records() -> None:
    """Send the states and logs that this process still holds, while their server is there to take them.

    Left to itself, Prefect sends them as the process ends, and tries a stopped server for over a minute.
    """
    for module, name in (("logging.handlers", "APILogWorker"), ("events.worker", "EventsWorker")):
        if sender := getattr(sys.modules.get(f"prefect.{module}"), name, None):
            sender.drain_all(timeout=_RECORDING_SECONDS)


@contextmanager
def _started(port: int, with_scheduler: bool, password: str) -> Iterator[OwnServer]:
    """The password goes by the environment, since every account can read a command line."""
    arguments = map(str, (port, with_scheduler, os.getpid()))
    fixed = {secret.SERVER_VARIABLE: password, "PYTHONIOENCODING": "utf-8"}
    with (
        tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace") as log,
        subprocess.Popen(
            [sys.executable, "-P", "-m", "adequa.flows.server_process", *arguments],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=log,
            encoding="utf-8",
            errors="replace",
            env=_SETTINGS | ({} if with_scheduler else _EMBEDDED) | dict(os.environ) | fixed,
            **_deaf_to_ctrl_c(),
        ) as process,
    ):
        try:
            yield OwnServer(process, log)
        finally:
            process.kill()


def _deaf_to_ctrl_c() -> dict[str, Any]:
    """The options that let a child outlive a Ctrl-C at the terminal, for long enough to record it."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


@contextmanager
def _variables(values: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ[name] for name in values if name in os.environ}
    os.environ.update(values)
    try:
        yield
    finally:
        for name in values:
            os.environ.pop(name, None)
        os.environ.update(before)


def _own_home() -> Path:
    """Apart from the user's own Prefect, whose database may be of another version."""
    cache = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
    home = Path(cache, "adequa", f"prefect-{metadata.version('prefect')}")
    with suppress(OSError):  # the server will say so
        home.mkdir(parents=True, exist_ok=True)
        home.chmod(0o700)  # its database holds each run's verdict
    return home


def _require_free(port: int) -> None:
    try:
        socket.create_server((LOOPBACK, port)).close()
    except OSError as error:
        raise InputError(f"Port {port} cannot be used: {error.strerror}. Give another with --port.") from None
