"""Registered index-linked annuities with one premium, whose owners bear the losses beyond a buffer or floor.

In each step: any term that ends is credited and renewed, on its own month; and then deaths, partial
withdrawals, lapses and shock lapses leave at the interim value of the step's end, and are paid then. The
options that hedged what leaves are sold at their value. linked_values.py has the values.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from adequa.engine.arrays import Floats, Ints, Records
from adequa.engine.books import Books, Product, records
from adequa.engine.compiling import formula, lane_kernel, pinned
from adequa.engine.economy import Economy, Inflation, MarketRate
from adequa.engine.lanes import Lanes, Rows, Table, each, greater, rows, table
from adequa.engine.ledger import Carried, Line
from adequa.engine.liabilities.annuity_calendar import deaths_by_step, free_amount_left, not_free
from adequa.engine.liabilities.annuity_values import annuity_lapse_rate
from adequa.engine.liabilities.behaviour import Behaviour, Rates, Rules, SensitiveCells, lapsing
from adequa.engine.liabilities.cells import Fields, by_profile, live_records
from adequa.engine.liabilities.index_crediting import Hedge
from adequa.engine.liabilities.linked_strategy import LinkedStrategy
from adequa.engine.liabilities.linked_values import ROWS, Interim, Kept, Tranches, Yields, revalue
from adequa.engine.liabilities.plan import (
    Expenses,
    Setting,
    per_unit,
    record_balances,
    record_exits,
    record_issue,
    record_premium,
    record_rates,
    record_upkeep,
)
from adequa.engine.liabilities.policy_clock import PolicyClock
from adequa.engine.market import Valuation
from adequa.engine.option_market import OptionMarket
from adequa.engine.scenarios.paths import RatePaths


@dataclass(frozen=True, eq=False)
class LinkedPlan:
    """Arrays are by policy year. With `fund_is_base`, a cell's account value is its base."""

    behaviour: Behaviour
    expenses: Expenses
    commission: float
    strategy: LinkedStrategy
    interim: Interim
    reference: MarketRate | None
    hedge: Hedge
    market: OptionMarket
    surrender_charges: Floats
    free_withdrawal: float
    withdrawals: Floats
    fund_is_base: bool
    reserve: Literal["account_value", "cash_value"]


@dataclass(frozen=True, eq=False)
class LinkedAnnuities(SensitiveCells):
    """`index_ratio` is the index today over that of the term's start. A reference yield of NaN is today's.

    A death pays at least `returned_premium`, which falls in proportion at each withdrawal.
    """

    account_value: Floats
    single_premium: Floats
    returned_premium: Floats
    declared_rate: Floats
    index_ratio: Floats
    reference_yield: Floats


class _Schedule(NamedTuple):
    policies: Records
    terms: Records
    lives: Records
    rules: Rules
    expenses: Expenses
    commission: float
    hedge_ratio: float
    adjusted: bool
    book_in_reserve: float
    tax_share: float


