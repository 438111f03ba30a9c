"""Fixed indexed annuities, and fixed annuities with a lifetime withdrawal rider. Each has one premium.

This module lays out what no scenario changes. The steps are in indexed_steps.py.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from adequa.engine.arrays import Flags, Floats, Ints, Records
from adequa.engine.books import Books, Product, records
from adequa.engine.compiling import pinned
from adequa.engine.default_draws import Draws
from adequa.engine.economy import Economy, Inflation, MarketRate
from adequa.engine.lanes import Table, table
from adequa.engine.ledger import LINES, Carried, Line
from adequa.engine.liabilities.behaviour import Behaviour
from adequa.engine.liabilities.cells import Cells, Lives, by_profile
from adequa.engine.liabilities.crediting import resets
from adequa.engine.liabilities.index_accounts import (
    CurrentTerms,
    IndexTerms,
    hedge_accounts,
    index_accounts,
    move_accounts,
    start_accounts,
)
from adequa.engine.liabilities.indexed_contract import PLAIN_ROWS, RIDER_ROWS, Contract
from adequa.engine.liabilities.indexed_lapses import vm22_indexed_rates
from adequa.engine.liabilities.indexed_leavers import Adjustment
from adequa.engine.liabilities.indexed_lives import Payouts, alike, cohorts_of, valued_lives
from adequa.engine.liabilities.indexed_reserves import Discount
from adequa.engine.liabilities.indexed_schedule import CELL_ROWS, Schedule, State
from adequa.engine.liabilities.indexed_steps import advance_cohorts
from adequa.engine.liabilities.plan import Expenses, Setting
from adequa.engine.liabilities.policy_clock import PolicyClock
from adequa.engine.market import Market, Valuation
from adequa.engine.scenarios.paths import RatePaths

# The policy years that are laid out for lives that never die.
_LONGEST_YEARS = 225


@dataclass(frozen=True, eq=False)
class IndexedPlan:
    """Arrays are by policy year, whose last value continues. `recapture` is the unvested bonus in 1 of fund.

    Without `index`, all of the fund is in the fixed account. `late_margin` is added to the valuation rate for
    income after the fund is empty.
    """

    behaviour: Behaviour
    expenses: Expenses
    commission: float
    contract: Contract
    index: IndexTerms | None
    adjustment: Adjustment
    reference: MarketRate
    surrender_charges: Floats
    recapture: Floats
    withdrawals: Floats
    rollups: Floats
    payouts: Payouts
    late_margin: float
    reserve: int


@dataclass(frozen=True, eq=False)
class Riders:
    """Amounts are totals of a cell, and a `base` of 0 is no rider. A `rollup` of NaN follows the plan.

    Payouts go by `issue_age`, less `reduction`. The last two are by [cell, cohort], as `Starts` gives them.
    """

    base: Floats
    rollup_base: Floats
    income: Floats
    rollup: Floats
    fee: Floats
    issue_age: Floats
    reduction: Floats
    start_years: Ints
    shares: Floats


@dataclass(frozen=True, eq=False)
class IndexedCells:
    """Amounts are totals of a cell. For a new issue they are those just after it, and include any bonus.

    A `credited` rate or a `reference` yield of NaN is set at the start.
    """

    cells: Cells
    premium: Floats
    fund: Floats
    fixed: Floats
    minimum: Floats
    credited: Floats
    guaranteed: Floats
    guarantee_months: Ints
    reference: Floats
    issue_age: Floats
    valuation_rate: Floats
    deaths: Lives
    deaths_in_income: Lives
    valued: Lives
    current: CurrentTerms | None
    riders: Riders


@dataclass(frozen=True, eq=False)
class _Guarantees(Cells):
    months: Ints


class IndexedAnnuity(Product):
    def __init__(self, plan: IndexedPlan, block: IndexedCells, setting: Setting, valuation: Valuation):
        self._plan, cells, timeline = plan, block.cells, setting.timeline
        clock = PolicyClock(cells.duration_months, timeline)
        self._accounts, first, later = None, np.zeros_like(clock.duration), np.zeros_like(clock.duration)
        if plan.index and block.current:
            self._accounts, first, later = index_accounts(
                plan.index, block.current, clock, cells.issued, setting
            )
        last_year = np.maximum(block.deaths.closing_year, block.deaths_in_income.closing_year)
        mortal = np.maximum(last_year, block.valued.closing_year) < block.deaths.by_life.shape[1]
        years = (
            int(max(last_year.max(), block.valued.closing_year.max())) + 2 if mortal.all() else _LONGEST_YEARS
        )
        last_month = 12 * np.where(last_year < block.deaths.by_life.shape[1], last_year, years - 3)

        ten_years = float(valuation.curve.at(np.array([10.0]))[0])
        ten_years = (1 + ten_years / valuation.frequency) ** valuation.frequency - 1
        decrements, expected, life = _expected_lives(plan, block, years, ten_years)
        valued, valued_life = _valued_lives(plan, block, years)
        cohorts, ends = cohorts_of(block.riders.start_years, block.riders.shares)
        guarantees = _Guarantees(cells.count, cells.duration_months, cells.issued, block.guarantee_months)
        due, profile = by_profile(guarantees, [block.guarantee_months], timeline, self._resets)
        places = {"first_tranche": first, "later_tranche": later, "life": life, "valued": valued_life}
        places |= {
            "resets": profile,
            "first_cohort": ends[:-1],
            "end_cohort": ends[1:],
            "last_month": last_month,
        }
        self._schedule = Schedule(
            records(**_balances(block), **_bases(plan, block), **_dates(plan, block, clock), **places),
            cohorts,
            _terms(plan, years),
            np.ascontiguousarray(due["resets"]),
            decrements,
            expected,
            valued,
            Discount(*((1 + ten_years) ** -time for time in (1.0, 1 / 12, 1.0, 1 / 12))),
            plan.contract,
            plan.adjustment,
            plan.behaviour.rules(setting),
            plan.expenses,
            plan.commission,
            plan.reserve,
            setting.tax_share,
            bool(plan.index and plan.index.by_budget),
            setting.benefits_at_step_end,
        )
        steps = (
            np.clip((last_month - clock.duration) // timeline.months + 1, 0, timeline.steps)
            - clock.first_step
        )
        self.live_records = int(np.maximum(steps, 0) @ np.diff(ends))
        (cash_value, reserve), self.opening_hedge = self._value_today(valuation)
        self.opening = setting.opening(cells, cells.count * cash_value, cells.count * reserve)

    def start(self, books: Books, ledger: Table) -> Callable[[int], None]:
        has_riders = self._schedule.policies["has_rider"].any()
        return self._start(
            books, ledger, CELL_ROWS, RIDER_ROWS if has_riders else PLAIN_ROWS, np.zeros((2, 0))
        )

    def _start(
        self, books: Books, ledger: Table, cell_rows: int, cohort_rows: int, opening: Floats
    ) -> Callable[[int], None]:
        schedule, accounts, packs = self._schedule, self._accounts, books.packs
        run = start_accounts(accounts, books.economy) if accounts else None
        state = State(
            table(packs, max(cell_rows * len(schedule.policies), CELL_ROWS)),
            table(packs, max(cohort_rows * len(schedule.cohorts), RIDER_ROWS)),
            run.state if run else table(packs, 0),
            books.economy.market_rate(self._plan.reference).closing,
            cell_rows,
            cohort_rows,
            opening,
        )
        rates = self._plan.behaviour.rates(books, 0)
        move, advance, hedge = pinned(move_accounts), pinned(advance_cohorts), pinned(hedge_accounts)

        def advance_plan(step: int) -> None:
            if accounts and run:
                move(step, accounts, run, books.carried)
            advance(step, schedule, rates, state, ledger)
            if accounts and run and not schedule.by_budget:
                hedge(step, accounts, run, ledger)

        return advance_plan

    def _value_today(self, valuation: Valuation) -> tuple[Floats, float]:
        """One policy's cash value and reserve by cell, and the options held: the kernels' own, at step 0."""
        curve, months = valuation.curve, 12 * valuation.timeline.years + 1
        economy = Economy(
            valuation, RatePaths(curve.tenors, np.tile(curve.yields, (1, months, 1))), Inflation()
        )
        curves = Market(valuation, economy.tenors, economy.treasury, 0.0).curves
        ledger, found = table(1, LINES), np.zeros((2, len(self._schedule.policies)))
        books = Books(
            economy, curves, Draws(False, table(1, 1), table(1, 0)), ("",), ledger, table(1, len(Carried))
        )
        self._start(books, ledger, 0, 0, found)(0)
        # What is bought for today's issues is paid for in step 0.
        return found, float(ledger[0, Line.HEDGE_ASSETS, 0] - ledger[0, Line.HEDGE_PURCHASES, 0])

    def _resets(self, block: _Guarantees, clock: PolicyClock) -> dict[str, Flags]:
        behaviour = self._plan.behaviour
        charged = clock.mostly_before(12 * behaviour.charge_years)
        return {
            "resets": resets(behaviour.crediting, clock, behaviour.first_resets(clock, block.months), charged)
        }


def _by_year(values: Floats, years: int) -> Floats:
    return values.take(np.arange(years), axis=-1, mode="clip")


def _terms(plan: IndexedPlan, years: int) -> Records:
    """A year is `charged` while any later surrender would still lose something."""
    charge = _by_year(plan.surrender_charges, years)
    loss = np.minimum(charge + _by_year(plan.recapture, years), 1.0)
    return records(
        charge=charge,
        loss=loss,
        charged=np.cumsum(loss[::-1])[::-1] > 0,
        withdrawal=_by_year(plan.withdrawals, years),
        rollup=_by_year(plan.rollups, years),
        shock=plan.behaviour.shock * (np.arange(years) == plan.behaviour.charge_years),
    )


def _payouts(plan: IndexedPlan, riders: Riders, cells: Ints, years: int) -> Floats:
    """By [cell, policy year], the payout of an income that starts at the year's end."""
    return plan.payouts.at(
        riders.issue_age[cells, None] + np.arange(1, years + 1), riders.reduction[cells, None]
    )


