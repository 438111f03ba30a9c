"""The study's rule for calls, and the rules that complete the call terms of holdings."""

from datetime import date

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats
from adequa.engine.assets.bond_math import years_until
from adequa.engine.assets.calls import CallRule
from adequa.engine.market import Valuation
from adequa.tasks.inputs.extract.make_whole import NOTICE
from adequa.tasks.model.holding_gaps import Gaps
from adequa.tasks.model.rules import numbers
from adequa.tasks.model.spreads import by_notch
from adequa.tasks.study.calls import Calls

# Less than this share of par above the call price is rounding, or a month's notice.
_ABOVE_CALL_PRICE = 0.005


def call_rule(calls: Calls, valuation: Valuation) -> CallRule:
    """The value test is a net saving of 0, with its threshold among the issuer's costs."""
    stated = calls.refinancing_cost
    by_rating = by_notch(stated if isinstance(stated, dict) else {"exempt": stated, "1.A": stated})
    costs = np.array([figures[1.0] if figures else 0.0 for figures in by_rating])
    trigger = 0.0 if calls.test == "value" else calls.trigger
    return CallRule(
        trigger=trigger,
        full_trigger=trigger if calls.full_trigger is None else calls.full_trigger,
        steps_per_year=valuation.timeline.steps_per_year,
        costs=costs + calls.threshold * (calls.test == "value"),
        repays_premium=calls.test != "rate",
        volatility=0.0 if valuation.by_yield else calls.volatility,
        mean_reversion=calls.mean_reversion,
    )


def complete_calls(gaps: Gaps, today: date) -> None:
    """A make-whole call costs the holder nothing, so only a later call at a stated price is projected."""
    bond, whole = gaps.of_class("bond"), ~gaps.blank("make_whole_spread")
    later = np.asarray(gaps.frame["call_date"] > pd.Timestamp(today + NOTICE))
    gaps.fill("make_whole", bond & whole & ~later, "call_date", pd.NaT)
    gaps.note("make_whole_until_call", bond & whole & later)
    callable_ = bond & ~gaps.blank("call_date")
    gaps.fill("no_call_price", callable_ & gaps.blank("call_price"), "call_price", 1.0)
    gaps.note("no_call_date", bond & ~callable_ & ~whole)
    # Fitted to a call within weeks, such a price would cut the spread, and flatter every rise in rates.
    waiting = callable_ & ~later & np.asarray(gaps.frame["call_date"] > pd.Timestamp(today))
    unexplained = price_above_call(gaps.frame, today) > _ABOVE_CALL_PRICE
    gaps.fill("call_date_is_notice", waiting & unexplained, "call_date", pd.Timestamp(today))
    above = gaps.book > gaps["par_value"] * (gaps["call_price"] + _ABOVE_CALL_PRICE)
    gaps.note("book_above_call_price", callable_ & ~later & above)


def price_above_call(holdings: pd.DataFrame, today: date) -> Floats:
    """For 1 of par, the fair value less the call price and all the interest until the first call date.

    Nobody who expects that the bond can be called pays more than those. It is NaN with no call.
    """
    years = np.maximum(years_until(today, holdings["call_date"].to_numpy()), 0.0)
    par = numbers(holdings, "par_value")
    price = numbers(holdings, "fair_value") / np.where(par > 0, par, np.nan)
    return np.asarray(price - numbers(holdings, "call_price") - numbers(holdings, "coupon_rate") * years)
