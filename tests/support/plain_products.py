"""Runs a plan's policies through the engine and through the plain reference projections, side by side."""

import json
from functools import cache
from importlib import import_module

import numpy as np
import pandas as pd

from adequa.engine.lanes import table
from adequa.engine.ledger import Carried, Line
from adequa.engine.projection import CompanyRun
from adequa.tasks.inputs.mortality import death_rates
from adequa.tasks.study.mortality import Mortality
from support.reference_terms import LIFETIME, Setting
from support.studies import FLAT, TODAY, case

LINES = """premiums death_benefits surrender_benefits annuity_benefits maturity_benefits
policyholder_dividends commissions expenses interest_credited surrender_charges policies account_value
cash_value reserve tax_reserve early_cash hedge_purchases hedge_payoffs hedge_assets""".split()  # noqa: SIM905
MONTHS = {"monthly": 1, "quarterly": 3, "annual": 12}
# The tables of a plan that names none.
TABLES = {
    "deferred_annuity": {"mortality": "2012_iam"},
    "index_linked_annuity": {"mortality": "2012_iam"},
    "universal_life": {"cost_of_insurance": "2017_cso", "valuation_mortality": "2017_cso"},
    "traditional_life": {"valuation_mortality": "2017_cso"},
    "payout_annuity": {"mortality": "2012_iar", "valuation_mortality": "2012_iar"},
}


def plan_case(plan, policies, keys=None, shifts=None, curve=FLAT):
    """The plan on one scenario, "path". Its policies hold their computed reserves."""
    usual = {"plans.P": plan, "projection.tie_reserves": False, "scenarios.new_york.names": []}
    usual |= {"scenarios.custom.path.shifts": shifts or {"0": 0.0}, "criteria.scenarios": ["path"]}
    rows = [{"plan": "P", "count": 1} | policy for policy in policies]
    return case(usual | (keys or {}), policies=rows, curve=curve)


def plan_steps(plan, policies, keys=None, shifts=None, curve=FLAT):
    return plan_case(plan, policies, keys, shifts, curve).steps("path")


@cache
def _rates(request):
    keys, life = json.loads(request)
    return death_rates(Mortality.model_validate(keys), pd.DataFrame([life]), TODAY, LIFETIME)[0].tolist()


def table_rates(keys, policy, multiplier=1.0, joint=False):
    """Yearly death rates by policy year."""
    life = {"policy_id": "1", "smoker": policy.get("smoker", False) and not joint}
    life |= {name: policy.get("joint_" * joint + name) for name in ("issue_age", "sex")}
    rates = _rates(json.dumps([keys, life | {"duration_months": policy["duration_months"]}]))
    return tuple(rate if rate >= 1 else min(rate * multiplier, 1.0) for rate in rates)


def market_rates(keys, yields, steps_per_year, spread=0.0):
    """At the dates of `yields(term)`: today, the moment after it, and the end of each step."""
    best = [max(dated) + spread for dated in zip(*map(yields, keys.get("terms", [5])), strict=True)]
    if window := keys.get("average_years", 0) * steps_per_year:
        in_steps = [keys.get("past_yield", best[0])] * window
        in_steps += [(best[date] + best[date + 1]) / 2 for date in range(1, len(best) - 1)]
        averages = [sum(in_steps[step : step + window]) / window for step in (0, *range(len(best) - 1))]
        best = [max(pair) for pair in zip(best, averages, strict=True)]
    return [max(rate - keys.get("less", 0), keys.get("minimum", -1)) for rate in best]


