"""Commands that start a Prefect server of their own: the Python API's run, and a schedule."""

import os
import re
import signal
import stat
import subprocess
import sys
from contextlib import closing, contextmanager, suppress
from datetime import UTC, date, datetime, timedelta
from functools import partial
from http.client import HTTPConnection
from pathlib import Path
from urllib.error import HTTPError
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

import pandas as pd
import psutil
import pytest

import adequa
from adequa.tasks.storage.folder.run_folder import find_run
from support.commands import PATIENCE, Command, ask_prefect, eventually, has_ended, shared_server, unused_port
from support.outside import ROOT
from support.tiny_company import plain_rows, write_company

# Every Python process of the run records where it would connect, and is stopped from leaving the machine.
WATCH_SOCKETS = """
import os, sys

def audit(event, arguments):
    on_socket = event in ("socket.connect", "socket.sendto", "socket.bind")
    if on_socket or event in ("socket.getaddrinfo", "socket.gethostbyname"):
        place = arguments[1 if on_socket else 0]
        host = place[0] if isinstance(place, tuple) else place
        host = host.decode() if isinstance(host, bytes) else host
        with open(os.path.join(os.path.dirname(__file__), "sockets"), "a") as log:
            print(os.getpid(), host, file=log)
        if host not in ("127.0.0.1", "::1"):
            raise OSError("stopped by the test")

sys.addaudithook(audit)
"""

HELD = """
import sys
from adequa.cli.app import main
from support import faults

faults.hold_in("write part", sys.argv.pop(1))
main()
"""


@pytest.fixture(autouse=True)
def no_server_is_set(monkeypatch):
    for name in list(os.environ):
        if name.startswith(("PREFECT_", "GX_")) or name == "DO_NOT_TRACK":
            monkeypatch.delenv(name)


@contextmanager
def started(log, *arguments, program=("-m", "adequa")):
    """In a process group of its own, as a terminal would start it."""
    command = [sys.executable, "-P", *program, *map(str, arguments)]
    with (
        log.open("w") as output,
        subprocess.Popen(command, stdout=output, stderr=output, start_new_session=True) as process,
    ):
        try:
            yield process
        finally:
            process.kill()


def commands_under(process):
    for child in psutil.Process(process.pid).children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            yield " ".join(child.cmdline()[1:])


def server_of(process):
    """The process of a command's server, the address of its API and the file of its secret."""
    server = min(psutil.Process(process.pid).children(), key=psutil.Process.create_time)
    (port,) = {held.laddr.port for held in server.net_connections() if held.status == psutil.CONN_LISTEN}
    return (
        server,
        f"http://127.0.0.1:{port}/api",
        Path(server.environ()["PREFECT_HOME"], "secrets", str(port)),
    )


def assert_private(api, secret_file):
    secret = secret_file.read_text()
    assert re.fullmatch(r"adequa:[\w-]{43}", secret)
    assert [stat.S_IMODE(path.stat().st_mode) for path in (secret_file, secret_file.parent)] == [0o600, 0o700]
    assert ask_prefect(api, "flow_runs/count", {}, secret) >= 0
    for wrong in (None, "adequa:wrong"):
        for path, body in (("flow_runs/count", {}), ("flows/", {"name": "another"})):
            with pytest.raises(HTTPError, match="401"):
                ask_prefect(api, path, body, wrong)

    def allows(origin):
        asking = {"Origin": origin, "Access-Control-Request-Method": "POST"}
        with closing(HTTPConnection(urlsplit(api).netloc)) as connection:
            connection.request("OPTIONS", "/api/flows/", headers=asking)
            return connection.getresponse().getheader("Access-Control-Allow-Origin")

    own = api.removesuffix("/api")
    assert (allows(own), allows("http://127.0.0.1:1")) == (own, None)


def test_a_run_keeps_its_server_private_needs_no_proxy_and_ends_cleanly_on_ctrl_c(tmp_path, monkeypatch):
    log, signs, out = tmp_path / "log", tmp_path / "signs", tmp_path / "out"
    signs.mkdir()
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "tests"), prepend=os.pathsep)
    monkeypatch.setenv("PREFECT_API_AUTH_STRING", "for:another server")
    monkeypatch.setenv("PREFECT_LOGGING_TO_API_BATCH_INTERVAL", "600")  # so logs are still held at the end
    arguments = (signs, "run", write_company(tmp_path), "--out", out, "--threads", 1)
    with unused_port() as port:
        for name in ("NO_PROXY", "no_proxy", "all_proxy", "http_proxy"):
            monkeypatch.delenv(name, raising=False)
        monkeypatch.setenv("ALL_PROXY", f"socks5://127.0.0.1:{port}")
        monkeypatch.setenv("HTTP_PROXY", f"http://127.0.0.1:{port}")
        with started(log, *arguments, program=("-c", HELD)) as process:
            eventually(lambda: any(signs.iterdir()) or process.poll() is not None)
            assert process.poll() is None, log.read_text()
            server, api, secret_file = server_of(process)
            assert_private(api, secret_file)
            assert secret_file.read_text() not in " ".join(server.cmdline()) + log.read_text()
            os.killpg(process.pid, signal.SIGINT)
            eventually(lambda: "Stopping" in log.read_text())
            (signs / "go").touch()
            assert process.wait(PATIENCE) == 1
    assert log.read_text().splitlines()[-1].startswith("Error: Interrupted"), log.read_text()
    assert "Error logging to API" not in log.read_text()
    assert has_ended(server) and not secret_file.exists()
    assert len(list(find_run(out).parts.iterdir())) == 1


