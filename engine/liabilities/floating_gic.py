"""Funding agreements that float: investment contracts whose rate is a Treasury yield plus a margin.

They are followed month by month within each step, as the fixed contracts of gic.py are. A reset within a step
reads the yield on the straight line between the step's start and its end. The reserve is the fund.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Floats, Records
from adequa.engine.books import Books, Product, records
from adequa.engine.compiling import formula, lane_kernel, pinned
from adequa.engine.compounding import step_factor, whole_power
from adequa.engine.economy import MarketRate, Series
from adequa.engine.lanes import Lanes, Rows, Table, each, greater, lesser, rows, table
from adequa.engine.ledger import Line
from adequa.engine.liabilities.gic import Contracts, Interest, accrued_since_payment
from adequa.engine.liabilities.plan import (
    Expenses,
    Setting,
    record_balances,
    record_issue,
    record_premium,
    record_upkeep,
)


class Floating(NamedTuple):
    """rate = min(max(the Treasury yield at `term` + margin, minimum), maximum), reset from issue."""

    term: float
    reset_months: int
    minimum: float
    maximum: float


class FloatingPlan(NamedTuple):
    interest: Interest
    floating: Floating
    withdrawal_rate: float
    expenses: Expenses
    commission: float


class _Schedule(NamedTuple):
    contracts: Records
    interest: Interest
    floating: Floating
    expenses: Expenses
    commission: float
    withdrawn: float
    ending_spread: float
    months: int
    horizon_step: int


class _State(NamedTuple):
    """Of each cell: its fund, the principal within that, and the fund's growth in a month."""

    fund: Table
    principal: Table
    growth: Table


class FloatingContracts(Product):
    """The block's credited rate is the one now running. A new issue starts at the yield of its day."""

    is_valued = True

    def __init__(
        self, plan: FloatingPlan, block: Contracts, margins: Floats, setting: Setting, ending_spread: float
    ):
        fund, months = block.account_value, setting.timeline.months
        with_interest = fund + accrued_since_payment(block, plan.interest)
        contracts = records(
            count=block.count,
            issued=block.issued,
            duration=block.duration_months,
            first_month=block.first_month,
            last_month=block.last_month,
            fund=fund + block.single_premium,
            principal=np.divide(fund**2, with_interest, out=block.single_premium.copy(), where=fund > 0),
            rate=block.credited_rate,
            margin=margins,
        )
        withdrawn = 1 - (1 - plan.withdrawal_rate) ** (1 / 12)
        terms = (plan.interest, plan.floating, plan.expenses, plan.commission, withdrawn, ending_spread)
        self._schedule = _Schedule(contracts, *terms, months, setting.horizon_step)
        self.opening = setting.opening(block, fund, fund, on_a_life=False)
        last_month = np.minimum(block.last_month, 12 * setting.timeline.years)
        self.live_records = int(np.ceil(np.maximum(last_month - block.first_month, 0) / months).sum())

    def start(self, books: Books, ledger: Table) -> Callable[[int], None]:
        economy, schedule, advance = books.economy, self._schedule, pinned(_advance)
        index = economy.market_rate(MarketRate((schedule.floating.term,)))
        state = _State(*(table(books.packs, len(schedule.contracts)) for _ in _State._fields))
        return lambda step: advance(step, schedule, index, economy.price_index, state, ledger)


@formula
def _monthly_growth(rate: Lanes, per_year: int) -> Lanes:
    """(1 + rate / n)^(n / 12), for a rate that is compounded n times a year."""
    return step_factor(whole_power(1.0 + rate / per_year, per_year), 12)


@formula
def _reset(schedule: _Schedule, contract: np.void, index: Lanes) -> Lanes:
    """The monthly growth at a new rate."""
    rate = lesser(greater(index + contract["margin"], schedule.floating.minimum), schedule.floating.maximum)
    return _monthly_growth(rate, schedule.interest.per_year)


