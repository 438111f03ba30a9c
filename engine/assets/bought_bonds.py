"""Bonds bought during the projection: one record for each step, bought at par.

Its coupon is the lane's par yield on the day, and is paid as often as yields compound. A negative amount is
Buff's negative investment, which never defaults.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Floats, Records
from adequa.engine.assets.bought_issuers import (
    Issuers,
    Purchases,
    drawn_shares,
    expected_shares,
    spread_over_issuers,
)
from adequa.engine.assets.bought_prices import Pricing, fitted_growth, price_of, pricing_of
from adequa.engine.assets.calls import CallRule, called_share, net_saving
from adequa.engine.assets.credit import Credit, Salvage, write_off
from adequa.engine.assets.offers import Offer
from adequa.engine.books import AssetClass, AssetRun, Books, Lots, lots_of, records
from adequa.engine.compiling import formula, lane_kernel, pinned
from adequa.engine.default_draws import Draws
from adequa.engine.lanes import Lanes, Rows, Table, each, greater, rows, table, where
from adequa.engine.ledger import Line
from adequa.engine.market import Curves, Valuation, par_yield
from adequa.engine.timeline import Timeline


@dataclass(frozen=True)
class BondTerms:
    """In trials, a year's purchases are equal bonds of at most `limit`. With none they are well spread.

    `negative_cost` is the share of par that a negative investment loses. `market_sizes` are the numbers of
    such bonds that exist, by projection year. What cannot be held in them goes to the next offer of the mix.
    """

    call_after: int | None = None
    call_price: float = 1.0
    limit: float | None = None
    negative_cost: float = 0.0
    market_sizes: Floats | None = None


class _Schedule(NamedTuple):
    issuers: Issuers
    pricing: Pricing
    most_held: Floats
    recovery: float
    salvage: Salvage
    expense: float
    negative_cost: float


class _State(NamedTuple):
    par: Table
    coupon: Table
    growth: Table
    bonds: Purchases


class BoughtBonds(AssetClass):
    kind = "bond"

    def __init__(self, offer: Offer, terms: BondTerms, rule: CallRule, valuation: Valuation):
        timeline = valuation.timeline
        steps, life = np.arange(timeline.steps + 1), offer.term * timeline.steps_per_year
        self.lots = lots_of(steps, steps + life, 1.0, offer.sale_cost)
        self.longest_term, self.live_records = offer.term, int(np.minimum(steps, life).sum())
        credit, most_held = offer.capped_credit(valuation, offer.term), np.full(len(steps), np.inf)
        if terms.market_sizes is not None and terms.limit:
            most_held = terms.limit * terms.market_sizes[timeline.year_of_step]
        self._schedule = _Schedule(
            issuers=Issuers(
                credit=_by_step_and_purchase(credit, offer.expense_rate, timeline),
                notch=int(credit.notch[0]),
                identity=int(credit.issuer[0]),
                limit=float(terms.limit or 0),
                steps_per_year=timeline.steps_per_year,
            ),
            pricing=pricing_of(offer, terms.call_after, terms.call_price, rule, valuation),
            most_held=most_held,
            recovery=float(credit.recovery[0]),
            salvage=credit.salvage,
            expense=offer.expense_rate * timeline.length,
            negative_cost=float(terms.negative_cost),
        )

    def start(self, books: Books, lots: Lots) -> AssetRun:
        schedule = self._schedule
        par, coupon, growth, held, failing = (table(books.packs, len(self.lots)) for _ in range(5))
        state = _State(par, coupon, growth, Purchases(held, failing))
        advance, buy = pinned(_advance), pinned(_buy)
        return AssetRun(
            lambda step: advance(step, schedule, state, books.curves, books.draws, lots, books.ledger),
            lambda step, curves, appraised: _appraise(step, schedule, state, curves, appraised),
            lambda step, amounts, row: buy(
                step, amounts, row, schedule, state, books.curves, lots, books.ledger
            ),
        )

    def quote(self, step: int, curves: Curves, shifted: Curves, quotes: Table, row: int) -> None:
        """Write a new bond's net yield, and in the next row the share of its value that the shift takes."""
        _quote(step, self._schedule, curves, shifted, quotes, row)


def _by_step_and_purchase(credit: Credit, expense_rate: float, timeline: Timeline) -> Records:
    """By [step, step of purchase]: the chances of default and of sale as a weak credit in the step.

    drag = the yearly expected cost of both + the expense rate, which is what the net yield leaves out.
    """
    bought, year = np.broadcast_arrays(np.arange(timeline.steps + 1), timeline.year_of_step[:, None])
    default_rate, sale_rate = credit.in_steps(bought, year, np.array(timeline.length), np.ones(len(bought)))
    drag = credit.yearly_costs()[bought, year] + expense_rate
    return records(default_rate=default_rate, sale_rate=sale_rate, drag=drag)


