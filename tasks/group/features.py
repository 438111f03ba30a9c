"""What makes two policies of a product alike.

Each unit is a change in a feature that bends a result by about as much as any other unit does. They only
steer where cells are cut: no assumption of the projection depends on them.
"""

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats
from adequa.tasks.group.merging import floats
from adequa.tasks.study.plans import Plan, TraditionalLifePlan

SIZES = {
    "universal_life": "face_amount",
    "traditional_life": "face_amount",
    "payout_annuity": "annual_payment",
}
"""The amount that a product's cash flows follow, where it is not the fund. It weights a cell's means."""

UNITS = {
    "deferred_annuity": {
        "attained_age": 15.0,
        "duration_months": 48.0,
        # Resets and shock lapses fall in whole steps, so a mean month would move them all one way.
        "month_of_policy_year": 1.5,
        "guarantee_months": 6.0,
        "credited_rate": 0.004,
        "guaranteed_rate": 0.004,
        "valuation_rate": 0.02,
    },
    "universal_life": {
        "attained_age": 6.0,
        "duration_months": 96.0,
        "guarantee_months": 12.0,
        "credited_rate": 0.005,
        "guaranteed_rate": 0.005,
        "valuation_rate": 0.02,
        "account_value_per_face": 0.1,
        "annual_premium_per_face": 0.008,
        "single_premium_per_face": 0.1,
    },
    "traditional_life": {
        "attained_age": 4.0,
        "duration_months": 18.0,
        "credited_rate": 0.005,
        "valuation_rate": 0.004,
        "reserve_per_face": 0.03,
    },
    "payout_annuity": {
        "attained_age": 6.0,
        "joint_attained_age": 8.0,
        "duration_months": 36.0,
        "deferral_months": 36.0,
        "valuation_rate": 0.01,
        "payment_increase": 0.005,
        "survivor_share": 0.4,
    },
    "gic": {"duration_months": 2.0, "credited_rate": 0.01, "valuation_rate": 0.01},
}

# The yearly growth with age of the death rate (Gompertz). What is paid over many years grows more slowly.
_SLOPES = {"term": 0.09, "deferred_annuity": 0.055, "whole_life": 0.03}


def feature(policies: pd.DataFrame, name: str) -> Floats:
    """A standard column, or one of the features above that is worked out from them."""
    if name.endswith("attained_age"):
        return floats(policies[name.replace("attained", "issue")] + policies["duration_months"] / 12)
    if name.endswith("_per_face"):
        return floats(policies[name.removesuffix("_per_face")] / np.maximum(policies["face_amount"], 1))
    return floats(policies["duration_months"] % 12 if name == "month_of_policy_year" else policies[name])


def cost_slope(plan: Plan) -> float:
    """How fast deaths, or the cost of them, grow with age. Zero where a mean age does as well."""
    return _SLOPES.get(plan.cover if isinstance(plan, TraditionalLifePlan) else plan.product, 0.0)
