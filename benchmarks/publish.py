"""Times loading and publishing a run of the sample company as runs pile up.

    python benchmarks/publish.py [RUNS [SCENARIOS IN EACH SET]]

The sample is run once, and its folder is then repeated under new ids. 50 runs need about 16 GB of disk.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from adequa.tasks.storage.folder.run_folder import find_run, list_runs
from adequa.tasks.storage.warehouse.publish import load_runs, publish, ready_standby
from adequa.tasks.storage.warehouse.upkeep import rebuild

ADEQUA = [sys.executable, "-P", "-m", "adequa"]
QUERY = "SELECT year, sum(surplus) FROM latest_projection WHERE scenario = 'ny1' GROUP BY year"


def add_run(out):
    first = list_runs(out)[0]
    shutil.copytree(first.path, f"{first.path}-{len(list_runs(out)):03}", copy_function=os.link)


def timed(label, work, out):
    wall, processor = time.perf_counter(), time.process_time()
    work(out)
    wall, processor = time.perf_counter() - wall, time.process_time() - processor
    size = (out / "warehouse.duckdb").stat().st_size / 1e9
    print(f"{label:<36}{len(list_runs(out)):>5}{wall:>9.1f}{processor:>9.1f}{size:>9.2f}", flush=True)
    return processor


def publish_one(out):
    add_run(out)
    load_runs(out)
    publish(out)


def timed_run(out):
    timed("  beforehand, beside the projection", ready_standby, out)
    return timed("Publish", publish_one, out)


def main(runs=50, count=1000):
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder)
        size = f"--set=scenarios.stochastic.count={count}"
        subprocess.run([*ADEQUA, "demo", "--out", out, size], check=True, capture_output=True)
        print(f"Run {find_run(out).run_id}\n{'':<36}{'Runs':>5}{'Wall s':>9}{'CPU s':>9}{'GB':>9}")
        publish_one(out)
        early = [timed_run(out) for _ in range(3)]
        while len(list_runs(out)) < runs - 4:
            add_run(out)
        timed("Rebuild", rebuild, out)
        timed("Publish, copying the warehouse", publish_one, out)
        late = [timed_run(out) for _ in range(3)]
        print(
            f"Publishing at {runs} runs takes {sum(late) / sum(early):.2f} times the CPU that it does at 5."
        )
        start = time.perf_counter()
        subprocess.run([*ADEQUA, "sql", QUERY, "--out", out], check=True, capture_output=True)
        print(f"adequa sql on the latest projection: {time.perf_counter() - start:.2f} s")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
