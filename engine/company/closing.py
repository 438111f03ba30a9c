"""Closes a step: strikes the profit, pays shareholders, draws up the balance sheet and checks the books."""

from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Floats
from adequa.engine.books import Lots
from adequa.engine.company.posting import insurance_cash_flow
from adequa.engine.company.run_off import Span, mark_the_end
from adequa.engine.company.tax import (
    Tax,
    accrue_tax,
    close_tax_year,
    dac_deferral,
    surplus_income,
    tax_on_winding_up,
)
from adequa.engine.company.trading import OF_ASSETS, Trading, borrowing_rate, net_cash_flow
from adequa.engine.compiling import formula, lane_kernel
from adequa.engine.compounding import step_factor
from adequa.engine.lanes import Lanes, Rows, Table, absolute, each, greater, lesser, rows, where
from adequa.engine.ledger import BALANCES, FLOWS, LINES, Breach, Carried, Line

EARNED, SHORT, STATED = range(3)
# The books must balance to this share of the amounts in them.
TOLERANCE = 1e-9
# Less money than this is rounding.
_NOTHING = 0.01
# A swap that outlasts the assets must not take the earned rate, which also discounts, to any figure at all.
_MOST_HEDGE_YIELD = 0.25


class Discounting(NamedTuple):
    """At the earned rate after tax, the short rate, or STATED yearly rates by step.

    Stated rates may differ by whether the segment has made a gain or a loss so far.
    """

    method: int
    on_gains: Floats
    on_losses: Floats


class Dividends(NamedTuple):
    """Each year-end pays out `share` of the year's profit, but leaves `kept` times the reserve as surplus."""

    share: float = 0.0
    kept: float = 0.0


class Closing(NamedTuple):
    trading: Trading
    tax: Tax
    discounting: Discounting
    dividends: Dividends
    span: Span


class TaxSchedules(NamedTuple):
    history: Table
    dac: Table


@formula
def _discount(closing: Closing, step: int, carried: Rows, short_rate: Lanes) -> None:
    """discount factor(t) = discount factor(t - 1) / (1 + rate) ^ (years in a step)."""
    rule = closing.discounting
    if rule.method == EARNED:
        # Interest on a debt that exceeds the assets saves no tax, unless losses earn a credit.
        relief = closing.tax.rate if closing.tax.credits_losses else 0.0
        tax_rate = where(carried[Carried.INVESTED_ASSETS] < -_NOTHING, relief, closing.tax.rate)
        rate = carried[Carried.EARNED_RATE] * (1.0 - tax_rate)
    elif rule.method == SHORT:
        rate = short_rate
    else:
        so_far = carried[Carried.SURPLUS] * carried[Carried.DISCOUNT_FACTOR] + carried[Carried.PV_RELEASED]
        rate = where(so_far < -_NOTHING, rule.on_losses[step], rule.on_gains[step])
    carried[Carried.DISCOUNT_FACTOR] /= step_factor(1.0 + rate, closing.trading.steps_per_year)


@formula
def _sum_assets(
    trading: Trading, step: int, lots: Lots, pack: int, ledger: Rows
) -> tuple[Lanes, Lanes, Lanes]:
    """Fills in the assets, apart from cash.

    Returns the book value and the yearly income that count in the earned rate, and the negative investments.
    Derivatives count if they hedge assets, but take off at most half of the book value.
    """
    hedge_book = hedge_income = negative = each(0.0)
    book = market = owned = ledger[Line.POLICY_LOANS]
    income, cost, accrued = ledger[Line.POLICY_LOAN_YIELD], each(0.0), each(0.0)
    for lot in range(len(trading.lots)):
        terms = trading.lots[lot]
        if terms["bought"] <= step <= terms["matures"]:
            lot_book, lot_market = rows(lots.book, pack)[lot], rows(lots.market, pack)[lot]
            book, market = book + lot_book, market + lot_market
            if trading.hedges[lot] == 0:
                owned, negative = owned + greater(lot_book, 0.0), negative - lesser(lot_book, 0.0)
                income += where(lot_book > 0.0, rows(lots.income, pack)[lot], 0.0)
            elif trading.hedges[lot] == OF_ASSETS:
                hedge_book, hedge_income = hedge_book + lot_book, hedge_income + rows(lots.income, pack)[lot]
            cost += absolute(lot_market) * terms["sale_cost"]
            accrued += rows(lots.accrued, pack)[lot]
    ledger[Line.BOOK_ASSETS], ledger[Line.MARKET_ASSETS] = book, market
    ledger[Line.LIQUIDATION_COST], ledger[Line.ACCRUED_INTEREST] = cost, accrued
    most = _MOST_HEDGE_YIELD * owned
    income += lesser(greater(hedge_income, 0.0 - most), most)
    return owned + greater(hedge_book, -0.5 * owned), income, negative


