"""What a deferred annuity pays those who leave: its adjustment, charge, minimum and purchase rates.

Each is for 1 of fund. The rate at which they leave is here too, because it turns on what they would lose.
"""

from typing import NamedTuple

import numpy as np

from adequa.engine.compiling import formula
from adequa.engine.compounding import ratio
from adequa.engine.lane_functions import exponential, logarithm
from adequa.engine.lanes import Lanes, each, greater, lesser, where
from adequa.engine.liabilities.behaviour import Rules
from adequa.engine.liabilities.lapses import at_least_new_yorks, lapse_rate

NEITHER, GAINS, BOTH = range(3)


class Adjustment(NamedTuple):
    """A market value adjustment of at most `limit` either way, which is 0 if the plan has none.

    It is measured on a reference yield, or else from the credited rate to the market rate. `within_charge`
    says whether the surrender charge also limits its GAINS, BOTH gains and losses, or NEITHER.
    """

    limit: float = 0.0
    margin: float = 0.0
    on_reference: bool = False
    linear: bool = False
    spares_free_amount: bool = False
    within_charge: int = NEITHER


class Minimum(NamedTuple):
    """The nonforfeiture value: `share` of premiums less all withdrawals, with interest at `rate`."""

    applies: bool = False
    share: float = 0.0
    rate: float = 0.0


class Purchase(NamedTuple):
    """An annuitant gets `years` of payments certain at `rate`, or at the market rate if that is higher."""

    years: int = 0
    rate: float = 0.0


@formula
def adjustment_rate(terms: Adjustment, then: Lanes, now: Lanes, years: float, charge: Lanes) -> Lanes:
    """The adjustment, from the yields at the term's start and now, within its limits.

    compound: ((1 + then) / (1 + now + margin))^years - 1,   linear: (then - now - margin) * years
    """
    if terms.linear:
        rate = (then - now - terms.margin) * years
    else:
        rate = exponential(years * logarithm((1.0 + then) / (now + (1 + terms.margin)))) - 1.0
    rate = lesser(greater(rate, -terms.limit), terms.limit)
    if terms.within_charge != NEITHER:
        rate = lesser(rate, charge)
    return greater(rate, 0.0 - charge) if terms.within_charge == BOTH else rate


@formula
def share_lost(terms: Adjustment, not_free: Lanes, charge: Lanes, adjustment: Lanes) -> Lanes:
    """The share of an amount that its owner loses, when the share `not_free` of it is charged.

    sparing the free amount: not_free * (charge - adjustment)
    otherwise:               1 - (1 - not_free * charge) * (1 + adjustment)
    """
    if terms.spares_free_amount:
        return not_free * (charge - adjustment)
    return not_free * charge - (1.0 - not_free * charge) * adjustment


@formula
def free_on_anniversary_value(term: np.void, credited: Lanes) -> Lanes:
    """The free amount that is left, where it is a share of the fund of the last anniversary."""
    return term["free"] * exponential(-term["since_anniversary"] * logarithm(1.0 + credited))


@formula
def after_withdrawal(minimum: Lanes, withdrawn: float) -> Lanes:
    """The minimum for 1 of the fund that is left, once the share `withdrawn` has come off both."""
    return ratio(greater(minimum - withdrawn, 0.0), each(1 - withdrawn))


@formula
def annuitisation_cost(terms: Purchase, market: Lanes) -> Lanes:
    """The value of the payments that 1 of fund buys: max(a(market rate) / a(guaranteed rate), 1).

    a(i) = 1 + v + ... + v^(n - 1), with v = 1 / (1 + i), is the annuity-due certain for n years. With no such
    guarantee the cost is 1. It is paid as one sum, and the policy leaves the projection.
    """
    at_market, guaranteed = each(0.0), 0.0
    for _ in range(terms.years):
        at_market, guaranteed = 1.0 + at_market / (1.0 + market), 1 + guaranteed / (1 + terms.rate)
    return greater(at_market / guaranteed, 1.0) if terms.years else each(1.0)


@formula
def annuity_lapse_rate(
    rules: Rules, base: float, gap: Lanes, lost: Lanes, guaranteed: float, adjusted: bool, rising: Lanes
) -> Lanes:
    """The plan's yearly rate, and in New York's rising scenarios at least the letter's, unless adjusted."""
    yearly = lapse_rate(rules.lapses, base, gap, lost, guaranteed, adjusted)
    if rules.limits.dynamic and not adjusted:
        return where(rising > 0.0, at_least_new_yorks(rules.lapses, yearly, gap, lost, guaranteed), yearly)
    return yearly
