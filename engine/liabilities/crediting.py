"""How the company sets credited rates. Rates are effective and yearly."""

from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Flags, Floats, Ints
from adequa.engine.compiling import formula
from adequa.engine.lanes import Lanes, each, greater, lesser, where
from adequa.engine.liabilities.policy_clock import PolicyClock

CURRENT, FIXED, MARKET, EARNED = range(4)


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


def guarantee_ends(rule: Crediting, duration: Ints, stated_months: Floats, initial_months: int) -> Ints:
    """Months from the valuation date to the first reset.

    A stated guarantee comes first, then what is left of the plan's initial one, then the cycle from issue.
    """
    cycle = max(rule.reset_months, 1)
    by_plan = np.where(
        duration < max(initial_months, 1),
        max(initial_months, rule.reset_months) - duration,
        (initial_months - duration) % cycle,
    )
    return np.where(stated_months > 0, stated_months - np.minimum(duration, 0), by_plan).astype(np.int64)


def resets(rule: Crediting, clock: PolicyClock, first_reset: Ints, charged: Flags) -> Flags:
    """Whether each step opens with a new rate. A reset falls at the nearest start of a step."""
    length = clock.timeline.months
    latest = (clock.step - 1) * length + (length - 1) // 2 - first_reset
    due = (latest >= 0) & (latest % max(rule.reset_months, 1) < length)
    return due & clock.running & ~(charged & rule.fixed_while_charged)


@formula
def _within_limits(rule: Crediting, rate: Lanes, market: Lanes, guaranteed: float, charged: bool) -> Lanes:
    rate = lesser(greater(rate, market - rule.most_below_market), market + rule.most_above_market)
    lowest = max(rule.minimum, guaranteed, rule.bailout_rate if rule.holds_bailout and charged else -np.inf)
    return greater(lesser(rate, rule.maximum), lowest)


@formula
def first_rate(rule: Crediting, stated: float, market: Lanes, guaranteed: float, charged: bool) -> Lanes:
    """The stated rate. If it is NaN: the fixed rate, or the market rate, with the margin if that is the target."""
    if not np.isnan(stated):
        return each(max(stated, guaranteed))
    rate = (
        each(rule.fixed_rate)
        if rule.target == FIXED
        else market + (rule.margin if rule.target == MARKET else 0.0)
    )
    return _within_limits(rule, rate, market, guaranteed, charged)


@formula
def next_rate(
    rule: Crediting, current: Lanes, market: Lanes, earned: Lanes, guaranteed: float, charged: bool
) -> Lanes:
    target = current
    if rule.target == FIXED:
        target = each(rule.fixed_rate)
    elif rule.target == MARKET:
        target = market + rule.margin
    elif rule.target == EARNED:
        target = earned + rule.margin
    moved = target + (current - target) * where(target > current, 1 - rule.rise, 1 - rule.fall)
    return _within_limits(rule, moved, market, guaranteed, charged)
