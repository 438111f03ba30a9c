"""Settles a step's cash, and raises what is missing by selling or borrowing."""

from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Ints, Records
from adequa.engine.books import Lots
from adequa.engine.company.investment_reserves import amortise_imr, defer_gain
from adequa.engine.company.posting import insurance_cash_flow
from adequa.engine.compiling import formula, lane_kernel
from adequa.engine.compounding import ratio, step_factor
from adequa.engine.lanes import Lanes, Rows, Table, anywhere, each, greater, lesser, rows, where
from adequa.engine.ledger import Carried, Line

ASSET_HEDGE, LIABILITY_HEDGE = "asset_hedge", "liability_hedge"
"""The kinds of the asset classes that hold derivatives."""
_INVESTMENT, OF_ASSETS, OF_LIABILITIES = range(3)


def role_of(kind: str) -> int:
    """What the lots of a class hedge, as kernels read it. An investment is 0."""
    return {ASSET_HEDGE: OF_ASSETS, LIABILITY_HEDGE: OF_LIABILITIES}.get(kind, _INVESTMENT)


class Borrowing(NamedTuple):
    """Up to `limit` times the reserve is borrowed before anything is sold, and any amount once all is sold.

    It costs the short rate plus `spread`, or the `fixed_rate` if that is not NaN.
    """

    limit: float = 0.0
    spread: float = 0.0
    fixed_rate: float = np.nan


class Trading(NamedTuple):
    """Lots are sold group by group, and pro rata within a group. Group n is `order[groups[n]:groups[n + 1]]`.

    If profits are `released`, trades keep the book value of the assets equal to the liabilities. `hedges`
    holds the `role_of` each lot.
    """

    lots: Records
    order: Ints
    groups: Ints
    borrowing: Borrowing
    invests_shortfalls: bool
    released: bool
    imr_share: float
    steps_per_year: int
    hedges: Ints


def sale_groups(ranks: Ints, lots: Records) -> tuple[Ints, Ints]:
    """The order and the groups in which to sell lots, lowest rank first."""
    order = np.flatnonzero(lots["sellable"])
    order = order[np.argsort(ranks[order], kind="stable")]
    return order, np.append(np.unique(ranks[order], return_index=True)[1], len(order)).astype(np.int64)


@formula
def is_held(lot: np.void, step: int) -> bool:
    """Whether a lot is there to be sold in a step: bought before it, and not repaid in an earlier one."""
    return bool(lot["bought"] < step <= lot["matures"])


@formula
def borrowing_rate(borrowing: Borrowing, short_rate: Lanes) -> Lanes:
    """The yearly effective cost of borrowing: the short rate + spread, or the fixed rate."""
    return short_rate + borrowing.spread if np.isnan(borrowing.fixed_rate) else each(borrowing.fixed_rate)


@formula
def sell(
    trading: Trading,
    step: int,
    lot: int,
    share: Lanes,
    lots: Lots,
    pack: int,
    ledger: Rows,
    carried: Rows,
    imr_endings: Rows,
) -> None:
    """Sell a share of one lot at the step's end.

        proceeds = share * market value * (1 - sale cost),   gain = proceeds - share * book value

    Tulin and Deakins (1991-92), section III. `imr_share` of the gain goes to the interest maintenance
    reserve, to be released over the lot's average life left: life_share * steps to maturity, rounded, and at
    least 1.
    """
    terms, book, market = trading.lots[lot], rows(lots.book, pack), rows(lots.market, pack)
    proceeds = share * market[lot] * (1 - terms["sale_cost"])
    gain = proceeds - share * book[lot]
    ledger[Line.SALES] += proceeds
    ledger[Line.CAPITAL_GAINS] += gain
    carried[Carried.CASH] += proceeds
    if trading.imr_share * terms["life_share"] > 0:
        life = max(int(terms["life_share"] * (terms["matures"] - step) + 0.5), 1)
        defer_gain(ledger, carried, imr_endings, gain * trading.imr_share, step, life)
    kept = 1.0 - share
    book[lot] *= kept
    market[lot] *= kept
    rows(lots.income, pack)[lot] *= kept
    rows(lots.accrued, pack)[lot] *= kept
    rows(lots.keep, pack)[lot] *= kept


