"""Commands that start a Prefect server of their own: the Python API's run, and a schedule."""

import os
import re
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from datetime import date, datetime
from zoneinfo import ZoneInfo

import pandas as pd
import psutil
import pytest

import adequa
from adequa.tasks.storage.folder.run_folder import find_run
from support.commands import PATIENCE, Command, ask_prefect, eventually, has_ended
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


@pytest.fixture(autouse=True)
def no_server_is_set(monkeypatch):
    for name in list(os.environ):
        if name.startswith(("PREFECT_", "GX_")) or name == "DO_NOT_TRACK":
            monkeypatch.delenv(name)


@contextmanager
def started(log, *arguments):
    command = [sys.executable, "-P", "-m", "adequa", *map(str, arguments)]
    with log.open("w") as output, subprocess.Popen(command, stdout=output, stderr=output) as process:
        try:
            yield process
        finally:
            process.kill()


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
        (server,) = psutil.Process(process.pid).children()
        process.kill()
        eventually(lambda: has_ended(server))
    assert find_run(tmp_path / "out").status() == "incomplete"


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
        api = f"{address}/api"
        (fired,) = eventually(lambda: flow_runs(api, "RUNNING"))
        ask_prefect(api, f"deployments/{fired['deployment_id']}/pause_deployment", {})
        eventually(lambda: "Waiting up to 5 minutes" in log.read_text())
        due = pd.Timestamp(fired["expected_start_time"]).tz_convert(zone).tz_localize(None)
        quarter_end = (due.to_period("Q") - 1).end_time.date()
        (tmp_path / "policies.csv").rename(tmp_path / f"policies_{quarter_end}.csv")
        assert final_state(api, fired) == "COMPLETED", log.read_text()
        assert plain_rows(out / "warehouse.duckdb", "SELECT valuation_date, status FROM runs") == [
            (quarter_end, "complete")
        ]
        assert len(list(find_run(out).parts.iterdir())) == 4 + 2

        (rerun,) = ask_prefect(api, "deployments/filter", {"flows": {"name": {"any_": ["Rerun"]}}})
        asked = ask_prefect(
            api, f"deployments/{rerun['id']}/create_flow_run", {"parameters": {"scenarios": ["ny2"]}}
        )
        assert final_state(api, asked) == "COMPLETED", log.read_text()
        again = "SELECT scenario FROM scenario_status WHERE attempts = 2"
        assert plain_rows(out / "warehouse.duckdb", again) == [("ny2",)]

        children = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(signal.SIGTERM)
        assert process.wait(PATIENCE) == 0
        eventually(lambda: all(map(has_ended, children)))
    assert "Traceback" not in log.read_text()


def flow_runs(api, state):
    return ask_prefect(api, "flow_runs/filter", {"flow_runs": {"state": {"type": {"any_": [state]}}}})


def final_state(api, flow_run):
    def ended():
        state = ask_prefect(api, f"flow_runs/{flow_run['id']}")["state_type"]
        return state not in ("SCHEDULED", "PENDING", "RUNNING") and state

    return eventually(ended)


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
    with socket.socket() as taken:
        taken.bind(("127.0.0.1", 0))  # it never listens, so connections are refused
        port = taken.getsockname()[1]
        assert f"Port {port} cannot be used" in Command("schedule", study, "--port", port).expect(2).stderr
        silent = Command("run", study, "--out", tmp_path, server=f"http://127.0.0.1:{port}/api")
        assert "PREFECT_API_URL does not answer" in silent.expect(2).stderr
