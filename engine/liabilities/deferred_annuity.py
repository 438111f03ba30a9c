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
from adequa.engine.compounding import ratio
from adequa.engine.economy import MarketRate, Series
from adequa.engine.lanes import Lanes, Rows, Table, anywhere, each, greater, lesser, rows, table, where
from adequa.engine.ledger import Line
from adequa.engine.liabilities.annuity_calendar import (
    Calendar,
    Renewal,
    deaths_by_step,
    free_amount_left,
    not_free,
)
from adequa.engine.liabilities.annuity_values import (
    Adjustment,
    Minimum,
    Purchase,
    adjustment_rate,
    after_withdrawal,
    annuitisation_cost,
    annuity_lapse_rate,
    free_on_anniversary_value,
    share_lost,
)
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
from adequa.engine.liabilities.lapses import HIGH_GUARANTEE, MOST_AT_LOW_RATES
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

# Actuarial Guideline XXXIII, section 6: the fund less an expense allowance of at most 7%.
_WITH_CURRENT_PURCHASE_RATES = 0.93


class Options(NamedTuple):
    """The free amount is a share of the day's fund, or else of that of the last anniversary."""

    adjustment: Adjustment = Adjustment()
    minimum: Minimum = Minimum()
    purchase: Purchase = Purchase()
    free_on_anniversary: bool = False


@dataclass(frozen=True, eq=False)
class AnnuityPlan:
    """Arrays are by policy year. `persistency` gives each year's premiums, relative to the others'.

    `reference` is the yield of the market value adjustment. The last two fields serve only CARVM.
    """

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
    renewal: Renewal | None = None
    reference: MarketRate | None = None
    free_on_surrender: bool = True
    payout_valuation_rate: float | None = None
    current_purchase_rates: bool = False


@dataclass(frozen=True, eq=False)
class Annuities(SensitiveCells):
    """Only CARVM reads the `valued` lives and the valuation rate. A reference yield of NaN is today's."""

    account_value: Floats
    single_premium: Floats
    valued: Lives
    valuation_rate: Floats
    minimum_value: Floats
    reference_yield: Floats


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
    renews: bool


class _State(NamedTuple):
    """Totals of each cell, and its reference yield. A plan that has no use for a table leaves it empty."""

    in_force: Table
    fund: Table
    minimum: Table
    reference: Table


class DeferredAnnuity(Product):
    def __init__(self, plan: AnnuityPlan, block: Annuities, setting: Setting):
        timeline, self._behaviour, self._reference = setting.timeline, plan.behaviour, plan.reference
        keys = (block.guarantee_months, block.premium_years, block.premium_paid)
        terms, term = by_profile(block, keys, timeline, partial(_terms, plan))
        lives, life = by_profile(block, [block.deaths.life], timeline, deaths_by_step)
        basis = (block.valued.life, block.valuation_rate, block.guarantee_months, block.guaranteed_rate)
        carvm_keys = (*basis, block.credited_rate) if plan.reserve == "carvm" else ()
        reserves, reserve = by_profile(block, carvm_keys, timeline, partial(_reserves, plan))

        fund, minimum, factors = block.account_value, block.minimum_value, reserves[0, reserve]
        charge = self._behaviour.charged_today(block) * terms["closing_charge"][0, term]
        held = np.maximum(fund * factors["of_fund"], minimum * factors["of_minimum"])
        self.opening = setting.opening(block, np.maximum(fund - fund * charge, minimum), held)
        amounts = {"fund": fund, "deposit": block.single_premium, "minimum": minimum}
        self.live_records = live_records(lives, life)
        self._schedule = _Schedule(
            block.policies(term=term, life=life, reserve=reserve, reference=block.reference_yield, **amounts),
            terms,
            lives,
            reserves,
            self._behaviour.rules(setting),
            plan.expenses,
            plan.options,
            float(plan.commissions[0]),
            setting.tax_share,
            plan.renewal is not None,
        )

    def start(self, books: Books, ledger: Table) -> Callable[[int], None]:
        cells = len(self._schedule.policies)
        rates, options = self._behaviour.rates(books, cells), self._schedule.options
        reference = rates.market if self._reference is None else books.economy.market_rate(self._reference)
        sizes = (cells, cells, cells * options.minimum.applies, cells * options.adjustment.on_reference)
        state = _State(*(table(books.packs, size) for size in sizes))
        advance = pinned(_advance)
        return lambda step: advance(step, self._schedule, rates, reference, state, ledger)


