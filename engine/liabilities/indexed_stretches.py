"""Moves one cohort of an indexed annuity through a stretch, which lies within one policy year.

The fixed account earns interest; the anniversary passes, if the stretch ends on one; and then deaths and
lapses leave.
"""

import numpy as np

from adequa.engine.compiling import formula
from adequa.engine.compounding import ratio, whole_power
from adequa.engine.lanes import Lanes, each, greater, where
from adequa.engine.ledger import Line
from adequa.engine.liabilities.index_accounts import (
    COST,
    CREDIT,
    LAST_COST,
)
from adequa.engine.liabilities.indexed_contract import (
    COUNT,
    FIXED,
    FUND,
    GUARANTEE,
    INCOME,
    INTEREST,
    LAPSE_FACTOR,
    MINIMUM,
    RIDER_ROWS,
    Anniversary,
    free_amount,
    least_value,
    pass_anniversary,
    surrender_value,
)
from adequa.engine.liabilities.indexed_lapses import moneyness_factor
from adequa.engine.liabilities.indexed_leavers import (
    Leaving,
    Yields,
    lapses_of,
    pay_lapses,
    penalty_of,
)
from adequa.engine.liabilities.indexed_reserves import Outlook, best_streams
from adequa.engine.liabilities.indexed_schedule import (
    CREDITED,
    GROWTH,
    ISSUE_YIELD,
    Pack,
    Schedule,
    tranche_of,
)
from adequa.engine.liabilities.plan import (
    record_exits,
)


@formula
def _value_guarantee(
    schedule: Schedule, seen: Pack, policy: np.void, own: int, at: int, month: int, budget: Lanes
) -> None:
    """VM-22's guarantee actuarial present value (section 6.C.3): income as soon as it can start, with deaths.

    The fund grows at its fixed rate and its option budget. It is found once in each policy year.
    """
    year, cells, state = month // 12, seen.cells, seen.cohorts
    outlook = Outlook(
        year,
        12 - month % 12,
        schedule.expected,
        policy["life"],
        schedule.discount,
        budget,
        budget,
        cells[own + CREDITED],
        cells[own + GROWTH],
        len(schedule.terms),
        max(policy["first_start"], year),
    )
    value = best_streams(schedule.contract, schedule.terms, policy, outlook, state, at, False, False)[1]
    state[at + GUARANTEE] = value
    state[at + LAPSE_FACTOR] = (
        moneyness_factor(value, state[at + FUND]) if schedule.contract.rider.moves_lapses else each(1.0)
    )


@formula
def run_empty(
    schedule: Schedule,
    seen: Pack,
    policy: np.void,
    at: int,
    year: int,
    months: int,
    passes: bool,
    early: float,
) -> None:
    """Where every lane's fund is empty and its income has started, this is `run_stretch`, to the bit."""
    state, ledger = seen.cohorts, seen.ledger
    count = state[at + COUNT]
    state[at + MINIMUM] *= policy["minimum_growth"] ** months
    if passes:
        paid = count * state[at + INCOME]
        ledger[Line.ANNUITY_BENEFITS] += paid
        ledger[Line.RIDER_CLAIMS] += paid
        ledger[Line.EARLY_CASH] -= paid * early
        state[at + MINIMUM] = greater(state[at + MINIMUM] - state[at + INCOME], 0.0)
    deaths = count * (1 - schedule.decrements[policy["life"], year]["staying_in_income"] ** months)
    record_exits(ledger, deaths, each(0.0), seen.prices, schedule.expenses)
    state[at + COUNT] = count - deaths