def test_python_runs_a_study_and_gets_frames_without_a_call_outside_the_machine(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(WATCH_SOCKETS)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    children = set(psutil.Process().children(recursive=True))
    name = 'Tiny "Life" \\ é\n2'
    changes = {
        "name": name,
        "valuation_date": date(2026, 3, 31),
        "scenarios.new_york": {"names": ["ny1", "ny3"]},
    }
    run = adequa.run(write_company(tmp_path), changes, out=tmp_path / "out", batch_size=30)

    assert (run, run.status) == (adequa.open_run(out=tmp_path / "out"), "complete")
    assert run.table("runs")[["name", "valuation_date"]].values.tolist() == [
        [name, pd.Timestamp("2026-03-31")]
    ]
    assert run.table("verdict")["scenarios_tested"].tolist() == [2, 2]
    assert len(list(find_run(run.out).parts.iterdir())) == 3 + 2
    opening = adequa.query("SELECT DISTINCT reserve FROM projection WHERE year = ?", [0], out=run.out)
    assert opening["reserve"].tolist() == pytest.approx([600_000 + 400_000])
    processes, hosts = zip(*map(str.split, (tmp_path / "sockets").read_text().splitlines()), strict=True)
    assert len(set(processes)) == 2  # the run and its server
    assert set(hosts) <= {"127.0.0.1", "::1"}
    assert set(psutil.Process().children(recursive=True)) <= children
    with pytest.raises(adequa.InputError, match=r"^Run .* has no scenario 'ny2'"):
        adequa.rerun(scenarios=["ny2"], out=run.out)


def test_the_server_ends_when_its_run_is_killed(tmp_path):
    with started(tmp_path / "log", "run", write_company(tmp_path), "--out", tmp_path / "out") as process:
        eventually(lambda: "Tiny Life" in (tmp_path / "log").read_text())
        server, _, secret_file = server_of(process)
        assert secret_file.exists()
        # On Windows, a thread that waited on a pipe there would hang the import of numpy.
        assert Path(f"/proc/{server.pid}/fd/0").resolve() == Path(os.devnull) or sys.platform != "linux"
        process.kill()
        eventually(lambda: has_ended(server))
    assert not secret_file.exists()
    assert find_run(tmp_path / "out").status() == "incomplete"


def test_a_command_ends_when_its_server_is_killed(tmp_path):
    log = tmp_path / "log"
    with started(log, "schedule", write_company(tmp_path), "--out", tmp_path / "out") as process:
        eventually(lambda: "Serving" in log.read_text() or process.poll() is not None)
        server, _, secret_file = server_of(process)
        server.kill()
        assert process.wait(PATIENCE) == 1
    assert "Error: The local Prefect server ended with status -9" in log.read_text()
    assert not secret_file.exists()


def test_a_schedule_fires_awaits_its_extract_serves_a_rerun_and_stops_its_server(tmp_path, monkeypatch):
    home, log, out, zone = tmp_path / "prefect", tmp_path / "log", tmp_path / "out", "Asia/Kathmandu"
    home.mkdir()
    for name in ("prefect.db", "prefect.db.unfinished"):  # as a kill in the first start would leave them
        (home / name).write_text("half made")
    monkeypatch.setenv("PREFECT_HOME", str(home))
    monkeypatch.setenv("PREFECT_RUNNER_POLL_FREQUENCY", "2")
    study = write_company(tmp_path)
    hour = datetime.now(ZoneInfo(zone)).hour  # over five hours from UTC, so it fires only if the zone is used
    options = ["--cron", f"* {hour},{(hour + 1) % 24} * * *", "--timezone", zone, "--period", "quarter"]
    options += [
        "--wait-minutes",
        5,
        "--set",
        "policies.file=policies_{valuation_date}.csv",
        "--batch-size",
        20,
    ]
    with started(log, "schedule", study, "--out", out, *options) as process:
        address = eventually(lambda: re.search(r"http://127\.0\.0\.1:\d+", log.read_text()))[0]
        secret_file = Path(eventually(lambda: re.search(r"whole line in (.*)\n", log.read_text()))[1])
        assert_private(f"{address}/api", secret_file)
        ask = partial(ask_prefect, f"{address}/api", secret=secret_file.read_text())
        (fired,) = eventually(lambda: flow_runs(ask, "RUNNING"))
        ask(f"deployments/{fired['deployment_id']}/pause_deployment", {})
        eventually(lambda: "Waiting up to 5 minutes" in log.read_text())
        due = pd.Timestamp(fired["expected_start_time"]).tz_convert(zone).tz_localize(None)
        quarter_end = (due.to_period("Q") - 1).end_time.date()
        (tmp_path / "policies.csv").rename(tmp_path / f"policies_{quarter_end}.csv")
        assert final_state(ask, fired) == "COMPLETED", log.read_text()
        assert plain_rows(out / "warehouse.duckdb", "SELECT valuation_date, status FROM runs") == [
            (quarter_end, "complete")
        ]
        assert len(list(find_run(out).parts.iterdir())) == 4 + 2

        (rerun,) = ask("deployments/filter", {"flows": {"name": {"any_": ["Rerun"]}}})
        asked = ask(f"deployments/{rerun['id']}/create_flow_run", {"parameters": {"scenarios": ["ny2"]}})
        assert final_state(ask, asked) == "COMPLETED", log.read_text()
        again = "SELECT scenario FROM scenario_status WHERE attempts = 2"
        assert plain_rows(out / "warehouse.duckdb", again) == [("ny2",)]

        children = psutil.Process(process.pid).children(recursive=True)
        server, _, _ = server_of(process)
        for each in (server, process):  # the server too, as a service manager would
            each.send_signal(signal.SIGTERM)
        assert process.wait(PATIENCE) == 0
        eventually(lambda: all(map(has_ended, children)))
    assert "Traceback" not in log.read_text()


def flow_runs(ask, state):
    return ask("flow_runs/filter", {"flow_runs": {"state": {"type": {"any_": [state]}}}})


def final_state(ask, flow_run):
    def ended():
        state = ask(f"flow_runs/{flow_run['id']}")["state_type"]
        return state not in ("SCHEDULED", "PENDING", "RUNNING") and state

    return eventually(ended)


def test_a_restarted_schedule_makes_up_no_missed_run_and_starts_none_with_old_settings(tmp_path):
    study, out, log = write_company(tmp_path), tmp_path / "out", tmp_path / "log"
    with shared_server() as server:
        ask = partial(ask_prefect, server)

        def plan(days):
            due = (datetime.now(UTC) + timedelta(days)).isoformat()
            state = {"type": "SCHEDULED", "state_details": {"scheduled_time": due}}
            return ask(f"deployments/{deployment['id']}/create_flow_run", {"state": state})

        killed = Command("schedule", study, "--out", out, "--set", "name=Old", server=server)
        eventually(lambda: "Serving" in killed.stderr or killed.process.exitcode is not None)
        killed.process.kill()
        killed.expect(-signal.SIGKILL)
        (deployment,) = (
            found
            for found in ask("deployments/filter", {"deployments": {"name": {"like_": tmp_path.name}}})
            if found["parameters"].get("study") == str(study)
        )
        missed, coming = plan(-1), plan(1)
        os.environ.update(PREFECT_API_URL=server, PREFECT_RUNNER_POLL_FREQUENCY="1")  # until the server ends
        with started(log, "schedule", study, "--out", out, "--set", "name=New") as process:
            eventually(lambda: "Serving" in log.read_text() or process.poll() is not None)
            assert [final_state(ask, run) for run in (missed, coming)] == ["CANCELLED"] * 2
            first, second = (line for line in log.read_text().splitlines() if "is cancelled" in line)
            assert missed["expected_start_time"][:10] in first and "not being served" in first
            assert "settings that have since changed" in second
            assert plan(1)["parameters"]["settings"] == ["name=New"]

            # As if the scheduler had planned it at the moment of the restart.
            ask(f"flow_runs/{coming['id']}/set_state", {"state": {"type": "SCHEDULED"}, "force": True})
            assert final_state(ask, coming) == "CANCELLED", log.read_text()
            # The run's own process outlives its last state, and Ctrl-C would interrupt Python's shutdown
            # there.
            eventually(lambda: all("resource_tracker" in words for words in commands_under(process)))
            os.killpg(process.pid, signal.SIGINT)
            assert process.wait(PATIENCE) == 0
        assert ask(f"deployments/{deployment['id']}")["paused"]

        refused = Command("schedule", study, server=server, faults=[forget_secret]).expect(2)
        assert "Set PREFECT_API_AUTH_STRING" in refused.stderr
    assert not out.exists() and "Traceback" not in log.read_text()


def forget_secret():
    from prefect.context import refresh_global_settings_context

    del os.environ["PREFECT_API_AUTH_STRING"]
    refresh_global_settings_context()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--cron", "every year"], "is no cron schedule"),
        (["--timezone", "Mars/Olympus"], "is no time zone"),
        (["--set", "projection.step=daily"], "projection.step"),
    ],
)
def test_a_bad_schedule_is_refused_before_it_is_served(tmp_path, options, message):
    assert message in Command("schedule", write_company(tmp_path), *options).expect(2).stderr


def test_a_port_in_use_and_a_server_that_does_not_answer_are_named(tmp_path):
    study = write_company(tmp_path)
    with unused_port() as port:
        assert f"Port {port} cannot be used" in Command("schedule", study, "--port", port).expect(2).stderr
        silent = Command("run", study, "--out", tmp_path, server=f"http://127.0.0.1:{port}/api")
        assert "PREFECT_API_URL does not answer" in silent.expect(2).stderr