def _terms(plan: AnnuityPlan, block: Annuities, clock: PolicyClock) -> Fields:
    """The plan's terms by [step, cell], as shares of the fund.

    `charge` is the mean over the step's months. `closing_charge` is the one in the cash value at its end,
    which has the whole free amount, because a reserve may not count on the withdrawals that are expected.
    """
    calendar = Calendar(plan.behaviour, plan.surrender_charges, plan.renewal, block, clock)
    adjustment = plan.options.adjustment
    adjusted, years_left = calendar.adjustment_period(adjustment.on_reference)
    free = plan.free_withdrawal * plan.free_on_surrender
    return {
        **calendar.lapses(),
        **_premiums(plan, block, clock),
        "adjusted": adjusted & (adjustment.limit > 0),
        "years_left": years_left,
        "annuitised": clock.decrement(plan.annuitisations),
        "withdrawn": clock.decrement(plan.withdrawals),
        "not_free": not_free(clock, plan.free_withdrawal, plan.withdrawals),
        "free": free_amount_left(clock, free, plan.withdrawals),
        "since_anniversary": sum(month % 12 + 1 for month in clock.months()) / (12 * clock.timeline.months),
        "charge": calendar.mean_charge(),
        "closing_charge": calendar.closing_charge() * (1 - free),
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


def _reserves(plan: AnnuityPlan, block: Annuities, clock: PolicyClock) -> Fields:
    """The reserve for 1 of fund and for 1 of nonforfeiture value, of which the greater is held.

    For the fund it is 1 (account value), 0 (cash value) or CARVM's. At each year-end that takes the better
    of a surrender and an annuitisation, which has no charge and is worth a(valuation rate) / a(guaranteed
    rate), where a is the annuity-due certain.
    """
    if plan.reserve != "carvm":
        of_fund = np.full(clock.elapsed.shape, float(plan.reserve == "account_value"))
        return {"of_fund": of_fund, "of_minimum": 0.0}
    calendar = Calendar(plan.behaviour, plan.surrender_charges, plan.renewal, block, clock)
    charges, purchase, minimum = calendar.year_end_charges, plan.options.purchase, plan.options.minimum
    if purchase.years:
        interest = block.valuation_rate if plan.payout_valuation_rate is None else plan.payout_valuation_rate
        valued, guaranteed = (
            np.sum((1 + np.reshape(rate, (-1, 1))) ** -np.arange(purchase.years), axis=1, keepdims=True)
            for rate in (interest, purchase.rate)
        )
        charges = np.minimum(charges, 1 - valued / guaranteed)
    carvm = partial(
        carvm_by_step,
        clock,
        block.valued.rates,
        interest=block.valuation_rate,
        first_reset=plan.behaviour.first_resets(clock, block.guarantee_months),
    )
    of_fund = carvm(
        charges, plan.free_withdrawal, credited=block.credited_rate, guaranteed=block.guaranteed_rate
    )
    growth = np.full(len(block.count), minimum.rate)
    return {
        "of_fund": np.maximum(of_fund, _WITH_CURRENT_PURCHASE_RATES * plan.current_purchase_rates),
        "of_minimum": carvm(np.zeros(1), 0.0, credited=growth, guaranteed=growth) if minimum.applies else 0.0,
    }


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
    ledger: Rows,
    term: np.void,
    death_rate: float,
    fund: Lanes,
    least: Lanes,
    annuity_cost: Lanes,
    lost: Lanes,
) -> tuple[float, float]:
    """Pay deaths, annuitisations and withdrawals. Returns the shares of policies and of fund that stay.

    With q, a and u their rates for the step, and F the fund or, if that is more, the nonforfeiture value:

        death benefits   = F * q                                  (no surrender charge)
        annuity benefits = F * (1 - q) * a * annuitisation cost
        withdrawals      = fund * (1 - q) * (1 - a) * u           (less the share that is lost)

    (1 - q) * (1 - a) of the policies stay, with (1 - u) of their fund.
    """
    ledger[Line.DEATH_BENEFITS] += greater(fund, least) * death_rate
    staying = 1 - death_rate
    if term["annuitised"] > 0:
        ledger[Line.ANNUITY_BENEFITS] += greater(fund, least) * (staying * term["annuitised"]) * annuity_cost
        staying *= 1 - term["annuitised"]
    if term["withdrawn"] > 0:
        _surrender(ledger, fund * (staying * term["withdrawn"]), lost)
    return staying, staying * (1 - term["withdrawn"])


