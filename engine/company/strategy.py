"""How cash is shared among the offers: by a stated mix, or for the highest yield at a matched duration."""

from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Floats
from adequa.engine.books import Lots
from adequa.engine.company.trading import Trading, is_held, sell
from adequa.engine.compiling import formula, lane_kernel
from adequa.engine.compounding import ratio
from adequa.engine.lanes import Lanes, Rows, Table, each, greater, lesser, rows, where
from adequa.engine.ledger import Carried
from adequa.engine.market import Curves, at_term

DURATION_SHIFT = 0.0001
_BISECTIONS = 36
_LONGEST = 100.0


@lane_kernel
def allocate_by_mix(weights: Floats, amounts: Table, balances: Table) -> None:
    """Each offer gets its weight * the cash to invest. Weights that add to under 1 leave the rest in cash."""
    for pack in range(len(amounts)):
        carried = rows(balances, pack)
        for offer in range(len(weights)):
            rows(amounts, pack)[offer] = weights[offer] * carried[Carried.TO_INVEST]
            carried[Carried.CASH] -= rows(amounts, pack)[offer]


class Matching(NamedTuple):
    """The target is `durations` by step or, where that is NaN, the duration of the `outgo` of later steps.

    Only new cash is steered, unless the programme `rebalances`.
    """

    durations: Floats
    outgo: Floats
    rebalances: bool


@formula
def _target(matching: Matching, step: int, years: float, curves: Curves, shifted: Curves, pack: int) -> Lanes:
    """The target duration in years: the stated one, or the effective duration of the later outgo.

        duration = (V - V') / (V * DURATION_SHIFT), held between 0 and 100

    V is the sum of outgo * Treasury discount factor, and V' the same with yields higher by the shift.
    """
    if not np.isnan(matching.durations[step]):
        return each(matching.durations[step])
    value = moved = each(0.0)
    for later in range(step + 1, len(matching.outgo)):
        value += matching.outgo[later] * at_term(rows(curves.discount, pack), 0, (later - step) * years)
        moved += matching.outgo[later] * at_term(rows(shifted.discount, pack), 0, (later - step) * years)
    duration = lesser(greater(ratio(value - moved, value) / DURATION_SHIFT, 0.0), _LONGEST)
    # Premiums worth more than the benefits leave no duration. If the benefits are later, nothing is too long.
    return where((value <= 0.0) & (value > moved), _LONGEST, duration)