class LinkedAnnuity(Product):
    def __init__(self, plan: LinkedPlan, block: LinkedAnnuities, valuation: Valuation, setting: Setting):
        timeline, self._plan, self._frequency = setting.timeline, plan, valuation.frequency
        terms, term = by_profile(block, (), timeline, partial(_terms, plan))
        lives, life = by_profile(block, [block.deaths.life], timeline, deaths_by_step)
        self._tranches, tranche = _tranches(plan, block, setting)

        today = self._today(valuation)[tranche]
        base = (
            block.account_value if plan.fund_is_base else per_unit(block.account_value, today[:, Kept.VALUE])
        )
        book_in_reserve = float(plan.reserve == "account_value")
        cash_value = base * today[:, Kept.UNADJUSTED] * (1 - terms["closing_charge"][0, term])
        self.opening = setting.opening(block, cash_value, base * today[:, Kept.BOOK] * book_in_reserve)
        self.opening_hedge = float(base @ today[:, Kept.OPTIONS])
        self.live_records = live_records(lives, life)
        amounts = {"base": base + block.single_premium, "returned": block.returned_premium}
        self._schedule = _Schedule(
            block.policies(term=term, life=life, row=tranche * ROWS, **amounts),
            terms,
            lives,
            plan.behaviour.rules(setting),
            plan.expenses,
            plan.commission,
            plan.hedge.ratio,
            plan.interim.on_reference,
            book_in_reserve,
            setting.tax_share,
        )

    def _yields(self, economy: Economy, carried: Table) -> Yields:
        whole_term = economy.market_rate(MarketRate((float(self._plan.strategy.years),)))
        reference = economy.market_rate(self._plan.reference) if self._plan.reference else whole_term
        tenors, years = economy.tenors, np.arange(12 * self._plan.strategy.years) / 12
        treasury = (economy.treasury, len(tenors), np.interp(years, tenors, np.arange(len(tenors))))
        return Yields(*treasury, self._frequency, whole_term, reference, economy.index_by_month, carried)

    def _today(self, valuation: Valuation) -> Floats:
        """By [tranche, Kept], on the valuation date."""
        curve, months = valuation.curve, 12 * valuation.timeline.years
        paths = RatePaths(curve.tenors, np.tile(curve.yields, (1, months + 1, 1)))
        economy, state = Economy(valuation, paths, Inflation()), table(1, ROWS * len(self._tranches.records))
        revalue(0, self._tranches, self._yields(economy, table(1, len(Carried))), state)
        return state[0, :, 0].reshape(-1, ROWS)

    def start(self, books: Books, ledger: Table) -> Callable[[int], None]:
        cells, yields = len(self._schedule.policies), self._yields(books.economy, books.carried)
        rates, values = (
            self._plan.behaviour.rates(books, 0),
            table(books.packs, ROWS * len(self._tranches.records)),
        )
        counts, shares = table(books.packs, cells), table(books.packs, cells)
        value, move = pinned(revalue), pinned(_advance)

        def advance(step: int) -> None:
            value(step, self._tranches, yields, values)
            move(step, self._schedule, rates, values, counts, shares, ledger)

        return advance


def _tranches(plan: LinkedPlan, block: LinkedAnnuities, setting: Setting) -> tuple[Tranches, Ints]:
    """The tranches, and that of each cell. A term that begins today has an index ratio of 1."""
    clock = PolicyClock(block.duration_months, setting.timeline)
    gone = np.where(clock.duration > 0, clock.duration % (12 * plan.strategy.years), clock.duration)
    alike = records(
        duration=gone,
        first_step=clock.first_step,
        declared=block.declared_rate,
        index_ratio=np.where(gone > 0, block.index_ratio, 1.0),
        reference=block.reference_yield,
    )
    keys = np.column_stack([np.nan_to_num(alike[name], nan=-1.0) for name in alike.dtype.names or ()])
    _, first, tranche = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    terms = (plan.strategy, plan.interim, plan.hedge, plan.market, setting.timeline.months)
    return Tranches(alike[first], *terms), tranche.ravel()


def _terms(plan: LinkedPlan, block: LinkedAnnuities, clock: PolicyClock) -> Fields:
    """The shares of a withdrawal, of a surrender and of the cash value that are charged.

    They are as on a fixed deferred annuity.
    """
    charge = clock.average(plan.surrender_charges)
    return {
        **plan.behaviour.terms(block, clock, shock_month=12 * plan.behaviour.charge_years),
        "withdrawn": clock.decrement(plan.withdrawals),
        "withdrawal_charge": charge * not_free(clock, plan.free_withdrawal, plan.withdrawals),
        "charge": charge * (1 - free_amount_left(clock, plan.free_withdrawal, plan.withdrawals)),
        "closing_charge": clock.closing(plan.surrender_charges) * (1 - plan.free_withdrawal),
    }


@formula
def _roll_hedge(ledger: Rows, kept: Rows, at: int, base: Lanes) -> None:
    """At the end of a term, its options pay off and those of the next are bought."""
    payoff, purchase = base * kept[at + Kept.PAYOFF], base * kept[at + Kept.PURCHASE]
    ledger[Line.HEDGE_PAYOFFS] += payoff
    ledger[Line.HEDGE_PURCHASES] += purchase
    ledger[Line.EARLY_CASH] += (payoff - purchase) * kept[at + Kept.EARLY]


