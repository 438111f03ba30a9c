"""The greatest present value of an indexed annuity's guaranteed benefits, in each lane at each step.

It is CARVM with updated market values (Actuarial Guideline XXXV, Attachment 1). The next credit is the value
of this year's options, and each later one the cost of the guaranteed terms, both carried to expiry at the
valuation rate. The streams are those of Actuarial Guideline XXXIII, section 2, each with its deaths:

    surrender at the end of any policy year, with no withdrawals before it
    the same, after taking the free amount every year
    with a rider: wait until any anniversary, and then take the income for life

Deaths are paid max(fund, minimum value) at the end of their policy year.
"""

from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Records
from adequa.engine.compiling import formula
from adequa.engine.compounding import ratio, whole_power
from adequa.engine.lanes import Lanes, Rows, anywhere, each, greater, lesser, where
from adequa.engine.liabilities.indexed_contract import (
    BASE,
    FIXED,
    FUND,
    INCOME,
    INTEREST,
    MINIMUM,
    NO_STEP_UP,
    ROLLUP_BASE,
    STEP_UP_YEARLY,
    Contract,
    free_amount,
    least_value,
    rolled_up,
    rollup_rate,
)

# An income stream stops following its fund once discount and survival leave this share of its start.
_NEGLIGIBLE = 1e-8


class Discount(NamedTuple):
    """A year's discount factor, and a month's. `late` ones are for income after the fund is empty."""

    yearly: float
    monthly: float
    late_yearly: float
    late_monthly: float


class Outlook(NamedTuple):
    """A basis, from `months` before the anniversary that ends policy year `year`.

    Row `life` of `lives` has, by policy year: the death rate, a month's survival, the rider's payout at the
    year's end, and the life annuity-due from then at the late rate. The index credit is `next_credit`, and
    then `later_credit`. The fixed account earns `credited`, whose monthly factor is `growth`, and from policy
    year `reset_year` the guaranteed rate. Income may start at the end of any year up to `last_start`.
    """

    year: int
    months: int
    lives: Records
    life: int
    discount: Discount
    next_credit: Lanes
    later_credit: Lanes
    credited: Lanes
    growth: Lanes
    reset_year: int
    last_start: int


class _Fund(NamedTuple):
    """At an anniversary, after its credit and its fee. `indexed` is the share in the indexed account."""

    value: Lanes
    minimum: Lanes
    indexed: Lanes


@formula
def _credits(policy: np.void, outlook: Outlook, year: int, indexed: Lanes) -> tuple[Lanes, Lanes]:
    """For 1 of fund in a later year: what is earned, and what of that reaches the fund."""
    credit = indexed * outlook.later_credit
    if not policy["has_fixed"]:
        return credit, policy["credit_share"] * credit
    interest = (1.0 - indexed) * (
        outlook.credited if year < outlook.reset_year else each(policy["guaranteed"])
    )
    return credit + interest, policy["credit_share"] * credit + interest


@formula
def _income_stream(
    contract: Contract,
    policy: np.void,
    outlook: Outlook,
    year: int,
    fund: _Fund,
    income: Lanes,
    fee: Lanes,
    factors: tuple[float, float],
) -> Lanes:
    """The value of an income that starts at the end of that year, with the deaths that the fund then pays.

    `factors` discount to that day with survivorship, at the two rates. All of the income is valued at the
    late rate, and what the fund pays of it is then moved to the other (Guideline XXXIII, section 4).
    """
    (factor, late), discount, lives = factors, outlook.discount, outlook.lives
    value, left, minimum = income * (late * lives[outlook.life, year]["annuity"]), fund.value, fund.minimum
    growth = outgo = each(0.0)
    has_minimum, minimum_growth, least_factor = True, 1 + contract.minimum_rate, _NEGLIGIBLE * factor
    for later in range(year + 1, lives.shape[1] + 1):
        if factor != late:
            value += (factor - late) * lesser(income, left)
        if later == lives.shape[1] or factor <= least_factor or not anywhere(left > income):
            break
        if later == year + 1 or later == outlook.reset_year:
            growth = 1.0 + _credits(policy, outlook, later, fund.indexed)[1]
            outgo = income * growth + fee
        left = on_death = greater(left * growth - outgo, 0.0)
        if has_minimum:
            minimum = (minimum - income) * minimum_growth
            on_death, has_minimum = greater(left, least_value(left, minimum)), anywhere(minimum > 0.0)
        dying = lives[outlook.life, later]["death_rate"]
        value += (factor * discount.yearly * dying) * on_death
        factor, late = factor * (discount.yearly * (1 - dying)), late * (discount.late_yearly * (1 - dying))
    return value


