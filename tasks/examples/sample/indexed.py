"""The sample company's indexed products and secondary guarantees. Every figure here is illustrative.

These rows have no reserves: `valued.py` adds them.
"""

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats
from adequa.tasks.examples.sample.annuities import Charges
from adequa.tasks.examples.sample.insurance import universal_life
from adequa.tasks.examples.sample.lives import Ages, draw_amounts, draw_lives, valuation_rates
from adequa.tasks.examples.sample.market import rounded, treasury_then

_PAST_GROWTH = 0.07
_FIXED_RATE = 0.025
_RIDER_FEE, _ROLLUP, _ROLLUP_YEARS, _PAYOUT = 0.01, 0.06, 10, 0.05


def _index_ratio(months: Floats) -> Floats:
    """The index today, over its level so many months ago."""
    return np.round((1 + _PAST_GROWTH) ** (months / 12), 4)


def indexed_annuities(count: int, random: np.random.Generator, _: Charges) -> pd.DataFrame:
    """A yearly cap, and for some a fixed account too."""
    lives = draw_lives(count, random, Ages(63, 8, 45, 80), {0: 1, 5: 0.7, 10: 0.45, 11: 0.15, 14: 0.1})
    months = lives["duration_months"].to_numpy()
    premium = draw_amounts(count, random, 115_000, 0.7, 500)
    fund = premium * (1 + random.normal(0.032, 0.004, count)) ** (months // 12)
    return lives.assign(
        single_premium=premium,
        account_value=fund,
        fixed_account_value=fund * random.choice([0.0, 0.2], count, p=[0.7, 0.3]),
        credited_rate=_FIXED_RATE,
        guaranteed_rate=0.01,
        guarantee_months=12 - months % 12,
        index_rate=rounded(0.035 + 0.7 * treasury_then(months // 12 + 0.5, 5), 0.0025),
        index_ratio=_index_ratio(months % 12),
        minimum_value=0.875 * premium * 1.01 ** (months / 12),
        reference_yield=rounded(treasury_then(months // 12 + 0.5, 10), 0.0005),
        valuation_rate=valuation_rates(lives, weight=0.6),
    )


def annuities_with_riders(count: int, random: np.random.Generator, charges: Charges) -> pd.DataFrame:
    """The base rolls up for ten years. Half of the owners over 72 began their income on the last
    anniversary."""
    lives = indexed_annuities(count, random, charges)
    years = lives["duration_months"] // 12
    base = lives["single_premium"] * (1 + _ROLLUP) ** np.minimum(years, _ROLLUP_YEARS)
    started = (lives["issue_age"] + years > 72) & (years > 0) & (random.random(count) < 0.5)
    kept = (1 - 1.2 * _RIDER_FEE) ** years - started * _PAYOUT * base / lives["account_value"]
    return lives.assign(
        account_value=lives["account_value"] * kept,
        fixed_account_value=0.0,
        minimum_value=lives["minimum_value"] - started * _PAYOUT * base,
        benefit_base=base,
        annual_payment=(_PAYOUT * base).where(started),
    )


def index_linked_annuities(count: int, random: np.random.Generator, _: Charges) -> pd.DataFrame:
    """All are in their first term of six years. The account value is the base."""
    lives = draw_lives(count, random, Ages(61, 8, 40, 80), {0: 1, 4: 0.3})
    months = lives["duration_months"].to_numpy()
    return lives.assign(
        account_value=draw_amounts(count, random, 130_000, 0.7, 500),
        index_rate=0.9,
        index_ratio=_index_ratio(months),
        reference_yield=rounded(treasury_then(months // 12 + 0.5, 5), 0.0005),
    )


def indexed_universal_life(count: int, random: np.random.Generator, charges: Charges) -> pd.DataFrame:
    lives = universal_life(count, random, charges, years_in_force={0: 1, 12: 0.4})
    return lives.assign(loan_balance=np.nan, credited_rate=0.03, guaranteed_rate=0.02)


def guaranteed_universal_life(count: int, random: np.random.Generator, charges: Charges) -> pd.DataFrame:
    """Owners pay just the premium that keeps the guarantee, which is too little to keep the fund."""
    lives = universal_life(count, random, charges, years_in_force={7: 0.8, 18: 1}, funding=(0.8, 0.9))
    premium = lives["annual_premium"]
    return lives.assign(
        loan_balance=np.nan,
        required_premium=premium,
        premiums_paid=premium * lives["duration_months"] / 12,
        valuation_rate=valuation_rates(lives, weight=0.35),
    )
