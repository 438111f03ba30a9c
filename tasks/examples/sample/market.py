"""The market that the sample company has lived through, and prices in it."""

from datetime import date

import numpy as np
from numpy.typing import ArrayLike

from adequa.engine.arrays import Floats
from adequa.engine.curves import TREASURY_TENORS, ParCurve

VALUATION_DAY = date(2025, 12, 31)
VALUATION_DATE = np.datetime64(VALUATION_DAY)
DAYS_A_YEAR = 365.25

# The US Treasury's daily par yield curve of the valuation date.
CURVE = ParCurve(
    np.array(TREASURY_TENORS), np.array([3.67, 3.59, 3.48, 3.47, 3.55, 3.73, 3.94, 4.18, 4.79, 4.84]) / 100
)

# Percent, by year from 1990. Rounded yearly means of the Treasury's par yields to 2021, then approximate.
_FIRST_YEAR = 1990
_FIVE_YEAR = """8.4 7.4 6.2 5.1 6.7 6.4 6.2 6.2 5.2 5.6  6.2 4.6 3.8 3.0 3.4 4.0 4.7 4.4 2.8 2.2
1.9 1.5 0.8 1.2 1.6 1.5 1.3 1.9 2.7 2.0  0.5 0.9 3.0 4.1 4.1 3.9"""
_TEN_YEAR = """8.6 7.9 7.0 5.9 7.1 6.6 6.4 6.4 5.3 5.6  6.0 5.0 4.6 4.0 4.3 4.3 4.8 4.6 3.7 3.3
3.2 2.8 1.8 2.4 2.5 2.1 1.8 2.3 2.9 2.1  0.9 1.4 3.0 4.0 4.2 4.3"""
_LONG_BOND_PREMIUM = 0.005


def treasury_then(years_ago: ArrayLike, term: ArrayLike) -> Floats:
    """The Treasury yield of a term in years, some years before the valuation date."""
    when = 2026 - np.asarray(years_ago, dtype=float)
    five, ten = (np.array(history.split(), dtype=float) / 100 for history in (_FIVE_YEAR, _TEN_YEAR))
    mid_years = _FIRST_YEAR + 0.5 + np.arange(five.size)
    five, ten = np.interp(when, mid_years, five), np.interp(when, mid_years, ten)
    terms = np.asarray(term, dtype=float)
    beyond_ten = np.interp(terms, [10, 30], [0, _LONG_BOND_PREMIUM])
    return np.asarray(five + (ten - five) * np.interp(terms, [5, 10], [0, 1]) + beyond_ten)


def clean_price(
    coupon: Floats, bond_yield: Floats, years: Floats, redemption: Floats | float = 1.0
) -> Floats:
    """The price of 1 of par with half-yearly coupons, smooth between coupon dates."""
    discount = (1 + bond_yield / 2) ** (-2 * years)
    return np.asarray(coupon / bond_yield * (1 - discount) + redemption * discount)


def date_in(years: ArrayLike) -> np.ndarray:
    """The date some years after the valuation date, or before it if they are negative."""
    return np.asarray(VALUATION_DATE + np.round(np.asarray(years) * DAYS_A_YEAR).astype("timedelta64[D]"))


def rounded(values: ArrayLike, step: float) -> Floats:
    """To the nearest multiple of a step, as rates and amounts are quoted."""
    return np.asarray(np.round(np.round(np.asarray(values) / step) * step, 10))
