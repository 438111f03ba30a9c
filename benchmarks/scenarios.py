"""Times the Academy generator, and the import of a GOES file of several GB, with its peak memory.

    python benchmarks/scenarios.py [--paths 3000]

The file is made up, and is written to the temporary folder: 1.1 MB for each path. It needs Linux or macOS.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from pathlib import Path

GENERATED, BATCH, MONTHS = 10_000, 64, 360
MOST_MEMORY_GROWTH = 1.5


def time_the_generator() -> None:
    import numpy as np

    from adequa.engine.curves import TREASURY_TENORS, ParCurve
    from adequa.tasks.scenarios.stochastic import PathSource
    from adequa.tasks.study.scenarios import StochasticScenarios

    curve = ParCurve(np.array(TREASURY_TENORS), np.linspace(0.035, 0.048, len(TREASURY_TENORS)))
    source = PathSource(StochasticScenarios(count=GENERATED), curve, MONTHS, date(2025, 12, 31))
    source.draw([1])
    batches = [range(first, min(first + BATCH, GENERATED + 1)) for first in range(1, GENERATED + 1, BATCH)]
    for threads in (1, 2):
        wall, processor = time.perf_counter(), time.process_time()
        with ThreadPoolExecutor(threads) as pool:
            count = sum(pool.map(lambda batch: len(source.draw(batch)), batches))
        wall, processor = time.perf_counter() - wall, time.process_time() - processor
        print(
            f"{count:,} Academy paths of 30 years, {threads} threads: {wall:.2f} s ({processor:.2f} s of CPU)"
        )


def write_goes_file(path: Path, paths: int) -> None:
    terms = [f"{months} Month" for months in (1, 3, 6)] + [f"{years} Year" for years in range(1, 31)]
    headings = [f"US Treasury {term} Yield - {kind}" for kind in ("Spot", "Coupon") for term in terms]
    headings += [f"Fund {fund} {part}" for fund in range(17) for part in ("Price", "Income")]
    rows = [
        f",{month}," + ",".join(f"{0.035 + 1e-5 * month + 1e-4 * (column % 33):.6f}" for column in range(100))
        for month in range(1201)
    ]
    with path.open("w") as file:
        print("Scen", "TIME", *headings, sep=",", file=file)
        for number in range(1, paths + 1):
            file.write(str(number) + f"\n{number}".join(rows) + "\n")


def peak_memory_of_import(paths: int) -> int:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "goes.csv")
        write_goes_file(path, paths)
        start = time.perf_counter()
        command = [sys.executable, "-P", "-m", "adequa", "inspect", "scenarios", str(path), "--json"]
        _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
        if status:
            sys.exit("The import failed.")
        peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        print(
            f"{paths:,} GOES paths, {path.stat().st_size / 1e9:.2f} GB: {time.perf_counter() - start:.1f} s "
            f"({usage.ru_utime + usage.ru_stime:.1f} s of CPU), peak memory {peak / 1e6:.0f} MB"
        )
    return peak


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paths", type=int, default=3000)
    paths = parser.parse_args().paths
    small, large = peak_memory_of_import(paths // 10), peak_memory_of_import(paths)
    print(f"Ten times the file takes {large / small:.2f} times the memory.")
    time_the_generator()
    return int(large > MOST_MEMORY_GROWTH * small)


if __name__ == "__main__":
    sys.exit(main())
