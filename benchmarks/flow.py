"""Times whole commands on the sample company: start-up, threads, and memory against the number of scenarios.

    python benchmarks/flow.py [SCENARIOS]

CPU time and memory are those of the command and its Prefect server together. Use a quiet machine.
"""

import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress

import psutil

ADEQUA = [sys.executable, "-P", "-m", "adequa"]


def measure(label, *arguments):
    """Gives the seconds spent projecting, the seconds in all, and the peak bytes."""
    said, peak, start, before = {}, 0, time.perf_counter(), psutil.Process().cpu_times()
    command = [*ADEQUA, *map(str, arguments)]
    with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:

        def listen():
            for line in process.stderr:
                said[line.partition(" ")[0]] = time.perf_counter()

        listener = threading.Thread(target=listen)
        listener.start()
        while listener.is_alive():
            with suppress(psutil.Error):
                peak = max(peak, sum(one.memory_info().rss for one in (process, *process.children())))
            listener.join(0.1)
    if process.returncode:
        sys.exit(f"{label} failed with status {process.returncode}.")
    wall, after = time.perf_counter() - start, psutil.Process().cpu_times()
    processor = after.children_user + after.children_system - before.children_user - before.children_system
    projecting = said.get("Loading", 0) - said.get("Projecting", 0)
    print(f"{label:<36}{wall:>8.2f}{processor:>8.2f}{projecting:>12.1f}{peak / 1e6:>9.0f}", flush=True)
    return projecting, wall, peak


def main(many):
    print(f"{'':<36}{'Wall s':>8}{'CPU s':>8}{'Projecting':>12}{'Peak MB':>9}")
    with tempfile.TemporaryDirectory() as out:
        measure("adequa --help", "--help")
        measure("adequa demo, in a new folder", "demo", "--out", out)
        measure("adequa demo, again", "demo", "--out", out)
        measure("adequa sql", "sql", "FROM run_summary", "--out", out)
        measure("adequa status", "status", "--out", out)
    with tempfile.TemporaryDirectory() as company:
        subprocess.run([*ADEQUA, "init", company], check=True, capture_output=True)
        found = {}
        for count, threads in ((many // 10, 2), (many, 2), (many, 1)):
            sizes = [
                "--set",
                f"scenarios.stochastic.count={count}",
                "--set",
                'scenarios.stochastic.sets=["c3"]',
            ]
            with tempfile.TemporaryDirectory() as out:
                options = ["--out", out, "--threads", threads, *sizes]
                label = f"{count:,} scenarios, --threads {threads}"
                found[count, threads] = measure(label, "run", f"{company}/study.toml", *options)
    few, two, one = found.values()
    print(f"Two threads project {one[0] / two[0]:.2f} times as fast as one.")
    print(f"Ten times the scenarios: {two[1] / few[1]:.1f} times the time, {two[2] / few[2]:.2f} the memory.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 10_000)
