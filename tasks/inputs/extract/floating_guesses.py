"""Guesses which coupons float, in a file that does not say. docs/schedule-d.md gives the rules' reasons."""

from datetime import date

import numpy as np
import pandas as pd

from adequa.tasks.inputs.extract.deal_names import DATES, NAME, Names

DEAL_TYPE, SHARED_INDEX, COUPON_AND_PRICE = "deal_type", "shared_index", "coupon_and_price"
INTEREST_RECEIVED, INTEREST_SHIFT, NO_SIGN = "interest_received", "interest_shift", "no_sign"

_NEAR_PAR = (0.97, 1.02)
# A floating commercial deal runs about five years, and its legal maturity is up to 15 years after that.
_LONGEST_FLOATING_CMBS = 20
_LEAST_FOR_A_PATTERN = 20
# By chance, each last digit from 1 to 9 has a ninth of the coupons.
_CROWDED_DIGIT = 0.25
_SAME_INTEREST = 0.002
_LEAST_SHIFT, _AROUND_USUAL_SHIFT = 0.002, (0.6, 1.6)


def guess_floaters(
    frame: pd.DataFrame, deal_basis: "pd.Series[str]", names: Names, today: date
) -> pd.DataFrame:
    """`floats` and its `basis`, for each holding. The first rule that applies wins."""
    coupon, deal = frame["coupon_rate"], frame["deal_type"]
    structured, par = frame["asset_class"] == "structured", frame["par_value"].where(frame["par_value"] > 0)
    price = frame["fair_value"].fillna(frame["book_value"]) / par

    # A fixed coupon is mostly set in hundredths or eighths of a point. An index is quoted more finely.
    thousandths = (coupon * 1e5).round()
    in_eighths = (thousandths % 125 == 0) & (coupon > 0)
    odd = (thousandths % 10 > 0) & ~in_eighths
    rounded_file = not odd.any() and coupon.count() >= _LEAST_FOR_A_PATTERN
    fine = (coupon > 0) & ~in_eighths if rounded_file else odd

    clo = deal == "clo"
    surely_clo = clo & (deal_basis != DATES)
    usual_discount = 1 - price[surely_clo].median() if surely_clo.sum() >= _LEAST_FOR_A_PATTERN else 0.0
    lowest = _NEAR_PAR[0] - np.fmax(usual_discount, 0)
    near_par = price.between(lowest, _NEAR_PAR[1])
    # Conduits are fixed, at a weighted average of their loans' rates that is as fine as any index.
    day = frame["maturity_date"].dt.day
    conduit = (deal == "cmbs") & ((names.years > _LONGEST_FLOATING_CMBS) | ((day < 15) & (day != 9)))
    residential = deal.isin(["rmbs", "agency_rmbs"])
    excess = _excess_interest(frame, par, today)
    usual = excess[surely_clo & odd].dropna()
    telling = len(usual) >= _LEAST_FOR_A_PATTERN and abs(usual.median()) >= _LEAST_SHIFT
    shifted = (excess / (usual.median() if telling else np.nan)).between(*_AROUND_USUAL_SHIFT) & (
        price > lowest
    )
    rules = (
        (False, INTEREST_RECEIVED, excess.abs() < _SAME_INTEREST * coupon),
        (True, NAME, names.floater()),
        (True, COUPON_AND_PRICE, (names.loan() | shifted) & fine & near_par & ~structured),
        (False, NO_SIGN, ~structured),
        (True, DEAL_TYPE, surely_clo & (odd | ~(coupon > 0))),
        (True, COUPON_AND_PRICE, clo & (price > lowest) & (surely_clo | (fine & near_par))),
        (True, SHARED_INDEX, _shares_an_index(thousandths, odd & residential)),
        (False, NO_SIGN, conduit | (residential & ~names.european())),
        (True, INTEREST_SHIFT, shifted),
        (True, COUPON_AND_PRICE, fine & near_par & (deal.eq("cmbs") | (not rounded_file))),
    )
    found = pd.DataFrame({"floats": False, "basis": pd.Series(NO_SIGN, frame.index, dtype="str")})
    for floats, basis, rows in reversed(rules):
        found.loc[rows] = floats, basis
    return found


def _excess_interest(frame: pd.DataFrame, par: "pd.Series[float]", today: date) -> "pd.Series[float]":
    """For a holding of a whole year, the interest received over par, less today's coupon.

    It is 0 for a fixed coupon. For a floater it is how far its index has fallen from the year's average.
    """
    whole_year = frame["acquired_date"] <= pd.Timestamp(today) - pd.DateOffset(years=1)
    return (frame["interest_received"] / par - frame["coupon_rate"]).where(whole_year)


def _shares_an_index(thousandths: "pd.Series[float]", among: "pd.Series[bool]") -> "pd.Series[bool]":
    """Home loan floaters reset on one day, at margins in whole basis points, so they share a last digit."""
    shares = (thousandths[among] % 10).value_counts(normalize=True).sort_index()
    if among.sum() < _LEAST_FOR_A_PATTERN or shares.max() < _CROWDED_DIGIT:
        return among & False
    return among & (thousandths % 10 == shares.idxmax())