@formula
def _pay_lapses(ledger: Rows, fund: Lanes, lapsed: Lanes, lost: Lanes, shock: Lanes, floor: Lanes) -> Lanes:
    """Pay full surrenders, and return the share that stays, (1 - lapsed) * (1 - shock).

        surrender benefits = fund * (lapsed * (1 - the share lost) + (1 - lapsed) * shock * max(floor, 1))

    The shock is those who waited for the surrender charge to end, so they pay none. `floor` is the
    nonforfeiture value for 1 of fund.
    """
    _surrender(ledger, fund * lapsed, lost)
    if anywhere(shock > 0.0):
        _surrender(ledger, fund * (1.0 - lapsed) * shock, lesser(1.0 - floor, 0.0))
    return (1.0 - lapsed) * (1.0 - shock)


@formula
def _shares_lost(
    schedule: _Schedule, term: np.void, credited: Lanes, then: Lanes, now: Lanes
) -> tuple[Lanes, Lanes]:
    """What the charge and the adjustment take of a partial withdrawal, and of a surrender."""
    options, charge = schedule.options, charge_share(schedule.rules, credited) * term["charge"]
    free = free_on_anniversary_value(term, credited) if options.free_on_anniversary else each(term["free"])
    if not term["adjusted"]:
        return charge * term["not_free"], charge * (1.0 - free)
    terms = options.adjustment
    adjustment = adjustment_rate(terms, then, now, term["years_left"], charge)
    on_withdrawal = term["not_free"] * share_lost(terms, each(1.0), charge, adjustment)
    return on_withdrawal, share_lost(terms, 1.0 - free, charge, adjustment)


@formula
def _lapse_terms(
    rules: Rules, policy: np.void, term: np.void, gap: Lanes, lost: Lanes, rising: Lanes
) -> tuple[Lanes, Lanes]:
    """The yearly lapse rate, and the shock. The lapse formula sees the share lost as its surrender charge.

    A rate that is taken in the window of a new term is the formula's with no charge, and adds to the shock.
    """
    guaranteed, shock = policy["guaranteed_rate"], each(term["shock"])
    yearly = annuity_lapse_rate(rules, term["base_lapse"], gap, lost, guaranteed, term["adjusted"], rising)
    if term["window_lapse"] > 0:
        rate = annuity_lapse_rate(rules, term["window_lapse"], gap, each(0.0), guaranteed, False, rising)
        shock += (1.0 - shock) * rate
    return yearly, shock


