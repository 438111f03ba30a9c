"""What one policy of an indexed annuity holds, what it pays on surrender, and what its anniversary does.

The contract is that of the fixed indexed annuity in lifelib's US library, whose terms come from filed forms.
A fixed annuity with a lifetime withdrawal rider is the same contract with only a fixed account.
"""

from typing import NamedTuple

import numpy as np

from adequa.engine.compiling import formula
from adequa.engine.compounding import ratio
from adequa.engine.lanes import Lanes, Rows, each, greater, lesser, where
from adequa.engine.ledger import Line

# The rows of a cohort. All but COUNT are for one policy. FIXED is the part of the FUND in the fixed account,
# and INTEREST what that has earned since the anniversary. INCOME is 0 until it starts.
COUNT, FUND, MINIMUM, FIXED, INTEREST, BASE, INCOME, ROLLUP_BASE, GUARANTEE, LAPSE_FACTOR = range(10)
PLAIN_ROWS, RIDER_ROWS = 5, 10
NO_STEP_UP, STEP_UP_AT_START, STEP_UP_YEARLY = range(3)


class Rider(NamedTuple):
    """The benefit base grows for `growth_years` from issue, or until income starts.

    `credit_share` of the index credit reaches the fund. Policies take `taken` times their income.
    The guarantee's value `moves_lapses` as in VM-22, and `limits_lapses` as in New York.
    """

    compound: bool = False
    stack: float = 0.0
    growth_years: int = 0
    step_up: int = STEP_UP_YEARLY
    fee_from_fixed: bool = True
    credit_share: float = 1.0
    taken: float = 1.0
    moves_lapses: bool = False
    limits_lapses: bool = False


class Contract(NamedTuple):
    """`free` is the share of the year's opening fund, or else of the day's, that leaves without charge.

    A market value adjustment `spares_free` amounts, or is on the whole value. If it is `collared`, it adds no
    more than it could take away.
    """

    free: float = 0.0
    free_of_opening: bool = True
    spares_free: bool = True
    collared: bool = True
    minimum_rate: float = 0.0
    rider: Rider = Rider()


class Penalty(NamedTuple):
    """On what is not free: the `loss` to charges and unvested bonus, and any market value adjustment."""

    loss: float
    adjustment: Lanes
    adjusted: bool


@formula
def least_value(fund: Lanes, minimum: Lanes) -> Lanes:
    """The minimum guaranteed value, which ends with the fund."""
    return where(fund > 0.0, minimum, 0.0)


@formula
def free_amount(contract: Contract, policy: np.void, state: Rows, at: int) -> Lanes:
    """Between anniversaries, the fund differs from its opening value only by the fixed account's interest."""
    if policy["has_fixed"] and contract.free_of_opening:
        return contract.free * (state[at + FUND] - state[at + INTEREST])
    return contract.free * state[at + FUND]


@formula
def paid_for(
    contract: Contract, amount: Lanes, free: Lanes, fund: Lanes, minimum: Lanes, penalty: Penalty
) -> Lanes:
    """What the owner gets for that amount of the fund. With X = max(amount - free, 0):

    amount - loss * X + adjustment * X, the last within +/- max(fund - loss * X - minimum, 0)
    """
    charged = greater(amount - free, 0.0)
    lost = charged * penalty.loss
    if not penalty.adjusted:
        return amount - lost
    room = greater(fund - lost - minimum, 0.0)
    adjustment = greater(
        (charged if contract.spares_free else amount - lost) * penalty.adjustment, 0.0 - room
    )
    return amount - lost + (lesser(adjustment, room) if contract.collared else adjustment)


@formula
def surrender_value(contract: Contract, fund: Lanes, minimum: Lanes, free: Lanes, penalty: Penalty) -> Lanes:
    least = least_value(fund, minimum)
    return greater(paid_for(contract, fund, free, fund, least, penalty), least)


@formula
def rolled_up(rider: Rider, year: int, rate: float, base: Lanes, rollup_base: Lanes, earned: Lanes) -> Lanes:
    """base + rate * (the base, or the roll-up base if it is simple) + stack * the year's credits."""
    if year >= rider.growth_years:
        return base
    return base + rate * (base if rider.compound else rollup_base) + rider.stack * earned


@formula
def rollup_rate(policy: np.void, terms: np.void) -> float:
    rate: float = terms["rollup"] if np.isnan(policy["rollup"]) else policy["rollup"]
    return rate


@formula
def _take(policy: np.void, state: Rows, at: int, amount: Lanes, fixed_first: bool) -> None:
    """Take an amount from the fund: from both accounts in proportion, or from the fixed one first."""
    fund = state[at + FUND]
    left = state[at + FUND] = fund - amount
    if policy["has_fixed"]:
        fixed = state[at + FIXED]
        state[at + FIXED] = (
            lesser(greater(fixed - amount, 0.0), left) if fixed_first else fixed * ratio(left, fund)
        )


