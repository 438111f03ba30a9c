"""The deaths and surrenders of indexed annuities, in a stretch of months within one policy year."""

from typing import NamedTuple

import numpy as np

from adequa.engine.compiling import formula
from adequa.engine.compounding import ratio, whole_power
from adequa.engine.lanes import Lanes, Rows, anywhere, each, greater, lesser, where
from adequa.engine.ledger import Line
from adequa.engine.liabilities.behaviour import Rules
from adequa.engine.liabilities.crediting import SAME_RATE
from adequa.engine.liabilities.indexed_contract import Contract, Penalty
from adequa.engine.liabilities.indexed_lapses import (
    IN_THE_MONEY,
    MOST_IN_THE_MONEY,
    scaled_lapse_rate,
    staying_for,
)
from adequa.engine.liabilities.lapses import HIGH_GUARANTEE, MOST_AT_LOW_RATES, at_least_new_yorks
from adequa.engine.liabilities.plan import record_rates


class Adjustment(NamedTuple):
    """A market value adjustment is from the yield at issue, or else from the credited rate, to today's.

    It is at most `limit` either way. Gains, or losses, may also be held to the rate of the surrender charge.
    """

    limit: float = 0.0
    margin: float = 0.0
    from_credited: bool = False
    linear: bool = False
    gains_within_charge: bool = False
    losses_within_charge: bool = False


class Yields(NamedTuple):
    """A yield, and a month's factor at it: growth for the one at issue, and discount for today's."""

    rate: Lanes
    factor: Lanes


class Leaving(NamedTuple):
    """What one policy holds and would be paid, and what it sees.

    `credited` is the fixed rate and the option budget, weighted by their accounts. `guarantee` is any
    rider's value, and `factor` its effect on lapses. `shock` is the share that leaves as the charge ends.
    """

    fund: Lanes
    on_surrender: Lanes
    credited: Lanes
    market: Lanes
    rising: Lanes
    guarantee: Lanes
    factor: Lanes
    base_lapse: float
    shock: float


@formula
def penalty_of(rule: Adjustment, terms: np.void, then: Yields, now: Yields, months: int) -> Penalty:
    """With that many months of adjustment left, t = months / 12 and m the margin, it is

    ((1 + yield then) / (1 + yield now + m))^t - 1,   or   (yield then - yield now - m) * t
    """
    if months <= 0:
        return Penalty(terms["loss"], each(0.0), False)
    if rule.linear:
        adjustment = (then.rate - now.rate) * (months / 12)
    else:
        adjustment = whole_power(then.factor * now.factor, months) - 1.0
    most = min(rule.limit, terms["charge"]) if rule.gains_within_charge else rule.limit
    least = min(rule.limit, terms["charge"]) if rule.losses_within_charge else rule.limit
    return Penalty(terms["loss"], lesser(greater(adjustment, -least), most), True)


@formula
def lapses_of(
    rules: Rules, contract: Contract, policy: np.void, leaving: Leaving, penalty: Penalty
) -> tuple[Lanes, Lanes]:
    """The yearly lapse rate and the shock, under New York's limits. An empty fund has neither.

    The formula sees the market rate less the credited one as its gap, and as its charge the share of the fund
    that a surrender loses.
    """
    fund, gap, guaranteed = leaving.fund, leaving.market - leaving.credited, policy["guaranteed"]
    charge, limits, rule = each(0.0), rules.limits, rules.lapses
    if penalty.loss > 0 or penalty.adjusted or anywhere(leaving.on_surrender > fund):
        charge = ratio(fund - leaving.on_surrender, fund)
    yearly = scaled_lapse_rate(
        rule, leaving.base_lapse, gap, charge, policy, penalty.adjusted, leaving.factor
    )
    shock, most = lesser(leaving.shock * leaving.factor, 1.0), min(rule.multiplier, 1.0)
    if limits.dynamic and not penalty.adjusted:
        yearly = where(
            leaving.rising > 0.0, at_least_new_yorks(rule, yearly, gap, charge, guaranteed), yearly
        )
    if limits.low_rate and guaranteed >= HIGH_GUARANTEE - SAME_RATE:
        low = leaving.market <= guaranteed + SAME_RATE
        yearly, shock = where(low, lesser(yearly, most * MOST_AT_LOW_RATES), yearly), where(low, 0.0, shock)
    if contract.rider.limits_lapses and policy["has_rider"]:
        held = leaving.guarantee > IN_THE_MONEY * leaving.on_surrender
        yearly, shock = where(held, lesser(yearly, most * MOST_IN_THE_MONEY), yearly), where(held, 0.0, shock)
    return where(fund > 0.0, yearly, 0.0), where(fund > 0.0, shock, 0.0)


@formula
def pay_lapses(
    ledger: Rows, count: Lanes, leaving: Leaving, yearly: Lanes, shock: Lanes, months: int, weight: float
) -> Lanes:
    """Returns those who lapse: count * (1 - (1 - yearly rate)^(months / 12) * (1 - shock))."""
    record_rates(ledger, count * leaving.fund * weight, leaving.credited, leaving.market, yearly)
    lapsed = count * (1.0 - staying_for(yearly, months) * (1.0 - shock))
    ledger[Line.SURRENDER_BENEFITS] += lapsed * leaving.on_surrender
    ledger[Line.SURRENDER_CHARGES] += lapsed * (leaving.fund - leaving.on_surrender)
    return lapsed
