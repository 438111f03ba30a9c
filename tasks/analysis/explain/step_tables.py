"""Lays a trace out as one row for each step, and says which of its columns make each exhibit."""

import numpy as np
import pandas as pd

from adequa.engine.adequacy import Results
from adequa.engine.arrays import Floats
from adequa.engine.company.company import Company
from adequa.engine.ledger import Kind, Line, columns_of
from adequa.tasks.projection.frames import statement_columns

_PREMIUMS, _BENEFITS, _COSTS = (
    " ".join(columns_of(kind)) for kind in (Kind.PREMIUM, Kind.BENEFIT, Kind.COST)
)
_BEHAVIOUR = " ".join(["earned_rate", *columns_of(Kind.PLAN_RATE)])
_RIDERS = "benefit_base minimum_value rider_fees rider_claims"
_OPTIONS = "hedge_purchases hedge_payoffs hedge_assets"
SELDOM = ("Riders and minimum values", "Index options")
"""These exhibits are left out where they hold nothing."""
_INSURANCE = {
    "Premiums and benefits": f"{_PREMIUMS} {_BENEFITS}",
    "Costs and the insurance cash flow": f"{_COSTS} reinsurance insurance_cash_flow "
    + " ".join(name for name in columns_of(Kind.PLAN_FLOW) if name not in _RIDERS.split()),
    "Riders and minimum values": _RIDERS,
}
_POLICY = {
    "Rates and lapses": f"treasury_5y {_BEHAVIOUR} policies",
    **_INSURANCE,
    "Index options": _OPTIONS,
    "Balances": "account_value cash_value policy_loans reserve ceded_reserve tax_reserve",
}
_EXHIBITS = {
    "segment": {
        "Rates and lapses": f"treasury_3m treasury_5y treasury_10y {_BEHAVIOUR} policies",
        **_INSURANCE,
        "Index options": f"{_OPTIONS} hedge_gains",
        "Cash from assets": "interest_received maturities calls recoveries default_losses "
        "investment_expenses",
        "Purchases and sales": "policy_loan_advances tax_paid net_cash_flow purchases sales capital_gains "
        "cash",
        "Profit before tax": "insurance_cash_flow net_investment_income reserve_increase net_gains "
        "imr_and_avr other_assets_decrease profit_before_tax",
        "Roll-forward of surplus": "opening_surplus profit_before_tax tax profit_released surplus",
        "Balance sheet": "market_assets book_assets reserve funds_withheld imr avr tax_payable surplus",
    },
    "plan": _POLICY,
    "cell": _POLICY,
    "policy": _POLICY,
    "holding": {
        "Cash received": "treasury_10y interest_received maturities calls recoveries sales",
        "Income and gains": "investment_income investment_expenses default_losses capital_gains equity_gains",
        "Values": "accrued_interest book_assets market_assets",
    },
}


def exhibits(kind: str) -> dict[str, list[str]]:
    """The columns of each exhibit, by its title."""
    return {title: columns.split() for title, columns in _EXHIBITS[kind].items()}


def segment_steps(lines: Floats, opening_surplus: float) -> pd.DataFrame:
    """The sum of some segments' lines. Each is discounted at its own rates, so a sum has no one factor."""
    steps = _statement(lines.sum(axis=0)).assign(earned_rate=_earned_rate(lines))
    if len(lines) > 1:
        steps["discount_factor"] = np.nan
    steps = steps.assign(
        opening_surplus=steps["surplus"].shift(fill_value=opening_surplus),
        net_investment_income=steps["investment_income"] - steps["investment_expenses"],
        net_gains=steps["capital_gains"] + steps["equity_gains"] - steps["default_losses"],
        imr_and_avr=steps["imr_amortisation"] - steps["imr_transfer"] + steps["avr_release"],
    )
    parts = ["insurance_cash_flow", "net_investment_income", "net_gains", "imr_and_avr"]
    charges = steps["reserve_increase"] + steps["other_assets_decrease"]
    return steps.assign(profit_before_tax=steps[parts].sum(axis=1, skipna=False) - charges)


def policy_steps(lines: Floats, segments: Floats) -> pd.DataFrame:
    return _shown(_statement(lines).assign(earned_rate=_earned_rate(segments)), "policy")


def holding_steps(lines: Floats) -> pd.DataFrame:
    return _shown(_statement(lines), "holding")


def ending(company: Company, lines: Floats, results: Results, places: list[int]) -> pd.DataFrame:
    """From some segments' book surplus at their horizons to the present value that the test reads."""
    per_year, surplus = company.valuation.timeline.steps_per_year, results.projection.surplus
    last = np.sum([lines[place, company.segments[place].horizon * per_year] for place in places], axis=0)
    run_off = np.minimum(surplus.pv_run_off - surplus.pv_wound_up, 0.0) / surplus.horizon_factor
    wound_up, run_off, ended, present_value = (
        values[places, 0].sum() for values in (surplus.wound_up, run_off, results.ending, results.pv_ending)
    )
    items = {
        "Book surplus at the horizon": last[Line.SURPLUS],
        "Market value of assets, less book value": last[Line.MARKET_ASSETS] - last[Line.BOOK_ASSETS],
        "Cost of selling them": -last[Line.LIQUIDATION_COST],
        "Interest maintenance reserve, released": last[Line.IMR],
        "Reserve, less the value of what is still owed": -last[Line.OWED_ABOVE_RESERVE],
    }
    if tax_asset := last[Line.DEFERRED_TAX_ASSET]:
        items["Deferred tax asset, not counted"] = -tax_asset
    # The engine keeps this tax only within the ending surplus.
    items["Tax on winding up"] = last[Line.ENDING_SURPLUS] - sum(items.values())
    if company.released:
        items["Profits released, with interest"] = wound_up - last[Line.ENDING_SURPLUS]
    if company.runs_off:
        items["Loss in running off the business that is left"] = run_off
    items |= {"Ending surplus": ended, "Its present value": present_value}
    if not np.isnan(ten_years := results.margins([tuple(places)]).pv_ten_years[0, 0]):
        items["The present value in New York's ten-year run"] = ten_years
    return pd.DataFrame({"item": list(items), "amount": np.array(list(items.values())) + 0.0})


def _statement(lines: Floats) -> pd.DataFrame:
    steps = pd.DataFrame(statement_columns(lines))
    outgo = steps[f"{_BENEFITS} {_COSTS}".split()].sum(axis=1, skipna=False)
    premiums = steps[_PREMIUMS.split()].sum(axis=1, skipna=False)
    return steps.assign(insurance_cash_flow=premiums + steps["reinsurance"] - outgo)


def _shown(steps: pd.DataFrame, kind: str) -> pd.DataFrame:
    columns = dict.fromkeys(column for listed in exhibits(kind).values() for column in listed)
    return steps[[column for column in columns if column in steps]]


def _earned_rate(segments: Floats) -> Floats:
    """Weighted by the size of each segment's book assets."""
    weights = np.abs(segments[..., Line.BOOK_ASSETS]) + 1e-9
    return np.asarray((segments[..., Line.EARNED_RATE] * (weights / weights.sum(axis=0))).sum(axis=0))
