"""Fixed deferred annuities, with single or flexible premiums.

In each step, in this order: the rate may be reset; premiums come in; interest is credited; and then deaths,
annuitisations, partial withdrawals, lapses and shock lapses leave. Lapses see the market rate at its end.
Those who leave are paid some time before the step's end, and forgo that share of its interest.

The order of interest, deaths and surrenders, and the expense on the opening fund, are those of the sample
calculation in Tulin and Deakins, section III. The other steps and the timing are Adequa's own conventions.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from adequa.engine.arrays import Floats, Records
from adequa.engine.books import Books, Product
from adequa.engine.compiling import formula, lane_kernel, pinned
from adequa.engine.compounding import step_factor, whole_power
from adequa.engine.lanes import Lanes, Rows, Table, each, greater, lesser, rows, table, where
from adequa.engine.ledger import Line
from adequa.engine.liabilities.behaviour import (
    Behaviour,
    Rates,
    Rules,
    SensitiveCells,
    benefit_lag,
    charge_share,
    lapsing,
    renew_crediting,
    start_crediting,
)
from adequa.engine.liabilities.carvm import carvm_by_step
from adequa.engine.liabilities.cells import Fields, Lives, by_profile, live_records
from adequa.engine.liabilities.crediting import SAME_RATE
from adequa.engine.liabilities.lapses import HIGH_GUARANTEE, MOST_AT_LOW_RATES, at_least_new_yorks, lapse_rate
from adequa.engine.liabilities.plan import (
    Expenses,
    Setting,
    per_unit,
    record_balances,
    record_exits,
    record_issue,
    record_premium,
    record_rates,
    record_timing,
    record_upkeep,
)
from adequa.engine.liabilities.policy_clock import PolicyClock


class Options(NamedTuple):
    """While a rate is guaranteed, surrenders are adjusted by at most `adjustment_limit` either way.

    An annuitant gets `payout_years` certain at `payout_rate`, or at the market rate if that is higher.
    """

    adjustment_limit: float = 0.0
    adjustment_margin: float = 0.0
    payout_years: int = 0
    payout_rate: float = 0.0


@dataclass(frozen=True, eq=False)
class AnnuityPlan:
    """Arrays are by policy year. `persistency` gives each year's premiums, relative to the others'."""

    behaviour: Behaviour
    expenses: Expenses
    commissions: Floats
    surrender_charges: Floats
    free_withdrawal: float
    withdrawals: Floats
    annuitisations: Floats
    persistency: Floats
    premium_frequency: int
    options: Options
    reserve: Literal["account_value", "cash_value", "carvm"]


@dataclass(frozen=True, eq=False)
class Annuities(SensitiveCells):
    """Only CARVM reads the `valued` lives and the valuation rate."""

    account_value: Floats
    single_premium: Floats
    valued: Lives
    valuation_rate: Floats


class _Schedule(NamedTuple):
    policies: Records
    terms: Records
    lives: Records
    reserves: Records
    rules: Rules
    expenses: Expenses
    options: Options
    first_commission: float
    tax_share: float


class DeferredAnnuity(Product):
    def __init__(self, plan: AnnuityPlan, block: Annuities, setting: Setting):
        timeline, self._behaviour = setting.timeline, plan.behaviour
        keys = (block.guarantee_months, block.premium_years, block.premium_paid)
        terms, term = by_profile(block, keys, timeline, partial(_terms, plan))
        lives, life = by_profile(block, [block.deaths.life], timeline, _deaths)
        basis = (block.valued.life, block.valuation_rate, block.guarantee_months, block.guaranteed_rate)
        carvm_keys = (*basis, block.credited_rate) if plan.reserve == "carvm" else ()
        reserves, reserve = by_profile(block, carvm_keys, timeline, partial(_reserves, plan))

        fund, charge = block.account_value, terms["closing_charge"][0, term]
        cash_value = fund - fund * self._behaviour.charged_today(block) * charge
        self.opening = setting.opening(block, cash_value, fund * reserves["of_fund"][0, reserve])
        self.live_records = live_records(lives, life)
        self._schedule = _Schedule(
            block.policies(term=term, life=life, reserve=reserve, fund=fund, deposit=block.single_premium),
            terms,
            lives,
            reserves,
            self._behaviour.rules(setting),
            plan.expenses,
            plan.options,
            float(plan.commissions[0]),
            setting.tax_share,
        )

    def start(self, books: Books, ledger: Table) -> Callable[[int], None]:
        cells = len(self._schedule.policies)
        rates = self._behaviour.rates(books, cells)
        counts, funds = table(books.packs, cells), table(books.packs, cells)
        advance = pinned(_advance)
        return lambda step: advance(step, self._schedule, rates, counts, funds, ledger)


def _terms(plan: AnnuityPlan, block: Annuities, clock: PolicyClock) -> Fields:
    """The plan's terms by [step, cell], as shares of the fund.

    With SC the surrender charge, w the free withdrawal and u the yearly rate of partial withdrawals:

        charge on a full surrender     = SC * (1 - w)
        charge on a partial withdrawal = SC * max(u - w, 0) / u

    `charge` is the mean over the step's months, and `closing_charge` the one in the cash value at its end.
    """
    charges = plan.surrender_charges * (1 - plan.free_withdrawal)
    withdrawals = clock.average(plan.withdrawals)
    not_free = per_unit(np.maximum(withdrawals - plan.free_withdrawal, 0.0), withdrawals)
    return {
        **plan.behaviour.terms(block, clock, shock_month=12 * plan.behaviour.charge_years),
        **_adjustment_period(plan, block, clock),
        **_premiums(plan, block, clock),
        "annuitised": clock.decrement(plan.annuitisations),
        "withdrawn": clock.decrement(plan.withdrawals),
        "withdrawal_charge": clock.average(plan.surrender_charges) * not_free,
        "charge": clock.average(charges),
        "closing_charge": clock.closing(charges),
    }


def _adjustment_period(plan: AnnuityPlan, block: Annuities, clock: PolicyClock) -> Fields:
    """Whether the market value adjustment applies, and the months of guarantee left at the step's end.

    It lasts until the first guarantee or the surrender charge ends, whichever is sooner.
    """
    guarantee_ends = clock.duration + plan.behaviour.first_resets(clock, block.guarantee_months)
    charge_ends = 12 * plan.behaviour.charge_years or guarantee_ends
    within = clock.mostly_before(np.minimum(guarantee_ends, charge_ends))
    return {
        "adjusted": within & (plan.options.adjustment_limit > 0),
        "guarantee_months": np.maximum(guarantee_ends - clock.elapsed, 0),
    }


def _premiums(plan: AnnuityPlan, block: Annuities, clock: PolicyClock) -> Fields:
    """The share of today's annual premium that falls due in the step, and the mean rate of commission on it.

    share = sum over instalments of persistency(its policy year) / persistency(this year) / frequency
    """
    premium, commission = np.zeros(clock.elapsed.shape), np.zeros(clock.elapsed.shape)
    for month, share in clock.instalments(plan.premium_frequency, block.premium_paid):
        due = share * (month < 12 * block.premium_years) * clock.at(plan.persistency, month)
        premium += due
        commission += due * clock.at(plan.commissions, month)
    today = clock.at(plan.persistency, clock.duration)
    return {"premium": per_unit(premium, today), "commission": per_unit(commission, premium)}


def _deaths(block: Annuities, clock: PolicyClock) -> Fields:
    death_rate = clock.decrement(block.deaths.rates)
    return {"live": clock.live_until(death_rate >= 1), "death_rate": death_rate}


def _reserves(plan: AnnuityPlan, block: Annuities, clock: PolicyClock) -> Fields:
    """The reserve for 1 of fund before the cash value floor: 1 (account value), 0 (cash value) or CARVM's."""
    if plan.reserve != "carvm":
        return {"of_fund": np.full(clock.elapsed.shape, float(plan.reserve == "account_value"))}
    reserve = carvm_by_step(
        clock,
        block.valued.rates,
        plan.surrender_charges,
        plan.free_withdrawal,
        credited=block.credited_rate,
        guaranteed=block.guaranteed_rate,
        interest=block.valuation_rate,
        first_reset=plan.behaviour.first_resets(clock, block.guarantee_months),
    )
    return {"of_fund": reserve}


