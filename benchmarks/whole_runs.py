"""Whole commands, each in a process of its own, as a user runs them."""

import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil
from targets import Target


@dataclass
class Timing:
    """`projecting` is the fan-out alone. `peak` is the memory of the command and its Prefect server."""

    seconds: float = 0.0
    projecting: float = 0.0
    peak: float = 0.0


def timed(*arguments: object) -> Timing:
    timing, start = Timing(), time.perf_counter()
    command = [sys.executable, "-P", "-m", "adequa", *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    threading.Thread(target=_watch_memory, args=(psutil.Process(process.pid), timing), daemon=True).start()
    said = [(line, time.perf_counter()) for line in process.stderr]
    if process.wait():
        raise RuntimeError("".join(line for line, _ in said))
    timing.seconds = time.perf_counter() - start
    marks = [at for line, at in said if line.startswith(("Projecting", "Loading the warehouse"))]
    timing.projecting = marks[-1] - marks[0] if marks else 0.0
    return timing


def _watch_memory(process: psutil.Process, timing: Timing) -> None:
    while process.is_running():
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            timing.peak = max(timing.peak, sum(member.memory_info().rss for member in family))
        time.sleep(0.25)


def year_ends(reference: Path, folder: Path) -> list[Target]:
    def run(out: str, count: int, *more: object) -> Timing:
        keys = [
            "grouping.cells=5000",
            f"scenarios.stochastic.count={count}",
            'scenarios.stochastic.sets=["c3"]',
        ]
        return timed("run", reference, "--out", folder / out, *(f"--set={key}" for key in keys), *more)

    timed("demo", "--out", folder / "compiled")
    small, again, large = run("small", 1_000), run("small", 1_000), run("large", 10_000)
    one_thread = run("one", 10_000, "--threads", 1)
    return [
        Target("The reference company with 1,000 scenarios, s", small.seconds, at_most=60),
        Target("  again, on its prepared inputs, s", again.seconds),
        Target("With 10,000 scenarios, s", large.seconds),
        Target("  against 1,000, times", large.seconds / small.seconds, at_most=10.5),
        Target("  peak memory, GB", large.peak / 1e9, at_most=2),
        Target("  peak memory against 1,000, times", large.peak / small.peak, at_most=1.25),
        Target(
            "  two threads against one, while projecting",
            one_thread.projecting / large.projecting,
            at_least=1.6,
        ),
        Target("  two threads against one, over the whole run", one_thread.seconds / large.seconds),
    ]


def commands(folder: Path) -> list[Target]:
    out = folder / "demo"
    timed("demo", "--out", out)
    query = ("sql", "select * from latest_verdict", "--out", out)
    return [
        Target("adequa demo, the second time, s", timed("demo", "--out", out).seconds, at_most=30),
        Target("adequa --help, s", min(timed("--help").seconds for _ in range(3)), at_most=0.3),
        Target("adequa sql, s", min(timed(*query).seconds for _ in range(3)), at_most=1),
    ]