def _expected_lives(
    plan: IndexedPlan, block: IndexedCells, years: int, interest: float
) -> tuple[Records, Records, Ints]:
    riders, base = block.riders, plan.behaviour.base_lapses
    ages = (block.issue_age, riders.issue_age, riders.reduction, riders.base > 0)
    cells, life = alike(block.deaths.life, block.deaths_in_income.life, *ages)
    before, after = (_by_year(lives[cells].rates, years) for lives in (block.deaths, block.deaths_in_income))
    if base is None:
        base = vm22_indexed_rates(
            block.issue_age[cells], riders.base[cells] > 0, plan.behaviour.charge_years, years
        )
    payouts = _payouts(plan, riders, cells, years)
    decrements = records(
        staying=(1 - before) ** (1 / 12),
        staying_in_income=(1 - after) ** (1 / 12),
        base_lapse=_by_year(base, years),
        payout=payouts,
    )
    return decrements, valued_lives(after, payouts, np.full(len(cells), interest)), life


def _valued_lives(plan: IndexedPlan, block: IndexedCells, years: int) -> tuple[Records, Ints]:
    riders = block.riders
    # Only a rider's annuities depend on the rate.
    late = (block.valuation_rate + plan.late_margin) * (riders.base > 0)
    cells, life = alike(block.valued.life, late, riders.issue_age, riders.reduction)
    return valued_lives(
        _by_year(block.valued[cells].rates, years), _payouts(plan, riders, cells, years), late[cells]
    ), life


