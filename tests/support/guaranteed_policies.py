"""Seeded blocks of universal life with secondary guarantees, funded as such blocks are."""

from dataclasses import replace

import numpy as np
import pandas as pd

from adequa.tasks.inputs.group.policies import PolicyGrouper
from adequa.tasks.inputs.mortality import death_rates
from adequa.tasks.inputs.prepared import own_cells
from adequa.tasks.projection.projector import Projector
from adequa.tasks.study.mortality import Mortality
from support.studies import SLOPED, TODAY, bond, case

_SHADOW = {"table": "2017_cso", "multiplier": 0.75, "select": False}
_PLAN = {
    "product": "universal_life",
    "mortality": {"table": "2017_cso", "multiplier": 0.7},
    "cost_of_insurance": {"table": "2017_cso", "select": False},
    "valuation_mortality": {"table": "2017_cso", "select": False},
    "crediting": {"strategy": "earned", "less": 0.012},
    "lapses": {"base": [0.03, 0.03, 0.02, 0.02, 0.015, 0.01]},
    "surrender_charges": [0.03, 0.027, 0.024, 0.021, 0.018, 0.015, 0.012, 0.009, 0.006, 0.003],
    "surrender_charge_basis": "face_amount",
    "expenses": {"per_policy": 80, "of_premium": 0.025},
    "load": 0.15,
    "fee": 90,
    "guaranteed_rate": 0.03,
}


def _accumulated(rates, premiums, years, interest, load):
    """An account for 1 of face after those years of premiums and charges."""
    balance = np.zeros(len(years))
    for year in range(int(years.max()) + 1):
        part = np.clip(years - year, 0, 1)
        balance += part * (premiums * (1 - load) - rates[:, year] * (1 - balance) + interest * balance)
    return balance


def guaranteed_company(design, seed, count, keys):
    """Most pay about the premium that keeps the guarantee for life. Some pay less, and some more."""
    random = np.random.default_rng(seed)
    rows = pd.DataFrame(
        {
            "policy_id": np.arange(count).astype(str),
            "sex": random.choice(["M", "F"], count),
            "issue_age": random.normal(56, 10, count).clip(25, 78).round(),
            "duration_months": random.integers(1, 270, count),
            "face_amount": random.lognormal(12.5, 0.8, count).round(-3),
        }
    )
    rates = death_rates(Mortality.model_validate(_SHADOW), rows.assign(smoker=False), TODAY, 125)
    value = np.cumprod(np.column_stack([np.ones(count), (1 - rates[:, :-1]) / 1.05]), axis=1)
    needed = (value * rates).sum(axis=1) / value.sum(axis=1) / 0.92
    paying = needed * random.choice([0.75, 1.0, 1.02, 1.3], count, p=[0.1, 0.4, 0.4, 0.1])
    paying *= random.normal(1, 0.02, count)
    years, face = rows["duration_months"].to_numpy() / 12, rows["face_amount"]
    rows = rows.assign(
        plan="P",
        count=1,
        annual_premium=paying * face,
        credited_rate=0.035,
        valuation_rate=np.where(years > 13, 0.04, 0.035),
        account_value=_accumulated(rates / 0.75, paying, years, 0.04, 0.15).clip(0) * face,
    )
    if design == "shadow_account":
        guarantee = {"rate": 0.05, "load": 0.08, "cost_of_insurance": _SHADOW}
        rows["shadow_account"] = _accumulated(rates, paying, years, 0.05, 0.08) * face
    else:
        guarantee = {"design": design}
        rows["required_premium"], rows["premiums_paid"] = 0.97 * needed * face, paying * face * (years + 0.25)
    plan = _PLAN | {
        "secondary_guarantee": guarantee | {"x_factors": 0.75},
        "premium_frequency": (4, 1, 12)[seed % 3],
    }
    usual = {"plans.P": plan, "projection.years": 40, "projection.ending": "value", "tax.rate": 0.21}
    made = case(
        usual | {"segments.main.buy": [{"term": 20}]} | keys,
        [bond(maturity_date="2045-12-31")],
        rows.to_dict("records"),
        SLOPED,
    )
    # The extract has each policy's computed reserve, and the assets are enough for them.
    reserves = made.projector.model().liabilities.plans["main"][0].product.opening.reserve
    policies = made.inputs.policies.assign(reserve=reserves)
    inputs = replace(made.inputs, policies=policies, cells=policies)
    return replace(made, inputs=inputs, projector=Projector(made.study, inputs))


def cells_of(made):
    study = made.study
    grouper = PolicyGrouper(made.inputs.policies.drop(columns="cell_id"), study.plans, study.grouping, TODAY)
    return own_cells(grouper.merge(grouper.assign()))