@formula
def _best_offer(quotes: Rows, target: Lanes, price: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The offer with the highest score: that score, its number, and its duration less the target.

        score = net yield - price * (duration - target)

    `price` is the yield that one year of duration is deemed to cost. The quotes hold two rows for each offer:
    its net yield, and its duration times DURATION_SHIFT.
    """
    best, chosen, excess = each(-np.inf), each(0.0), each(0.0)
    for offer in range(len(quotes) // 2):
        over = quotes[2 * offer + 1] * (1 / DURATION_SHIFT) - target
        score = quotes[2 * offer] - price * over
        chosen, excess, best = (
            where(score > best, offer, chosen),
            where(score > best, over, excess),
            greater(score, best),
        )
    return best, chosen, excess


@formula
def _is_sold(lot: np.void, index: int, appraised: Lots, pack: int, price: Lanes, best: Lanes) -> Lanes:
    """1 if the lot's score < the best offer's score * (1 - sale cost), and otherwise 0.

    A lot is scored as an offer is. In `appraised`, `income` is its yield and `book` its duration less the
    target.
    """
    score = rows(appraised.income, pack)[index] - price * rows(appraised.book, pack)[index]
    return where(score < best * (1 - lot["sale_cost"]), 1.0, 0.0)


@formula
def _can_rebalance(matching: Matching, trading: Trading, index: int, step: int) -> bool:
    """Whether the programme may sell the lot: it is held, can be sold, and is no equity or derivative."""
    lot = trading.lots[index]
    is_debt = lot["life_share"] > 0 and trading.hedges[index] == 0
    return bool(matching.rebalances and is_held(lot, step) and lot["sellable"] and is_debt)


@formula
def _mismatch(
    matching: Matching,
    trading: Trading,
    step: int,
    lots: Lots,
    appraised: Lots,
    pack: int,
    quotes: Rows,
    target: Lanes,
    price: Lanes,
    cash: Lanes,
) -> Lanes:
    """How the best trades at this price change the sum of market value * (duration - target).

    With x the best offer's duration less the target, and D a lot's duration:

        change = cash * x + sum over the lots sold of market value * ((1 - sale cost) * x - (D - target))

    The unit is currency times years. The assets are matched when the whole sum is 0.
    """
    best, _, excess = _best_offer(quotes, target, price)
    added = cash * excess
    for lot in range(len(trading.lots) if matching.rebalances else 0):
        terms = trading.lots[lot]
        if _can_rebalance(matching, trading, lot, step):
            sold = _is_sold(terms, lot, appraised, pack, price, best) * greater(
                rows(lots.market, pack)[lot], 0.0
            )
            added += sold * ((1 - terms["sale_cost"]) * excess - rows(appraised.book, pack)[lot])
    return added


@lane_kernel
def allocate_by_duration(
    step: int,
    matching: Matching,
    trading: Trading,
    curves: Curves,
    shifted: Curves,
    lots: Lots,
    appraised: Lots,
    offers: Table,
    amounts: Table,
    imr: Table,
    balances: Table,
    ledgers: Table,
) -> None:
    """Buy, and perhaps sell, for the highest market yield at the duration of the liabilities.

    This is the linear programme of the first case study in Tulin and Deakins (1991-92), section II:

        maximise the sum of market value * net yield,  subject to the sum of market value * (D - target) = 0

    Both sums are over what is kept and what is bought with the cash and the proceeds. For a lot,

        D         = (market value - value on the shifted curves) / (market value * DURATION_SHIFT)
        net yield = market yield less defaults and expenses + sale cost / max(D, one step)

    A derivative may be worth nothing and still move with rates, so it adds its fall in value / DURATION_SHIFT
    in place of market value * D.

    The way of solving it is Adequa's own. At a given price (Lagrange multiplier) for the constraint, all
    money goes to the best offer and the lots that score below it are sold. Bisection finds the price at which
    the mismatch changes sign, and the trades on either side are blended so that it is 0. Where no trades meet
    the target, it comes as near as it can. `appraised` holds the lots on the shifted curves. Its `income` is
    overwritten with their net yields, and its `book` with D - target.
    """
    for pack in range(len(ledgers)):
        ledger, carried, quotes = rows(ledgers, pack), rows(balances, pack), rows(offers, pack)
        cash, market = carried[Carried.TO_INVEST], rows(lots.market, pack)
        target = _target(matching, step, 1 / trading.steps_per_year, curves, shifted, pack)
        held = each(0.0)
        for lot in range(len(trading.lots)):
            moved = rows(appraised.market, pack)[lot]
            if trading.hedges[lot] and is_held(trading.lots[lot], step):
                fall = market[lot] - moved * rows(lots.keep, pack)[lot]
                held += fall / DURATION_SHIFT - market[lot] * target
            elif is_held(trading.lots[lot], step):
                duration = (
                    ratio(market[lot] - moved * rows(lots.keep, pack)[lot], market[lot]) / DURATION_SHIFT
                )
                # The cost of a sale counts as yield given up, spread over the lot's duration.
                hurdle = trading.lots[lot]["sale_cost"] / greater(duration, 1 / trading.steps_per_year)
                rows(appraised.income, pack)[lot] = ratio(rows(appraised.income, pack)[lot], moved) + hurdle
                rows(appraised.book, pack)[lot] = duration - target
                held += market[lot] * (duration - target)

        low, high = each(-10.0), each(10.0)
        for _ in range(_BISECTIONS):
            price = 0.5 * (low + high)
            too_long = (
                held + _mismatch(matching, trading, step, lots, appraised, pack, quotes, target, price, cash)
                > 0.0
            )
            low, high = where(too_long, price, low), where(too_long, high, price)
        longer = held + _mismatch(matching, trading, step, lots, appraised, pack, quotes, target, low, cash)
        shorter = held + _mismatch(matching, trading, step, lots, appraised, pack, quotes, target, high, cash)
        weight = lesser(greater(ratio(0.0 - shorter, longer - shorter), 0.0), 1.0)

        long_best, long_offer, _ = _best_offer(quotes, target, low)
        short_best, short_offer, _ = _best_offer(quotes, target, high)
        long_spend, short_spend = weight * cash, (1.0 - weight) * cash
        for lot in range(len(trading.lots)):
            terms = trading.lots[lot]
            if _can_rebalance(matching, trading, lot, step):
                owned = where(market[lot] > 0.0, 1.0, 0.0)
                for_long = owned * weight * _is_sold(terms, lot, appraised, pack, low, long_best)
                for_short = owned * (1.0 - weight) * _is_sold(terms, lot, appraised, pack, high, short_best)
                long_spend += for_long * market[lot] * (1 - terms["sale_cost"])
                short_spend += for_short * market[lot] * (1 - terms["sale_cost"])
                sell(trading, step, lot, for_long + for_short, lots, pack, ledger, carried, rows(imr, pack))
        for offer in range(len(quotes) // 2):
            spent = where(long_offer == offer, long_spend, 0.0)
            spent += where(short_offer == offer, short_spend, 0.0)
            rows(amounts, pack)[offer] = spent
            carried[Carried.CASH] -= spent
