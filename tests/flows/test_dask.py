"""The flow on a real Dask scheduler and two workers, on loopback."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib.util import find_spec

from support import faults
from support.commands import PATIENCE, Command, ask_prefect, eventually, shared_server, unused_port
from support.outside import ROOT, require
from support.tiny_company import results_of, write_company

HOLD_PARTS = """
from support import faults

def dask_setup(worker):
    faults.hold_in("write part", {signs!r})
    for kept_at_home in ("stages.batches.describe_run", "storage.warehouse.publish.ready_standby"):
        faults.wrap(f"adequa.tasks.{{kept_at_home}}", lambda *_: open({astray!r}, "w").close())
"""


@contextmanager
def dask_process(module, *arguments, **variables):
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
    environment = os.environ | {"PYTHONPATH": paths, "DO_NOT_TRACK": "1"} | variables
    environment.pop("PREFECT_API_AUTH_STRING", None)  # a worker is given the password with each task
    listening = ["--dashboard-address", "127.0.0.1:0", *map(str, arguments)]
    with subprocess.Popen([*command, *listening], env=environment, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


def change_stages(copy):
    """This process has other code for writing a part, which is no part of the engine."""
    from adequa.flows import runners

    shutil.copytree(ROOT / "tasks", copy, ignore=shutil.ignore_patterns("__pycache__"))
    with (copy / "stages" / "batches.py").open("a") as source:
        source.write("CHANGED = True\n")
    installed = runners.files
    runners.files = lambda package: copy if package == "adequa.tasks" else installed(package)


def test_a_cluster_gives_the_results_of_threads_though_a_worker_is_killed(tmp_path):
    require(find_spec("prefect_dask"), "prefect-dask")
    from distributed import Client

    study, signs, described = write_company(tmp_path), tmp_path / "signs", tmp_path / "scheduler.json"
    signs.mkdir()
    (tmp_path / "hold.py").write_text(HOLD_PARTS.format(signs=str(signs), astray=str(tmp_path / "astray")))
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
        proxy = f"socks5://127.0.0.1:{running.enter_context(unused_port())}"
        workers = [
            running.enter_context(dask_process("dask_worker", *options, ALL_PROXY=proxy)) for _ in range(2)
        ]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=PATIENCE)
        refused = run("--dask", address, faults=[faults.change_code]).expect(2)
        assert "has different engine code" in refused.stderr
        other_stages = run("--dask", address, faults=[partial(change_stages, tmp_path / "changed")])
        assert "has different engine code" in other_stages.expect(2).stderr
        command = run("--dask", address, "--batch-size", 8)
        eventually(lambda: len(list(signs.iterdir())) == 2 or command.process.exitcode is not None)
        assert {path.stem for path in signs.iterdir()} == {str(worker.pid) for worker in workers}, (
            command.stderr
        )
        workers[0].kill()
        (signs / "go").touch()
        on_dask = command.expect(0).json["run_id"]
        (flow_run,) = ask_prefect(server, "flow_runs/filter", {"flow_runs": {"name": {"any_": [on_dask]}}})
        from_workers = {
            "flow_runs": {"id": {"any_": [flow_run["id"]]}},
            "task_runs": {"name": {"like_": "c3_"}, "state": {"type": {"any_": ["COMPLETED"]}}},
        }
        eventually(lambda: ask_prefect(server, "task_runs/count", from_workers) == 40 / 8)
    assert not (tmp_path / "astray").exists()
    assert results_of(tmp_path / "out", on_dask) == results_of(tmp_path / "out", on_threads)
