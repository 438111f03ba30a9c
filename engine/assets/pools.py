"""The arithmetic that mortgages, structured securities and floaters share.

A pool pays interest monthly on a balance that runs down by a schedule, defaults and prepays. Its coupon is
fixed, or is set at each step to the bill rate plus a margin. It is valued in half-year periods, at the
prepayment rate of the moment (Tulin and Deakins, section I.D) and on the Treasury curve's forward rates.
"""

from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Floats, Ints, Records
from adequa.engine.assets.credit import Salvage, write_off
from adequa.engine.books import Lots, clear_lots
from adequa.engine.compiling import formula, lane_kernel
from adequa.engine.compounding import step_factor, step_rate, whole_power
from adequa.engine.default_draws import Draws, expected_events, holding_events
from adequa.engine.lanes import Lanes, Table, absolute, each, greater, lesser, rows, sqrt
from adequa.engine.ledger import Line
from adequa.engine.market import Curves, at_term, discount_row, par_yield


class PoolSchedule(NamedTuple):
    """The rows of step n run from `starts[n]` to `starts[n + 1]`. `balances` holds each pool's by month."""

    starts: Ints
    pools: Records
    terms: Records
    balances: Floats
    prepayment: tuple[float, float, float, float, float]
    steps_per_year: int
    salvage: Salvage
    lots: int
    bought: bool


class PoolState(NamedTuple):
    balance: Table
    coupon: Table


@formula
def _market_rate(pool: np.void, term: np.void, curves: Curves, pack: int) -> Lanes:
    """The par yield of the pool's curve at its average life."""
    return par_yield(curves, pack, pool["curve"], term["life"])


@formula
def _prepayment_rate(
    schedule: PoolSchedule, pool: np.void, term: np.void, coupon: Lanes, curves: Curves, pack: int
) -> Lanes:
    """base + slope * saving + square * saving * |saving|, within bounds (Tulin and Deakins, section I.D).

    The saving is coupon - market rate - the pool's own spread, so on the valuation date's curve it stays as
    it was then. A floater has none.
    """
    base, slope, square, minimum, maximum = schedule.prepayment
    saving = each(0.0)
    if not pool["floats"]:
        saving = coupon - _market_rate(pool, term, curves, pack) - term["own_spread"]
    return lesser(greater(base + saving * (slope + square * absolute(saving)), minimum), maximum)


@formula
def _fixed_coupon(schedule: PoolSchedule, state: PoolState, term: np.void, pack: int) -> Lanes:
    if schedule.bought:
        return rows(state.coupon, pack)[term["pool"]]
    return each(schedule.pools[term["pool"]]["coupon"])


@formula
def _growth(schedule: PoolSchedule, pool: np.void, coupon: Lanes, months: int) -> Lanes:
    """(1 + coupon / 12)^months. Where the lanes share a coupon, it is worked out once."""
    if schedule.bought or pool["floats"]:
        return whole_power(1.0 + coupon * (1 / 12), months)
    return each((1.0 + pool["coupon"] * (1 / 12)) ** months)


@formula
def _price(
    schedule: PoolSchedule,
    pool: np.void,
    term: np.void,
    coupon: Lanes,
    prepaying: Lanes,
    curves: Curves,
    pack: int,
) -> Lanes:
    """The market value of 1 of balance, without accrued interest.

        price  = scale * sum over half-years k of (B(k - 1) * growth - B(k)) * v(t) * exp(-spread * t)
        B(k)   = scheduled share of today's balance * (1 - prepayment rate)^(k / 2)
        growth = (1 + coupon / 12)^6, or for a floater Treasury v(start) / v(end) + margin / 2

    t is the end of the half-year, and v the discount factor of the pool's curve. The sum is worked back from
    the last period, which may be short.
    """
    months, balances, today = term["months_left"], schedule.balances, term["balance_row"]
    if months <= 0:
        return each(0.0)
    first = discount_row(curves, pack, pool["curve"], term["life"], months / 12)
    discount, last = rows(curves.discount, pack), (months - 1) // 6
    length, opening = (months - 6 * last) / 12, balances[today + 6 * last]
    if pool["floats"]:
        grown = discount[last] / at_term(discount, 0, months / 12) + pool["margin"] * length
    else:
        grown = _growth(schedule, pool, coupon, months - 6 * last)
    value = at_term(discount, first, months / 12) * grown * (opening * term["last_period_spread"])

    spread = pool["half_year_spread"]
    staying, grown = sqrt(1.0 - prepaying) * spread, _growth(schedule, pool, coupon, 6) * spread
    for period in range(last - 1, -1, -1):
        closing, opening = opening, balances[today + 6 * period]
        if pool["floats"]:
            grown = (discount[period] / discount[period + 1] + 0.5 * pool["margin"]) * spread
        value = discount[first + period + 1] * (opening * grown - closing * staying) + staying * value
    return value * (pool["price_scale"] / opening)