@formula
def _interest_before_failure(
    schedule: _Schedule, age: int, coupon: Lanes, drawn: tuple[Lanes, Lanes], expected: tuple[Lanes, Lanes]
) -> Lanes:
    """For 1 of par, what a trial's failures earn within the step, less what the expected ones would.

    The projection gives a failed bond no interest for the whole of its step, of h years. One that fails at a
    random time in it is paid the coupons due before then, and its salvage earns for h / 2:

        earned = coupon x (early / h + salvage x h / 2)

    Leaving that out is a margin that grows with the step. A trial bears the margin on the expected failures
    only, so that its mean is the expected projection's and its spread does not grow with the step.
    """
    length = 1 / schedule.pricing.rule.steps_per_year
    coupons = schedule.pricing.ages[age]["early"] / length
    on_defaults = (drawn[0] - expected[0]) * (coupons + schedule.recovery * length / 2)
    on_sales = (drawn[1] - expected[1]) * (coupons + schedule.salvage.sale_price * length / 2)
    return coupon * (on_defaults + on_sales)


@formula
def _yearly_income(curves: Curves, book: Lanes, coupon: Lanes, drag: float) -> Lanes:
    """income = book x effective yield - book x drag, where effective yield = (1 + coupon / m)^m - 1.

    A negative investment bears neither expenses nor defaults, so it has no drag.
    """
    effective = coupon + 0.25 * coupon * coupon if curves.frequency == 2 else coupon
    return book * effective - greater(book, 0.0) * drag


@lane_kernel
def _advance(
    step: int, schedule: _Schedule, state: _State, curves: Curves, draws: Draws, lots: Lots, ledgers: Table
) -> None:
    """Carry each purchase through a step: expenses, then defaults, interest, and maturity or calls.

    expenses = opening book value x the expense rate x the step's length
    income   = the par that survives x coupon x the step's length
    calls    = par x the share called, which turns on the net saving at today's par yield for the term left
    book     = par + accrued interest, and market = par x its price
    """
    pricing, last = schedule.pricing, len(schedule.pricing.ages) - 1
    for pack in range(len(ledgers)):
        ledger = rows(ledgers, pack)
        for bought in range(max(step - last, 0), step):
            age, lot = step - bought, lots.first + bought
            terms, coupon = schedule.pricing.ages[age], rows(state.coupon, pack)[bought]
            par = rows(state.par, pack)[bought] * rows(lots.keep, pack)[lot]
            opening = 1.0 + coupon * schedule.pricing.ages[age - 1]["accrued"]
            book = 1.0 + coupon * terms["accrued"]
            growth = rows(state.growth, pack)[bought]
            price = price_of(pricing, age, coupon, growth, curves, pack) if age < last else each(1.0)
            owned = greater(par, 0.0)
            ledger[Line.INVESTMENT_EXPENSES] += owned * opening * schedule.expense

            events = expected = expected_shares(schedule.issuers, step, bought, draws, pack)
            if draws.trials and schedule.issuers.limit > 0:
                events = drawn_shares(schedule.issuers, step, bought, state.bonds, draws, pack)
                earned = owned * _interest_before_failure(schedule, age, coupon, events, expected)
                ledger[Line.INVESTMENT_INCOME] += earned
                ledger[Line.INTEREST_RECEIVED] += earned
            sound = price - coupon * terms["accrued"]
            par -= write_off(ledger, schedule.salvage, schedule.recovery, owned, events, 1.0, opening, sound)

            ledger[Line.INVESTMENT_INCOME] += par * coupon * (1 / schedule.pricing.rule.steps_per_year)
            ledger[Line.INTEREST_RECEIVED] += par * coupon * terms["interest"]
            ledger[Line.EARLY_CASH] += par * coupon * terms["early"]
            if age == last:
                ledger[Line.MATURITIES] += par
                par = each(0.0)
            elif terms["coupons_to_call"] == 0:
                new_yield, notch = (
                    par_yield(curves, pack, schedule.pricing.curve, terms["term"]),
                    schedule.issuers.notch,
                )
                saving = net_saving(
                    schedule.pricing.rule, notch, coupon, new_yield, terms["call_price"], terms["term"]
                )
                called, premium = par * called_share(schedule.pricing.rule, saving), terms["call_price"] - 1
                ledger[Line.CALLS] += called * (book + premium)
                ledger[Line.CAPITAL_GAINS] += called * premium
                par -= called

            rows(state.par, pack)[bought] = par
            rows(lots.accrued, pack)[lot] = par * coupon * terms["accrued"]
            rows(lots.book, pack)[lot] = par * book
            rows(lots.market, pack)[lot] = par * price
            drag = schedule.issuers.credit[step, bought]["drag"]
            rows(lots.income, pack)[lot] = _yearly_income(curves, par * book, coupon, drag)