@formula
def _through_month(
    schedule: _Schedule, contract: np.void, month: int, grown: Lanes, principal: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """What is withdrawn, what is paid when due, and the principal left, from a fund that has its interest.

    The whole fund is due at maturity, and all but the principal on a simple contract's interest dates.
    """
    withdrawn, principal = grown * schedule.withdrawn, principal * (1 - schedule.withdrawn)
    if month == contract["last_month"]:
        return withdrawn, grown - withdrawn, each(0.0)
    if schedule.interest.simple and (contract["duration"] + month) % (12 // schedule.interest.per_year) == 0:
        return withdrawn, grown - withdrawn - principal, principal
    return withdrawn, each(0.0), principal


@formula
def _still_owed(
    schedule: _Schedule,
    contract: np.void,
    now: int,
    state: tuple[Lanes, Lanes, Lanes],
    index: Lanes,
    prices: Lanes,
) -> Lanes:
    """The value of later payments and expenses, at the day's yield plus the ending spread, if that lasts."""
    (fund, principal, growth), expenses = state, schedule.expenses
    discount = 1.0 / _monthly_growth(index + schedule.ending_spread, schedule.interest.per_year)
    renewed, factor, owed = _reset(schedule, contract, index), each(1.0), each(0.0)
    for month in range(now + 1, contract["last_month"] + 1):
        if (contract["duration"] + month - 1) % schedule.floating.reset_months == 0:
            growth = renewed
        upkeep = prices * (contract["count"] * expenses.per_policy) + fund * (
            expenses.of_fund + expenses.trail
        )
        withdrawn, due, principal = _through_month(schedule, contract, month, fund * growth, principal)
        fund, factor = fund * growth - withdrawn - due, factor * discount
        owed += (withdrawn + due + upkeep / 12) * factor
    return owed


@formula
def _pay(ledger: Rows, withdrawn: Lanes, due: Lanes, costs: Lanes, early: float) -> None:
    ledger[Line.SURRENDER_BENEFITS] += withdrawn
    ledger[Line.MATURITY_BENEFITS] += due
    ledger[Line.EARLY_CASH] -= (withdrawn + due + costs) * early


@lane_kernel
def _advance(
    step: int, schedule: _Schedule, index: Series, price_index: Table, state: _State, ledgers: Table
) -> None:
    """Move every contract through the months of one step.

    interest credited = fund * (growth - 1)
    closing fund      = fund * growth - withdrawals - what is due
    """
    months, expenses, now = schedule.months, schedule.expenses, step * schedule.months
    start = now - months
    for pack in range(len(ledgers)):
        ledger, prices = rows(ledgers, pack), rows(price_index, pack)[step]
        opening, closing = rows(index.opening, pack)[step], rows(index.closing, pack)[step]
        funds, principals, growths = (
            rows(state.fund, pack),
            rows(state.principal, pack),
            rows(state.growth, pack),
        )
        for cell in range(len(schedule.contracts)):
            contract = schedule.contracts[cell]
            first, last, count = contract["first_month"], contract["last_month"], each(contract["count"])
            if first > now or last <= start:
                continue
            fund, principal, growth = funds[cell], principals[cell], growths[cell]
            if first > start:
                fund, principal = each(contract["fund"]), each(contract["principal"])
                growth = _monthly_growth(each(contract["rate"]), schedule.interest.per_year)
                if contract["issued"]:
                    record_premium(ledger, fund, schedule.commission, expenses, (now - first) / 12)
                    record_issue(ledger, count, 0.0, prices, expenses)
            for month in range(max(start, first) + 1, min(now, last) + 1):
                if (contract["duration"] + month - 1) % schedule.floating.reset_months == 0:
                    gone = (month - 1 - start) / months
                    growth = _reset(schedule, contract, opening + (closing - opening) * gone)
                record_upkeep(ledger, count, fund, prices, expenses, 1 / 12)
                ledger[Line.INTEREST_CREDITED] += fund * growth - fund
                withdrawn, due, principal = _through_month(
                    schedule, contract, month, fund * growth, principal
                )
                costs = fund * ((expenses.of_fund + expenses.trail) / 12)
                _pay(ledger, withdrawn, due, costs, (now - month) / 12)
                fund = fund * growth - withdrawn - due
            funds[cell], principals[cell], growths[cell] = fund, principal, growth
            if last > now:
                ledger[Line.ACCOUNT_VALUE] += fund
                record_balances(ledger, count, fund, fund, 1.0)
                if step >= schedule.horizon_step and now % 12 == 0:
                    owed = _still_owed(schedule, contract, now, (fund, principal, growth), closing, prices)
                    ledger[Line.OWED_ABOVE_RESERVE] += owed - fund