@formula
def _set_income(
    rider: Rider, year: int, rollup: float, payout: float, is_due: bool, state: Rows, at: int, earned: Lanes
) -> None:
    """The base is rolled up, and stepped up to the fund. Income starts at payout * base, and then follows it.

    It starts when it is due, or sooner if the fund is empty. Before the first age, the payout is 0.
    """
    base, fund, income = state[at + BASE], state[at + FUND], state[at + INCOME]
    waiting = income <= 0.0
    starts = waiting & (fund <= (np.inf if is_due else 0.0))
    grown = where(waiting, rolled_up(rider, year, rollup, base, state[at + ROLLUP_BASE], earned), base)
    if rider.step_up == STEP_UP_YEARLY:
        grown = greater(grown, fund)
        income *= ratio(grown, base)
    elif rider.step_up == STEP_UP_AT_START:
        grown = where(starts, greater(grown, fund), grown)
    state[at + BASE], state[at + INCOME] = grown, where(starts, payout * grown, income)


@formula
def _pay_income(rider: Rider, policy: np.void, state: Rows, at: int, ledger: Rows) -> Lanes:
    """The fund pays what it can, and the company the rest. Those who take less do so while the fund lasts."""
    income, fund, count = state[at + INCOME], state[at + FUND], state[at + COUNT]
    if rider.taken < 1:
        income = where(fund > income, rider.taken * income, income)
    from_fund = lesser(income, fund)
    ledger[Line.ANNUITY_BENEFITS] += count * income
    ledger[Line.RIDER_CLAIMS] += count * (income - from_fund)
    _take(policy, state, at, from_fund, False)
    state[at + MINIMUM] = greater(state[at + MINIMUM] - income, 0.0)
    return income


@formula
def _withdraw(
    contract: Contract,
    policy: np.void,
    state: Rows,
    at: int,
    ledger: Rows,
    wanted: Lanes,
    free: Lanes,
    penalty: Penalty,
) -> Lanes:
    """Take more than any income. The rider's base and income fall by the same share as the fund.

    A withdrawal of the whole fund is a surrender, and ends the policy.
    """
    fund, minimum, count = state[at + FUND], state[at + MINIMUM], state[at + COUNT]
    amount = lesser(wanted, fund)
    ends = (amount >= fund) & (fund > 0.0)
    paid = greater(paid_for(contract, amount, free, fund, minimum, penalty), where(ends, minimum, 0.0))
    ledger[Line.SURRENDER_BENEFITS] += count * paid
    ledger[Line.SURRENDER_CHARGES] += count * (amount - paid)
    _take(policy, state, at, amount, False)
    state[at + MINIMUM], state[at + COUNT] = greater(minimum - amount, 0.0), where(ends, 0.0, count)
    if policy["has_rider"]:
        kept = 1.0 - ratio(amount, fund)
        for row in (BASE, INCOME, ROLLUP_BASE):
            state[at + row] *= kept
    return paid


class Anniversary(NamedTuple):
    """It ends that policy year, counted from 0. `terms` are the plan's for the year."""

    year: int
    terms: np.void
    credit_rate: Lanes
    payout: float
    income_is_due: bool
    penalty: Penalty


@formula
def pass_anniversary(
    contract: Contract, policy: np.void, day: Anniversary, state: Rows, at: int, ledger: Rows
) -> tuple[Lanes, Lanes]:
    """Returns what is left of the year's free amount, and the cash that was paid to the cohort. In order:

    credit = credit rate * the indexed account
    fee    = min(fee rate * the opening benefit base, fund)
    the benefit base grows, and income is paid
    those without an income make the year's partial withdrawal, and the others take any excess
    """
    rider, count, free = contract.rider, state[at + COUNT], free_amount(contract, policy, state, at)
    indexed, earned = state[at + FUND], each(0.0)
    if policy["has_fixed"]:
        indexed, earned = indexed - state[at + FIXED], state[at + INTEREST]
        state[at + INTEREST] = each(0.0)
    credit = indexed * day.credit_rate
    state[at + FUND] += policy["credit_share"] * credit
    ledger[Line.INTEREST_CREDITED] += count * (policy["credit_share"] * credit)
    paid, share = each(0.0), day.terms["withdrawal"]
    if policy["has_rider"]:
        fee = lesser(policy["fee"] * state[at + BASE], state[at + FUND])
        ledger[Line.RIDER_FEES] += count * fee
        _take(policy, state, at, fee, rider.fee_from_fixed)
        rollup = rollup_rate(policy, day.terms)
        _set_income(rider, day.year, rollup, day.payout, day.income_is_due, state, at, earned + credit)
        paid = _pay_income(rider, policy, state, at, ledger)
        free = greater(free - paid, 0.0)
    if share > 0 or (policy["has_rider"] and rider.taken > 1):
        wanted = share * state[at + FUND]
        if policy["has_rider"]:
            income = state[at + INCOME]
            wanted = where(income > 0.0, max(rider.taken - 1, 0.0) * income, wanted)
        paid += _withdraw(contract, policy, state, at, ledger, wanted, free, day.penalty)
        free = greater(free - wanted, 0.0)
    return free, count * paid
