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
    months = floats(policies["duration_months"])
    if name == "months_to_anniversary":
        return -months % 12
    if name == "certain_months_left":
        deferral, certain = (
            np.nan_to_num(floats(policies[key])) for key in ("deferral_months", "certain_years")
        )
        return np.maximum(deferral + 12 * certain - months, 0)
    return months % 12 if name == "month_of_policy_year" else floats(policies[name])
