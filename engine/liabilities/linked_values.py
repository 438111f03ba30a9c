"""The value of an index-linked annuity within its term, and the start of each new term.

Cells whose terms began together, at the same rate, index level and yield, form a tranche. Options are priced
once for each tranche, at the Treasury yield for the time that they have left. All values are for 1 of the
base that the tranche had when it was first projected.
"""

from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Floats, Records
from adequa.engine.compiling import formula, lane_kernel
from adequa.engine.economy import Series
from adequa.engine.lane_functions import exponential, logarithm
from adequa.engine.lanes import Lanes, Rows, Table, absolute, each, greater, rows
from adequa.engine.ledger import Carried
from adequa.engine.liabilities.index_crediting import KEPT, Hedge
from adequa.engine.liabilities.linked_strategy import (
    LinkedStrategy,
    linked_credit,
    linked_options,
    linked_rate,
)
from adequa.engine.option_market import OptionMarket
from adequa.engine.options import continuous_rate, quote

PORTFOLIO, DISCOUNTED, PRO_RATA = range(3)


class Interim(NamedTuple):
    """The contract's formula. With `repriced`, the options' first cost runs off by pricing them again."""

    method: int = PORTFOLIO
    on_reference: bool = False
    repriced: bool = False
    trading_cost: float = 0.0
    rebate: float = 0.0


class Kept(IntEnum):
    """The rows of a tranche. The first seven are set when a term begins, and the rest in each step."""

    BASE = 0
    FIRST_LEVEL = auto()
    DECLARED = auto()
    FIRST_COST = auto()
    FIRST_FORCE = auto()
    FIRST_REFERENCE = auto()
    # The yearly rate that the first cost stands for, which the lapse formula takes as the credited rate.
    CREDITED = auto()
    OPENING_VALUE = auto()
    VALUE = auto()
    # The value with no adjustment for yields, and that with no trading cost either.
    UNADJUSTED = auto()
    BOOK = auto()
    # The hedge: its closing value, and its flows at a term's end, with the years by which they are early.
    OPTIONS = auto()
    PAYOFF = auto()
    PURCHASE = auto()
    EARLY = auto()


ROWS = len(Kept)


class Tranches(NamedTuple):
    """A record has the months of its term that are gone today, or less the months to its issue."""

    records: Records
    strategy: LinkedStrategy
    interim: Interim
    hedge: Hedge
    market: OptionMarket
    months: int


class Yields(NamedTuple):
    """`treasury` has each step's closing yields, tenor after tenor, compounded `frequency` times a year.

    `places` gives, for each number of months, its place among those tenors. `whole_term` is the Treasury
    yield for the length of a term, and `levels` is the index by month.
    """

    treasury: Table
    tenors: int
    places: Floats
    frequency: int
    whole_term: Series
    reference: Series
    levels: Table
    carried: Table


@formula
def _earlier(series: Series, pack: int, step: int, share: float) -> Lanes:
    """A yield at a share of the step before its end, on the straight line between its start and its end."""
    closing = rows(series.closing, pack)[step]
    return closing + (rows(series.opening, pack)[step] - closing) * share


@formula
def _force(yields: Yields, pack: int, step: int, months: int) -> Lanes:
    """The force of interest of the Treasury yield for a number of months, at the step's end."""
    quoted, tenor = rows(yields.treasury, pack), int(yields.places[months])
    found, beyond = quoted[step * yields.tenors + tenor], yields.places[months] - tenor
    if beyond > 0:
        found += beyond * (quoted[step * yields.tenors + tenor + 1] - found)
    return continuous_rate(found, yields.frequency)


@formula
def _hedged(hedge: Hedge, amount: Lanes) -> Lanes:
    """What the hedge gives for an amount of the options: ratio * (amount - leakage * |amount|)."""
    return hedge.ratio * (amount - hedge.leakage * absolute(amount))


@formula
def _begin_term(terms: Tranches, kept: Rows, at: int, level: Lanes, force: Lanes, reference: Lanes) -> None:
    """Fix the term's levels, and price its options at the declared rate."""
    years = terms.strategy.years
    first = quote(terms.market, each(1.0), force, float(years))
    cost = linked_options(terms.strategy, kept[at + Kept.DECLARED], first)[0]
    kept[at + Kept.FIRST_LEVEL], kept[at + Kept.FIRST_COST] = level, cost
    kept[at + Kept.FIRST_FORCE], kept[at + Kept.FIRST_REFERENCE] = force, reference
    kept[at + Kept.CREDITED] = exponential(logarithm(greater(1.0 - cost, 1e-3)) * (-1 / years)) - 1.0


@formula
def _open(
    terms: Tranches, yields: Yields, kept: Rows, at: int, pack: int, step: int, tranche: np.void, level: Lanes
) -> None:
    """The term that is running. Its Treasury yield then is taken to have differed as its reference did."""
    today, stated = rows(yields.reference.closing, pack)[step], tranche["reference"]
    reference = today if np.isnan(stated) else each(stated)
    treasury = rows(yields.whole_term.closing, pack)[step] + (reference - today)
    kept[at + Kept.BASE], kept[at + Kept.DECLARED] = each(1.0), each(tranche["declared"])
    force = continuous_rate(treasury, yields.frequency)
    _begin_term(terms, kept, at, level / tranche["index_ratio"], force, reference)