@formula
def _pay_owners(ledger: Rows, term: np.void, fund: Lanes, lapsed: Lanes) -> None:
    """Pay the withdrawals, lapses and shock of the survivors' fund. Those in the shock pay no charge."""
    withdrawn, left = fund * term["withdrawn"], fund * (1 - term["withdrawn"])
    charges = withdrawn * term["withdrawal_charge"] + left * lapsed * term["charge"]
    ledger[Line.SURRENDER_BENEFITS] += withdrawn + left * (lapsed + (1.0 - lapsed) * term["shock"]) - charges
    ledger[Line.SURRENDER_CHARGES] += charges


@lane_kernel
def _advance(
    step: int, schedule: _Schedule, rates: Rates, values: Table, counts: Table, shares: Table, ledgers: Table
) -> None:
    """Move every cell through one step. `shares` is what decrements and withdrawals have left of it.

        interest credited = the rise in the interim value of what was in force
        death benefits    = q * max(interim value, the premium that is returned)
        cash value        = the interim value without its adjustment for yields, less the surrender charge
        reserve           = max(bond + options, cash value), or the cash value alone

    A withdrawal takes the same share of the base as of the interim value. The lapse formula's credited rate
    is the yearly rate that the term's options cost.
    """
    rules, expenses = schedule.rules, schedule.expenses
    for pack in range(len(ledgers)):
        ledger, prices, kept = rows(ledgers, pack), rows(rates.prices, pack)[step], rows(values, pack)
        market, rising = rows(rates.market.closing, pack)[step], rows(rates.rising, pack)[0]
        for cell in range(len(schedule.policies)):
            policy = schedule.policies[cell]
            term, life = schedule.terms[step, policy["term"]], schedule.lives[step, policy["life"]]
            if not life["live"]:
                continue
            at = policy["row"]
            if not term["running"]:
                count, share, base = each(policy["count"]), each(1.0), each(policy["base"])
                if policy["issued"]:
                    record_premium(ledger, base, schedule.commission, expenses, 0.0)
                    record_issue(ledger, count, 0.0, prices, expenses)
                    ledger[Line.HEDGE_PURCHASES] += base * kept[at + Kept.FIRST_COST] * schedule.hedge_ratio
            else:
                count, share, dying = rows(counts, pack)[cell], rows(shares, pack)[cell], life["death_rate"]
                base, credited = share * policy["base"], kept[at + Kept.CREDITED]
                opening, fund = base * kept[at + Kept.OPENING_VALUE], base * kept[at + Kept.VALUE]
                record_upkeep(ledger, count, opening, prices, expenses, 1 / rules.steps_per_year)
                _roll_hedge(ledger, kept, at, base)
                ledger[Line.INTEREST_CREDITED] += fund - opening
                ledger[Line.DEATH_BENEFITS] += greater(fund, share * policy["returned"]) * dying

                gap, lost = market - credited, each(term["charge"])
                yearly = annuity_lapse_rate(
                    rules, term["base_lapse"], gap, lost, 0.0, schedule.adjusted, rising
                )
                lapsed, left = lapsing(rules, step, yearly, each(1.0)), (1 - dying) * (1 - term["withdrawn"])
                record_rates(ledger, fund * left, credited, market, yearly)
                _pay_owners(ledger, term, fund * (1 - dying), lapsed)
                staying = (1.0 - lapsed) * (1 - term["shock"])
                record_exits(ledger, count * dying, count * (1 - dying) * (1.0 - staying), prices, expenses)
                ledger[Line.HEDGE_PAYOFFS] += base * (1.0 - left * staying) * kept[at + Kept.OPTIONS]
                count, share = count * (1 - dying) * staying, share * left * staying
                base = share * policy["base"]

            rows(counts, pack)[cell], rows(shares, pack)[cell] = count, share
            ledger[Line.ACCOUNT_VALUE] += base * kept[at + Kept.VALUE]
            ledger[Line.HEDGE_ASSETS] += base * kept[at + Kept.OPTIONS]
            cash_value = base * kept[at + Kept.UNADJUSTED] * (1 - term["closing_charge"])
            reserve = base * kept[at + Kept.BOOK] * schedule.book_in_reserve
            record_balances(ledger, count, cash_value, reserve, schedule.tax_share)
