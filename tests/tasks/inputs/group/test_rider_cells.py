"""Cells of annuities with a lifetime withdrawal rider stand for their policies."""

from dataclasses import replace

import numpy as np

from adequa.tasks.inputs.group.policies import PolicyGrouper
from adequa.tasks.inputs.prepared import own_cells
from adequa.tasks.projection.grouping_fit import fit_report
from support.studies import SLOPED, bond, case

RIDER = {"fee": 0.011, "rollup_rate": 0.07, "rollup_years": 10}
RIDER |= {"payout_ages": [55, 65, 75], "payout_rates": [0.04, 0.05, 0.06]}
BOTH = {
    "reserve": "carvm",
    "valuation_rate": 0.04,
    "surrender_charges": [0.08, 0.07, 0.06, 0.05, 0.04, 0.03, 0.02],
    "free_withdrawal": 0.1,
    "lapses": {"formula": "vm22", "base": "vm22"},
}
PLANS = {
    "indexed": BOTH
    | {"product": "indexed_annuity", "index": {"less": 0.02, "guaranteed": 0.01}}
    | {"rider": RIDER | {"start_ages": [67, 73]}},
    "fixed": BOTH
    | {"product": "deferred_annuity", "crediting": {"less": 0.015}}
    | {"rider": RIDER | {"rollup": "simple", "start_years": [6, 11]}},
}


def drawn(random, plan):
    months, age = int(random.integers(1, 144)), int(random.integers(55, 76))
    premium, years = 1e5 * random.lognormal(0, 0.5), months // 12
    paid = int(random.integers(0, years - 3)) if years > 4 and random.random() < 0.4 else 0
    waited = min(years - paid, 10)
    base = premium * (1.07**waited if plan == "indexed" else 1 + 0.07 * waited)
    row = {"plan": plan, "count": 1, "sex": random.choice(["M", "F"]), "issue_age": age}
    row |= {"duration_months": months, "single_premium": premium, "benefit_base": base}
    row |= {"account_value": premium * random.uniform(1.01, 1.03) ** (months / 12) - 0.055 * base * paid}
    row |= {"annual_payment": 0.05 * base if paid else np.nan}
    rate = random.uniform(0.02, 0.035)
    return row | ({"index_rate": 2.2 * rate} if plan == "indexed" else {"credited_rate": rate})


def test_each_plans_cells_are_within_a_thousandth_of_its_reserve():
    random = np.random.default_rng(11)
    rows = [drawn(random, plan) for plan in PLANS for _ in range(2000)]
    keys = {"plans": {name: plan | {"segment": name} for name, plan in PLANS.items()}, "grouping.cells": 1600}
    keys |= {"segments": {name: {} for name in PLANS}, "projection.years": 30, "projection.step": "annual"}
    made = case(keys, [bond()], rows, SLOPED)
    policies = made.inputs.policies.drop(columns="cell_id")
    grouper = PolicyGrouper(policies, made.study.plans, made.study.grouping, made.study.valuation_date)
    cells = own_cells(grouper.merge(grouper.assign()))
    assert len(cells) <= 1600
    fit = fit_report(made.study, replace(made.inputs, cells=cells)).query("measure == 'pv_ending_surplus'")
    worst = fit["share_of_reserve"].abs().groupby(fit["segment"]).max()
    assert ((worst > 0) & (worst < 0.001)).all(), worst
