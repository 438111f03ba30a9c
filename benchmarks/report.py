"""Times `adequa report` on the sample company with 10,000 scenarios in each of its three stochastic sets.

    python benchmarks/report.py [--count 10000]

The run is made first, in annual steps to save time. That does not change the rows that are stored.
It exits with 1 if a target is missed.
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path

from targets import Target
from whole_runs import timed


def processor_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


def main(count: int) -> int:
    with tempfile.TemporaryDirectory() as folder:
        timed(
            "demo",
            "--out",
            folder,
            f"--set=scenarios.stochastic.count={count}",
            "--set=projection.step=annual",
        )
        page, before = Path(folder, "report.html"), processor_seconds()
        timing = timed("report", "--out", folder, "--html", page)
        targets = [
            Target(
                f"The report of 3 x {count:,} scenarios, as a whole command, s", timing.seconds, at_most=10
            ),
            Target("  processor time, s", processor_seconds() - before),
            Target("  peak memory, GB", timing.peak / 1e9),
            Target("  size of the page, MB", page.stat().st_size / 1e6, at_most=5),
        ]
    print(*targets, sep="\n")
    return int(not all(target.met for target in targets))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=10_000)
    sys.exit(main(parser.parse_args().count))
