"""What an index-linked annuity is credited for a term, and the options that pay the same.

R is the term's price return, c the cap, p the participation, d the step rate, b the buffer and f the floor.
Strikes are multiples of the index at the term's start.

    Part        Credit                        Options
    cap         min(p * max(R, 0), c)         p * (Call(1) - Call(1 + c / p))
    step        d if R >= 0                   d * Digital(1)
    dual step   d if R >= -b                  d * Digital(1 - b)
    buffer      min(R + b, 0)                 -Put(1 - b)
    floor       max(min(R, 0), -f)            -Put(1) + Put(1 - f)

A strategy adds one of the first three to one of the last two.
"""

from typing import NamedTuple

from adequa.engine.compiling import formula
from adequa.engine.compounding import whole_power
from adequa.engine.lanes import Lanes, each, greater, lesser, where
from adequa.engine.liabilities.index_crediting import EARNED_BUDGET
from adequa.engine.options import Quote, call, digital, put, strike_costing

CAP, PARTICIPATION, STEP, DUAL_STEP = range(4)

HIGHEST_RATE = 10.0
"""No higher rate is declared. As a cap, it stands for none."""
# An index that has not moved may have been divided by itself with a rounding error.
_UNMOVED = 1e-12


class LinkedStrategy(NamedTuple):
    """`method` names the declared rate, which is at least `lowest`. A declared participation has no cap.

    `protection` is the floor if `floored`, and otherwise the buffer. `renewal`, `budget` and `kept` are as in
    `IndexStrategy`, but the budget is a yearly rate.
    """

    years: int
    method: int
    participation: float
    floored: bool
    protection: float
    lowest: float
    renewal: int
    budget: float
    kept: float


@formula
def _trigger(strategy: LinkedStrategy, accrued: float) -> float:
    """The index level from which a step rate is paid."""
    return 1 - strategy.protection * accrued if strategy.method == DUAL_STEP else 1.0


@formula
def linked_credit(strategy: LinkedStrategy, declared: Lanes, level: Lanes, accrued: float) -> Lanes:
    """The credit at an index level, with the share `accrued` of the cap, the step rate and the buffer."""
    gain, loss = greater(level - 1.0, 0.0), lesser(level - 1.0, 0.0)
    if strategy.method == CAP:
        gain = lesser(strategy.participation * gain, declared * accrued)
    elif strategy.method == PARTICIPATION:
        gain = declared * gain
    else:
        gain = where(level >= _trigger(strategy, accrued) - _UNMOVED, declared * accrued, 0.0)
    if strategy.floored:
        return gain + greater(loss, -strategy.protection)
    return gain + lesser(loss + strategy.protection * accrued, 0.0)


@formula
def _puts(strategy: LinkedStrategy, at: Quote) -> tuple[Lanes, Lanes]:
    """The put that is bought, and the one that is sold."""
    protected = put(at, each(max(1 - strategy.protection, 1e-9)))
    return (protected, put(at, each(1.0))) if strategy.floored else (each(0.0), protected)


@formula
def linked_options(strategy: LinkedStrategy, declared: Lanes, at: Quote) -> tuple[Lanes, Lanes]:
    """For 1 of base: the value of the options bought less those sold, and of both added together."""
    bought, sold = _puts(strategy, at)
    if strategy.method == CAP:
        bought += strategy.participation * call(at, each(1.0))
        sold += strategy.participation * call(at, 1.0 + declared / strategy.participation)
    elif strategy.method == PARTICIPATION:
        bought += declared * call(at, each(1.0))
    else:
        bought += declared * digital(at, each(_trigger(strategy, 1.0)))
    return bought - sold, bought + sold


@formula
def linked_rate(strategy: LinkedStrategy, earned: Lanes, at: Quote) -> Lanes:
    """The declared rate whose options cost the budget, within its limits. `at` is for a new term.

        budget = 1 - (1 + yearly rate)^-years

    The yearly rate is the stated one, or the earned rate less the spread kept. What the options leave of the
    base then grows at that rate to the whole base.
    """
    yearly = earned - strategy.kept if strategy.renewal == EARNED_BUDGET else each(strategy.budget)
    bought, sold = _puts(strategy, at)
    for_gains = 1.0 - 1.0 / whole_power(1.0 + greater(yearly, -0.5), strategy.years) + sold - bought
    if strategy.method == CAP:
        share = strategy.participation
        lowest, highest = each(1 + strategy.lowest / share), each(1 + HIGHEST_RATE / share)
        rate = (strike_costing(at, call(at, each(1.0)) - for_gains / share, lowest, highest) - 1.0) * share
    elif strategy.method == PARTICIPATION:
        rate = for_gains / greater(call(at, each(1.0)), 1e-300)
    else:
        rate = for_gains / greater(digital(at, each(_trigger(strategy, 1.0))), 1e-300)
    return lesser(greater(rate, strategy.lowest), HIGHEST_RATE)