@formula
def _market_value_adjustment(options: Options, credited: Lanes, market: Lanes, months: int) -> Lanes:
    """The factor on a surrender, with m months of guarantee left, held between 1 - limit and 1 + limit.

    factor = ((1 + credited rate) / (1 + market rate + adjustment_margin))^(m / 12)
    """
    monthly = step_factor((1.0 + credited) / (market + (1 + options.adjustment_margin)), 12)
    limit = options.adjustment_limit
    return lesser(greater(whole_power(monthly, months), 1 - limit), 1 + limit)


@formula
def _annuitisation_cost(options: Options, market: Lanes) -> Lanes:
    """The value of the payments that 1 of fund buys: max(a(market rate) / a(payout_rate), 1).

    a(i) = 1 + v + ... + v^(n - 1), with v = 1 / (1 + i), is the annuity-due certain for n = `payout_years`.
    With no such guarantee the cost is 1. It is paid as one sum, and the policy leaves the projection.
    """
    at_market, guaranteed = each(0.0), 0.0
    for _ in range(options.payout_years):
        at_market, guaranteed = 1.0 + at_market / (1.0 + market), 1 + guaranteed / (1 + options.payout_rate)
    return greater(at_market / guaranteed, 1.0) if options.payout_years else each(1.0)


@formula
def _surrender(ledger: Rows, amount: Lanes, charge: Lanes) -> None:
    """The owner gets amount * (1 - charge), and the company keeps amount * charge."""
    ledger[Line.SURRENDER_BENEFITS] += amount - amount * charge
    ledger[Line.SURRENDER_CHARGES] += amount * charge


