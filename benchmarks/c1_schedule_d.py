"""Times `adequa c1` on a Schedule D, from start to exit, against the aim of 10 s and 1 GB for 100,000 trials.

    python benchmarks/c1_schedule_d.py HOLDINGS_FILE

For a ratio that holds on any machine, it also times the least that the paper's own procedure must do: draw
one random number for each bond and half-year of each trial. It needs Linux or macOS.
"""

import argparse
import json
import resource
import subprocess
import sys
import time
from datetime import date
from pathlib import Path

TRIALS = 100_000
MOST_SECONDS = 10
MOST_BYTES = 10**9


def seconds_to_draw_every_period(holdings: Path, as_of: date) -> float:
    import numpy as np

    from adequa.tasks.inputs.extract.holdings import read_holdings

    maturities = read_holdings(holdings, as_of).frame["maturity_date"]
    draws = np.empty(int((2 * (maturities.dt.year - as_of.year)).clip(1, 200).sum()))
    generator, sample = np.random.default_rng(1), 1000
    start = time.process_time()
    for _ in range(sample):
        generator.random(out=draws)
    return (time.process_time() - start) * TRIALS / sample


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("holdings", type=Path)
    holdings = parser.parse_args().holdings
    command = [sys.executable, "-P", "-m", "adequa", "c1", str(holdings), "--trials", str(TRIALS), "--json"]
    start = time.perf_counter()
    done = subprocess.run(command, stdout=subprocess.PIPE, check=False)
    seconds = time.perf_counter() - start
    if done.returncode:
        return done.returncode
    usage, result = resource.getrusage(resource.RUSAGE_CHILDREN), json.loads(done.stdout)
    processor = usage.ru_utime + usage.ru_stime
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    literal = seconds_to_draw_every_period(holdings, date.fromisoformat(result["valuation_date"]))
    met = seconds < MOST_SECONDS and peak < MOST_BYTES
    print(f"{result['reconciliation']['count']:,} holdings, {TRIALS:,} trials, independent and correlated")
    print(f"{seconds:.1f} s elapsed, {processor:.1f} s of processor time, {peak / 1e6:.0f} MB at the peak")
    print(
        f"A draw for every period would alone take {literal:.0f} s: {literal / processor:.0f} times as long"
    )
    print(f"Under {MOST_SECONDS} s and 1 GB: {'yes' if met else 'NO'}")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
