"""Mortgages, floaters and structured securities held on the valuation date, fitted to their statement values.

Book value amortises at a constant yield, on the prepayment rate and the coupon of the valuation date.
"""

import numpy as np

from adequa.engine.arrays import Floats, Ints, Records
from adequa.engine.assets.loans import Loans, after_prepayments, average_lives
from adequa.engine.assets.pool_schedules import PoolLayout, start_pools
from adequa.engine.assets.pool_values import book_values, fit_prices, half_yearly_flows, own_savings
from adequa.engine.assets.pools import PoolState
from adequa.engine.assets.positions import Fit, Positions, lots_by_year
from adequa.engine.books import AssetClass, AssetRun, Books, Lots
from adequa.engine.lanes import table
from adequa.engine.market import Valuation


class HeldPools(AssetClass):
    def __init__(self, kind: str, positions: Positions, accrued: Floats, loans: Loans, valuation: Valuation):
        """The coupon of a floating position is the one that it would be set to today."""
        self.kind, self._par, coupon, timeline = kind, positions.par, positions.coupon, valuation.timeline
        balances = loans.balances(coupon)
        lives = loans.market_terms(balances)
        saving = _savings(balances, loans, positions)
        prepaying = loans.prepayment.rates(saving)

        left = after_prepayments(balances, prepaying)
        book_yield, book = book_values(left, coupon, positions.book_value / positions.par)
        priced = half_yearly_flows(left[::6], (balances > 0).sum(axis=0), coupon, loans.margin, valuation)
        market_yield, spread, scale = fit_prices(priced, positions, lives[0], valuation)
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
        pools = layout.pools(lot, positions.curve, coupon, spread, scale)
        terms = self._fitted(layout.terms(step, pool, step), step, coupon)
        usual_rate = valuation.par_yields(positions.curve[pool], terms["life"])
        terms["own_spread"] = (coupon - saving)[pool] - usual_rate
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


def _savings(balances: Floats, loans: Loans, positions: Positions) -> Floats:
    """Today's saving from refinancing. A floater has none, and an `anchored` loan's is in its base rate."""
    if loans.anchored or loans.floats.all():
        return np.zeros_like(positions.coupon)
    left, price = after_prepayments(balances, loans.prepayment.base), positions.fair_value / positions.par
    return np.where(loans.floats, 0.0, own_savings(left, positions.coupon, price))
