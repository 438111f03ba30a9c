"""The kernel of fixed indexed annuities, and of any annuity with a lifetime withdrawal rider.

A step is cut into stretches, each within one policy year, so that every anniversary falls on its true month.
Where benefits are paid monthly, the month of an anniversary is a stretch of its own, since only those who
leave at its end get the year's credit.
"""

import numpy as np

from adequa.engine.compiling import formula, lane_kernel
from adequa.engine.compounding import step_factor, whole_power
from adequa.engine.lanes import Lanes, Rows, Table, anywhere, each, greater, rows, where
from adequa.engine.ledger import Carried, Line
from adequa.engine.liabilities.behaviour import Rates
from adequa.engine.liabilities.crediting import first_rate, next_rate
from adequa.engine.liabilities.index_accounts import (
    BOUGHT,
    COST,
    GUARANTEED_COST,
    SO_FAR,
    VALUE,
)
from adequa.engine.liabilities.indexed_contract import (
    BASE,
    COUNT,
    FIXED,
    FUND,
    INCOME,
    INTEREST,
    MINIMUM,
    ROLLUP_BASE,
    Penalty,
    free_amount,
    surrender_value,
)
from adequa.engine.liabilities.indexed_leavers import (
    Yields,
)
from adequa.engine.liabilities.indexed_reserves import Discount, Outlook, best_streams, income_alone
from adequa.engine.liabilities.indexed_schedule import (
    ACCOUNT_VALUE,
    CARVM,
    CREDITED,
    GROWTH,
    ISSUE_GROWTH,
    ISSUE_YIELD,
    Pack,
    Schedule,
    State,
    indexed_fund,
    tranche_of,
)
from adequa.engine.liabilities.indexed_stretches import run_empty, run_stretch
from adequa.engine.liabilities.plan import (
    record_balances,
    record_exits,
    record_issue,
    record_premium,
    record_upkeep,
)


@formula
def _set_rates(
    schedule: Schedule, rates: Rates, pack: int, seen: Pack, step: int, policy: np.void, own: int
) -> None:
    """The fixed account's rate is set as a fixed annuity's is, at the nearest start of a step."""
    rule, opens, cells = schedule.rules.crediting, step == policy["first_step"], seen.cells
    if opens:
        cells[own + CREDITED], cells[own + GROWTH] = each(0.0), each(1.0)
        stated = policy["reference"]
        cells[own + ISSUE_YIELD] = (
            seen.reference.rate - schedule.adjustment.margin if np.isnan(stated) else each(stated)
        )
        cells[own + ISSUE_GROWTH] = step_factor(1.0 + cells[own + ISSUE_YIELD], 12)
    if policy["has_fixed"] and (opens or schedule.resets[step, policy["resets"]]):
        if opens:
            credited = first_rate(rule, policy["credited"], seen.market, policy["guaranteed"], False)
        else:
            market, earned = (
                rows(rates.market.opening, pack)[step],
                rows(rates.carried, pack)[Carried.EARNED_RATE],
            )
            credited = next_rate(rule, cells[own + CREDITED], market, earned, policy["guaranteed"], False)
        cells[own + CREDITED], cells[own + GROWTH] = credited, step_factor(1.0 + credited, 12)


@formula
def _open(
    schedule: Schedule, seen: Pack, policy: np.void, share: float, own: int, at: int, month: int
) -> None:
    """A new issue pays its premium, and is credited its bonus."""
    state, count, ledger = seen.cohorts, each(policy["count"] * share), seen.ledger
    state[at + COUNT], state[at + FUND], state[at + MINIMUM] = (
        count,
        each(policy["fund"]),
        each(policy["minimum"]),
    )
    state[at + FIXED] = fixed = each(policy["fixed"])
    state[at + INTEREST] = fixed - fixed / whole_power(seen.cells[own + GROWTH], month % 12)
    if policy["has_rider"]:
        state[at + BASE], state[at + INCOME] = each(policy["base"]), each(policy["income"])
        state[at + ROLLUP_BASE] = each(policy["rollup_base"])
    if policy["issued"]:
        record_premium(ledger, count * policy["premium"], schedule.commission, schedule.expenses, 0.0)
        record_issue(ledger, count, 0.0, seen.prices, schedule.expenses)
        ledger[Line.INTEREST_CREDITED] += count * (policy["fund"] - policy["premium"])
    if policy["is_indexed"]:
        seen.tranches[policy["first_tranche"] + BOUGHT] += count * indexed_fund(policy, state, at)