@formula
def _strike_profit(
    closing: Closing, step: int, ledger: Rows, carried: Rows, taxes: TaxSchedules, pack: int
) -> None:
    """Statutory profit, and the tax within it.

    gain = insurance cash flow + investment income - investment expenses
    taxable income = gain - increase in the tax reserve + DAC deferred - the AVR's interest, which is net
                     + a mutual company's income on its surplus
    profit = gain - increase in the reserve + capital and equity gains - default losses
             + what the IMR and AVR release, less transfers to them - fall in other assets - tax
    """
    per_year = closing.trading.steps_per_year
    before_reserves = (
        insurance_cash_flow(ledger) + ledger[Line.INVESTMENT_INCOME] - ledger[Line.INVESTMENT_EXPENSES]
    )
    ledger[Line.RESERVE_INCREASE] = ledger[Line.RESERVE] - carried[Carried.RESERVE]
    deferral = dac_deferral(
        ledger, rows(taxes.dac, pack), max(step - 1, 0) // per_year, (step > 0) / per_year
    )
    taxable = before_reserves - (ledger[Line.TAX_RESERVE] - carried[Carried.TAX_RESERVE]) + deferral
    taxable += surplus_income(closing.tax, step, per_year, ledger, carried) - ledger[Line.AVR_INTEREST]
    ledger[Line.TAX] = accrue_tax(closing.tax, ledger, carried, rows(taxes.history, pack), taxable)
    gains = ledger[Line.CAPITAL_GAINS] + ledger[Line.EQUITY_GAINS] - ledger[Line.DEFAULT_LOSSES]
    smoothing = ledger[Line.IMR_AMORTISATION] - ledger[Line.IMR_TRANSFER] + ledger[Line.AVR_RELEASE]
    smoothing -= ledger[Line.OTHER_ASSETS_DECREASE]
    ledger[Line.PROFIT] = (
        before_reserves - ledger[Line.RESERVE_INCREASE] + gains + smoothing - ledger[Line.TAX]
    )
    carried[Carried.PROFIT_THIS_YEAR] += ledger[Line.PROFIT]


@formula
def _paid_out(closing: Closing, year_ends: bool, surplus: Lanes, ledger: Rows, carried: Rows) -> Lanes:
    """The surplus, if released. Else max(min(share x the year's profit, surplus - kept x reserve), 0)."""
    if closing.trading.released:
        return surplus
    if not year_ends:
        return each(0.0)
    spare = surplus - closing.dividends.kept * ledger[Line.RESERVE]
    return greater(lesser(closing.dividends.share * carried[Carried.PROFIT_THIS_YEAR], spare), 0.0)


@formula
def _check(step: int, ledger: Rows, carried: Rows) -> None:
    """The change in surplus must be the profit kept, and the change in cash its sources less its uses."""
    kept = ledger[Line.PROFIT] - ledger[Line.PROFIT_RELEASED]
    surplus_error = ledger[Line.SURPLUS] - carried[Carried.SURPLUS] - kept
    traded = ledger[Line.SALES] - ledger[Line.PURCHASES] - ledger[Line.PROFIT_RELEASED]
    cash_error = ledger[Line.CASH] - carried[Carried.OPENING_CASH] - net_cash_flow(ledger) - traded
    size = 1.0 + absolute(carried[Carried.RESERVE])
    for line in range(LINES):
        size += absolute(ledger[line])
    breach = where(absolute(cash_error) <= TOLERANCE * size, Breach.NONE.value, Breach.CASH.value)
    breach = where(absolute(surplus_error) <= TOLERANCE * size, breach, Breach.SURPLUS.value)
    breach = where(size < np.inf, breach, Breach.NOT_FINITE.value)
    first = (carried[Carried.BREACH] == 0.0) & (breach > 0.0)
    error = where(breach == Breach.CASH.value, cash_error, surplus_error)
    carried[Carried.BREACH] = where(first, breach, carried[Carried.BREACH])
    carried[Carried.BREACH_STEP] = where(first, step, carried[Carried.BREACH_STEP])
    carried[Carried.BREACH_SIZE] = where(first, error, carried[Carried.BREACH_SIZE])


@formula
def _wind_up(closing: Closing, ledger: Rows, carried: Rows, history: Rows) -> Lanes:
    """Market value of the assets - cost of sale - what is owed - tax (11 NYCRR 95.10(i)).

    An unused AVR is not counted. Nor is the deferred tax asset, since the tax here takes its deductions.
    """
    realised = ledger[Line.MARKET_ASSETS] - ledger[Line.LIQUIDATION_COST]
    owed = ledger[Line.RESERVE] + ledger[Line.OWED_ABOVE_RESERVE]
    asset_gain = realised - ledger[Line.BOOK_ASSETS]
    reserve_gain = ledger[Line.TAX_RESERVE] - (owed - ledger[Line.DEFERRED_PREMIUMS])
    tax = tax_on_winding_up(closing.tax, carried, history, asset_gain, reserve_gain)
    not_counted = ledger[Line.AVR] + ledger[Line.DEFERRED_TAX_ASSET]
    return realised - owed - ledger[Line.TAX_PAYABLE] - not_counted - tax