@formula
def _open(schedule: _Schedule, ledger: Rows, policy: np.void, prices: Lanes) -> tuple[Lanes, Lanes]:
    """A cell's first policy count and fund. A new issue pays its single premium, commission and expenses."""
    count = each(policy["count"])
    if policy["issued"]:
        record_premium(ledger, each(policy["deposit"]), schedule.first_commission, schedule.expenses, 0.0)
        record_issue(ledger, count, 0.0, prices, schedule.expenses)
    return count, each(policy["fund"] + policy["deposit"])


@formula
def _take_premiums(schedule: _Schedule, ledger: Rows, policy: np.void, term: np.void, count: Lanes) -> Lanes:
    """premium = policies * annual premium of one * the share due. It comes at the step's start."""
    premium, early = count * (policy["premium"] * term["premium"]), 1 / schedule.rules.steps_per_year
    record_premium(ledger, premium, term["commission"], schedule.expenses, early)
    return premium


@formula
def _pay_decrements(
    ledger: Rows, term: np.void, death_rate: float, fund: Lanes, annuity_cost: Lanes, charged: Lanes
) -> tuple[float, float]:
    """Pay deaths, annuitisations and withdrawals. Returns the shares of policies and of fund that stay.

    With q, a and u their rates for the step:

        death benefits   = fund * q                                  (no surrender charge)
        annuity benefits = fund * (1 - q) * a * annuitisation cost
        withdrawals      = fund * (1 - q) * (1 - a) * u              (less their charge)

    (1 - q) * (1 - a) of the policies stay, with (1 - u) of their fund.
    """
    ledger[Line.DEATH_BENEFITS] += fund * death_rate
    staying = 1 - death_rate
    if term["annuitised"] > 0:
        ledger[Line.ANNUITY_BENEFITS] += fund * (staying * term["annuitised"]) * annuity_cost
        staying *= 1 - term["annuitised"]
    if term["withdrawn"] > 0:
        _surrender(ledger, fund * (staying * term["withdrawn"]), charged * term["withdrawal_charge"])
    return staying, staying * (1 - term["withdrawn"])


@formula
def _pay_lapses(ledger: Rows, fund: Lanes, lapsed: Lanes, charge: Lanes, shock: Lanes) -> Lanes:
    """Pay full surrenders, and return the share that stays, (1 - lapsed) * (1 - shock).

        surrender benefits = fund * (lapsed * (1 - charge) + (1 - lapsed) * shock)

    The shock is those who waited for the surrender charge to end, so they pay none.
    """
    _surrender(ledger, fund * lapsed, charge)
    ledger[Line.SURRENDER_BENEFITS] += fund * (1.0 - lapsed) * shock
    return (1.0 - lapsed) * (1.0 - shock)


@formula
def _lapse_terms(
    schedule: _Schedule, policy: np.void, term: np.void, credited: Lanes, market: Lanes, rising: Lanes
) -> tuple[Lanes, Lanes]:
    """The yearly lapse rate, and the share of the fund that a surrender loses.

        loss = 1 - (1 - surrender charge) * market value adjustment

    The lapse formula sees that loss as its surrender charge, and market - credited as its gap.
    """
    rules, adjusted = schedule.rules, term["adjusted"]
    charge = charge_share(rules, credited) * term["charge"]
    if adjusted:
        adjustment = _market_value_adjustment(schedule.options, credited, market, term["guarantee_months"])
        charge = 1.0 - (1.0 - charge) * adjustment
    gap, guaranteed = market - credited, policy["guaranteed_rate"]
    yearly = lapse_rate(rules.lapses, term["base_lapse"], gap, charge, guaranteed, adjusted)
    if rules.limits.dynamic and not adjusted:
        yearly = where(
            rising > 0.0, at_least_new_yorks(rules.lapses, yearly, gap, charge, guaranteed), yearly
        )
    return yearly, charge