@formula
def _reserve(
    schedule: Schedule, seen: Pack, policy: np.void, own: int, at: int, month: int, is_empty: bool
) -> tuple[Lanes, Lanes]:
    """For one policy: the reserve before the floor of its cash value, and the value of its best income."""
    state, cells, year, months = seen.cohorts, seen.cells, month // 12, 12 - month % 12
    discount = Discount(
        policy["discount"],
        policy["monthly_discount"],
        policy["late_discount"],
        policy["monthly_late_discount"],
    )
    option = next_credit = later_credit = each(0.0)
    if policy["is_indexed"] and not is_empty:
        tranche = tranche_of(policy, year)
        option, later_credit = (
            seen.tranches[tranche + VALUE],
            seen.tranches[GUARANTEED_COST] * (1 / discount.yearly),
        )
        next_credit = (
            seen.tranches[tranche + SO_FAR] if schedule.by_budget else option * (1 / discount.monthly**months)
        )
    if schedule.reserve != CARVM:
        # The owner has paid for the options out of the year's interest, of which some is still to be earned.
        if policy["is_indexed"] and not schedule.by_budget:
            option -= seen.tranches[tranche_of(policy, year) + COST] * (months / 12)
        held = state[at + FUND] + option * indexed_fund(policy, state, at)
        return held if schedule.reserve == ACCOUNT_VALUE else each(0.0), each(0.0)
    outlook = Outlook(
        year,
        months,
        schedule.valued,
        policy["valued"],
        discount,
        next_credit,
        later_credit,
        cells[own + CREDITED],
        cells[own + GROWTH],
        policy["reset_year"],
        max(policy["last_start"], year),
    )
    if is_empty:
        income = income_alone(outlook, state[at + INCOME])
        return income, income
    reserve = income = each(0.0)
    for stream in range(2 if schedule.contract.free > 0 and schedule.terms[year]["charged"] else 1):
        by_surrender, by_income = best_streams(
            schedule.contract, schedule.terms, policy, outlook, state, at, True, stream > 0
        )
        reserve, income = greater(reserve, by_surrender), greater(income, by_income)
    return greater(reserve, income), income


@formula
def _is_empty(policy: np.void, state: Rows, at: int) -> bool:
    """Whether every lane has only its income left."""
    return policy["has_rider"] and not anywhere((state[at + FUND] > 0.0) | (state[at + INCOME] <= 0.0))


