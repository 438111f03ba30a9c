"""Mortgages, floaters and structured securities held on the valuation date, fitted to their statement values.

Book value amortises at a constant yield, on the prepayment rate and the coupon of the valuation date.
"""

import numpy as np

from adequa.engine.arrays import Floats, Ints, Records
from adequa.engine.assets.bond_math import CashFlows
from adequa.engine.assets.loans import Loans, after_prepayments, average_lives
from adequa.engine.assets.pool_schedules import PoolLayout, start_pools
from adequa.engine.assets.pools import PoolState
from adequa.engine.assets.positions import Fit, Positions, fit_spreads, lots_by_year
from adequa.engine.books import AssetClass, AssetRun, Books, Lots
from adequa.engine.lanes import table
from adequa.engine.market import Valuation


class HeldPools(AssetClass):
    def __init__(self, kind: str, positions: Positions, accrued: Floats, loans: Loans, valuation: Valuation):
        """The coupon of a floating position is the one that it would be set to today."""
        self.kind, self._par, coupon, timeline = kind, positions.par, positions.coupon, valuation.timeline
        balances = loans.balances(coupon)
        lives = loans.market_terms(balances)
        saving = np.where(loans.floats, 0.0, coupon - valuation.par_yields(positions.curve, lives[0]))
        usual_saving = saving * loans.anchored
        prepaying = loans.prepayment.rates(saving - usual_saving)

        book_yield, book = _book_values(balances, coupon, prepaying, positions.book_value / positions.par)
        priced = _priced_flows(balances, loans, coupon, prepaying, valuation)
        market_yield, spread, scale = _fit_prices(priced, positions, lives[0], valuation)
        life = average_lives(balances, prepaying)
        self.fit = Fit(accrued, book_yield, market_yield, spread, scale, life)
        life_share = float(np.average(12 * life / loans.maturity, weights=positions.par))
        self.lots, lot = lots_by_year(loans.maturity / 12, timeline, life_share, positions.sale_cost)
        self.opening_book = float((positions.book_value + accrued).sum())
        self.longest_term = loans.maturity.max() / 12

        credit = positions.credit.capped(valuation, self.fit.quoted_yield(2), life)
        expenses, weights = positions.expense_rate, positions.book_value
        layout = PoolLayout(loans, balances, lives, book, credit, expenses, weights, timeline)
        step, pool = np.nonzero(np.arange(timeline.steps + 1)[:, None] <= layout.last_steps)
        pools = layout.pools(lot, positions.curve, coupon, usual_saving, spread, scale)
        terms = self._fitted(layout.terms(step, pool, step), step, coupon)
        self._schedule = layout.schedule(step, pools, terms, len(self.lots), bought=False)
        self.live_records = int((step > 0).sum())

    def start(self, books: Books, lots: Lots) -> AssetRun:
        state = PoolState(table(books.packs, len(self._par), self._par), table(books.packs, 0))
        return start_pools(self, self._schedule, state, books, lots)

    def _fitted(self, terms: Records, step: Ints, coupon: Floats) -> Records:
        """Add what a purchase at par lacks: accrued interest, its own spread, a premium or discount.

        The accrued interest is received in the first step. For 1 of balance, a year's amortisation of premium
        or discount, which counts in the earned rate, is

            accretion = book value * book yield - ((1 + coupon / 12)^12 - 1)
        """
        fit, pool = self.fit, terms["pool"]
        accrued = (fit.accrued_interest / self._par)[pool]
        terms["accrued"], terms["arrears"] = accrued * (step == 0), accrued * (step == 1)
        terms["last_period_spread"] = np.exp(-fit.spread[pool] * ((terms["months_left"] - 1) % 6 + 1) / 12)
        terms["accretion"] = terms["book"] * fit.earned_yield[pool] - ((1 + coupon / 12) ** 12 - 1)[pool]
        return terms


def _fit_prices(
    flows: CashFlows, positions: Positions, terms: Floats, valuation: Valuation
) -> tuple[Floats, Floats, Floats]:
    """Effective market yields, spreads, and the scale on any price that no spread gives."""
    price = positions.fair_value / positions.par
    spread, on_curve = fit_spreads(flows, positions.curve, terms, price, valuation)
    return np.expm1(flows.continuous_yields(price)), spread, price / on_curve.present_values(spread)


def _priced_flows(
    balances: Floats, loans: Loans, coupon: Floats, prepaying: Floats, valuation: Valuation
) -> CashFlows:
    """The half-yearly payments that the kernel's valuation supposes, on the valuation date.

        balance(k) = scheduled balance * (1 - prepayment rate)^(k / 2), after k half-years
        interest   = opening balance * ((1 + coupon / 12)^months - 1)
        principal  = opening balance - closing balance

    A floater's rate for the period is instead v(start) / v(end) - 1 + margin * years, on Treasury factors v.
    """
    months = (balances > 0).sum(axis=0)
    pool, period = np.nonzero(6 * np.arange(len(balances) // 6) < months[:, None])
    start, end = 6 * period, np.minimum(6 * period + 6, months[pool])
    length, staying = (end - start) / 12, np.sqrt(1 - prepaying[pool])
    near, far = (valuation.discount_factors(np.zeros_like(pool), month / 12) for month in (start, end))
    floating = near / far - 1 + loans.margin[pool] * length
    interest = np.where(loans.floats[pool], floating, (1 + coupon[pool] / 12) ** (end - start) - 1)
    opening, closing = balances[start, pool] * staying**period, balances[end, pool] * staying ** (period + 1)
    return CashFlows(len(coupon), pool, end / 12, opening * interest, opening - closing, length)


def _book_values(balances: Floats, coupon: Floats, prepaying: Floats, book: Floats) -> tuple[Floats, Floats]:
    """Effective book yields, and book values for 1 of balance by [month, record].

    With B the balance after prepayments, y is the yield at which today's V is the statement's book value:

        V(m) = (B(m) * (1 + coupon / 12) - B(m + 1) + V(m + 1)) / (1 + y)^(1/12)

    The book value for 1 of balance is V(m) / B(m).
    """
    left = after_prepayments(balances, prepaying)
    pool, month = np.nonzero(left[:-1].T > 0)
    opening, closing = left[month, pool], left[month + 1, pool]
    interest, time = opening * coupon[pool] / 12, (month + 1) / 12
    flows = CashFlows(len(book), pool, time, interest, opening - closing, np.full(len(pool), 1 / 12))
    yields = flows.continuous_yields(book)
    values, factor = np.zeros_like(left), np.exp(-yields / 12)
    for at in reversed(range(len(left) - 1)):
        values[at] = (left[at] * (1 + coupon / 12) - left[at + 1] + values[at + 1]) * factor
    per_balance = np.divide(values, left, out=np.ones_like(left), where=left > 0)
    per_balance[0] = book
    return np.expm1(yields), per_balance
