"""The indexed account of universal life: one-year segments, their credits and the options that hedge them.

A segment opens at the start of each month, with the one that has just ended and a share of the month's net
premium. A year later it is credited on what is left in it. All of a plan's segments that open in one month
have the same declared rate and the same options, so those are worked out once for the plan. The twelve are
kept in slots, by the month of the projection in which they open.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Floats, Ints
from adequa.engine.books import Books
from adequa.engine.compiling import formula, lane_kernel
from adequa.engine.compounding import ratio
from adequa.engine.economy import MarketRate, Series
from adequa.engine.lane_functions import exponential
from adequa.engine.lanes import Lanes, Rows, Table, each, greater, lesser, rows, table
from adequa.engine.ledger import Carried, Line
from adequa.engine.liabilities.index_crediting import (
    KEPT,
    Hedge,
    IndexStrategy,
    credit_rate,
    declared_rate,
    hedge_value,
    option_budget,
)
from adequa.engine.option_market import OptionMarket
from adequa.engine.options import continuous_rate, quote

SLOTS = 12


class IndexTerms(NamedTuple):
    """`current_rate` is the declared rate of the segments that are open today.

    Options are priced on the one-year Treasury yield, which is compounded `frequency` times a year. With
    `by_budget` the index is ignored, and no options are held.
    """

    strategy: IndexStrategy
    hedge: Hedge
    market: OptionMarket
    current_rate: float
    by_budget: bool
    yield_today: float
    frequency: int


@dataclass(frozen=True, eq=False)
class IndexedAccount:
    """`share` of each net premium goes to it. `shares_today` is the part of each cell's fund that it
    holds."""

    terms: IndexTerms
    share: float
    shares_today: Floats


class Segments(NamedTuple):
    """A plan's segments, for 1 of fund. The first five tables are by slot, and the rest by month of the step.

    `promised` is the credit of the budget method, and `value` that of the credit at the step's end. `opened`
    is the fund of all the segments that open in a month, and `credit` the rate of those that end with it.
    """

    declared: Table
    level: Table
    promised: Table
    value: Table
    notional: Table
    cost: Table
    credit: Table
    opened: Table


def empty_segments(packs: int) -> Segments:
    return Segments(*(table(packs, SLOTS) for _ in Segments._fields))


def opening_slots(duration: Ints, first_month: Ints, premium_frequency: int) -> Floats:
    """By [cell, slot], the shares of the indexed fund: equal parts, opened on the last year's premium
    dates."""
    ahead = (np.arange(SLOTS) - first_month[:, None]) % SLOTS
    months = np.maximum(duration, 0)[:, None]
    held = ((months + ahead) % (12 // premium_frequency) == 0) & ((ahead == 0) | (SLOTS - ahead <= months))
    return np.asarray(held / held.sum(axis=1, keepdims=True))


def opening_values(terms: IndexTerms) -> Floats:
    """By slot, today's value of the credit on 1 of fund."""
    segments = empty_segments(1)
    _open_today(terms, segments)
    return segments.value[0, :, 0]


def held_share(terms: IndexTerms) -> float:
    """What the options on 1 of fund pay, as a share of its credit."""
    return 0.0 if terms.by_budget else terms.hedge.ratio * (1 - terms.hedge.leakage)


class IndexRun:
    """The plan's segments in one batch. `funds` are those of all its policies today, by slot."""

    def __init__(self, terms: IndexTerms, books: Books, funds: Floats, months: int):
        self._terms, self._books, self._months = terms, books, months
        self._yields = books.economy.market_rate(MarketRate((1.0,)))
        self.segments = empty_segments(books.packs)
        self.segments.notional[:] = funds[:, None]
        _open_today(terms, self.segments)

    def open_step(self, step: int) -> None:
        if step:
            index, carried = self._books.economy.index_by_month, self._books.carried
            _price(step, self._months, self._terms, self._yields, index, carried, self.segments)

    def close_step(self, step: int, ledger: Table) -> None:
        terms = self._terms
        if not terms.by_budget:
            _hedge(step, self._months, terms.hedge.ratio, held_share(terms), self.segments, ledger)


@formula
def _value(terms: IndexTerms, segments: Segments, pack: int, month: int, level: Lanes, rate: Lanes) -> None:
    """Value each segment's credit after that many months: its options, or the part of its budget earned."""
    for slot in range(SLOTS):
        age = (month - slot) % SLOTS
        if age == 0:
            value = each(0.0)
        elif terms.by_budget:
            value = rows(segments.promised, pack)[slot] * (age / 12)
        else:
            at = quote(terms.market, level / rows(segments.level, pack)[slot], rate, 1 - age / 12)
            value = hedge_value(terms.strategy, rows(segments.declared, pack)[slot], at)
        rows(segments.value, pack)[slot] = value


