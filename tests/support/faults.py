"""Faults that tests inject into a process, by wrapping the product's own functions."""

import errno
import json
import os
import pkgutil
import resource
import signal
import sys
import threading
import time
from pathlib import Path

STAGES = {
    "start": "adequa.tasks.stages.preparation.open_study",
    "extract": "adequa.tasks.stages.preparation.extract_inputs",
    "validate": "adequa.tasks.inputs.validate.checks.validate_inputs",
    "group": "adequa.tasks.inputs.group.cells.group_inputs",
    "scenarios": "adequa.tasks.stages.preparation.Preparation.freeze",
    "project": "adequa.tasks.stages.batches.compute_batch",
    "write part": "adequa.tasks.storage.folder.parts.write_part",
    "conclude": "adequa.tasks.stages.concluding.conclude_run",
    "load": "adequa.tasks.storage.warehouse.publish.load_runs",
    "report": "adequa.tasks.report.memorandum.write_report",
    "publish": "adequa.tasks.storage.warehouse.publish.publish",
}
PROJECTION = "adequa.tasks.projection.projector.Projector.run"


def wrap(name, around):
    """Have `around(call, *arguments)` called in the place of a function."""
    owner, _, attribute = name.rpartition(".")
    holder = pkgutil.resolve_name(owner)
    real = getattr(holder, attribute)
    setattr(holder, attribute, lambda *args, **keys: around(lambda: real(*args, **keys), *args))


def time_stages(path):
    """Record the shortest call of each stage, in seconds."""
    seconds, lock = {}, threading.Lock()
    for stage, name in STAGES.items():

        def timed(call, *_, stage=stage):
            start, result = time.perf_counter(), call()
            with lock:
                seconds[stage] = min(seconds.get(stage, 1e9), time.perf_counter() - start)
                Path(path).write_text(json.dumps(seconds))
            return result

        wrap(name, timed)


def kill_in(stage, seconds):
    """SIGKILL so long after the stage starts, or at its end if that is sooner."""

    def killed(call, *_):
        threading.Timer(seconds, _die).start()
        call()
        _die()

    wrap(STAGES[stage], killed)


def kill_at_file_change(number):
    """SIGKILL just before the process renames, links or removes a file for the nth time."""
    left = [number]

    def audit(event, _):
        if event in ("os.rename", "os.link", "os.symlink", "os.remove"):
            left[0] -= 1
            if not left[0]:
                _die()

    sys.addaudithook(audit)


def fill_disk_in(stage):
    """From this stage on, the system refuses to let any file grow past 4 KB."""

    def full(call, *_):
        resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))
        return call()

    wrap(STAGES[stage], full)


def fail_in(stage):
    wrap(STAGES[stage], lambda *_: 1 / 0)


def hold_in(stage, signs):
    """Put a file named for this process and thread in the folder `signs`, and wait there for one named go."""

    def held(call, *_):
        Path(signs, f"{os.getpid()}.{threading.get_ident()}").touch()
        while not Path(signs, "go").exists():
            time.sleep(0.05)
        return call()

    wrap(STAGES[stage], held)


def fail_scenario(name, times=None):
    """Any projection that includes the scenario raises, always or the first few times."""
    calls = []

    def failing(call, _projector, scenarios):
        if any(scenario.name == name for scenario in scenarios):
            calls.append(name)
            if times is None or len(calls) <= times:
                raise ArithmeticError(f"[red]injected[/red] into {name}")
        return call()

    wrap(PROJECTION, failing)


def record_projections(path):
    """Write a line of scenario names for each batch that is projected."""

    def recorded(call, _projector, scenarios):
        with Path(path).open("a") as file:
            file.write(json.dumps([scenario.name for scenario in scenarios]) + "\n")
        return call()

    wrap(PROJECTION, recorded)


def projections(path):
    return sorted(json.loads(line) for line in Path(path).read_text().splitlines())


def skip_report():
    """Drawing the charts costs more than all the rest of a tiny run."""
    wrap(STAGES["report"], lambda *_: None)


def change_code():
    wrap("adequa.tasks.storage.folder.provenance.code_hash", lambda _: "another")


def refuse_links(*_, **__):
    raise OSError(errno.EPERM, "Operation not permitted")


def _die():
    os.kill(os.getpid(), signal.SIGKILL)