@formula
def best_streams(
    contract: Contract,
    terms: Records,
    policy: np.void,
    outlook: Outlook,
    state: Rows,
    at: int,
    surrenders: bool,
    withdraws: bool,
) -> tuple[Lanes, Lanes]:
    """For one policy: the greatest stream that ends in a surrender, and the greatest that ends in income.

    The first is sought only if it `surrenders`. If it `withdraws` the free amounts, the second is not.
    Surrenders are followed past the charges only while a value grows faster than it is discounted.
    """
    rider, discount, lives, year = contract.rider, outlook.discount, outlook.lives, outlook.year
    fund, free = state[at + FUND], free_amount(contract, policy, state, at)
    indexed, share, interest, earned = fund, each(1.0), each(0.0), each(0.0)
    if policy["has_fixed"]:
        indexed, interest = (
            fund - state[at + FIXED],
            state[at + FIXED] * (whole_power(outlook.growth, outlook.months) - 1.0),
        )
        share, earned = ratio(indexed, fund), state[at + INTEREST] + interest
    credit = indexed * outlook.next_credit
    earned, added = earned + credit, interest + policy["credit_share"] * credit
    base = income = rollup_base = each(0.0)
    if policy["has_rider"]:
        base, income, rollup_base = state[at + BASE], state[at + INCOME], state[at + ROLLUP_BASE]
    waiting, minimum = income <= 0.0, state[at + MINIMUM] * policy["minimum_growth"] ** outlook.months
    last_start = outlook.last_start if policy["has_rider"] and not withdraws else -1
    if last_start >= 0 and not anywhere(waiting):
        last_start = year

    surviving = lives[outlook.life, year]["staying"] ** outlook.months
    factor, late = discount.monthly**outlook.months, discount.late_monthly**outlook.months
    paid = by_surrender = by_income = each(0.0)
    followed = each(1.0 if surrenders else 0.0)
    while True:
        fund = greater(fund + added - policy["fee"] * base, 0.0)
        least, this_year = least_value(fund, minimum), terms[year]
        paid += (factor * (1 - surviving)) * greater(fund, least)
        factor, late = factor * surviving, late * surviving
        free = free if contract.free_of_opening else contract.free * fund
        value = paid + factor * greater(fund - this_year["loss"] * greater(fund - free, 0.0), least)
        by_surrender = where(followed > 0.0, greater(by_surrender, value), by_surrender)
        if policy["has_rider"]:
            before = base
            base = where(
                waiting,
                rolled_up(rider, year, rollup_rate(policy, this_year), base, rollup_base, earned),
                base,
            )
            stepped = base if rider.step_up == NO_STEP_UP else greater(base, fund)
            base = stepped if rider.step_up == STEP_UP_YEARLY else base
            is_next, payout = year == outlook.year, lives[outlook.life, year]["payout"]
            # Waiting a year loses an income, so it can only be best if it raises the later ones.
            gains = is_next or (
                payout > 0 and (year < rider.growth_years or payout > lives[outlook.life, year - 1]["payout"])
            )
            if year <= last_start and gains:
                yearly = payout * stepped
                if is_next:
                    raised = (
                        income * ratio(base, before) if anywhere((income > 0.0) & (base > before)) else income
                    )
                    yearly = where(waiting, yearly, raised)
                fee, held = policy["fee"] * where(waiting, stepped, base), _Fund(fund, minimum, share)
                value = paid + _income_stream(
                    contract, policy, outlook, year, held, yearly, fee, (factor, late)
                )
                by_income = value if is_next else where(waiting, greater(by_income, value), by_income)
        if withdraws:
            taken = lesser(free, fund)
            if policy["has_rider"]:
                kept = 1.0 - ratio(taken, fund)
                base, rollup_base = base * kept, rollup_base * kept
            paid, fund, minimum = paid + factor * taken, fund - taken, greater(minimum - taken, 0.0)

        year += 1
        if year == lives.shape[1] or factor == 0:
            break
        earning, adding = _credits(policy, outlook, year, share)
        if not this_year["charged"] and (1 + contract.minimum_rate) * discount.yearly <= 1 + 1e-12:
            followed = where((1.0 + adding) * discount.yearly > 1 + 1e-12, followed, 0.0)
        if year > last_start and not anywhere(followed > 0.0):
            break
        earned, added, free = fund * earning, fund * adding, contract.free * fund
        minimum, surviving = (
            minimum * (1 + contract.minimum_rate),
            1 - lives[outlook.life, year]["death_rate"],
        )
        factor, late = factor * discount.yearly, late * discount.late_yearly
    return by_surrender, by_income


@formula
def income_alone(outlook: Outlook, income: Lanes) -> Lanes:
    """The value of an income whose fund is empty. It is what `best_streams` would find, to the bit."""
    life = outlook.lives[outlook.life, outlook.year]
    late = outlook.discount.late_monthly**outlook.months * life["staying"] ** outlook.months
    return income * (late * life["annuity"])
