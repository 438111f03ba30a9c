"""What is expected of holdings.

A real Schedule D is full of odd lines, so these draw warnings, and the model keeps each under a stated rule.
Only terms that contradict each other are errors.
"""

from collections.abc import Collection, Iterator
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from adequa.engine.assets.bond_math import bond_cash_flows, years_until, yields_to_maturity
from adequa.tasks.inputs.validate.suite import GIVEN, Rule, above, among, between

_LOOK = "Check the line against the investment system."
_UNIT = "Check the rate, and whether the column is in percent."
_DEBT = ["bond", "floater", "structured", "mortgage"]


def holding_rules(holdings: pd.DataFrame, as_of: date, segments: Collection[str]) -> Iterator[Rule]:
    debt = holdings[holdings["asset_class"].isin(_DEBT)]
    yield Rule("unknown_segment", "error", "segment", among(segments), "The study has no such segment.",
               f"Use one of {', '.join(segments)}, or add it under [segments].")  # fmt: skip
    yield from _amounts(holdings, debt)
    yield from _rates(debt, as_of)
    yield from _dates(debt, as_of)
    yield from _terms(holdings)


# fmt: off
def _amounts(holdings: pd.DataFrame, debt: pd.DataFrame) -> Iterator[Rule]:
    for name, rows in (("book_value", holdings), ("fair_value", holdings), ("par_value", debt)):
        yield Rule(f"missing_{name}", "warning", name, GIVEN,
                   f"The {name.replace('_', ' ')} is blank.", "Give it if it is known.", rows[name])
    for name in ("book_value", "fair_value"):
        yield Rule(f"negative_{name}", "warning", name, between(0, None),
                   f"The {name.replace('_', ' ')} is negative.", _LOOK)
    yield Rule("negative_par_value", "error", "par_value", between(0, None),
               "The par value is negative.", "Net short positions against long ones, or remove the line.")
    par = debt["par_value"].where(debt["par_value"] > 0)
    yield Rule("zero_par_value", "warning", "par_value", between(None, 0),
               "There is a book value and a par value of zero.", _LOOK,
               debt["book_value"][debt["par_value"] == 0], "book_value")
    yield Rule("book_against_par", "warning", "book_value", between(None, 2),
               "The book value is more than twice par.", _LOOK, debt["book_value"] / par, "par_value")
    yield Rule("fair_against_book", "warning", "fair_value", between(0.25, 2),
               "The fair value is under a quarter of book value, or over twice it.",
               "Check the price, and whether the holding is impaired.",
               debt["fair_value"] / debt["book_value"].where(debt["book_value"] > 0), "book_value")
    yield Rule("accrued_against_coupon", "warning", "accrued_interest", between(None, 1.1),
               "The accrued interest is more than a year's coupons.", "Check for interest in arrears.",
               debt["accrued_interest"] / (par * debt["coupon_rate"].where(debt["coupon_rate"] > 0)),
               "par_value")


def _rates(debt: pd.DataFrame, as_of: date) -> Iterator[Rule]:
    yield Rule("missing_coupon_rate", "warning", "coupon_rate", GIVEN,
               "The coupon rate is blank.", "Give it, or 0 for a zero coupon.", debt["coupon_rate"])
    yield Rule("coupon_rate_range", "warning", "coupon_rate", between(0, 0.2),
               "The coupon rate is negative or above 20%.", _UNIT)
    yield Rule("effective_rate_range", "warning", "effective_rate", between(-0.02, 0.25),
               "The effective rate is below -2% or above 25%.", _UNIT)
    yield Rule("yield_against_price", "warning", "effective_rate", between(-0.02, 0.02),
               "The effective rate is more than 2 points from the yield that the book value implies.",
               "Check the rate, the book value and the maturity date.", _yield_gap(debt, as_of),
               "coupon_rate")
    yield Rule("missing_designation", "warning", "designation", GIVEN,
               "There is no designation or rating.",
               "Give one, so that spreads and defaults suit the holding.", debt["designation"])