@lane_kernel
def price_pools(step: int, schedule: PoolSchedule, state: PoolState, curves: Curves, prices: Table) -> None:
    """Two rows for each pool: its price, and the share of it that prepays in the step."""
    for pack in range(len(prices)):
        for row in range(schedule.starts[step], schedule.starts[step + 1]):
            term = schedule.terms[row]
            pool, coupon = schedule.pools[term["pool"]], _fixed_coupon(schedule, state, term, pack)
            prepaying = _prepayment_rate(schedule, pool, term, coupon, curves, pack)
            rows(prices, pack)[2 * term["pool"]] = _price(
                schedule, pool, term, coupon, prepaying, curves, pack
            )
            rows(prices, pack)[2 * term["pool"] + 1] = step_rate(prepaying, schedule.steps_per_year)


@formula
def _events(
    schedule: PoolSchedule, pool: np.void, term: np.void, draws: Draws, pack: int, step: int
) -> tuple[Lanes, Lanes]:
    """Pools that are bought are well spread, so they default as expected even in trials."""
    notch, default_rate, sale_rate = pool["notch"], term["default_rate"], term["sale_rate"]
    if schedule.bought:
        return expected_events(draws, pack, step, notch, default_rate, sale_rate)
    return holding_events(draws, pack, step, notch, pool["issuer"], default_rate, sale_rate)


@formula
def _write_lot(
    term: np.void, balance: Lanes, effective: Lanes, price: Lanes, lots: Lots, lot: int, pack: int
) -> None:
    """Add a pool to its lot. Its yearly income is balance * (effective coupon + accretion - book * drag)."""
    rows(lots.book, pack)[lot] += balance * (term["book"] + term["accrued"])
    rows(lots.market, pack)[lot] += balance * (price + term["accrued"])
    rows(lots.accrued, pack)[lot] += balance * term["accrued"]
    rows(lots.income, pack)[lot] += balance * (effective + term["accretion"] - term["book"] * term["drag"])


