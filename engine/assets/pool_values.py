"""Fits the yields and spreads of holdings that pay interest monthly on a balance that runs down."""

import numpy as np

from adequa.engine.arrays import Floats, Ints
from adequa.engine.assets.bond_math import CashFlows
from adequa.engine.assets.positions import Positions, fit_spreads
from adequa.engine.market import Valuation


def fit_prices(
    flows: CashFlows, positions: Positions, terms: Floats, valuation: Valuation
) -> tuple[Floats, Floats, Floats]:
    """Effective market yields, spreads, and the scale on any price that no spread gives."""
    price = positions.fair_value / positions.par
    spread, on_curve = fit_spreads(flows, positions.curve, terms, price, valuation)
    return np.expm1(flows.continuous_yields(price)), spread, price / on_curve.present_values(spread)


def half_yearly_flows(
    left: Floats, months: Ints, coupon: Floats, margin: Floats, valuation: Valuation
) -> CashFlows:
    """The payments that the kernels' valuations suppose, from the balances by [half-year, record].

        interest   = opening balance * ((1 + coupon / 12)^months - 1)
        principal  = opening balance - closing balance

    A floater's rate for the period is instead v(start) / v(end) - 1 + margin * years, on Treasury factors v.
    """
    pool, period = np.nonzero(6 * np.arange(len(left) - 1) < months[:, None])
    start, end = 6 * period, np.minimum(6 * period + 6, months[pool])
    length = (end - start) / 12
    near, far = (valuation.discount_factors(np.zeros_like(pool), month / 12) for month in (start, end))
    floating = near / far - 1 + margin[pool] * length
    interest = np.where(np.isnan(margin[pool]), (1 + coupon[pool] / 12) ** (end - start) - 1, floating)
    opening, closing = left[period, pool], left[period + 1, pool]
    return CashFlows(len(coupon), pool, end / 12, opening * interest, opening - closing, length)


def monthly_flows(interest: Floats, principal: Floats) -> CashFlows:
    """From amounts by [month, record], whose first row is paid a month from today."""
    paid = (interest != 0) | (principal != 0)
    paid[0] = True
    pool, month = np.nonzero(paid.T)
    length = np.full(len(pool), 1 / 12)
    return CashFlows(
        paid.shape[1], pool, (month + 1) / 12, interest[month, pool], principal[month, pool], length
    )


def carried_values(payments: Floats, yields: Floats) -> Floats:
    """By [month, record] from today, the value of the later payments at a continuous yield."""
    values, factor = np.zeros((len(payments) + 1, len(yields))), np.exp(-yields / 12)
    for at in reversed(range(len(payments))):
        values[at] = (payments[at] + values[at + 1]) * factor
    return values


def own_savings(left: Floats, coupon: Floats, price: Floats) -> Floats:
    """What refinancing would save today: the coupon less the yield, compounded monthly, at the loan's price.

    This borrower could borrow again at that yield, so a loan that is worth par saves nothing.
    """
    yields = monthly_flows(left[:-1] * coupon / 12, -np.diff(left, axis=0)).continuous_yields(price)
    return np.asarray(coupon - 12 * np.expm1(yields / 12))


def book_values(left: Floats, coupon: Floats, book: Floats) -> tuple[Floats, Floats]:
    """Effective book yields, and book values for 1 of balance by [month, record].

    With B the balance `left` after a month, y is the yield at which today's
    V is the statement's book value:

        V(m) = (B(m) * (1 + coupon / 12) - B(m + 1) + V(m + 1)) / (1 + y)^(1/12)

    The book value for 1 of balance is V(m) / B(m).
    """
    interest, principal = left[:-1] * coupon / 12, -np.diff(left, axis=0)
    yields = monthly_flows(interest, principal).continuous_yields(book)
    values = carried_values(interest + principal, yields)
    per_balance = np.divide(values, left, out=np.ones_like(left), where=left > 0)
    per_balance[0] = book
    return np.expm1(yields), per_balance