@formula
def _renew(terms: Tranches, yields: Yields, kept: Rows, at: int, pack: int, step: int, since: int) -> None:
    """End a term `since` months before the step does: credit the base, and buy the next term's options."""
    strategy, level = terms.strategy, rows(yields.levels, pack)[step * terms.months - since]
    base, share = kept[at + Kept.BASE], since / terms.months
    credit = linked_credit(strategy, kept[at + Kept.DECLARED], level / kept[at + Kept.FIRST_LEVEL], 1.0)
    force = continuous_rate(_earlier(yields.whole_term, pack, step, share), yields.frequency)
    if strategy.renewal != KEPT:
        earned = rows(yields.carried, pack)[Carried.EARNED_RATE]
        first = quote(terms.market, each(1.0), force, float(strategy.years))
        kept[at + Kept.DECLARED] = linked_rate(strategy, earned, first)
    _begin_term(terms, kept, at, level, force, _earlier(yields.reference, pack, step, share))
    kept[at + Kept.BASE], kept[at + Kept.PAYOFF] = base * (1.0 + credit), base * _hedged(terms.hedge, credit)
    kept[at + Kept.PURCHASE] = kept[at + Kept.BASE] * kept[at + Kept.FIRST_COST] * terms.hedge.ratio
    kept[at + Kept.EARLY] = each(since / 12)


@formula
def _within_term(
    terms: Tranches, kept: Rows, at: int, left: float, level: Lanes, force: Lanes, reference: Lanes
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The interim value, the same unadjusted, the book value and the options' value, for 1 of base.

    With H the options' value, u of the term's T years left, and i0 and i the reference yield then and now:

        bond       = 1 - H(start) * u / T
        book       = bond + H(now)
        portfolio  = bond * ((1 + i0) / (1 + i))^u + H(now) - trading cost * (options bought + options sold)
        discounted = (1 + i)^-u + H(now) + rebate * u / T
        pro rata   = 1 + the credit so far, with the share 1 - u / T of the cap, step rate and buffer

    The first two forms are those of Actuarial Guideline LIV's hypothetical portfolio, and the last is older.
    """
    strategy, interim, declared = terms.strategy, terms.interim, kept[at + Kept.DECLARED]
    options, traded = linked_options(strategy, declared, quote(terms.market, level, force, left))
    share = left / strategy.years
    bond = 1.0 - kept[at + Kept.FIRST_COST] * share
    if interim.repriced:
        as_at_first = quote(terms.market, each(1.0), kept[at + Kept.FIRST_FORCE], left)
        bond = 1.0 - linked_options(strategy, declared, as_at_first)[0]
    book = bond + options
    value = unadjusted = book - interim.trading_cost * traded
    if interim.method == PRO_RATA:
        value = unadjusted = 1.0 + linked_credit(strategy, declared, level, 1 - share)
    elif interim.method == DISCOUNTED:
        value = exponential(-left * logarithm(1.0 + reference)) + options + interim.rebate * share
    elif interim.on_reference:
        moved = (1.0 + kept[at + Kept.FIRST_REFERENCE]) / (1.0 + reference)
        value = unadjusted + bond * (exponential(left * logarithm(moved)) - 1.0)
    return greater(value, 0.0), greater(unadjusted, 0.0), book, options


@lane_kernel
def revalue(step: int, terms: Tranches, yields: Yields, state: Table) -> None:
    """Bring every tranche to the end of a step. On the day that a term begins, it is worth its base."""
    months, term = terms.months, 12 * terms.strategy.years
    for pack in range(len(state)):
        kept, reference = rows(state, pack), rows(yields.reference.closing, pack)[step]
        level = rows(yields.levels, pack)[step * months] if step else each(1.0)
        for place in range(len(terms.records)):
            tranche, at = terms.records[place], place * ROWS
            if step < tranche["first_step"]:
                continue
            since = (tranche["duration"] + step * months) % term
            kept[at + Kept.OPENING_VALUE] = kept[at + Kept.VALUE]
            kept[at + Kept.PAYOFF] = kept[at + Kept.PURCHASE] = each(0.0)
            if step == tranche["first_step"]:
                _open(terms, yields, kept, at, pack, step, tranche, level)
            elif since < months:
                _renew(terms, yields, kept, at, pack, step, since)
            value = unadjusted = book = each(1.0)
            options, base, left = kept[at + Kept.FIRST_COST], kept[at + Kept.BASE], (term - since) / 12
            if since:
                force = _force(yields, pack, step, term - since)
                grown = level / kept[at + Kept.FIRST_LEVEL]
                value, unadjusted, book, options = _within_term(
                    terms, kept, at, left, grown, force, reference
                )
            kept[at + Kept.VALUE], kept[at + Kept.UNADJUSTED] = base * value, base * unadjusted
            kept[at + Kept.BOOK], kept[at + Kept.OPTIONS] = base * book, base * _hedged(terms.hedge, options)
