"""When issuers call their bonds, and at what price."""

from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Floats
from adequa.engine.compiling import formula
from adequa.engine.compounding import step_rate
from adequa.engine.lanes import Lanes, greater, lesser, where


class CallRule(NamedTuple):
    """Nothing is called until the coupon is `trigger` above the rate on a like new bond.

    At `full_trigger` all is called. In between, the yearly rate of calls rises in a straight line.
    """

    trigger: float
    full_trigger: float
    steps_per_year: int


def call_prices(
    first_price: Floats | float, first_call: Floats | float, maturity: Floats | float, at: Floats
) -> Floats:
    """Prices for 1 of par that fall in a straight line to par at maturity (Tulin and Deakins, section I.D).

    price(t) = 1 + (first price - 1) * (maturity - t) / (maturity - first call date)
    """
    left = (maturity - at) / np.maximum(maturity - first_call, 1e-9)
    return 1 + (first_price - 1) * np.clip(left, 0.0, 1.0)


@formula
def called_share(rule: CallRule, saving: Lanes) -> Lanes:
    """The share of a bond that is called in one step. The saving is its coupon less a like new bond's yield.

        yearly rate = (saving - trigger) / (full_trigger - trigger), held between 0 and 1
        share       = 1 - (1 - yearly rate)^h

    With one trigger, all is called once the saving reaches it. Both forms are in Tulin and Deakins, section
    I.D, and in New York Regulation 126, section 95.10(f). Reading the share as yearly is Adequa's convention.
    """
    if rule.full_trigger <= rule.trigger:
        # A fall of exactly the trigger calls the bond, whichever way the subtraction rounded.
        return where(saving >= rule.trigger - 1e-12, 1.0, 0.0)
    yearly = (saving - rule.trigger) * (1 / (rule.full_trigger - rule.trigger))
    return step_rate(lesser(greater(yearly, 0.0), 1.0), rule.steps_per_year)