@lane_kernel
def _open_today(terms: IndexTerms, segments: Segments) -> None:
    """The segments that are open today began with the index where it stands."""
    rate, declared = continuous_rate(each(terms.yield_today), terms.frequency), each(terms.current_rate)
    cost = hedge_value(terms.strategy, declared, quote(terms.market, each(1.0), rate, 1.0))
    for pack in range(len(segments.value)):
        for slot in range(SLOTS):
            rows(segments.declared, pack)[slot], rows(segments.level, pack)[slot] = declared, each(1.0)
            rows(segments.promised, pack)[slot] = cost * exponential(rate)
        _value(terms, segments, pack, 0, each(1.0), rate)


@lane_kernel
def _price(
    step: int,
    months: int,
    terms: IndexTerms,
    yields: Series,
    index: Table,
    carried: Table,
    segments: Segments,
) -> None:
    """Declare the rate of the step's new segments, on its opening yields, and find the credits that fall due.

    By the budget method, a segment is promised the cost of its options * (1 + the earned rate).
    """
    strategy = terms.strategy
    for pack in range(len(index)):
        levels, earned = rows(index, pack), rows(carried, pack)[Carried.EARNED_RATE]
        rate = continuous_rate(rows(yields.opening, pack)[step], terms.frequency)
        new_year, declared = quote(terms.market, each(1.0), rate, 1.0), each(terms.current_rate)
        if strategy.renewal != KEPT:
            declared = declared_rate(strategy, option_budget(strategy, earned), new_year)
        cost = hedge_value(strategy, declared, new_year)
        for place in range(months):
            month = (step - 1) * months + place
            new, ending = month % SLOTS, (month + 1) % SLOTS
            rows(segments.declared, pack)[new], rows(segments.level, pack)[new] = declared, levels[month]
            rows(segments.promised, pack)[new] = cost * (1.0 + earned)
            credit = rows(segments.promised, pack)[ending]
            if not terms.by_budget:
                grown = levels[month + 1] / rows(segments.level, pack)[ending]
                credit = credit_rate(strategy, rows(segments.declared, pack)[ending], grown)
            rows(segments.cost, pack)[place], rows(segments.credit, pack)[place] = cost, credit
            rows(segments.opened, pack)[place] = each(0.0)
        rate = continuous_rate(rows(yields.closing, pack)[step], terms.frequency)
        _value(terms, segments, pack, step * months, levels[step * months], rate)


@lane_kernel
def _hedge(step: int, months: int, bought: float, paying: float, segments: Segments, ledgers: Table) -> None:
    """Options are bought on a segment's opening fund and held to its end, whoever leaves meanwhile.

    purchases = hedge ratio * fund * cost,   payoffs = hedge ratio * (1 - leakage) * fund * credit
    """
    for pack in range(len(ledgers)):
        ledger, notional = rows(ledgers, pack), rows(segments.notional, pack)
        for place in range(months if step else 0):
            month, fund = (step - 1) * months + place, rows(segments.opened, pack)[place]
            notional[month % SLOTS] = fund
            purchases = bought * fund * rows(segments.cost, pack)[place]
            payoffs = paying * notional[(month + 1) % SLOTS] * rows(segments.credit, pack)[place]
            ledger[Line.HEDGE_PURCHASES] += purchases
            ledger[Line.HEDGE_PAYOFFS] += payoffs
            ledger[Line.EARLY_CASH] += (payoffs * (months - 1 - place) - purchases * (months - place)) / 12
        for slot in range(SLOTS):
            ledger[Line.HEDGE_ASSETS] += paying * notional[slot] * rows(segments.value, pack)[slot]


@formula
def allocate(balances: Rows, first: int, new: int, share: float, before: Lanes, after: Lanes) -> Lanes:
    """Spread the month's change in one policy's fund over its accounts. Returns the indexed fund.

    Charges and withdrawals come first out of the month's premium, and then out of all accounts in proportion.
    `share` of what is left of the premium joins the new segment.
    """
    left, indexed = lesser(ratio(after, before), 1.0), each(0.0)
    for slot in range(SLOTS):
        balance = balances[first + slot] * left
        if slot == new:
            balance += share * greater(after - before, 0.0)
        balances[first + slot] = balance
        indexed += balance
    return indexed


@formula
def credits_due(balances: Rows, first: int, values: Rows) -> Lanes:
    """The value of the credits that one policy's open segments will get."""
    due = each(0.0)
    for slot in range(SLOTS):
        due += balances[first + slot] * values[slot]
    return due