@formula
def _when_rates_are_low(
    rules: Rules, policy: np.void, market: Lanes, yearly: Lanes, unshocked: Lanes, shock: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """The yearly lapse rate and both kinds of shock, under any limit for a high guarantee."""
    guaranteed = policy["guaranteed_rate"]
    if not rules.limits.low_rate or guaranteed < HIGH_GUARANTEE - SAME_RATE:
        return yearly, unshocked, shock
    low, most = market <= guaranteed + SAME_RATE, min(rules.lapses.multiplier, 1.0) * MOST_AT_LOW_RATES
    return where(low, lesser(yearly, most), yearly), where(low, 1.0, unshocked), where(low, 0.0, shock)


@formula
def _yields(
    schedule: _Schedule, reference: Series, locked: Rows, pack: int, step: int, cell: int, term: np.void
) -> tuple[Lanes, Lanes]:
    """The reference yield when the term began, and now. Each renewal fixes the first anew."""
    if schedule.renews and term["resets"]:
        locked[cell] = rows(reference.opening, pack)[step]
    return locked[cell], rows(reference.closing, pack)[step]


@lane_kernel
def _advance(
    step: int, schedule: _Schedule, rates: Rates, reference: Series, state: _State, ledgers: Table
) -> None:
    """Move every cell through one step. Amounts are totals of the cell.

        interest          = (fund + premium) * ((1 + credited rate)^h - 1)
        leavers' fund     = fund + premium + e * interest,   e = 1 - benefit lag / h
        closing fund      = (fund + premium + interest) * staying
        interest credited = interest * (staying + e * (1 - staying))
        minimum           = (minimum + its share * premium) * (1 + its rate)^h - withdrawals
        cash value        = max(closing fund * (1 - surrender charge), minimum)
        reserve           = max(closing fund and minimum, each times its reserve for 1, and cash value)

    `staying` is the share of the fund that no decrement took. The cash value has no market value adjustment.
    """
    rules, options, years = schedule.rules, schedule.options, 1 / schedule.rules.steps_per_year
    earned_by_leavers, floored = 1 - benefit_lag(rules, step) / years, options.minimum.applies
    minimum_rate = (1 + options.minimum.rate) ** years - 1
    for pack in range(len(ledgers)):
        ledger, prices = rows(ledgers, pack), rows(rates.prices, pack)[step]
        market, rising = rows(rates.market.closing, pack)[step], rows(rates.rising, pack)[0]
        annuity_cost = annuitisation_cost(options.purchase, market)
        minimums, locked = rows(state.minimum, pack), rows(state.reference, pack)
        for cell in range(len(schedule.policies)):
            policy = schedule.policies[cell]
            term, life = schedule.terms[step, policy["term"]], schedule.lives[step, policy["life"]]
            if not life["live"]:
                continue
            if not term["running"]:
                start_crediting(rules, rates, pack, step, cell, policy, term)
                count, fund = _open(schedule, ledger, policy, prices)
                minimum = each(policy["minimum"] + options.minimum.share * policy["deposit"])
                if options.adjustment.on_reference:
                    stated = policy["reference"]
                    locked[cell] = rows(reference.closing, pack)[step] if np.isnan(stated) else each(stated)
            else:
                count, fund = rows(state.in_force, pack)[cell], rows(state.fund, pack)[cell]
                minimum = minimums[cell] if floored else each(0.0)
                unshocked = renew_crediting(rules, rates, pack, step, cell, policy, term)
                credited = rows(rates.credited, pack)[cell]
                record_upkeep(ledger, count, fund, prices, schedule.expenses, years)
                if policy["premium"] * term["premium"] > 0:
                    premium = _take_premiums(schedule, ledger, policy, term, count)
                    fund, minimum = fund + premium, minimum + options.minimum.share * premium
                interest = fund * rows(rates.growth, pack)[cell] - fund
                on_leaving = fund + interest * earned_by_leavers
                least = minimum * (1 + minimum_rate * earned_by_leavers)

                then, now = credited, market
                if options.adjustment.on_reference:
                    then, now = _yields(schedule, reference, locked, pack, step, cell, term)
                on_withdrawal, lost = _shares_lost(schedule, term, credited, then, now)
                lives, left = _pay_decrements(
                    ledger, term, life["death_rate"], on_leaving, least, annuity_cost, on_withdrawal
                )
                floor = each(0.0)
                if floored:
                    floor = after_withdrawal(ratio(least, on_leaving), term["withdrawn"])
                    lost = lesser(lost, 1.0 - floor)
                    minimum = greater(minimum * (1 + minimum_rate) - on_leaving * term["withdrawn"], 0.0)
                yearly, shock = _lapse_terms(rules, policy, term, market - credited, lost, rising)
                yearly, unshocked, shock = _when_rates_are_low(
                    rules, policy, market, yearly, unshocked, shock
                )
                record_rates(ledger, on_leaving * left, credited, market, yearly)
                lapsed = lapsing(rules, step, yearly, unshocked)
                staying = _pay_lapses(ledger, on_leaving * left, lapsed, lost, shock, floor)

                surrenders = count * lives * (1.0 - staying)
                record_exits(ledger, count * life["death_rate"], surrenders, prices, schedule.expenses)
                count, minimum, staying = count * staying * lives, minimum * staying * lives, staying * left
                ledger[Line.INTEREST_CREDITED] += interest * (
                    earned_by_leavers + (1 - earned_by_leavers) * staying
                )
                fund = (fund + interest) * staying

            rows(state.in_force, pack)[cell], rows(state.fund, pack)[cell] = count, fund
            charge = fund * charge_share(rules, rows(rates.credited, pack)[cell]) * term["closing_charge"]
            factors = schedule.reserves[step, policy["reserve"]]
            cash_value, reserve = fund - charge, fund * factors["of_fund"]
            if floored:
                minimums[cell], cash_value = minimum, greater(cash_value, minimum)
                reserve = greater(reserve, minimum * factors["of_minimum"])
            ledger[Line.ACCOUNT_VALUE] += fund
            record_balances(ledger, count, cash_value, reserve, schedule.tax_share)
        record_timing(ledger, benefit_lag(rules, step))
