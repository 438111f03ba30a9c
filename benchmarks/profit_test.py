"""Prices 10,000 model points to a target IRR, against the aim of 2 s.

    python benchmarks/profit_test.py

The time runs from reading the case and its file to every point's measures. For a ratio that holds on any
machine, some points are also priced one at a time. The whole command, with Python's start, is timed too.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from adequa.tasks.methods.profit_test.results import profit_test

POINTS = 10_000
MOST_SECONDS = 2.0
ALONE = 20
CASE = """
risk_rate = 0.10
premium = { method = "irr", target = 0.12 }
experience = { mortality = "2017_cso", earned_rate = 0.045, surrender_rates = [0.08, 0.06, 0.04] }
expenses = { initial = 300, maintenance = 40, inflation = 0.02, commission = [0.6, 0.03] }
reserves = { interest = 0.03, floor = "surrender_value" }
surrender_values = { interest = 0.045, zillmer_on_face = 0.01 }
tax = { rate = 0.21 }
"""


def model_points() -> pd.DataFrame:
    random = np.random.default_rng(1)
    products = random.choice(["endowment", "term", "whole_life"], POINTS)
    return pd.DataFrame(
        {
            "product": products,
            "count": random.integers(1, 100, POINTS),
            "sex": random.choice(["M", "F"], POINTS),
            "issue_age": random.integers(20, 66, POINTS),
            "term_years": np.where(products == "whole_life", np.nan, random.integers(10, 31, POINTS)),
            "face_amount": 1000 * random.integers(25, 1000, POINTS),
        }
    )


def timed(case: Path, overrides: dict[str, object]) -> tuple[float, float, pd.DataFrame]:
    wall, processor = time.perf_counter(), time.process_time()
    points = profit_test(case, overrides).points
    return time.perf_counter() - wall, time.process_time() - processor, points


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        lone, office, points = Path(folder, "lone.toml"), Path(folder, "office.toml"), model_points()
        points.to_csv(Path(folder, "points.csv"), index=False)
        lone.write_text(CASE)
        office.write_text(CASE + 'model_points = { file = "points.csv" }\n')

        seconds, processor, priced = timed(office, {})
        worst = np.abs(priced["irr"] - 0.12).max()
        print(f"{POINTS:,} points, annual steps: {seconds:.2f} s ({processor:.2f} s of processor time)")
        print(f"  {priced['irr'].notna().sum():,} have one IRR, at most {worst:.1e} from the target")

        contracts = [row.dropna().to_dict() for _, row in points.drop(columns="count").head(ALONE).iterrows()]
        alone = [timed(lone, {"contract": contract}) for contract in contracts]
        np.testing.assert_allclose([run[2]["premium"][0] for run in alone], priced["premium"][:ALONE])
        ratio = sum(run[1] for run in alone) / ALONE * POINTS / processor
        print(f"  {ratio:,.0f} times as fast as one point at a time, with the same premiums")

        start = time.perf_counter()
        command = [sys.executable, "-P", "-m", "adequa", "profit-test", str(office)]
        subprocess.run(command, check=True, capture_output=True)
        print(f"  The whole command: {time.perf_counter() - start:.2f} s")
        monthly = timed(office, {"step": "monthly"})
        print(f"{POINTS:,} points, monthly steps: {monthly[0]:.2f} s ({monthly[1]:.2f} s of processor time)")
    return int(seconds > MOST_SECONDS or not worst < 1e-8)


if __name__ == "__main__":
    sys.exit(main())
