"""Runs the plans of random_life.py through the engine and through the plain references, side by side."""

import numpy as np
import pandas as pd

from support import plain_products
from support.plain_products import LINES, TABLES, plain_setting, table_rates
from support.reference_universal_by_month import ByMonth, IndexPath

HEDGE_LINES = ["hedge_purchases", "hedge_payoffs", "hedge_assets"]
UP_AND_DOWN = {
    "equity.paths": ["own"],
    "equity.custom.own": {"move": -0.05, "growth": [0.2, -0.1, 0.04, 0.3]},
}


def _index_path(built, months):
    paths = built.projector.batch(built.named("path")).paths
    curves = [built.inputs.curve.at(paths.tenors), *paths.yields[0, ::months]]
    levels = [1.0] * paths.yields.shape[1] if paths.index is None else list(paths.index[0])
    return IndexPath(levels, [float(np.interp(1, paths.tenors, curve)) for curve in curves])


def assert_agrees(built, plan, policies, spread=0.0):
    """Every line of every step agrees to 1 part in 10^7 of that line's largest amount."""
    if not {"secondary_guarantee", "index"} & {*plan}:
        return plain_products.assert_agrees(built, plan, policies, spread)
    steps, factors = built.steps("path"), built.study.multipliers
    earned, product = (
        steps["earned_rate"].tolist(),
        built.projector.model().liabilities.plans["main"][0].product,
    )
    steps["early_cash"] = plain_products.product_steps(built, product, earned)["early_cash"]
    setting, keys = plain_setting(built, plan, earned, spread=spread), TABLES["universal_life"] | plan
    costs = plan.get("expenses", {})
    costs = {key: cost * (1 if key == "trail_commission" else factors.expense) for key, cost in costs.items()}
    shadow = plan.get("secondary_guarantee", {}).get("cost_of_insurance", {"rates": [0]})
    lines, plain = list(dict.fromkeys(LINES + HEDGE_LINES)), 0
    for policy in policies:
        tables = [table_rates(keys["mortality"], policy, factors.mortality)]
        tables += [
            table_rates(each, policy)
            for each in (keys["cost_of_insurance"], keys["valuation_mortality"], shadow)
        ]
        alone = ByMonth(
            plan | {"expenses": costs},
            {"count": 1} | policy,
            setting,
            *tables,
            _index_path(built, setting.months),
        )
        plain += pd.DataFrame([[step[name] for name in lines] for step in alone.project()], columns=lines)
    wrong = (steps[lines] - plain).abs() > 1e-7 * plain.abs().max() + 1e-9
    assert not wrong.any(axis=None), [
        (step, lines[line], steps[lines].iloc[step, line], plain.iloc[step, line])
        for step, line in np.argwhere(wrong)[:5]
    ]