@formula
def _earned_rate(
    trading: Trading, invested: Lanes, owned: Lanes, income: Lanes, cash: Lanes, short_rate: Lanes
) -> Lanes:
    """(yearly income of the assets owned + cash x short rate) / (their book value + cash).

    With nothing invested it is the short rate. With a net debt, money is worth what it costs to borrow.
    """
    earned = (income + greater(cash, 0.0) * short_rate) / (owned + greater(cash, 0.0))
    earned = where((invested > _NOTHING) & (owned + greater(cash, 0.0) > _NOTHING), earned, short_rate)
    return where(invested < -_NOTHING, borrowing_rate(trading.borrowing, short_rate), earned)


@formula
def _note_borrowing(step: int, span: Span, borrowed: Lanes, carried: Rows) -> None:
    if step > span.horizon:
        counts = (carried[Carried.LAST_STEP] == 0.0) & (borrowed > _NOTHING)
        later = greater(carried[Carried.PEAK_LATER_BORROWING], where(counts, borrowed, 0.0))
        carried[Carried.PEAK_LATER_BORROWING] = later
        return
    carried[Carried.STEPS_BORROWED] += where(borrowed > _NOTHING, 1.0 * (step > 0), 0.0)
    is_peak = borrowed > greater(carried[Carried.PEAK_BORROWING], _NOTHING)
    carried[Carried.PEAK_BORROWING_STEP] = where(is_peak, step, carried[Carried.PEAK_BORROWING_STEP])
    carried[Carried.PEAK_BORROWING] = where(is_peak, borrowed, carried[Carried.PEAK_BORROWING])


@lane_kernel
def close(
    step: int,
    period: int,
    closing: Closing,
    short_rates: Table,
    lots: Lots,
    taxes: TaxSchedules,
    balances: Table,
    ledgers: Table,
    results: Table,
) -> None:
    """Adds the step to that period of the results, and leaves the ledger empty."""
    year_ends = step > 0 and step % closing.trading.steps_per_year == 0
    for pack in range(len(ledgers)):
        ledger, carried, kept = rows(ledgers, pack), rows(balances, pack), rows(results, pack)
        if step > 0:
            _discount(closing, step, carried, rows(short_rates, pack)[step])
        owned, income, negative_investments = _sum_assets(closing.trading, step, lots, pack, ledger)
        _strike_profit(closing, step, ledger, carried, taxes, pack)

        ledger[Line.IMR], ledger[Line.AVR] = carried[Carried.IMR], carried[Carried.AVR]
        ledger[Line.TAX_PAYABLE] = ledger[Line.TAX]
        not_invested = ledger[Line.AVR] + ledger[Line.DEFERRED_TAX_ASSET] + ledger[Line.DEFERRED_PREMIUMS]
        not_invested += ledger[Line.HEDGE_ASSETS]
        owed = ledger[Line.RESERVE] + ledger[Line.IMR] + ledger[Line.AVR] + ledger[Line.TAX_PAYABLE]
        surplus = ledger[Line.BOOK_ASSETS] + carried[Carried.CASH] + not_invested - owed
        borrowed = greater(0.0 - carried[Carried.CASH], 0.0) + negative_investments
        _note_borrowing(step, closing.span, borrowed, carried)
        paid_out = ledger[Line.PROFIT_RELEASED] = _paid_out(closing, year_ends, surplus, ledger, carried)
        cash = ledger[Line.CASH] = carried[Carried.CASH] = carried[Carried.CASH] - paid_out
        invested = carried[Carried.INVESTED_ASSETS] = ledger[Line.BOOK_ASSETS] + cash
        ledger[Line.BOOK_ASSETS] = invested + not_invested
        ledger[Line.MARKET_ASSETS] += cash + not_invested
        ledger[Line.SURPLUS] = surplus - paid_out
        carried[Carried.PV_RELEASED] += paid_out * carried[Carried.DISCOUNT_FACTOR]

        short_rate = rows(short_rates, pack)[min(step + 1, short_rates.shape[1] - 1)]
        earned = _earned_rate(closing.trading, invested, owned, income, cash, short_rate)
        ledger[Line.EARNED_RATE], ledger[Line.DISCOUNT_FACTOR] = earned, carried[Carried.DISCOUNT_FACTOR]
        ledger[Line.PV_RELEASED] = carried[Carried.PV_RELEASED]
        if year_ends:
            close_tax_year(closing.tax, carried, rows(taxes.history, pack))
            carried[Carried.PROFIT_THIS_YEAR] = each(0.0)
            ledger[Line.ENDING_SURPLUS] = _wind_up(closing, ledger, carried, rows(taxes.history, pack))
        mark_the_end(closing.span, step, closing.trading.steps_per_year, ledger, carried)

        _check(step, ledger, carried)
        carried[Carried.RESERVE], carried[Carried.TAX_RESERVE] = (
            ledger[Line.RESERVE],
            ledger[Line.TAX_RESERVE],
        )
        carried[Carried.SURPLUS], carried[Carried.EARNED_RATE] = ledger[Line.SURPLUS], earned
        carried[Carried.TAX_PAYABLE] = ledger[Line.TAX_PAYABLE]
        for line in BALANCES:
            kept[period * LINES + line] = ledger[line]
        for line in FLOWS:
            kept[period * LINES + line] += ledger[line]
        for line in range(LINES):
            ledger[line] = each(0.0)
