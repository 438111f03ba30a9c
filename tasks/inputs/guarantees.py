"""What a plan's secondary guarantee is for each of its policies. The grouping and the model both read it."""

from datetime import date

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats, Ints
from adequa.engine.liabilities.secondary_guarantee import Guarantee, required_to_date
from adequa.engine.mortality import LIFETIME_YEARS
from adequa.tasks.inputs.merging import floats
from adequa.tasks.study.guarantees import SecondaryGuarantee

BALANCE_ADJUSTMENT, PREMIUM_ADJUSTMENT = "cell_balance_adjustment", "cell_premium_adjustment"
"""The columns in which the grouping gives what is added to a cell's balance and to its annual premium."""

# Actuarial Guideline XXXVIII: the first months of issue of sections 8B and 8C.
_SECTIONS_BEGIN = (date(2005, 7, 1), date(2007, 1, 1))


def _by_year(values: float | list[float]) -> Floats:
    return np.array(values, dtype=float, ndmin=1)


def guarantee_terms(section: SecondaryGuarantee) -> Guarantee:
    return Guarantee(
        loads=_by_year(section.load),
        fees=_by_year(section.fee if section.design == "shadow_account" else 1.0),
        face_fees=_by_year(section.fee_per_1000) / 1000,
        rates=_by_year(section.rate),
        lapse_share=section.lapses_when_empty,
        catch_up=section.catch_up,
        x_factors=_by_year(section.x_factors),
        valuation_lapses=section.valuation_lapses,
    )


def _stated(policies: pd.DataFrame, name: str, otherwise: Floats | float) -> Floats:
    values = floats(policies[name])
    return np.where(np.isnan(values), otherwise, values)


def guarantee_years(guarantee: SecondaryGuarantee, policies: pd.DataFrame) -> Floats:
    """From issue. It is 0 where the extract says that there is no guarantee."""
    to_age = _stated(policies, "guarantee_to_age", guarantee.to_age or np.inf)
    years = np.clip(to_age - floats(policies["issue_age"]), 0, guarantee.years or LIFETIME_YEARS)
    return np.asarray(years * _stated(policies, "secondary_guarantee", 1.0))


def guarantee_units(guarantee: SecondaryGuarantee, policies: pd.DataFrame) -> Floats:
    """What its fees are for: the policies of a shadow account, or else the required premium."""
    if guarantee.design == "shadow_account":
        return floats(policies["count"])
    rate = np.nan if guarantee.premium_per_1000 is None else guarantee.premium_per_1000 / 1000
    return _stated(policies, "required_premium", rate * floats(policies["face_amount"]))


def guarantee_balances(guarantee: SecondaryGuarantee, policies: pd.DataFrame) -> Floats:
    """The shadow account, or the premiums paid less those required to date. NaN where it is not given."""
    if guarantee.design == "shadow_account":
        return floats(policies["shadow_account"])
    months = np.rint(floats(policies["duration_months"])).astype(np.int64)
    required = required_to_date(_by_year(guarantee.rate), months)
    return floats(policies["premiums_paid"]) - required * guarantee_units(guarantee, policies)


def issued_since(policies: pd.DataFrame, first_day: date, as_of: date) -> Ints:
    """1 for a policy that was issued in that month or later, and otherwise 0."""
    months = 12 * (as_of.year - first_day.year) + as_of.month - first_day.month
    return (floats(policies["duration_months"]) <= months).astype(np.int64)


def guideline_sections(policies: pd.DataFrame, as_of: date) -> Ints:
    """0, 1 or 2 for section 8A, 8B, or 8C and later."""
    return np.asarray(sum(issued_since(policies, first, as_of) for first in _SECTIONS_BEGIN))