def plain_setting(built, plan, earned, scenario="path", spread=0.0):
    """`spread` is that of the market rate's rating, which must be the same at every term and date."""
    study, paths = built.study, built.projector.batch(built.named(scenario)).paths
    months, keys = MONTHS[study.projection.step], plan.get("market_rate", {})

    @cache
    def yields(term):
        curves = [built.inputs.curve.at(paths.tenors), *paths.yields[0, ::months]]
        return [float(np.interp(term, paths.tenors, curve)) for curve in curves]

    market, prices = market_rates(keys, yields, 12 // months, spread * ("rating" in keys)), [1.0, 1.0]
    for five_year in yields(5)[1:-2]:
        inflation = max(study.inflation.rate, study.inflation.treasury_share * five_year)
        prices.append(prices[-1] * (1 + inflation) ** (months / 12))
    timing = (study.projection.ending == "surrender", study.projection.benefit_timing == "step_end")
    factors = (study.multipliers.lapse, study.tax.reserve_share)
    return Setting(
        months,
        market[:-1],
        market[:1] + market[2:],
        list(earned),
        prices,
        *factors,
        *timing,
        yields=yields,
        market_rates=lambda keys: market_rates(keys, yields, 12 // months, spread * ("rating" in keys)),
        index=None if paths.index is None else paths.index[0].tolist(),
        options=study.equity.options,
    )


def plain_policy(plan, policy, setting, mortality_multiplier=1.0):
    product = plan["product"]
    keys, policy = TABLES.get(product, {}) | plan, {"count": 1} | policy

    def rates(key, **options):
        return table_rates(keys[key], policy, mortality_multiplier if key == "mortality" else 1.0, **options)

    if product == "deferred_annuity":
        tables = [rates("mortality"), table_rates(keys["mortality"], policy)]
    elif product == "universal_life":
        tables = [rates("mortality"), rates("cost_of_insurance"), rates("valuation_mortality")]
    elif product == "index_linked_annuity":
        tables = [rates("mortality")]
    elif product == "gic":
        tables = []
    elif not policy.get("life_contingent", True):
        tables = [None, None]
    else:
        lives = (False, True) if "joint_issue_age" in policy else (False,)
        tables = [rates(key, joint=joint) for joint in lives for key in ("mortality", "valuation_mortality")]
    return import_module(f"support.reference_{product}").project(plan, policy, setting, *tables)


def plain_steps(built, plan, policies, earned, spread=0.0):
    """The sum of the policies' reference projections, by step and line."""
    setting, factors = plain_setting(built, plan, earned, spread=spread), built.study.multipliers
    costs = plan.get("expenses", {})
    costs = {key: cost * (1 if key == "trail_commission" else factors.expense) for key, cost in costs.items()}
    runs = [
        plain_policy(plan | {"expenses": costs}, policy, setting, factors.mortality) for policy in policies
    ]
    totals = [[sum(lines[name] for lines in step) for name in LINES] for step in zip(*runs, strict=True)]
    return pd.DataFrame(totals, columns=LINES, dtype=float)


def product_steps(built, product, earned):
    """The lines of a product that is stepped alone, with the earned rate at the end of each step."""
    company = built.projector.model().company
    books = CompanyRun(company, built.projector.batch(built.named("path"))).segments[0].books
    ledger, steps = table(1, len(Line)), []
    advance = product.start(books, ledger)
    for step, rate in enumerate([0.0, *earned[:-1]]):
        books.carried[:, Carried.EARNED_RATE], ledger[:] = rate, 0.0
        advance(step)
        steps.append(ledger[0, [Line[name.upper()] for name in LINES], 0])
    return pd.DataFrame(steps, columns=LINES)


def assert_same_lines(steps, plain):
    """Every line of every step agrees to 1 part in 10^9 of that line's largest amount."""
    ours, theirs = steps[LINES].to_numpy(), plain[LINES].to_numpy()
    agrees = np.abs(ours - theirs) <= 1e-9 * np.abs(theirs).max(axis=0) + 1e-9
    assert agrees.all(), [
        (int(step), LINES[line], ours[step, line], theirs[step, line])
        for step, line in np.argwhere(~agrees)[:5]
    ]


def assert_agrees(built, plan, policies, spread=0.0):
    """The whole projection against the references. Its books mix the assets' early cash with the plan's."""
    steps = built.steps("path")
    earned, product = (
        steps["earned_rate"].tolist(),
        built.projector.model().liabilities.plans["main"][0].product,
    )
    steps["early_cash"] = product_steps(built, product, earned)["early_cash"]
    assert_same_lines(steps, plain_steps(built, plan, policies, earned, spread))
