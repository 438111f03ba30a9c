"""Fixed deferred annuities, with single or flexible premiums.

In each step, in this order: the rate may be reset; premiums come in; interest is credited; and then deaths,
annuitisations, partial withdrawals, lapses and shock lapses leave. Lapses see the market rate at its end.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from adequa.engine.arrays import Floats, Ints, Records
from adequa.engine.books import Books, Product, records
from adequa.engine.compiling import formula, lane_kernel
from adequa.engine.compounding import step_factor, step_rate, whole_power
from adequa.engine.lanes import Lanes, Rows, Table, each, greater, lesser, rows, table
from adequa.engine.ledger import Line
from adequa.engine.liabilities.behaviour import (
    Behaviour,
    Rates,
    Rules,
    charge_share,
    renew_crediting,
    start_crediting,
)
from adequa.engine.liabilities.lapses import lapse_rate
from adequa.engine.liabilities.plan import (
    Cells,
    Expenses,
    Setting,
    record_balances,
    record_premium,
    record_rates,
    record_upkeep,
)
from adequa.engine.liabilities.policy_clock import PolicyClock, profiles
from adequa.engine.reserves import carvm_values


class Options(NamedTuple):
    """While a rate is guaranteed, surrenders are adjusted by ((1 + credited) / (1 + market + margin)) ^ years,
    by at most `adjustment_limit` either way. An annuitant gets `payout_years` certain at `payout_rate`, or at
    the market rate if that is higher.
    """

    adjustment_limit: float = 0.0
    adjustment_margin: float = 0.0
    payout_years: int = 0
    payout_rate: float = 0.0


@dataclass(frozen=True, eq=False)
class AnnuityPlan:
    """Arrays are by policy year. `premium_share` is the share of the annual premium that is still paid."""

    behaviour: Behaviour
    expenses: Expenses
    commissions: Floats
    surrender_charges: Floats
    free_withdrawal: float
    withdrawals: Floats
    annuitisations: Floats
    premium_share: Floats
    premium_frequency: int
    options: Options
    reserve: Literal["account_value", "cash_value", "carvm"]


@dataclass(frozen=True, eq=False)
class Annuities:
    """Amounts are totals of a cell. A cell with a single premium is issued during the projection."""

    cells: Cells
    account_value: Floats
    single_premium: Floats
    annual_premium: Floats
    premium_years: Ints
    credited_rate: Floats
    guaranteed_rate: Floats
    guarantee_months: Floats
    valuation_rate: Floats


class _Schedule(NamedTuple):
    policies: Records
    terms: Records
    rules: Rules
    expenses: Expenses
    options: Options
    first_commission: float
    tax_share: float


class DeferredAnnuity(Product):
    def __init__(self, plan: AnnuityPlan, block: Annuities, setting: Setting):
        cells, behaviour = block.cells, plan.behaviour
        first_reset = behaviour.first_resets(cells.duration_months, block.guarantee_months)
        rates = (np.nan_to_num(block.credited_rate), block.guaranteed_rate, block.valuation_rate)
        carvm_keys = rates if plan.reserve == "carvm" else ()
        one, profile = profiles(
            cells.lives.life, cells.duration_months, first_reset, block.premium_years, *carvm_keys
        )
        clock, death_rates = PolicyClock(cells.duration_months[one], setting.timeline), cells.lives.of(one)

        charges = plan.surrender_charges * (1 - plan.free_withdrawal)
        charge_years = np.flatnonzero(np.append(1, charges))[-1]
        charged = clock.elapsed - clock.running * setting.timeline.months / 2 < 12 * charge_years
        withdrawals = clock.average(plan.withdrawals)
        excess = np.maximum(1 - plan.free_withdrawal / np.maximum(withdrawals, 1e-12), 0.0)
        death_rate, closing_charge = clock.decrement(death_rates), clock.closing(charges)
        if plan.reserve == "carvm":
            reserve = _carvm(plan, clock, death_rates, first_reset[one], *(rate[one] for rate in rates))
        else:
            reserve = np.full(charged.shape, float(plan.reserve == "account_value"))
        until = 12 * block.premium_years[one]
        premium = clock.due(plan.premium_frequency, plan.premium_share, until)
        paying = np.maximum(clock.at(plan.premium_share, clock.duration), 1e-12)
        years = np.arange(max(len(plan.premium_share), len(plan.commissions)))
        paid = clock.at(plan.premium_share, 12 * years) * clock.at(plan.commissions, 12 * years)
        terms = records(
            **behaviour.terms(
                setting, clock, first_reset[one], charged, np.full(len(one), 12 * charge_years)
            ),
            live=(np.cumsum(death_rate >= 1, axis=0) - (death_rate >= 1) == 0)
            & (clock.step >= clock.first_step),
            running=clock.running,
            premium=premium / paying,
            commission=clock.due(plan.premium_frequency, paid, until) / np.maximum(premium, 1e-300),
            death_rate=death_rate,
            annuitised=clock.decrement(plan.annuitisations),
            withdrawn=clock.decrement(plan.withdrawals),
            withdrawal_charge=clock.average(plan.surrender_charges) * excess,
            charge=clock.average(charges),
            closing_charge=closing_charge,
            adjusted_months=np.maximum(first_reset[one] - clock.step * setting.timeline.months, 0)
            * (plan.options.adjustment_limit > 0)
            * (charged | (charge_years == 0)),
            reserve=reserve,
        )
        issued = block.single_premium > 0
        policies = records(
            profile=profile,
            count=cells.count,
            fund=block.account_value,
            issued=issued | (cells.duration_months < 0),
            single_premium=block.single_premium,
            premium=block.annual_premium / cells.count,
            credited_rate=block.credited_rate,
            guaranteed_rate=block.guaranteed_rate,
        )
        cash_value = block.account_value * (1 - closing_charge[0, profile])
        # A bailout that is already pierced waives the charge from the start.
        pierced = np.maximum(block.credited_rate, block.guaranteed_rate) < behaviour.crediting.bailout_rate
        cash_value = np.where(pierced, block.account_value, cash_value)
        opening_reserve = np.maximum(cash_value, block.account_value * reserve[0, profile])
        self.opening = setting.opening(cells.count * ~policies["issued"], cash_value, opening_reserve)
        self.live_records = int(terms["live"][1:].sum(axis=0)[profile].sum())
        self._behaviour = behaviour
        self._schedule = _Schedule(
            policies,
            terms,
            behaviour.rules(setting),
            plan.expenses,
            plan.options,
            float(plan.commissions[0]),
            setting.tax_share,
        )

    def start(self, books: Books, ledger: Table) -> Callable[[int], None]:
        schedule, count = self._schedule, len(self._schedule.policies)
        rates, in_force, fund = (
            self._behaviour.rates(books, count),
            table(books.packs, count),
            table(books.packs, count),
        )
        return lambda step: _advance(step, schedule, rates, in_force, fund, books.economy.price_index, ledger)


def _carvm(
    plan: AnnuityPlan,
    clock: PolicyClock,
    death_rates: Floats,
    first_reset: Ints,
    credited: Floats,
    guaranteed: Floats,
    interest: Floats,
) -> Floats:
    """For 1 of fund. Today's rate is guaranteed until the first reset, and the minimum after it."""
    year = np.arange(death_rates.shape[1])
    guaranteed_share = np.clip((clock.duration + first_reset)[:, None] / 12 - year, 0.0, 1.0)
    excess = np.maximum(credited - guaranteed, 0.0)
    rates = guaranteed[:, None] + guaranteed_share * excess[:, None]
    charges, free = clock.at(plan.surrender_charges, 12 * year), plan.free_withdrawal
    later = carvm_values(death_rates, interest, rates, charges, free)
    kept = np.maximum(1 - charges, later[:, 1:])
    at_year_end = np.maximum(kept, free + (1 - free) * kept)

    # From within a policy year, the fund grows and is discounted over the rest of that year.
    left = -clock.elapsed % 12 + 12 * ((clock.elapsed % 12 == 0) & ~clock.running)
    at_today_rate = np.clip(first_reset - clock.step * clock.timeline.months, 0, left)
    growth = (1 + guaranteed + excess) ** (at_today_rate / 12) * (1 + guaranteed) ** (
        (left - at_today_rate) / 12
    )
    surviving = (1 - clock.closing(death_rates)) ** (left / 12)
    return np.asarray(
        growth / (1 + interest) ** (left / 12) * (1 - surviving * (1 - clock.closing(at_year_end)))
    )