def _balances(block: IndexedCells) -> dict[str, Floats | Flags]:
    """The amounts are those of one policy."""
    riders, count = block.riders, block.cells.count
    totals = {name: getattr(block, name) for name in ("premium", "fund", "fixed", "minimum")}
    totals |= {name: getattr(riders, name) for name in ("base", "rollup_base", "income")}
    return {name: total / count for name, total in totals.items()} | {
        "count": count,
        "issued": block.cells.issued,
        "has_fixed": (block.fixed > 0) | (block.current is None),
        "is_indexed": np.full(len(count), block.current is not None),
        "has_rider": riders.base > 0,
    }


def _bases(plan: IndexedPlan, block: IndexedCells) -> dict[str, Floats | float]:
    riders, factor = block.riders, 1 + block.valuation_rate
    return {
        "credited": block.credited,
        "guaranteed": block.guaranteed,
        "reference": block.reference,
        "minimum_growth": (1 + plan.contract.minimum_rate) ** (1 / 12),
        "fee": riders.fee,
        "rollup": riders.rollup,
        "credit_share": np.where(riders.base > 0, plan.contract.rider.credit_share, 1.0),
        "discount": 1 / factor,
        "monthly_discount": factor ** (-1 / 12),
        "late_discount": 1 / (factor + plan.late_margin),
        "monthly_late_discount": (factor + plan.late_margin) ** (-1 / 12),
    }


def _dates(plan: IndexedPlan, block: IndexedCells, clock: PolicyClock) -> dict[str, Ints]:
    """An adjustment lasts as long as the charges. On a fixed annuity it also ends with the guarantee."""
    behaviour, ages = plan.behaviour, block.riders.issue_age
    guarantee_ends = clock.duration + behaviour.first_resets(clock, block.guarantee_months)
    until = np.full_like(guarantee_ends, 12 * behaviour.charge_years)
    if plan.index is None:
        until = np.minimum(guarantee_ends, until) if behaviour.charge_years else guarantee_ends
    held = 12 * behaviour.charge_years * behaviour.crediting.fixed_while_charged
    return {
        "duration": clock.duration,
        "first_step": clock.first_step,
        "first_year": np.maximum(clock.duration, 0) // 12,
        "reset_year": (np.maximum(guarantee_ends, held) + 6) // 12,
        "adjusted_until": until * (plan.adjustment.limit > 0),
        "first_start": plan.payouts.first_years(ages),
        "last_start": plan.payouts.last_years(ages, plan.contract.rider.growth_years),
    }
