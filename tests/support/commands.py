"""Runs the real command in a real process, forked from one that has already paid for the imports."""

import base64
import json
import multiprocessing
import os
import secrets
import socket
import sys
import tempfile
import time
import urllib.request
from contextlib import contextmanager
from pathlib import Path
from urllib.error import HTTPError

import psutil

PATIENCE = 300
SECRET = f"tests:{secrets.token_hex()}"
"""The password of the shared servers of this process."""
_PRELOADED = [
    "adequa.flows.year_end",
    "adequa.tasks.inputs.validate.checks",
    "adequa.tasks.storage.warehouse.standby",
    "great_expectations",
    "prefect.flow_engine",
    "prefect.task_engine",
    "support.faults",
]


class Command:
    """`faults` are functions that the process calls before the command."""

    def __init__(self, *arguments, server=None, faults=()):
        self._folder = tempfile.TemporaryDirectory()
        for stream in "12":
            Path(self._folder.name, stream).touch()
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(_PRELOADED)
        work = (list(map(str, arguments)), server, SECRET, faults, self._folder.name)
        self.process = context.Process(target=_run_command, args=work, daemon=True)
        self.process.start()

    def wait(self):
        self.process.join(PATIENCE)
        if self.process.is_alive():
            self.process.kill()
            raise TimeoutError(self.stderr)
        return self

    def expect(self, status):
        assert self.wait().process.exitcode == status, self.stdout + self.stderr
        assert "Traceback" not in self.stderr
        return self

    @property
    def stdout(self):
        return Path(self._folder.name, "1").read_text(encoding="utf-8")

    @property
    def stderr(self):
        return Path(self._folder.name, "2").read_text(encoding="utf-8")

    @property
    def json(self):
        return json.loads(self.stdout)


def _run_command(arguments, server, secret, faults, folder):
    from prefect.context import refresh_global_settings_context

    from adequa.cli.app import main

    for stream in (1, 2):
        os.dup2(os.open(Path(folder, str(stream)), os.O_WRONLY | os.O_CREAT), stream)
    if server:
        os.environ.update(PREFECT_API_URL=server, PREFECT_API_AUTH_STRING=secret)
        refresh_global_settings_context()
    for fault in faults:
        fault()
    sys.argv = ["adequa", *arguments]
    main()


@contextmanager
def shared_server():
    """A real Prefect server on loopback. Gives its URL."""
    from adequa.flows.server import prefect_server

    before = dict(os.environ)
    os.environ.pop("PREFECT_API_URL", None)
    os.environ["PREFECT_SERVER_API_AUTH_STRING"] = SECRET
    try:
        with prefect_server() as server:
            server.wait()
            os.environ.clear()
            os.environ.update(
                before, PREFECT_API_AUTH_STRING=SECRET
            )  # for commands that a test starts itself
            yield server.url
    finally:
        os.environ.clear()
        os.environ.update(before)


@contextmanager
def unused_port():
    """A port on loopback that is held but never listens, so that connections to it are refused."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


def ask_prefect(server, path, body=None, secret=SECRET):
    data = None if body is None else json.dumps(body).encode()
    headers = {"Content-Type": "application/json"}
    if secret:
        headers["Authorization"] = f"Basic {base64.b64encode(secret.encode()).decode()}"
    request = urllib.request.Request(f"{server}/{path}", data, headers)
    opener, deadline = (
        urllib.request.build_opener(urllib.request.ProxyHandler({})),
        time.monotonic() + PATIENCE,
    )
    while True:
        try:
            with opener.open(request, timeout=PATIENCE) as reply:
                return json.loads(reply.read() or "null")
        except HTTPError as error:
            # The server answers 503 while its database is locked. Prefect's own client asks again too.
            if error.code != 503 or time.monotonic() > deadline:
                raise
            error.close()
            time.sleep(0.2)


def eventually(find):
    """The first true value that the function gives."""
    deadline = time.monotonic() + PATIENCE
    while not (found := find()):
        assert time.monotonic() < deadline, "It never happened."
        time.sleep(0.1)
    return found


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