@formula
def run_stretch(
    schedule: Schedule,
    seen: Pack,
    policy: np.void,
    cohort: np.void,
    own: int,
    at: int,
    span: tuple[int, int, int],
    monthly: bool,
) -> tuple[Lanes, Lanes]:
    """`span` is the stretch's first policy month, its months, and those after it in the step.

    Returns the free amount and the surrender value at its end. With monthly payments, those who leave do so
    on average (months - 1) / 2 months before that end, and forgo that much interest.
    """
    (month, months, after), state, ledger, contract = span, seen.cohorts, seen.ledger, schedule.contract
    year, rider, cells = month // 12, contract.rider, seen.cells
    terms, life, tranche = (
        schedule.terms[year],
        schedule.decrements[policy["life"], year],
        tranche_of(policy, year),
    )
    passes, before = (month + months) % 12 == 0, (months - 1) / 2 * monthly
    credited = budget = each(0.0)
    if policy["is_indexed"]:
        credited = budget = seen.tranches[
            tranche + (LAST_COST if 12 - month % 12 <= months + after else COST)
        ]
    values_rider = policy["has_rider"] and (rider.moves_lapses or rider.limits_lapses)
    if values_rider and month % 12 == 0 and cohort["previous_start"] >= year:
        # Neither cohort has started, so each policy holds the same.
        for row in (GUARANTEE, LAPSE_FACTOR):
            state[at + row] = state[at - RIDER_ROWS + row]
    elif values_rider and (month % 12 == 0 or month == max(policy["duration"], 0)):
        _value_guarantee(schedule, seen, policy, own, at, month, budget)
    state[at + MINIMUM] *= policy["minimum_growth"] ** months
    forgone = each(0.0)
    if policy["has_fixed"]:
        credited = cells[own + CREDITED]
        if policy["is_indexed"]:
            credited = budget + (credited - budget) * ratio(state[at + FIXED], state[at + FUND])
        interest = state[at + FIXED] * (whole_power(cells[own + GROWTH], months) - 1.0)
        for row in (FUND, FIXED, INTEREST):
            state[at + row] += interest
        ledger[Line.INTEREST_CREDITED] += state[at + COUNT] * interest
        forgone = interest * (before / months)

    start = own + (CREDITED if schedule.adjustment.from_credited else ISSUE_YIELD)
    left = policy["adjusted_until"] - (month + months - int(before))
    penalty = penalty_of(
        schedule.adjustment, terms, Yields(cells[start], cells[start + 1]), seen.reference, left
    )
    if passes:
        credit = seen.tranches[tranche + CREDIT] if policy["is_indexed"] else each(0.0)
        is_due = year >= cohort["start_year"]
        day = Anniversary(year, terms, credit, life["payout"], is_due, penalty)
        free, paid = pass_anniversary(contract, policy, day, state, at, ledger)
        ledger[Line.EARLY_CASH] -= paid * (after / 12 * monthly)
    else:
        free = free_amount(contract, policy, state, at)

    count, fund = state[at + COUNT], state[at + FUND] - forgone
    minimum = state[at + MINIMUM] * (1 - (policy["minimum_growth"] - 1) * before)
    dying, guarantee, factor = each(1 - life["staying"] ** months), each(0.0), each(1.0)
    if policy["has_rider"]:
        dying = where(state[at + INCOME] > 0.0, 1 - life["staying_in_income"] ** months, dying)
    if values_rider:
        guarantee, factor = state[at + GUARANTEE], state[at + LAPSE_FACTOR]
    deaths, value = count * dying, surrender_value(contract, fund, minimum, free, penalty)
    claims = deaths * greater(fund, least_value(fund, minimum))
    ledger[Line.DEATH_BENEFITS] += claims
    shock = terms["shock"] if month % 12 == 0 else 0.0
    leaving = Leaving(
        fund, value, credited, seen.market, seen.rising, guarantee, factor, life["base_lapse"], shock
    )
    yearly, shocked = lapses_of(schedule.rules, contract, policy, leaving, penalty)
    lapsed = pay_lapses(
        ledger, count - deaths, leaving, yearly, shocked, months, months * schedule.rules.steps_per_year / 12
    )
    record_exits(ledger, deaths, lapsed, seen.prices, schedule.expenses)
    if after + before > 0 and monthly:
        ledger[Line.EARLY_CASH] -= (claims + lapsed * value) * ((after + before) / 12)
    if policy["has_fixed"]:
        ledger[Line.INTEREST_CREDITED] -= (deaths + lapsed) * forgone
    state[at + COUNT] = count - deaths - lapsed
    return free, value