@formula
def _when_rates_are_low(
    rules: Rules, policy: np.void, market: Lanes, yearly: Lanes, unshocked: Lanes, shock: float
) -> tuple[Lanes, Lanes, Lanes]:
    """The yearly lapse rate and both kinds of shock, under any limit for a high guarantee."""
    guaranteed = policy["guaranteed_rate"]
    if not rules.limits.low_rate or guaranteed < HIGH_GUARANTEE - SAME_RATE:
        return yearly, unshocked, each(shock)
    low, most = market <= guaranteed + SAME_RATE, min(rules.lapses.multiplier, 1.0) * MOST_AT_LOW_RATES
    return where(low, lesser(yearly, most), yearly), where(low, 1.0, unshocked), where(low, 0.0, shock)


@lane_kernel
def _advance(
    step: int, schedule: _Schedule, rates: Rates, counts: Table, funds: Table, ledgers: Table
) -> None:
    """Move every cell through one step. Amounts are totals of the cell.

        interest          = (fund + premium) * ((1 + credited rate)^h - 1)
        leavers' fund     = fund + premium + e * interest,   e = 1 - benefit lag / h
        closing fund      = (fund + premium + interest) * staying
        interest credited = interest * (staying + e * (1 - staying))
        cash value        = closing fund * (1 - surrender charge)
        reserve           = max(closing fund * reserve for 1 of fund, cash value)

    `staying` is the share of the fund that no decrement took. The cash value has no market value adjustment.
    """
    rules, years = schedule.rules, 1 / schedule.rules.steps_per_year
    earned_by_leavers = 1 - benefit_lag(rules, step) / years
    for pack in range(len(ledgers)):
        ledger, prices = rows(ledgers, pack), rows(rates.prices, pack)[step]
        market, rising = rows(rates.market.closing, pack)[step], rows(rates.rising, pack)[0]
        annuity_cost = _annuitisation_cost(schedule.options, market)
        for cell in range(len(schedule.policies)):
            policy = schedule.policies[cell]
            term, life = schedule.terms[step, policy["term"]], schedule.lives[step, policy["life"]]
            if not life["live"]:
                continue
            if not term["running"]:
                start_crediting(rules, rates, pack, step, cell, policy, term)
                count, fund = _open(schedule, ledger, policy, prices)
            else:
                count, fund = rows(counts, pack)[cell], rows(funds, pack)[cell]
                unshocked = renew_crediting(rules, rates, pack, step, cell, policy, term)
                credited = rows(rates.credited, pack)[cell]
                record_upkeep(ledger, count, fund, prices, schedule.expenses, years)
                if policy["premium"] * term["premium"] > 0:
                    fund += _take_premiums(schedule, ledger, policy, term, count)
                interest = fund * rows(rates.growth, pack)[cell] - fund
                on_leaving, charged = fund + interest * earned_by_leavers, charge_share(rules, credited)

                lives, left = _pay_decrements(
                    ledger, term, life["death_rate"], on_leaving, annuity_cost, charged
                )
                yearly, charge = _lapse_terms(schedule, policy, term, credited, market, rising)
                yearly, unshocked, shock = _when_rates_are_low(
                    rules, policy, market, yearly, unshocked, term["shock"]
                )
                record_rates(ledger, on_leaving * left, credited, market, yearly)
                lapsed = lapsing(rules, step, yearly, unshocked)
                staying = _pay_lapses(ledger, on_leaving * left, lapsed, charge, shock)

                surrenders = count * lives * (1.0 - staying)
                record_exits(ledger, count * life["death_rate"], surrenders, prices, schedule.expenses)
                count, staying = count * staying * lives, staying * left
                ledger[Line.INTEREST_CREDITED] += interest * (
                    earned_by_leavers + (1 - earned_by_leavers) * staying
                )
                fund = (fund + interest) * staying

            rows(counts, pack)[cell], rows(funds, pack)[cell] = count, fund
            charge = fund * charge_share(rules, rows(rates.credited, pack)[cell]) * term["closing_charge"]
            reserve = fund * schedule.reserves[step, policy["reserve"]]["of_fund"]
            ledger[Line.ACCOUNT_VALUE] += fund
            record_balances(ledger, count, fund - charge, reserve, schedule.tax_share)
        record_timing(ledger, benefit_lag(rules, step))