def _dates(debt: pd.DataFrame, as_of: date) -> Iterator[Rule]:
    years = _years(debt["maturity_date"], as_of)
    yield Rule("missing_maturity_date", "warning", "maturity_date", GIVEN,
               "The maturity date is blank.", "Give it if the holding has one.", years)
    yield Rule("past_maturity", "warning", "maturity_date", above(0),
               "The holding is at or past maturity.", "Check the date, and whether it is in default.", years)
    yield Rule("distant_maturity", "warning", "maturity_date", between(None, 101),
               "The maturity is over 100 years away.", "If it is not perpetual, correct the date.", years)
    yield Rule("acquired_later", "warning", "acquired_date", between(None, 0),
               "The holding was acquired after the valuation date.",
               "Check that the file is of the right date.", _years(debt["acquired_date"], as_of))
    for name, label in (("call_date", "call date"), ("sinking_start_date", "start of the sinking fund")):
        yield Rule(f"{name}_after_maturity", "error", name, between(None, 0),
                   f"The {label} is after maturity.", "Correct the date, or leave it blank.",
                   _years(debt[name], as_of) - years, "maturity_date")
    yield Rule("average_life_after_maturity", "warning", "average_life", between(None, 0.1),
               "The average life runs past maturity.", "Give it in years from the valuation date.",
               debt["average_life"] - years, "maturity_date")


def _terms(holdings: pd.DataFrame) -> Iterator[Rule]:
    yield Rule("call_price_range", "error", "call_price", between(0.1, 2),
               "The call price is under a tenth of par, or over twice it.",
               "Give it as a price, such as 102, or leave it blank.")
    yield Rule("sinking_rate_range", "error", "sinking_rate", between(0, 1),
               "The sinking rate is not between 0% and 100%.",
               "Give the share of today's par retired each year.")
    yield Rule("floating_margin_range", "warning", "floating_margin", between(-0.03, 0.15),
               "The floating margin is below -3% or above 15%.", "Check whether it is in basis points.")
    for name in ("amortisation_years", "average_life"):
        yield Rule(f"{name}_range", "error", name, between(0, 101),
                   "The period is negative or over 100 years.",
                   "Give the remaining period in years, not months.")
    yield Rule("prepayment_speed_range", "error", "prepayment_speed", between(0, 1),
               "The prepayment speed is not between 0% and 100%.", "Give a yearly rate, not a PSA speed.")
    yield Rule("loan_rate_range", "error", "loan_rate", between(0, 0.4),
               "The loans' rate is negative or above 40%.", _UNIT)
    yield Rule("loan_age_range", "error", "loan_age_months", between(0, 1200),
               "The loans' age is negative or over 100 years.", "Give it in months.")
    yield Rule("beta_range", "warning", "beta", between(-1, 4), "The beta is below -1 or above 4.", _LOOK)
    yield Rule("call_price_without_date", "warning", "call_date", GIVEN,
               "There is a call price and no call date.", "Give the first date on which it can be called.",
               holdings["call_date"][holdings["call_price"].notna() & holdings["make_whole_spread"].isna()],
               "call_price")
# fmt: on


def _years(dates: Any, as_of: date) -> Any:
    return pd.Series(years_until(as_of, dates.to_numpy()), dates.index)


def _yield_gap(debt: pd.DataFrame, as_of: date) -> Any:
    """For plain bonds with a year to run, the effective rate less the yield to maturity of the book value."""
    special = debt[["call_date", "sinking_rate", "floating_margin", "amortisation_years", "average_life"]]
    plain = debt["asset_class"].eq("bond") & special.isna().all(axis=1) & debt["effective_rate"].notna()
    plain &= _years(debt["maturity_date"], as_of).between(1, 101) & debt["coupon_rate"].between(0, 0.2)
    bonds = debt[plain & (debt["par_value"] > 0) & (debt["book_value"] > 0)]
    twice = np.full(len(bonds), 2)
    flows = bond_cash_flows(as_of, bonds["maturity_date"].to_numpy(), bonds["coupon_rate"].to_numpy(), twice)
    prices = (bonds["book_value"] / bonds["par_value"]).to_numpy()
    return bonds["effective_rate"] - yields_to_maturity(flows, prices, twice)