@formula
def _market_value_adjustment(options: Options, credited: Lanes, market: Lanes, months: int) -> Lanes:
    monthly = step_factor((1.0 + credited) / (market + (1 + options.adjustment_margin)), 12)
    return lesser(
        greater(whole_power(monthly, months), 1 - options.adjustment_limit), 1 + options.adjustment_limit
    )


@formula
def _annuitisation_cost(options: Options, market: Lanes) -> Lanes:
    """The value at the market rate of the payments that 1 of fund buys."""
    at_market, guaranteed = each(0.0), 0.0
    for _ in range(options.payout_years):
        at_market, guaranteed = 1.0 + at_market / (1.0 + market), 1 + guaranteed / (1 + options.payout_rate)
    return greater(at_market / guaranteed, 1.0) if options.payout_years else each(1.0)


@formula
def _surrender(ledger: Rows, amount: Lanes, charge: Lanes) -> None:
    ledger[Line.SURRENDER_BENEFITS] += amount - amount * charge
    ledger[Line.SURRENDER_CHARGES] += amount * charge


@lane_kernel
def _advance(
    step: int,
    schedule: _Schedule,
    rates: Rates,
    counts: Table,
    funds: Table,
    price_index: Table,
    books: Table,
) -> None:
    rules, expenses, years = schedule.rules, schedule.expenses, 1 / schedule.rules.steps_per_year
    for pack in range(len(books)):
        ledger, market = rows(books, pack), rows(rates.market.closing, pack)[step]
        prices, annuity_cost = rows(price_index, pack)[step], _annuitisation_cost(schedule.options, market)
        for cell in range(len(schedule.policies)):
            policy = schedule.policies[cell]
            term = schedule.terms[step, policy["profile"]]
            if not term["live"]:
                continue
            if not term["running"]:
                start_crediting(rules, rates, pack, step, cell, policy, term)
                count, fund = each(policy["count"]), each(policy["fund"] + policy["single_premium"])
                if policy["issued"]:
                    record_premium(
                        ledger, each(policy["single_premium"]), schedule.first_commission, expenses, 0.0
                    )
                    ledger[Line.EXPENSES] += count * prices * expenses.at_issue
            else:
                count, fund = rows(counts, pack)[cell], rows(funds, pack)[cell]
                shocked = renew_crediting(rules, rates, pack, step, cell, policy, term)
                credited = rows(rates.credited, pack)[cell]
                record_upkeep(ledger, count, fund, prices, expenses, years)
                if policy["premium"] * term["premium"] > 0:
                    premium = count * (policy["premium"] * term["premium"])
                    record_premium(ledger, premium, term["commission"], expenses, years)
                    fund += premium
                grown = fund * rows(rates.growth, pack)[cell]
                ledger[Line.INTEREST_CREDITED] += grown - fund

                ledger[Line.DEATH_BENEFITS] += grown * term["death_rate"]
                count, fund = count * (1 - term["death_rate"]), grown * (1 - term["death_rate"])
                if term["annuitised"] > 0:
                    ledger[Line.ANNUITY_BENEFITS] += fund * term["annuitised"] * annuity_cost
                    count, fund = count * (1 - term["annuitised"]), fund * (1 - term["annuitised"])
                if term["withdrawn"] > 0:
                    _surrender(
                        ledger,
                        fund * term["withdrawn"],
                        charge_share(rules, credited) * term["withdrawal_charge"],
                    )
                    fund *= 1 - term["withdrawn"]

                charge, adjusted = charge_share(rules, credited) * term["charge"], term["adjusted_months"] > 0
                if adjusted:
                    adjustment = _market_value_adjustment(
                        schedule.options, credited, market, term["adjusted_months"]
                    )
                    charge = 1.0 - (1.0 - charge) * adjustment
                yearly = lapse_rate(
                    rules.lapses,
                    term["base_lapse"],
                    market - credited,
                    charge,
                    policy["guaranteed_rate"],
                    adjusted,
                )
                record_rates(ledger, fund, credited, market, yearly)
                lapsed = greater(
                    1.0 - (1.0 - step_rate(yearly, rules.steps_per_year)) * (1.0 - shocked), term["forced"]
                )
                _surrender(ledger, fund * lapsed, charge)
                count, fund = count - count * lapsed, fund - fund * lapsed
                if term["shock"] > 0:
                    ledger[Line.SURRENDER_BENEFITS] += fund * term["shock"]
                    count, fund = count * (1 - term["shock"]), fund * (1 - term["shock"])

            rows(counts, pack)[cell], rows(funds, pack)[cell] = count, fund
            cash_value = (
                fund - fund * charge_share(rules, rows(rates.credited, pack)[cell]) * term["closing_charge"]
            )
            ledger[Line.ACCOUNT_VALUE] += fund
            record_balances(ledger, count, cash_value, fund * term["reserve"], schedule.tax_share)
