"""The guaranteed annuity and the immediate annuity of lifelib 0.17.2's US library, by their model points."""

from collections.abc import Iterator
from importlib.resources import files
from pathlib import Path
from typing import Any

import pandas as pd

from adequa.tasks.examples.reproduce.figure import Figure
from adequa.tasks.examples.reproduce.lifelib.one_contract import REFERENCE_TERM, project_contract

_CENT, _PREMIUM, _RATE = 0.01, 100_000.0, 0.0445
_GUARANTEED = {
    "product": "deferred_annuity",
    "mortality": "none",
    "crediting": {"strategy": "market"},
    "guaranteed_rate": 0.0025,
    "guarantee_years": 5,
    "surrender_charges": [0.09, 0.08, 0.07, 0.06, 0.05],
    "free_withdrawal": 0.1,
    "renewal": {"surrender_charges": [0.05, 0.04, 0.03, 0.02, 0.01]},
    "nonforfeiture": {"rate": 0.028},
    "lapses": {"base": 0.01},
}
_ON_ANNIVERSARY = {"free_withdrawal_basis": "anniversary_value"}
# By point: the terms of its adjustment, its other terms, and what a surrender gets at the ends of months.
_SURRENDERS: dict[int, tuple[dict[str, Any], dict[str, Any], dict[int, float]]] = {
    2: (
        {"formula": "linear", "within_charge": "both"},
        _ON_ANNIVERSARY,
        {
            6: 88_716.54,
            18: 91_340.12,
            30: 97_416.54,
            48: 107_184.66,
            60: 118_699.45,
            61: 124_772.23,
            90: 134_864.40,
        },
    ),
    4: (
        {"margin": 0.0025},
        {"free_on_surrender": False},
        {6: 88_716.54, 30: 93_754.22, 48: 106_214.56, 60: 118_104.33, 66: 119_412.19, 90: 133_673.04},
    ),
    6: (
        {"formula": "linear", "within_charge": "gains"},
        _ON_ANNIVERSARY,
        {18: 91_200.61, 30: 93_754.22, 48: 107_184.66, 66: 121_325.15},
    ),
}

_IMMEDIATE = {"product": "payout_annuity", "valuation_rate": 0.04}
_ANNUITANT = {"issue_age": 65, "sex": "M", "annual_payment": 6000.0, "single_premium": _PREMIUM}
_JOINT = {"joint_issue_age": 62, "joint_sex": "F", "survivor_share": 2 / 3, "payment_increase": 0.03}
_TABLES = Path(str(files("adequa.data") / "cases" / "lifelib_annuities"))
# The rates that lifelib gives these two lives for 25 years, and a table in which one of 65 dies in year 2.
_EXPECTED = {"mortality": {"male": _TABLES / "men.csv", "female": _TABLES / "women.csv"}}
_DIES = _TABLES / "second_year.csv"
_HE_DIES, _SHE_DIES = ({"mortality": {"table": "none", sex: _DIES}} for sex in ("male", "female"))
_EITHER, _BOTH_65 = {"reduces_on": "either"}, _JOINT | {"joint_issue_age": 65}
# By point: the plan's terms, the policy's, and the payments that are expected at the ends of months.
_PAYMENTS: dict[int, tuple[dict[str, Any], dict[str, Any], dict[int, float]]] = {
    1: (_SHE_DIES | _EITHER, _BOTH_65, {12: 500.00, 14: 343.33, 120: 434.92}),
    2: (_SHE_DIES, _BOTH_65, {14: 515.00, 120: 652.39}),
    3: (_HE_DIES | _EITHER, _JOINT, {14: 343.33, 120: 434.92}),
    4: (_HE_DIES, _JOINT, {14: 343.33, 120: 434.92}),
    5: (_SHE_DIES | _EITHER, _BOTH_65 | {"certain_years": 10}, {14: 515.00, 120: 652.39, 121: 447.97}),
    7: (_EXPECTED | {"refund": "instalment"}, {}, {200: 500.00, 201: 392.44, 300: 273.64}),
    8: (_EXPECTED | _EITHER, _JOINT, {60: 552.04, 120: 620.48, 300: 737.87}),
    9: (_EXPECTED | _EITHER, _JOINT | {"certain_years": 10}, {120: 652.39, 121: 638.66}),
    12: (_EXPECTED | {"refund": "instalment"}, {"annual_payment": 4800.0}, {250: 400.00, 251: 271.57}),
}


def figures() -> list[Figure]:
    return [*_guaranteed_annuity(), *_immediate_annuity()]


def _project(point: int, policy: dict[str, Any], reference: float, **more: Any) -> pd.DataFrame:
    adjustment, terms, _ = _SURRENDERS[point]
    adjustment = adjustment | {"reference": {"terms": [REFERENCE_TERM]}, "limit": 1}
    plan = _GUARANTEED | terms | {"market_value_adjustment": adjustment} | more
    policy = policy | {"credited_rate": _RATE, "reference_yield": 0.05}
    per_year = 1 if "withdrawals" in more else 12
    return project_contract(plan, policy, 8, level=_RATE, reference={0: reference}, steps_per_year=per_year)


def _surrender_values(steps: pd.DataFrame) -> "pd.Series[float]":
    return steps["surrender_benefits"] / -steps["policies"].diff()


def _guaranteed_annuity() -> Iterator[Figure]:
    issue = {"single_premium": _PREMIUM}
    for point, (_, _, published) in _SURRENDERS.items():
        values = _surrender_values(_project(point, issue, 0.10))
        for month, amount in published.items():
            yield Figure(
                f"Guaranteed annuity, point {point}: surrender in month {month}", amount, values[month], _CENT
            )

    # Point 1 has point 2's terms. It takes 4,000 on its first anniversary, and is followed from its second.
    name, withdrawals = "Guaranteed annuity, point 1", [4000 / (_PREMIUM * (1 + _RATE)), 0.0]
    fund = _project(2, issue, 0.065, withdrawals=withdrawals, lapses={})["account_value"][24]
    # Under so heavy a charge, the cash value is the nonforfeiture value.
    charged = {"surrender_charges": [0.5] * 5, "lapses": {}, "withdrawals": withdrawals}
    minimum = _project(2, issue, 0.065, **charged)["cash_value"][24]
    yield Figure(f"{name}: fund in month 24", 104_920.03, fund, _CENT)
    yield Figure(f"{name}: nonforfeiture value in month 24", 88_356.60, minimum, _CENT)
    in_force = {"duration_months": 24, "account_value": fund, "minimum_value": minimum}
    values = _surrender_values(_project(2, in_force, 0.065))
    for month, amount in {30: 96_829.85, 48: 106_702.67, 66: 116_678.91}.items():
        yield Figure(f"{name}: surrender in month {month}", amount, values[month - 24], _CENT)


def _immediate_annuity() -> Iterator[Figure]:
    for point, (terms, policy, published) in _PAYMENTS.items():
        steps = project_contract(_IMMEDIATE | terms, _ANNUITANT | policy, 25)
        for month, amount in published.items():
            label = f"Immediate annuity, point {point}: payment in month {month}"
            yield Figure(label, amount, steps["annuity_benefits"][month], _CENT)

    # Point 6 dies after 13 payments. Here they are made in advance, so that the death falls in month 13.
    plan = _IMMEDIATE | {"mortality": {"table": _DIES}, "refund": "cash"}
    steps = project_contract(plan, _ANNUITANT | {"payment_increase": 0.03, "deferral_months": 0}, 2)
    yield Figure("Immediate annuity, point 6: cash refund", 93_485.00, steps["death_benefits"].sum(), _CENT)