@formula
def _raise(
    trading: Trading,
    step: int,
    needed: Lanes,
    lots: Lots,
    pack: int,
    ledger: Rows,
    carried: Rows,
    imr_endings: Rows,
) -> None:
    """Sell for `needed` in cash or, if profits are released, for that much book value.

    Each group in turn sells the share min(still needed / available, 1) of each of its lots. What is available
    is the sum of their market values after sale costs, or of their book values. Negative investments are not
    sold. A derivative is closed out with the rest of its group, even if that costs money.
    """
    book, market = rows(lots.book, pack), rows(lots.market, pack)
    for group in range(len(trading.groups) - 1):
        if not anywhere(needed > 0.0):
            return
        available, members = each(0.0), 0
        for place in range(trading.groups[group], trading.groups[group + 1]):
            lot = trading.order[place]
            if is_held(trading.lots[lot], step):
                worth = book[lot] if trading.released else market[lot] * (1 - trading.lots[lot]["sale_cost"])
                available += worth if trading.hedges[lot] else greater(worth, 0.0)
                members += 1
        if members == 0:
            continue
        available = greater(available, 0.0)
        share = lesser(ratio(needed, available), 1.0)
        for place in range(trading.groups[group], trading.groups[group + 1]):
            lot = trading.order[place]
            if is_held(trading.lots[lot], step):
                sold = share if trading.hedges[lot] else where(book[lot] < 0.0, 0.0, share)
                sell(trading, step, lot, sold, lots, pack, ledger, carried, imr_endings)
        needed = greater(needed - available, 0.0)


@formula
def net_cash_flow(ledger: Rows) -> Lanes:
    """The step's cash flow before purchases, sales and payments to shareholders.

    insurance cash flow + interest + maturities + calls + recoveries
        - investment expenses - policy loans advanced - tax paid
    """
    from_assets = (
        ledger[Line.INTEREST_RECEIVED]
        + ledger[Line.MATURITIES]
        + ledger[Line.CALLS]
        + ledger[Line.RECOVERIES]
    )
    outgo = ledger[Line.INVESTMENT_EXPENSES] + ledger[Line.POLICY_LOAN_ADVANCES] + ledger[Line.TAX_PAID]
    return insurance_cash_flow(ledger) + from_assets - outgo


@lane_kernel
def settle(
    step: int, trading: Trading, short_rates: Table, lots: Lots, imr: Table, balances: Table, ledgers: Table
) -> None:
    """Add the step's cash flow to cash, raise any shortfall, and leave the amount to invest.

        interest = opening cash * ((1 + rate)^h - 1) + early cash * short rate
        spare    = opening cash + net cash flow - premiums for new derivatives    if profits are retained
                 = reserve + IMR + AVR - policy loans - book value of the lots    if they are released
        invested = max(spare, 0),   sold = max(-spare - borrowing limit * reserve, 0)

    h is the step in years, and the rate is the short rate, or the borrowing rate if cash is negative. The two
    methods are those of Tulin and Deakins (1991-92), section I.H. A strategy that `invests_shortfalls` sells
    nothing, and buys negative amounts as in Buff's case study (1991-92).
    """
    for pack in range(len(ledgers)):
        ledger, carried, imr_endings = rows(ledgers, pack), rows(balances, pack), rows(imr, pack)
        cash = carried[Carried.OPENING_CASH] = carried[Carried.CASH]
        if step > 0:
            short_rate = rows(short_rates, pack)[step]
            rate = where(cash < 0.0, borrowing_rate(trading.borrowing, short_rate), short_rate)
            interest = (
                cash * (step_factor(1.0 + rate, trading.steps_per_year) - 1.0)
                + ledger[Line.EARLY_CASH] * short_rate
            )
            ledger[Line.INVESTMENT_INCOME] += interest
            ledger[Line.INTEREST_RECEIVED] += interest
            amortise_imr(ledger, carried, imr_endings, step)
        ledger[Line.TAX_PAID] = carried[Carried.TAX_PAYABLE]
        ledger[Line.NET_CASH_FLOW] = net_cash_flow(ledger)
        carried[Carried.CASH] = spare = cash + ledger[Line.NET_CASH_FLOW] - ledger[Line.PURCHASES]

        invested = each(0.0)
        for lot in range(len(trading.lots)):
            if is_held(trading.lots[lot], step):
                rows(lots.keep, pack)[lot] = each(1.0)
                if trading.released:
                    invested += rows(lots.book, pack)[lot]
        if trading.released:
            not_invested = ledger[Line.DEFERRED_TAX_ASSET] + ledger[Line.DEFERRED_PREMIUMS]
            owed = ledger[Line.RESERVE] + carried[Carried.IMR] - not_invested - ledger[Line.HEDGE_ASSETS]
            spare = owed - ledger[Line.POLICY_LOANS] - invested
        # Surplus that is released on the valuation date is sold, not borrowed against.
        must_sell = trading.released and step == 0
        if trading.invests_shortfalls and not must_sell:
            carried[Carried.TO_INVEST] = spare
            continue
        carried[Carried.TO_INVEST] = greater(spare, 0.0)
        limit = 0.0 if must_sell else trading.borrowing.limit
        if limit < np.inf:
            allowed = limit * greater(ledger[Line.RESERVE], 0.0)
            _raise(
                trading, step, greater(0.0 - spare - allowed, 0.0), lots, pack, ledger, carried, imr_endings
            )
