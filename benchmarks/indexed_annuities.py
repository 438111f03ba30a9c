"""Times indexed annuities with riders beside fixed annuities, and measures how well their cells fit.

    python benchmarks/indexed_annuities.py [--policies 20000] [--cells 2000] [--seed 1]

Each plan is timed alone, on the same lives and scenarios. It exits with 1 if a target is missed.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from targets import Target

from adequa.engine.lanes import table
from adequa.engine.ledger import LINES, Carried
from adequa.engine.projection import CompanyRun
from adequa.tasks.inputs.gathering import extract_inputs
from adequa.tasks.inputs.group.cells import group_inputs
from adequa.tasks.projection.grouping_fit import fit_report
from adequa.tasks.projection.projector import Projector
from adequa.tasks.scenarios.catalogue import list_scenarios
from adequa.tasks.study.study import load_study

STUDY = """
valuation_date = 2025-12-31
policies.file = "policies.csv"
curve.rates = { "0.25" = 0.0367, "1" = 0.0348, "5" = 0.0373, "10" = 0.0418, "30" = 0.0484 }
scenarios.stochastic.count = 64
segments.main.buy = [{ term = 10, rating = "A" }]

[plans.P]
reserve = "carvm"
surrender_charges = [0.09, 0.09, 0.08, 0.07, 0.06, 0.05, 0.04, 0.03, 0.02, 0.01]
free_withdrawal = 0.1
withdrawals = 0.015
lapses = { formula = "vm22", base = "vm22" }
crediting = { strategy = "earned", less = 0.018 }
guaranteed_rate = 0.01
expenses.per_policy = 100
"""
FIXED = 'product = "deferred_annuity"'
INDEXED = """product = "indexed_annuity"
nonforfeiture.rate = 0.01
index = { guaranteed = 0.01, less = 0.018, hedge = { ratio = 0.97, leakage = 0.015 } }

[plans.P.rider]
fee = 0.01
rollup_rate = 0.065
rollup_years = 12
payout_ages = [55, 60, 70, 80]
payout_rates = [0.042, 0.047, 0.052, 0.057]
start_ages = [65, 70, 75]
"""


def policies(count: int, seed: int) -> pd.DataFrame:
    random = np.random.default_rng(seed)
    months, age = random.integers(1, 200, count), np.clip(random.normal(63, 8, count).round(), 45, 82)
    premium, years = random.lognormal(11.3, 0.7, count), months / 12
    drawing = np.floor(np.clip(age + years - 68, 0, years) * random.random(count))
    base = premium * 1.065 ** np.minimum(months // 12 - drawing, 12)
    fund = np.maximum(premium * random.uniform(1.01, 1.035, count) ** years - 0.06 * base * drawing, 0)
    return pd.DataFrame(
        {
            "policy_id": np.arange(count),
            "plan": "P",
            "sex": random.choice(["M", "F"], count),
            "issue_age": age,
            "duration_months": months,
            "account_value": fund,
            "fixed_account_value": fund * random.choice([0, 0, 0.2, 0.5], count),
            "minimum_value": np.minimum(0.875 * premium * 1.01**years, 0.9 * fund),
            "benefit_base": base,
            "annual_payment": np.where(drawing > 0, 0.05 * base, np.nan),
            "index_rate": random.uniform(0.04, 0.09, count),
            "credited_rate": random.uniform(0.015, 0.035, count),
            "valuation_rate": np.where(months < 36, 0.045, 0.035),
        }
    ).round(4)


def nanoseconds(projector: Projector, scenarios: list) -> tuple[float, int]:
    """For a live cell or cohort, step and scenario, with the number of them."""
    company = projector.model(scenarios[0]).company
    books = CompanyRun(company, projector.batch(scenarios)).segments[0].books
    product, times = company.segments[0].plans[0].product, []
    books.carried[:, Carried.EARNED_RATE] = 0.048
    for _ in range(5):
        advance, start = product.start(books, table(books.packs, LINES)), time.process_time()
        for step in range(company.valuation.timeline.steps + 1):
            advance(step)
        times.append(time.process_time() - start)
    return 1e9 * min(times) / (product.live_records * len(scenarios)), product.live_records


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("policies", 20_000), ("cells", 2_000), ("seed", 1)):
        parser.add_argument(f"--{name}", type=int, default=default)
    sizes, costs = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "study.toml")
        policies(sizes.policies, sizes.seed).to_csv(path.with_name("policies.csv"), index=False)
        for keys in (FIXED, INDEXED):
            path.write_text(STUDY + keys, encoding="utf-8")
            study = load_study(path, {"grouping.cells": sizes.cells})
            inputs = group_inputs(study, extract_inputs(study))
            drawn = [each for each in list_scenarios(study, inputs.curve) if not each.deterministic]
            costs.append(nanoseconds(Projector(study, inputs), drawn))
        fit = fit_report(study, inputs, ["ny1", "ny2", "ny4", "ny5", "ny7"])
    (fixed, fixed_records), (indexed, cohorts) = costs
    errors = fit.query("measure == 'pv_ending_surplus'")["share_of_reserve"]
    targets = [
        Target("A fixed annuity, ns for a live cell, step and scenario", fixed),
        Target("An indexed annuity with a rider, for a live cohort", indexed),
        Target("  times the fixed annuity", indexed / fixed, at_most=4),
        Target("  cohorts in a cell", cohorts / fixed_records),
        Target("Cells against policies in the worst scenario, % of reserves", 100 * errors.abs().max(), 0.1),
    ]
    print(*targets, sep="\n")
    return 0 if all(target.met for target in targets) else 1


if __name__ == "__main__":
    sys.exit(main())