@formula
def _switch_the_excess(
    step: int, amounts: Rows, row: int, schedule: _Schedule, state: _State, lots: Lots, pack: int
) -> None:
    """Buff's market saturation: what would take the par held above bonds x limit goes to the next offer."""
    held = each(0.0)
    for bought in range(max(step - len(schedule.pricing.ages) + 2, 0), step):
        held += rows(state.par, pack)[bought] * rows(lots.keep, pack)[lots.first + bought]
    excess = greater(amounts[row] - greater(schedule.most_held[step] - held, 0.0), 0.0)
    amounts[row] -= excess
    amounts[row + 1] += excess


@lane_kernel
def _buy(
    step: int,
    amounts: Table,
    row: int,
    schedule: _Schedule,
    state: _State,
    curves: Curves,
    lots: Lots,
    ledgers: Table,
) -> None:
    """Buy at par, with the day's par yield as the coupon.

    A negative investment owes par = amount / (1 - negative_cost), and the difference is a capital loss.
    """
    for pack in range(len(ledgers)):
        if schedule.most_held[step] < np.inf:
            _switch_the_excess(step, rows(amounts, pack), row, schedule, state, lots, pack)
        ledger, amount, lot = rows(ledgers, pack), rows(amounts, pack)[row], lots.first + step
        par = where(amount < 0.0, amount / (1 - schedule.negative_cost), amount)
        coupon = par_yield(curves, pack, schedule.pricing.curve, schedule.pricing.ages[0]["term"])
        rows(state.par, pack)[step], rows(state.coupon, pack)[step] = par, coupon
        growth = rows(state.growth, pack)[step] = fitted_growth(schedule.pricing, coupon, curves, pack)
        if schedule.issuers.limit > 0:
            spread_over_issuers(schedule.issuers, step, state.par, state.bonds, lots, pack)
        ledger[Line.PURCHASES] += amount
        ledger[Line.CAPITAL_GAINS] += par - amount
        rows(lots.book, pack)[lot] = par
        rows(lots.market, pack)[lot] = par * price_of(schedule.pricing, 0, coupon, growth, curves, pack)
        rows(lots.income, pack)[lot] = _yearly_income(
            curves, par, coupon, schedule.issuers.credit[step, step]["drag"]
        )


@lane_kernel
def _appraise(step: int, schedule: _Schedule, state: _State, curves: Curves, lots: Lots) -> None:
    """On other curves: value = par x price, and income = value x (par yield - drag)."""
    for pack in range(len(state.par)):
        for bought in range(max(step - len(schedule.pricing.ages) + 2, 0), step):
            age, coupon = step - bought, rows(state.coupon, pack)[bought]
            price = price_of(schedule.pricing, age, coupon, rows(state.growth, pack)[bought], curves, pack)
            value = rows(state.par, pack)[bought] * price
            market_yield = par_yield(curves, pack, schedule.pricing.curve, schedule.pricing.ages[age]["term"])
            rows(lots.market, pack)[lots.first + bought] = value
            rows(lots.income, pack)[lots.first + bought] = value * (
                market_yield - schedule.issuers.credit[step, bought]["drag"]
            )


@lane_kernel
def _quote(step: int, schedule: _Schedule, curves: Curves, shifted: Curves, quotes: Table, row: int) -> None:
    """net yield = shifted par yield - drag, and the share lost = 1 - shifted price / price."""
    for pack in range(len(quotes)):
        term = schedule.pricing.ages[0]["term"]
        coupon = par_yield(curves, pack, schedule.pricing.curve, term)
        growth = fitted_growth(schedule.pricing, coupon, curves, pack)
        price = price_of(schedule.pricing, 0, coupon, growth, curves, pack)
        kept = price_of(schedule.pricing, 0, coupon, growth, shifted, pack) / price
        rows(quotes, pack)[row] = (
            par_yield(shifted, pack, schedule.pricing.curve, term)
            - schedule.issuers.credit[step, step]["drag"]
        )
        rows(quotes, pack)[row + 1] = 1.0 - kept
