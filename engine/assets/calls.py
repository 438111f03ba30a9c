"""When issuers call their bonds, and at what price."""

from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Floats
from adequa.engine.compiling import formula
from adequa.engine.compounding import step_rate, whole_power
from adequa.engine.lanes import Lanes, absolute, greater, lesser, where


class CallRule(NamedTuple):
    """Nothing is called until the coupon is `trigger` above the rate on a like new bond.

    At `full_trigger` all is called. In between, the yearly rate of calls rises in a straight line. The
    issuer's saving must first repay `costs`, which are shares of par by notch, and with `repays_premium` the
    call premium. `volatility` and `mean_reversion` value the call: with no volatility it has no time value.
    """

    trigger: float
    full_trigger: float
    steps_per_year: int
    costs: Floats
    repays_premium: bool
    volatility: float
    mean_reversion: float


def call_prices(
    first_price: Floats | float, first_call: Floats | float, maturity: Floats | float, at: Floats
) -> Floats:
    """Prices for 1 of par that fall in a straight line to par at maturity (Tulin and Deakins, section I.D).

    price(t) = 1 + (first price - 1) * (maturity - t) / (maturity - first call date)
    """
    left = (maturity - at) / np.maximum(maturity - first_call, 1e-9)
    return 1 + (first_price - 1) * np.clip(left, 0.0, 1.0)


@formula
def level_annuity(rate: Lanes, years: float) -> Lanes:
    """The value of 1 a year, paid half-yearly: (1 - (1 + rate / 2)^(-2 years)) / rate.

    A part of a half-year earns simple interest.
    """
    halves = int(2 * years + 1e-9)
    growth = whole_power(1.0 + 0.5 * rate, halves) * (1.0 + rate * (years - 0.5 * halves))
    return where(absolute(rate) < 1e-7, years, (growth - 1.0) / (growth * rate))


@formula
def net_saving(
    rule: CallRule, notch: int, coupon: Lanes | float, new_yield: Lanes, call_price: float, life: float
) -> Lanes:
    """What a call saves the issuer each year, for 1 of par, once its costs are spread over the life left.

        saving = coupon - yield on a like new bond - (costs + call premium) / annuity at that yield

    So the fall in rates that a call needs grows with the call price, and as maturity nears (Tulin and
    Deakins, section I.D). The costs are Buff's refinancing costs. At a saving of 0, the payments left are
    worth the call price and the costs, which is the test of New York Regulation 126, 95.10(f)(1)(iii).
    """
    outlay = rule.costs[notch] + (call_price - 1 if rule.repays_premium else 0.0)
    if outlay == 0:
        return coupon - new_yield
    return coupon - new_yield - outlay / level_annuity(new_yield, max(life, 1e-6))


@formula
def called_share(rule: CallRule, saving: Lanes) -> Lanes:
    """The share of a bond that is called in one step, at the issuer's `net_saving`.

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
