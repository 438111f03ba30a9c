"""Cells of annuities that renew, refund, wait, float or follow the index stand for their policies."""

from dataclasses import replace

import numpy as np

from adequa.tasks.inputs.group.policies import PolicyGrouper
from adequa.tasks.inputs.prepared import own_cells
from adequa.tasks.projection.grouping_fit import fit_report
from support.studies import SLOPED, bond, case

CHARGED = {
    "surrender_charges": [0.08, 0.07, 0.06],
    "free_withdrawal": 0.1,
    "lapses": {"base": 0.03, "shock": 0.4},
}
PAYOUT = {"product": "payout_annuity", "valuation_rate": 0.04}
PLANS = {
    "renews": CHARGED
    | {"product": "deferred_annuity", "crediting": {"less": 0.01}, "guarantee_years": 3, "renewal": {}}
    | {"market_value_adjustment": {"reference": {}}, "nonforfeiture": {"rate": 0.02}},
    "linked": CHARGED
    | {"product": "index_linked_annuity", "index": {"years": 3, "buffer": 0.1, "less": 0.02}}
    | {"interim_value": {"reference": {}}, "death_benefit": "return_of_premium"},
    "refunds": PAYOUT | {"refund": "cash"},
    "pensions": PAYOUT | {"deferral": {"lump_sums": 0.2}},
    "floats": {"product": "gic", "interest": "simple", "floating": {}},
}


def drawn(random, plan):
    months, size = int(random.integers(1, 72)), 1e5 * random.lognormal(0, 0.5)
    row = {
        "plan": plan,
        "count": 1,
        "sex": "F",
        "issue_age": int(random.integers(50, 75)),
        "duration_months": months,
    }
    yields = {"reference_yield": 0.02 + months % 36 / 1500 + random.uniform(0, 0.003)}
    fund, payment = {"account_value": size}, {"annual_payment": size / 15}
    index = {
        "index_rate": random.choice([0.3, 0.4]),
        "index_ratio": 1 + months % 36 * random.normal(0.008, 0.001),
    }
    return (
        row
        | {
            "renews": fund
            | yields
            | {"credited_rate": yields["reference_yield"], "minimum_value": 0.88 * size},
            "linked": fund | yields | index | {"single_premium": size * random.uniform(0.7, 1)},
            "refunds": payment | {"single_premium": size * random.uniform(0.8, 1.3)},
            "pensions": payment | {"deferral_months": 12 * max(70 - row["issue_age"], 1)},
            "floats": fund | {"term_years": 7, "floating_margin": random.uniform(0, 0.015)},
        }[plan]
    )


def test_each_plans_cells_are_within_a_thousandth_of_its_reserve():
    random = np.random.default_rng(5)
    rows = [drawn(random, plan) for plan in PLANS for _ in range(600)]
    keys = {"plans": {name: plan | {"segment": name} for name, plan in PLANS.items()}, "grouping.cells": 600}
    keys |= {"segments": {name: {} for name in PLANS}, "projection.years": 20}
    made = case(keys, [bond()], rows, SLOPED)
    inputs = replace(made.inputs, cells=grouped(made))
    fit = fit_report(made.study, inputs).query("measure == 'pv_ending_surplus'")
    worst = fit["share_of_reserve"].abs().groupby(fit["segment"]).max()
    assert (worst < 0.001).all(), worst


def grouped(made):
    policies = made.inputs.policies.drop(columns="cell_id")
    grouper = PolicyGrouper(policies, made.study.plans, made.study.grouping, made.study.valuation_date)
    return own_cells(grouper.merge(grouper.assign()))
