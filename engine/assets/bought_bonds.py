"""Bonds bought during the projection: one record for each step, bought at par.

Its coupon is the lane's par yield on the day, and is paid as often as yields compound. A negative amount is
Buff's negative investment, which never defaults.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Floats, Records
from adequa.engine.assets.calls import CallRule, call_prices, called_share
from adequa.engine.assets.credit import Credit, Salvage, write_off
from adequa.engine.assets.offers import Offer
from adequa.engine.books import AssetClass, AssetRun, Books, Lots, lots_of, records
from adequa.engine.compiling import formula, lane_kernel, pinned
from adequa.engine.compounding import ratio
from adequa.engine.default_draws import Draws, bonds_hit, expected_events
from adequa.engine.lanes import Lanes, Table, absolute, each, floor, greater, lesser, rows, table, where
from adequa.engine.ledger import Line
from adequa.engine.market import Curves, Valuation, at_term, discount_row, par_yield
from adequa.engine.timeline import Timeline


@dataclass(frozen=True)
class BondTerms:
    """In trials, a purchase is split into equal bonds of at most `limit`. With none it is well spread.

    `negative_cost` is the share of par that a negative investment loses.
    """

    call_after: int | None = None
    call_price: float = 1.0
    limit: float | None = None
    negative_cost: float = 0.0


class _Schedule(NamedTuple):
    ages: Records
    credit: Records
    call_prices: Floats
    rule: CallRule
    curve: int
    notch: int
    issuer: int
    recovery: float
    salvage: Salvage
    expense: float
    limit: float
    negative_cost: float


class _State(NamedTuple):
    par: Table
    coupon: Table
    bonds: Table


class BoughtBonds(AssetClass):
    kind = "bond"

    def __init__(self, offer: Offer, terms: BondTerms, rule: CallRule, valuation: Valuation):
        timeline = valuation.timeline
        steps, life = np.arange(timeline.steps + 1), offer.term * timeline.steps_per_year
        self.lots = lots_of(steps, steps + life, 1.0, offer.sale_cost)
        self.longest_term, self.live_records = offer.term, int(np.minimum(steps, life).sum())
        credit, prices = offer.capped_credit(valuation, offer.term), np.empty(0)
        if terms.call_after is not None:
            ages = np.linspace(0, offer.term, life + 1)
            prices = call_prices(terms.call_price, terms.call_after, offer.term, ages)
        self._schedule = _Schedule(
            ages=_by_age(offer.term, terms.call_after or offer.term, valuation),
            credit=_by_step_and_purchase(credit, offer.expense_rate, timeline),
            call_prices=prices,
            rule=rule,
            curve=offer.curve,
            notch=int(credit.notch[0]),
            issuer=int(credit.issuer[0]),
            recovery=float(credit.recovery[0]),
            salvage=credit.salvage,
            expense=offer.expense_rate * timeline.length,
            limit=float(terms.limit or 0),
            negative_cost=float(terms.negative_cost),
        )

    def start(self, books: Books, lots: Lots) -> AssetRun:
        schedule = self._schedule
        state = _State(*(table(books.packs, len(self.lots)) for _ in _State._fields))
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


def _by_age(term: int, first_call: int, valuation: Valuation) -> Records:
    """One record for each step since the purchase. Interest is in years of the coupon."""
    months, period = valuation.timeline.months, 12 // valuation.frequency
    month = np.arange(0, 12 * term + 1, months)
    coupons = np.diff(month // period, prepend=0) * period / 12
    return records(
        interest=coupons,
        early=coupons * max(months - period, 0) / 24,
        accrued=month % period / 12,
        next_coupon=(period - month % period) / 12,
        coupons_to_maturity=12 * term // period - month // period,
        coupons_to_call=np.maximum(12 * first_call // period - month // period, 0),
        term=term - month / 12,
    )


def _by_step_and_purchase(credit: Credit, expense_rate: float, timeline: Timeline) -> Records:
    bought, year = np.broadcast_arrays(np.arange(timeline.steps + 1), timeline.year_of_step[:, None])
    default_rate, sale_rate = credit.in_steps(bought, year, np.array(timeline.length), np.ones(len(bought)))
    drag = credit.yearly_costs()[bought, year] + expense_rate
    return records(default_rate=default_rate, sale_rate=sale_rate, drag=drag)


@formula
def _bullet(
    curves: Curves, pack: int, curve: int, first: float, count: int, coupon: Lanes, redemption: float
) -> Lanes:
    """The value of `count` coupons, the first of them `first` years away, and a redemption with the last."""
    period = 1 / curves.frequency
    term = first + (count - 1) * period
    discount, row = rows(curves.discount, pack), discount_row(curves, pack, curve, term, term)
    annuity = factor = each(0.0)
    for number in range(count):
        factor = at_term(discount, row, first + number * period)
        annuity += factor
    return coupon * period * annuity + redemption * factor


@formula
def _price(schedule: _Schedule, age: int, coupon: Lanes, curves: Curves, pack: int) -> Lanes:
    """For 1 of par with its accrued interest: the lesser of the prices to maturity and to call."""
    terms = schedule.ages[age]
    first = terms["next_coupon"]
    price = _bullet(curves, pack, schedule.curve, first, terms["coupons_to_maturity"], coupon, 1.0)
    if not len(schedule.call_prices):
        return price
    if terms["coupons_to_call"] == 0:
        return lesser(price, schedule.call_prices[age] + coupon * terms["accrued"])
    to_call = _bullet(
        curves, pack, schedule.curve, first, terms["coupons_to_call"], coupon, schedule.call_prices[0]
    )
    return lesser(price, to_call)


@formula
def _events(
    schedule: _Schedule, step: int, bought: int, state: _State, draws: Draws, pack: int
) -> tuple[Lanes, Lanes]:
    credit = schedule.credit[step, bought]
    defaulted, sold = expected_events(
        draws, pack, step, schedule.notch, credit["default_rate"], credit["sale_rate"]
    )
    if not (draws.trials and schedule.limit > 0):
        return defaulted, sold
    bonds, issuer = rows(state.bonds, pack)[bought], schedule.issuer + 2 * bought
    defaults, sales = bonds_hit(draws, pack, step, issuer, bonds, defaulted), each(0.0)
    if credit["sale_rate"] > 0:
        sales = bonds_hit(draws, pack, step, issuer + 1, bonds - defaults, ratio(sold, 1.0 - defaulted))
    rows(state.bonds, pack)[bought] = bonds - defaults - sales
    each_bond = 1.0 / greater(bonds, 1.0)
    return defaults * each_bond, sales * each_bond


@formula
def _yearly_income(curves: Curves, book: Lanes, coupon: Lanes, drag: float) -> Lanes:
    """A negative investment bears neither expenses nor defaults."""
    effective = coupon + 0.25 * coupon * coupon if curves.frequency == 2 else coupon
    return book * effective - greater(book, 0.0) * drag


@lane_kernel
def _advance(
    step: int, schedule: _Schedule, state: _State, curves: Curves, draws: Draws, lots: Lots, ledgers: Table
) -> None:
    last = len(schedule.ages) - 1
    for pack in range(len(ledgers)):
        ledger = rows(ledgers, pack)
        for bought in range(max(step - last, 0), step):
            age, lot = step - bought, lots.first + bought
            terms, coupon = schedule.ages[age], rows(state.coupon, pack)[bought]
            par = rows(state.par, pack)[bought] * rows(lots.keep, pack)[lot]
            opening = 1.0 + coupon * schedule.ages[age - 1]["accrued"]
            book = 1.0 + coupon * terms["accrued"]
            price = _price(schedule, age, coupon, curves, pack) if age < last else each(1.0)
            owned = greater(par, 0.0)
            ledger[Line.INVESTMENT_EXPENSES] += owned * opening * schedule.expense

            events = _events(schedule, step, bought, state, draws, pack)
            sound = price - coupon * terms["accrued"]
            par -= write_off(ledger, schedule.salvage, schedule.recovery, owned, events, 1.0, opening, sound)

            ledger[Line.INVESTMENT_INCOME] += par * coupon * (1 / schedule.rule.steps_per_year)
            ledger[Line.INTEREST_RECEIVED] += par * coupon * terms["interest"]
            ledger[Line.EARLY_CASH] += par * coupon * terms["early"]
            if age == last:
                ledger[Line.MATURITIES] += par
                par = each(0.0)
            elif len(schedule.call_prices) and terms["coupons_to_call"] == 0:
                saving = coupon - par_yield(curves, pack, schedule.curve, terms["term"])
                called, premium = par * called_share(schedule.rule, saving), schedule.call_prices[age] - 1
                ledger[Line.CALLS] += called * (book + premium)
                ledger[Line.CAPITAL_GAINS] += called * premium
                par -= called

            rows(state.par, pack)[bought] = par
            rows(lots.accrued, pack)[lot] = par * coupon * terms["accrued"]
            rows(lots.book, pack)[lot] = par * book
            rows(lots.market, pack)[lot] = par * price
            drag = schedule.credit[step, bought]["drag"]
            rows(lots.income, pack)[lot] = _yearly_income(curves, par * book, coupon, drag)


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
    for pack in range(len(ledgers)):
        ledger, amount, lot = rows(ledgers, pack), rows(amounts, pack)[row], lots.first + step
        par = where(amount < 0.0, amount / (1 - schedule.negative_cost), amount)
        coupon = par_yield(curves, pack, schedule.curve, schedule.ages[0]["term"])
        rows(state.par, pack)[step], rows(state.coupon, pack)[step] = par, coupon
        if schedule.limit > 0:
            rows(state.bonds, pack)[step] = floor(absolute(par) / schedule.limit + (1 - 1e-9))
        ledger[Line.PURCHASES] += amount
        ledger[Line.CAPITAL_GAINS] += par - amount
        rows(lots.book, pack)[lot] = par
        rows(lots.market, pack)[lot] = par * _price(schedule, 0, coupon, curves, pack)
        rows(lots.income, pack)[lot] = _yearly_income(
            curves, par, coupon, schedule.credit[step, step]["drag"]
        )


@lane_kernel
def _appraise(step: int, schedule: _Schedule, state: _State, curves: Curves, lots: Lots) -> None:
    for pack in range(len(state.par)):
        for bought in range(max(step - len(schedule.ages) + 2, 0), step):
            age, coupon = step - bought, rows(state.coupon, pack)[bought]
            value = rows(state.par, pack)[bought] * _price(schedule, age, coupon, curves, pack)
            market_yield = par_yield(curves, pack, schedule.curve, schedule.ages[age]["term"])
            rows(lots.market, pack)[lots.first + bought] = value
            rows(lots.income, pack)[lots.first + bought] = value * (
                market_yield - schedule.credit[step, bought]["drag"]
            )


@lane_kernel
def _quote(step: int, schedule: _Schedule, curves: Curves, shifted: Curves, quotes: Table, row: int) -> None:
    for pack in range(len(quotes)):
        term = schedule.ages[0]["term"]
        coupon = par_yield(curves, pack, schedule.curve, term)
        kept = _price(schedule, 0, coupon, shifted, pack) / _price(schedule, 0, coupon, curves, pack)
        rows(quotes, pack)[row] = (
            par_yield(shifted, pack, schedule.curve, term) - schedule.credit[step, step]["drag"]
        )
        rows(quotes, pack)[row + 1] = 1.0 - kept
