"""Gives the sample's indexed and guaranteed policies the reserves and cash values of Adequa's own formulas.

The other plans' reserves are worked out apart from the projection. These are not, so that they tie to it is
no check of either.
"""

from typing import Any

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from adequa.engine.liabilities.plan import Setting
from adequa.engine.market import Valuation
from adequa.engine.timeline import Timeline
from adequa.tasks.examples.sample.market import CURVE, VALUATION_DAY
from adequa.tasks.inputs.extract.policy_columns import POLICY_COLUMNS
from adequa.tasks.model.products import LiabilityBasis, PlanCells, build_product
from adequa.tasks.model.spreads import SpreadCurves
from adequa.tasks.study.assets import Spreads
from adequa.tasks.study.plans import PolicyPlan

MOST_VALUED = 4_000
"""A larger block is made of multiples of this many policies."""
_MONEY = """account_value fixed_account_value minimum_value benefit_base single_premium annual_payment
face_amount annual_premium required_premium premiums_paid reserve cash_value"""


def with_reserves(policies: pd.DataFrame, name: str, keys: dict[str, Any]) -> pd.DataFrame:
    timeline, spreads = Timeline(1, 4), SpreadCurves(Spreads())
    basis = LiabilityBasis(
        VALUATION_DAY, Valuation(timeline, CURVE, spreads.curves), Setting(timeline), spreads
    )
    rows = policies.assign(policy_id="sample", plan=name, count=1.0, smoker=policies.get("smoker", False))
    rows = rows.reindex(columns=[column.name for column in POLICY_COLUMNS if not column.auxiliary])
    plan: PolicyPlan = TypeAdapter(PolicyPlan).validate_python(keys)
    opening = build_product(plan, PlanCells(rows, basis)).opening
    return policies.assign(reserve=opening.reserve, cash_value=opening.cash_value)


def enlarged(policies: pd.DataFrame, count: int, random: np.random.Generator) -> pd.DataFrame:
    """The policies, and as many more as make up the count, each a multiple of one of them."""
    more = policies.iloc[random.integers(0, len(policies), count - len(policies))].copy()
    amounts = [name for name in _MONEY.split() if name in policies]
    more[amounts] = more[amounts].mul(random.uniform(0.7, 1.3, len(more)), axis=0)
    return pd.concat([policies, more], ignore_index=True)
