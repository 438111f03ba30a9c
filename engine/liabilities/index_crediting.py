"""What an indexed account is credited for a year, what the options that pay it cost, and how it is reset.

With R the year's price return, p the participation, s the spread and c the cap:

    credit = max(0, min(p * R - s, c))     hedge = p * (Call(1 + s / p) - Call(1 + (s + c) / p))

A trigger instead pays its rate if R is not negative, and is hedged with a digital call. The company declares
one of these rates anew each year, and the others stay. A monthly sum is in index_monthly_sum.py.
"""

from typing import NamedTuple

import numpy as np

from adequa.engine.compiling import formula
from adequa.engine.lanes import Lanes, each, greater, lesser, where
from adequa.engine.options import Quote, call, digital, strike_costing

CAP, PARTICIPATION, SPREAD, TRIGGER, MONTHLY_SUM = range(5)
KEPT, STATED_BUDGET, EARNED_BUDGET = range(3)

HIGHEST_RATES = (1.0, 10.0, 1.0, 1.0, 0.12)
"""By method, the highest rate that is ever declared. What a budget would buy beyond it is not spent."""


class IndexStrategy(NamedTuple):
    """`method` names the declared rate, which stays between `lowest` and `highest`.

    Of `cap`, `participation` and `spread`, the kernels read those that are not declared. The declared rate is
    KEPT, or is bought with `budget`, or with the earned rate less `kept`.
    """

    method: int = CAP
    cap: float = np.inf
    participation: float = 1.0
    spread: float = 0.0
    lowest: float = 0.0
    highest: float = 1.0
    renewal: int = KEPT
    budget: float = 0.0
    kept: float = 0.0


class Hedge(NamedTuple):
    """Options are bought on `ratio` of the indexed fund, and `leakage` of what they should pay is lost."""

    ratio: float = 1.0
    leakage: float = 0.0


@formula
def _terms(strategy: IndexStrategy, declared: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The cap, the participation and the spread."""
    cap = declared if strategy.method == CAP else each(strategy.cap)
    participation = declared if strategy.method == PARTICIPATION else each(strategy.participation)
    return cap, participation, declared if strategy.method == SPREAD else each(strategy.spread)


@formula
def credit_rate(strategy: IndexStrategy, declared: Lanes, level: Lanes) -> Lanes:
    """The credit for a year in which the index grew from 1 to `level`."""
    if strategy.method == TRIGGER:
        # An index that has not moved may have been divided by itself with a rounding error.
        return where(level >= 1 - 1e-12, declared, 0.0)
    cap, participation, spread = _terms(strategy, declared)
    return greater(lesser(participation * (level - 1.0) - spread, cap), 0.0)


@formula
def hedge_value(strategy: IndexStrategy, declared: Lanes, at: Quote) -> Lanes:
    """The price of the options that pay the credit on 1 of fund."""
    if strategy.method == TRIGGER:
        return declared * digital(at, each(1.0))
    cap, participation, spread = _terms(strategy, declared)
    share = greater(participation, 1e-9)
    value = call(at, 1.0 + spread / share)
    if strategy.method == CAP or strategy.cap < np.inf:
        value -= call(at, 1.0 + (spread + cap) / share)
    return participation * value


@formula
def option_budget(strategy: IndexStrategy, earned: Lanes) -> Lanes:
    """What is spent on options at the start of a year, for 1 of fund: the stated budget, or

        (earned rate - spread kept) / (1 + earned rate)

    What is left of the fund then grows at the earned rate to exactly the fund and the spread kept.
    """
    if strategy.renewal == EARNED_BUDGET:
        return greater((earned - strategy.kept) / (1.0 + earned), 0.0)
    return each(strategy.budget)


@formula
def _by_halving(strategy: IndexStrategy, budget: Lanes, at: Quote) -> Lanes:
    """For a participation or a spread that moves more than one strike."""
    below, above = each(strategy.lowest), each(strategy.highest)
    for _ in range(36):
        middle = 0.5 * (below + above)
        spare = budget - hedge_value(strategy, middle, at)
        higher = (spare if strategy.method == PARTICIPATION else 0.0 - spare) > 0.0
        below, above = where(higher, middle, below), where(higher, above, middle)
    return 0.5 * (below + above)


@formula
def declared_rate(strategy: IndexStrategy, budget: Lanes, at: Quote) -> Lanes:
    """The rate whose hedge costs the budget, within its limits. `at` is for a new year, at a level of 1."""
    share, spread, method = strategy.participation, strategy.spread, strategy.method
    if method == TRIGGER:
        rate = budget / greater(digital(at, each(1.0)), 1e-300)
    elif method == CAP or (method == SPREAD and strategy.cap == np.inf):
        # The cap sets the strike of the call that is sold, and the spread that of the call that is bought.
        start = 1 + spread / share if method == CAP else 1.0
        price = call(at, each(start)) - budget / share if method == CAP else budget / share
        lowest, highest = each(start + strategy.lowest / share), each(start + strategy.highest / share)
        rate = (strike_costing(at, price, lowest, highest) - start) * share
    elif method == PARTICIPATION and strategy.cap == np.inf and spread == 0:
        rate = budget / greater(call(at, each(1.0)), 1e-300)
    else:
        rate = _by_halving(strategy, budget, at)
    return lesser(greater(rate, strategy.lowest), strategy.highest)
