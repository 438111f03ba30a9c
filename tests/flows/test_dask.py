"""The flow on a real Dask scheduler and two workers, on loopback."""

import json
import os
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib.util import find_spec

from support import faults
from support.commands import PATIENCE, Command, eventually, shared_server
from support.outside import ROOT, require
from support.tiny_company import results_of, write_company

HOLD_PARTS = """
from support import faults

def dask_setup(worker):
    faults.hold_in("write part", {signs!r})
"""


@contextmanager
def dask_process(module, *arguments):
    command = [
        sys.executable,
        "-P",
        "-m",
        f"distributed.cli.{module}",
        "--host",
        "127.0.0.1",
        "--no-dashboard",
    ]
    paths = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), str(ROOT / "tests")]))
    environment = os.environ | {"PYTHONPATH": paths, "DO_NOT_TRACK": "1"}
    listening = ["--dashboard-address", "127.0.0.1:0", *map(str, arguments)]
    with subprocess.Popen([*command, *listening], env=environment, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


def test_a_cluster_gives_the_results_of_threads_though_a_worker_is_killed(tmp_path):
    require(find_spec("prefect_dask"), "prefect-dask")
    from distributed import Client

    study, signs, described = write_company(tmp_path), tmp_path / "signs", tmp_path / "scheduler.json"
    signs.mkdir()
    (tmp_path / "hold.py").write_text(HOLD_PARTS.format(signs=str(signs)))
    with ExitStack() as running:
        running.enter_context(dask_process("dask_scheduler", "--port", 0, "--scheduler-file", described))
        server = running.enter_context(shared_server())
        address = json.loads(eventually(lambda: described.exists() and described.read_text()))["address"]
        run = partial(
            Command,
            "run",
            study,
            "--out",
            tmp_path / "out",
            "--json",
            server=server,
            faults=[faults.skip_report],
        )
        on_threads = run("--threads", 2).expect(0).json["run_id"]
        assert "has no workers" in run("--dask", address).expect(2).stderr

        options = [address, "--no-nanny", "--nthreads", 1, "--preload", tmp_path / "hold.py"]
        workers = [running.enter_context(dask_process("dask_worker", *options)) for _ in range(2)]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=PATIENCE)
        refused = run("--dask", address, faults=[faults.change_code]).expect(2)
        assert "has different engine code" in refused.stderr
        command = run("--dask", address, "--batch-size", 8)
        eventually(lambda: len(list(signs.iterdir())) == 2 or command.process.exitcode is not None)
        assert {path.stem for path in signs.iterdir()} == {str(worker.pid) for worker in workers}, (
            command.stderr
        )
        workers[0].kill()
        (signs / "go").touch()
        on_dask = command.expect(0).json["run_id"]
    assert results_of(tmp_path / "out", on_dask) == results_of(tmp_path / "out", on_threads)
