"""The guaranteed, plain and indexed universal life and the whole life of lifelib 0.17.2's US library.

Each contract is projected with no deaths, so its ledger holds the values of one policy.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from adequa.tasks.examples.reproduce.figure import Figure
from adequa.tasks.examples.reproduce.lifelib.one_contract import project_contract

_CENT = 0.01
_UNIVERSAL = {
    "product": "universal_life",
    "mortality": "none",
    "crediting": {"strategy": "fixed"},
    "lapses": {},
    "monthly_rate": "twelfth",
    "amount_at_risk": "discounted",
    "guaranteed_rate": 0.02,
}


def figures() -> list[Figure]:
    return [*_guaranteed(), *_universal(), *_indexed(), *_whole_life()]


def _beside(
    contract: str, measure: str, found: "pd.Series[float]", values: Mapping[int, float]
) -> Iterator[Figure]:
    for month, value in values.items():
        yield Figure(f"{contract}: {measure}, month {month}", value, float(found[month]), _CENT)


def _guaranteed_policy(charged: list[float], shadow: list[float], **policy: Any) -> pd.DataFrame:
    guarantee = {"rate": 0.055, "load": 0.08, "fee_per_1000": 0.6, "cost_of_insurance": {"rates": shadow}}
    plan = _UNIVERSAL | {
        "cost_of_insurance": {"rates": charged},
        "amount_at_risk": "discounted_after_fees",
        "load": 0.25,
        "fee": 66,
        "fee_per_1000": 2.4,
        "premium_frequency": 1,
        "premium_due_today": "unpaid",
        "valuation_rate": 0.04,
        "secondary_guarantee": guarantee,
    }
    usual = {"issue_age": 60, "sex": "M", "face_amount": 500_000.0, "credited_rate": 0.035}
    return project_contract(plan, usual | policy, 3)


def _guaranteed() -> Iterator[Figure]:
    """Point 1 is at age 85, where the month's rates are 5.60 and 4.74 for each 1,000."""
    today = {"duration_months": 300, "account_value": 2400.0, "shadow_account": 118_000.0}
    steps = _guaranteed_policy([12 * 0.0056], [12 * 0.00474], **today, annual_premium=10_800.0)
    name = "Guaranteed universal life, point 1"
    yield from _beside(
        name, "shadow account", steps["guarantee_balance"], {1: 126_721.99, 5: 121_752.82, 12: 112_604.83}
    )
    yield from _beside(name, "fund", steps["account_value"], {1: 7679.31, 3: 1965.91, 4: 0.0})
    yield Figure(f"{name}: in force with an empty fund, month 12", 1.0, float(steps["policies"][12]), 1e-9)

    rates = ([share * rate for rate in (0.007527915, 0.008386365, 0.009341788)] for share in (0.65, 0.55))
    charged, shadow = rates
    # Point 2 pays 98% of its planned premium.
    points = {
        2: ({"annual_premium": 0.98 * 10_800}, {12: 7879.95, 36: 24_336.72}, {12: 4468.58, 36: 13_077.74}),
        3: (
            {"single_premium": 152_300.0},
            {12: 146_000.09, 36: 158_304.12},
            {12: 115_015.11, 36: 116_002.33},
        ),
    }
    for point, (premium, balances, funds) in points.items():
        steps, name = (
            _guaranteed_policy(charged, shadow, **premium),
            f"Guaranteed universal life, point {point}",
        )
        yield from _beside(name, "shadow account", steps["guarantee_balance"], balances)
        yield from _beside(name, "fund", steps["account_value"], funds)


def _universal() -> Iterator[Figure]:
    plan = _UNIVERSAL | {
        "cost_of_insurance": {"rates": [12 * 0.6 * 0.0001009]},
        "load": 0.06,
        "fee": 90,
        "fee_per_1000": 3.12,
        "surrender_charges": [(9 - year) / 1000 for year in range(9)],
        "surrender_charge_basis": "face_amount",
        "surrender_charges_fall": "monthly",
    }
    policy = {"issue_age": 35, "face_amount": 100_000.0, "annual_premium": 1800.0, "credited_rate": 0.04}
    for point, benefit, funds, cash_value in (
        (1, "level", {1: 101.80, 12: 1244.21}, 444.21),
        (2, "increasing", {1: 101.79, 12: 1243.69}, 443.69),
    ):
        steps, name = (
            project_contract(plan | {"death_benefit": benefit}, policy, 1),
            f"Universal life, point {point}",
        )
        yield from _beside(name, "fund", steps["account_value"], funds)
        yield from _beside(name, "cash value", steps["cash_value"], {12: cash_value})


def _indexed() -> Iterator[Figure]:
    """The index grows by 6.4% a year, and 2% of premiums stop each year. Point 3 has no indexed fund."""
    plan = _UNIVERSAL | {
        "cost_of_insurance": {"rates": [12 * 0.65 * rate for rate in (0.0002008, 0.000217333, 0.000235467)]},
        "guaranteed_rate": 0.01,
        "load": 0.05,
        "fee": 120,
        "fee_per_1000": 3.6,
        "premium_frequency": 1,
        "suspension": {"base": 0.02},
        "index": {"cap": 0.1, "renewal": "kept"},
    }
    policy = {"issue_age": 45, "face_amount": 250_000.0, "annual_premium": 10_000.0, "credited_rate": 0.045}
    index = {month: 1.064 ** (month / 12) for month in range(37)}
    steps, name = project_contract(plan, policy, 3, index=index), "Indexed universal life, point"
    yield from _beside(
        f"{name} 1", "fund", steps["account_value"], {1: 9383.64, 13: 17_813.46, 35: 25_386.35}
    )
    yield from _beside(f"{name} 1", "index credit", steps["interest_credited"], {12: 518.57, 24: 1057.09})
    steps = project_contract(plan | {"indexed_share": 0}, policy, 3, index=index)
    yield from _beside(f"{name} 3", "fund", steps["account_value"], {12: 8496.61, 36: 26_001.11})


def _whole_life() -> Iterator[Figure]:
    """Point 1, nine years from issue, with lifelib's values and dividends for its next two years."""
    plan = {
        "product": "traditional_life",
        "cover": "whole_life",
        "mortality": "none",
        "lapses": {},
        "valuation_rate": 0.04,
        "cash_values_per_1000": [0.0] * 8 + [95.0, 112.0, 129.93],
        "addition_values_per_1000": [0.0] * 8 + [402.178, 420.0, 438.103],
        "dividend_rate": {"strategy": "fixed"},
        "dividends_per_1000": [0.0] * 9 + [3.2625, 3.662],
        "dividend_option": "paid_up_additions",
    }
    policy = {"issue_age": 45, "sex": "M", "duration_months": 108, "credited_rate": 0.04}
    policy |= {"face_amount": 100_000.0, "annual_premium": 1800.0, "paid_up_additions": 4100.0}
    values = {6: 12_035.46, 12: 13_248.25, 13: 13_405.02, 24: 15_495.73}
    yield from _beside(
        "Whole life, point 1", "cash value", project_contract(plan, policy, 2)["cash_value"], values
    )
    # Everyone dies in the first month of the eleventh year, so that month's claims are the death benefit.
    steps = project_contract(plan | {"mortality": {"rates": [0.0] * 10 + [1.0]}}, policy, 2)
    yield from _beside("Whole life, point 1", "death benefit", steps["death_benefits"], {13: 104_876.79})