@lane_kernel
def advance_pools(
    step: int,
    schedule: PoolSchedule,
    state: PoolState,
    prices: Table,
    bills: Table,
    draws: Draws,
    lots: Lots,
    ledgers: Table,
) -> None:
    """Move every pool through one step: sales, expenses, defaults, scheduled payments and prepayments.

    With B the balance after sales and defaults (credit.write_off), and the terms of `PoolLayout.terms`:

        interest  = B * coupon * accrual,   income = interest + B * amortisation
        principal = B * repaid
        prepaid   = (B - principal) * (1 - (1 - prepayment rate)^h), at par and at the step's end
        gain      = prepaid * (1 - book value for 1 of balance)

    A floater's coupon is max(bill rate at the step's start + margin, 0).
    """
    for pack in range(len(ledgers)):
        ledger = rows(ledgers, pack)
        clear_lots(lots, pack, schedule.lots)
        for row in range(schedule.starts[step], schedule.starts[step + 1]):
            term = schedule.terms[row]
            pool, lot = schedule.pools[term["pool"]], lots.first + schedule.pools[term["pool"]]["lot"]
            balance = rows(state.balance, pack)[term["pool"]] * rows(lots.keep, pack)[lot]
            coupon = _fixed_coupon(schedule, state, term, pack)
            if pool["floats"]:
                coupon = greater(rows(bills, pack)[step] + pool["margin"], 0.0)
            price = rows(prices, pack)[2 * term["pool"]]
            ledger[Line.INVESTMENT_EXPENSES] += balance * term["expense"]

            events = _events(schedule, pool, term, draws, pack, step)
            opening = term["opening_book"] + term["arrears"]
            sound = term["repaid"] + (1 - term["repaid"]) * price
            balance -= write_off(
                ledger, schedule.salvage, pool["recovery"], balance, events, 1.0, opening, sound
            )

            interest, repaid = balance * coupon * term["accrual"], balance * term["repaid"]
            ledger[Line.INTEREST_RECEIVED] += interest + balance * term["arrears"]
            ledger[Line.INVESTMENT_INCOME] += interest + balance * term["amortisation"]
            ledger[Line.MATURITIES] += repaid
            ledger[Line.EARLY_CASH] += interest * term["interest_early"] + balance * term["principal_early"]
            balance -= repaid

            if step > 0:
                prepaid = balance * rows(prices, pack)[2 * term["pool"] + 1]
                ledger[Line.CALLS] += prepaid
                ledger[Line.CAPITAL_GAINS] += prepaid * (1 - term["book"])
                balance -= prepaid

            rows(state.balance, pack)[term["pool"]] = balance
            _write_lot(term, balance, _growth(schedule, pool, coupon, 12) - 1.0, price, lots, lot, pack)


@lane_kernel
def buy_pool(
    step: int,
    amounts: Table,
    row: int,
    term: np.void,
    schedule: PoolSchedule,
    state: PoolState,
    curves: Curves,
    lots: Lots,
    ledgers: Table,
) -> None:
    """Buy a pool at par, with the monthly coupon that matches the market yield y, quoted f times a year.

    coupon = 12 * ((1 + y / f)^(f / 12) - 1)
    """
    for pack in range(len(ledgers)):
        pool, amount = schedule.pools[step], rows(amounts, pack)[row]
        quoted = _market_rate(pool, term, curves, pack)
        # The coupon is paid monthly, so it lies a little below the quoted yield.
        yearly = whole_power(1.0 + quoted / curves.frequency, curves.frequency)
        coupon = 12.0 * (step_factor(yearly, 12) - 1.0)
        rows(state.balance, pack)[step], rows(state.coupon, pack)[step] = amount, coupon
        rows(ledgers, pack)[Line.PURCHASES] += amount
        prepaying = _prepayment_rate(schedule, pool, term, coupon, curves, pack)
        price = _price(schedule, pool, term, coupon, prepaying, curves, pack)
        _write_lot(term, amount, yearly - 1.0, price, lots, lots.first + step, pack)


@lane_kernel
def appraise_pools(step: int, schedule: PoolSchedule, state: PoolState, curves: Curves, lots: Lots) -> None:
    """Write each lot's market value on other curves, and as income that value * (market yield - drag)."""
    for pack in range(len(state.balance)):
        market, income = rows(lots.market, pack), rows(lots.income, pack)
        clear_lots(lots, pack, schedule.lots)
        for row in range(schedule.starts[step], schedule.starts[step + 1]):
            term = schedule.terms[row]
            pool = schedule.pools[term["pool"]]
            coupon = _fixed_coupon(schedule, state, term, pack)
            prepaying = _prepayment_rate(schedule, pool, term, coupon, curves, pack)
            price = _price(schedule, pool, term, coupon, prepaying, curves, pack) + term["accrued"]
            value = rows(state.balance, pack)[term["pool"]] * price
            market[lots.first + pool["lot"]] += value
            income[lots.first + pool["lot"]] += value * (
                _market_rate(pool, term, curves, pack) + (pool["spread"] - term["drag"])
            )