@formula
def _run_step(
    schedule: Schedule,
    seen: Pack,
    policy: np.void,
    cohort: np.void,
    own: int,
    at: int,
    end: int,
    is_last: bool,
) -> tuple[Lanes, Lanes]:
    """Take a cohort to the end of that policy month. Returns its free amount and its surrender value then."""
    state, length, monthly = (
        seen.cohorts,
        12 // schedule.rules.steps_per_year,
        not (schedule.at_step_end or is_last),
    )
    record_upkeep(
        seen.ledger,
        state[at + COUNT],
        state[at + COUNT] * state[at + FUND],
        seen.prices,
        schedule.expenses,
        length / 12,
    )
    month, free, value = end - length, each(0.0), each(0.0)
    while month < end:
        left = 12 - month % 12
        months = end - month if left > end - month else left - (monthly and left > 1)
        passes, after = months == left, end - month - months
        if _is_empty(policy, state, at):
            run_empty(schedule, seen, policy, at, month // 12, months, passes, after / 12 * monthly)
            free = value = each(0.0)
        else:
            free, value = run_stretch(
                schedule, seen, policy, cohort, own, at, (month, months, after), monthly
            )
            if passes and policy["is_indexed"] and not (is_last and after == 0):
                seen.tranches[policy["later_tranche"] + BOUGHT] += state[at + COUNT] * indexed_fund(
                    policy, state, at
                )
        month += months
    return free, value


@formula
def _surrender_all(schedule: Schedule, seen: Pack, at: int, value: Lanes, income: Lanes) -> None:
    """End the projection. An owner whose income is worth more than the surrender is paid the excess too."""
    state, ledger = seen.cohorts, seen.ledger
    count, state[at + COUNT] = state[at + COUNT], each(0.0)
    ledger[Line.SURRENDER_BENEFITS] += count * value
    ledger[Line.SURRENDER_CHARGES] += count * (state[at + FUND] - value)
    ledger[Line.MATURITY_BENEFITS] += count * greater(income - value, 0.0)
    record_exits(ledger, each(0.0), where(state[at + FUND] > 0.0, count, 0.0), seen.prices, schedule.expenses)


@lane_kernel
def advance_cohorts(step: int, schedule: Schedule, rates: Rates, held: State, ledgers: Table) -> None:
    """Move every cohort through one step. The cash value has no market value adjustment.

    Cohorts of a cell that have not reached their start hold the same for each policy, so share a reserve.
    """
    length, last_step, contract = (
        12 // schedule.rules.steps_per_year,
        schedule.rules.last_step,
        schedule.contract,
    )
    if 0 <= last_step < step:
        return
    for pack in range(len(ledgers)):
        reference = rows(held.references, pack)[step] + schedule.adjustment.margin
        seen = Pack(
            rows(ledgers, pack),
            rows(held.cells, pack),
            rows(held.cohorts, pack),
            rows(held.tranches, pack),
            rows(rates.prices, pack)[step],
            rows(rates.market.closing, pack)[step],
            rows(rates.rising, pack)[0],
            Yields(reference, 1.0 / step_factor(1.0 + reference, 12)),
        )
        ledger, state = seen.ledger, seen.cohorts
        for cell in range(len(schedule.policies)):
            policy, own = schedule.policies[cell], cell * held.cell_rows
            end, opens = policy["duration"] + step * length, step == policy["first_step"]
            if step < policy["first_step"] or (end - length > policy["last_month"] and not opens):
                continue
            _set_rates(schedule, rates, pack, seen, step, policy, own)
            reserve, income, is_known = each(0.0), each(0.0), False
            for number in range(policy["first_cohort"], policy["end_cohort"]):
                cohort, at = schedule.cohorts[number], number * held.cohort_rows
                if opens:
                    _open(schedule, seen, policy, cohort["share"], own, at, end)
                    free, value = free_amount(contract, policy, state, at), each(0.0)
                else:
                    free, value = _run_step(schedule, seen, policy, cohort, own, at, end, step == last_step)
                is_empty = _is_empty(policy, state, at)
                if not is_known:
                    reserve, income = _reserve(schedule, seen, policy, own, at, end, is_empty)
                    is_known = cohort["start_year"] >= end // 12
                count, fund, cash_value = state[at + COUNT], state[at + FUND], each(0.0)
                if not is_empty:
                    loss = schedule.terms[(end - (not opens)) // 12]["loss"]
                    cash_value = surrender_value(
                        contract, fund, state[at + MINIMUM], free, Penalty(loss, each(0.0), False)
                    )
                if step == last_step:
                    _surrender_all(schedule, seen, at, cash_value if opens else value, income)
                    continue
                ledger[Line.ACCOUNT_VALUE] += count * fund
                ledger[Line.MINIMUM_VALUE] += count * state[at + MINIMUM]
                if policy["has_rider"]:
                    ledger[Line.BENEFIT_BASE] += count * state[at + BASE]
                record_balances(ledger, count, count * cash_value, count * reserve, schedule.tax_share)
                if held.cohort_rows == 0:
                    state[COUNT], state[FUND] = cash_value, reserve
                    held.opening[0, cell], held.opening[1, cell] = (
                        held.cohorts[0, COUNT, 0],
                        held.cohorts[0, FUND, 0],
                    )
