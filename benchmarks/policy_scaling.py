"""Reads, validates and groups 500,000 sample policies and then ten times as many.

    python benchmarks/policy_scaling.py [--policies 500000]

The aim is at most 12 times the time, and under 6 GB. Each size runs in a process of its own, and the clock
starts once the libraries are imported, so that no fixed start-up flatters the ratio. It needs Linux or macOS,
and exits with 1 if the aim is missed.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from adequa.tasks.examples.sample.company import write_sample
from adequa.tasks.inputs.gathering import extract_inputs
from adequa.tasks.inputs.group.cells import group_inputs
from adequa.tasks.inputs.validate.checks import validate_inputs
from adequa.tasks.inputs.validate.suite import expectation_names
from adequa.tasks.study.study import load_study

MOST_RATIO, MOST_BYTES = 12, 6e9
HOLDINGS, CELLS = 10_000, 5_000


def measure(path: Path) -> dict[str, float]:
    study = load_study(path, {"grouping.cells": CELLS})
    expectation_names()
    marks, processor = [time.perf_counter()], time.process_time()
    inputs = extract_inputs(study)
    for stage in (validate_inputs, group_inputs):
        marks.append(time.perf_counter())
        inputs = stage(study, inputs)
    marks.append(time.perf_counter())
    seconds = {
        name: marks[place + 1] - marks[place] for place, name in enumerate(("read", "validate", "group"))
    }
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return seconds | {"in all": marks[-1] - marks[0], "CPU": time.process_time() - processor, "bytes": peak}


def in_own_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(function, *arguments).result()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--policies", type=int, default=500_000)
    smaller, results = parser.parse_args().policies, []
    for policies in (smaller, 10 * smaller):
        with tempfile.TemporaryDirectory() as folder:
            result = in_own_process(measure, in_own_process(write_sample, Path(folder), HOLDINGS, policies))
        times = ", ".join(f"{name} {value:.1f} s" for name, value in result.items() if name != "bytes")
        print(f"{policies:,} policies: {times}, peak memory {result['bytes'] / 1e9:.2f} GB", flush=True)
        results.append(result)
    small, large = results
    ratio = large["in all"] / small["in all"]
    print(f"Ratio of times: {ratio:.1f} (CPU {large['CPU'] / small['CPU']:.1f}), aim {MOST_RATIO}.")
    return 0 if ratio <= MOST_RATIO and large["bytes"] < MOST_BYTES else 1


if __name__ == "__main__":
    sys.exit(main())
