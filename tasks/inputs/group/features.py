"""The features by which policies are clustered. Each product declares which of them it has."""

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats
from adequa.tasks.inputs.merging import floats


def feature(policies: pd.DataFrame, name: str) -> Floats:
    """A standard column, or a feature that is worked out from them."""
    if name.endswith("attained_age"):
        return floats(policies[name.replace("attained", "issue")] + policies["duration_months"] / 12)
    if name.endswith("_per_face"):
        return floats(policies[name.removesuffix("_per_face")] / np.maximum(policies["face_amount"], 1))
    if amount := {"premium_per_fund": "single_premium", "minimum_per_fund": "minimum_value"}.get(name):
        return floats(policies[amount] / np.maximum(policies["account_value"], 1))
    months = floats(policies["duration_months"])
    if name in ("premium_months_left", "refund_months_left"):
        to_repay = 12 * floats(policies["single_premium"] / np.maximum(policies["annual_payment"], 1))
        paid = np.maximum(months - np.nan_to_num(floats(policies["deferral_months"])), 0)
        counts = policies["refund"].isin(["cash", "instalment"]).to_numpy() | (name == "premium_months_left")
        return np.asarray(np.maximum(to_repay - paid, 0) * counts)
    if name == "months_to_anniversary":
        return -months % 12
    if name == "certain_months_left":
        deferral, certain = (
            np.nan_to_num(floats(policies[key])) for key in ("deferral_months", "certain_years")
        )
        return np.maximum(deferral + 12 * certain - months, 0)
    return months % 12 if name == "month_of_policy_year" else floats(policies[name])
