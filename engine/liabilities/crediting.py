"""How the company sets credited rates. Rates are effective and yearly.

One rule covers the seven classes of strategy in Tulin and Deakins, section I.B, and the rule of Buff's case
study, which follows the earned rate within a band around the competitors' rate.
"""

from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Flags, Ints
from adequa.engine.compiling import formula
from adequa.engine.lanes import Lanes, each, greater, lesser, where
from adequa.engine.liabilities.policy_clock import PolicyClock

CURRENT, FIXED, MARKET, EARNED = range(4)

SAME_RATE = 1e-9
"""Rates this close are equal: a cell's rate is a mean, which is true only to rounding."""


class Crediting(NamedTuple):
    """At each reset the rate moves towards a target, and is then held within its limits.

    The target is the current rate, `fixed_rate`, or the market or earned rate plus `margin`. The rate closes
    `rise` or `fall` of the gap. Resets come every `reset_months`, or at every step if that is 0.
    """

    target: int = CURRENT
    fixed_rate: float = 0.0
    margin: float = 0.0
    rise: float = 1.0
    fall: float = 1.0
    most_below_market: float = np.inf
    most_above_market: float = np.inf
    minimum: float = -np.inf
    maximum: float = np.inf
    bailout_rate: float = -np.inf
    holds_bailout: bool = False
    fixed_while_charged: bool = False
    reset_months: int = 12


def first_resets(rule: Crediting, duration: Ints, stated_months: Ints, initial_months: int) -> Ints:
    """Months from the valuation date to the first reset.

    A stated guarantee comes first, then what is left of the plan's initial one, then the cycle of resets.
    """
    first = initial_months or rule.reset_months
    by_plan = np.where(duration < first, first - duration, (first - duration) % max(rule.reset_months, 1))
    return np.where(stated_months > 0, stated_months - np.minimum(duration, 0), by_plan)


def resets(rule: Crediting, clock: PolicyClock, first_reset: Ints, charged: Flags) -> Flags:
    """Whether each step opens with a new rate. A reset falls at the nearest start of a step."""
    length = clock.timeline.months
    latest = (clock.step - 1) * length + (length - 1) // 2 - first_reset
    due = (latest >= 0) & (latest % max(rule.reset_months, 1) < length)
    return due & clock.running & ~(charged & rule.fixed_while_charged)


@formula
def _within_limits(rule: Crediting, rate: Lanes, market: Lanes, guaranteed: float, charged: bool) -> Lanes:
    """The rate held within its limits, of which the later ones prevail.

        banded = min(max(rate, market - most_below_market), market + most_above_market)
        credited = max(min(banded, maximum), minimum, guaranteed rate)

    A plan that `holds_bailout` also credits at least the bailout rate while its surrender charge lasts.
    """
    rate = lesser(greater(rate, market - rule.most_below_market), market + rule.most_above_market)
    lowest = max(rule.minimum, guaranteed, rule.bailout_rate if rule.holds_bailout and charged else -np.inf)
    return greater(lesser(rate, rule.maximum), lowest)


@formula
def first_rate(rule: Crediting, stated: float, market: Lanes, guaranteed: float, charged: bool) -> Lanes:
    """The credited rate at the start: max(stated rate, guaranteed rate).

    With no stated rate (NaN) it is the fixed or market target, or else the market rate, within the limits.
    """
    if not np.isnan(stated):
        return each(max(stated, guaranteed))
    rate = market
    if rule.target == FIXED:
        rate = each(rule.fixed_rate)
    elif rule.target == MARKET:
        rate = market + rule.margin
    return _within_limits(rule, rate, market, guaranteed, charged)


@formula
def next_rate(
    rule: Crediting, current: Lanes, market: Lanes, earned: Lanes, guaranteed: float, charged: bool
) -> Lanes:
    """The credited rate after a reset: current + speed * (target - current), within the limits.

    The speed is `rise` if the target is above the current rate, and otherwise `fall`.
    """
    target = current
    if rule.target == FIXED:
        target = each(rule.fixed_rate)
    elif rule.target == MARKET:
        target = market + rule.margin
    elif rule.target == EARNED:
        target = earned + rule.margin
    moved = target + (current - target) * where(target > current, 1 - rule.rise, 1 - rule.fall)
    return _within_limits(rule, moved, market, guaranteed, charged)
