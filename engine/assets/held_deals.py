"""Deals held on the valuation date, fitted to their statement values."""

import numpy as np

from adequa.engine.arrays import Floats
from adequa.engine.assets.deal_terms import Deals
from adequa.engine.assets.deals import DealSchedule, DealState, project_deals, value_deals
from adequa.engine.assets.pool_values import book_values, fit_prices, half_yearly_flows
from adequa.engine.assets.positions import Fit, Positions
from adequa.engine.assets.unit_flows import UnitHoldings, UnitRun
from adequa.engine.books import Books, records
from adequa.engine.compiling import pinned
from adequa.engine.lanes import table
from adequa.engine.market import Valuation


class HeldDeals(UnitHoldings):
    def __init__(
        self,
        kind: str,
        positions: Positions,
        accrued: Floats,
        margin: Floats,
        deals: Deals,
        valuation: Valuation,
    ):
        """A `margin` that is not NaN makes a deal float. Its coupon is then that of today's reset."""
        self.kind, coupon, rules, months = kind, positions.coupon, deals.rules, deals.months
        left = deals.expected_balances()
        life = left.sum(axis=0) / 12
        book_yield, book = book_values(left, coupon, positions.book_value / positions.par)
        priced = half_yearly_flows(_priced_balances(deals), months, coupon, margin, valuation)
        market_yield, spread, scale = fit_prices(priced, positions, life, valuation)
        self.fit = Fit(accrued, book_yield, market_yield, spread, scale, life)
        self._lay_out(positions, left, months, valuation)

        queues = np.where(rules["sda"] > 0, rules["lag"] + 1, 0)
        self._queued = int(queues.sum())
        each_deal = records(
            first=np.cumsum(months + 1) - (months + 1),
            months=months,
            queue=np.cumsum(queues) - queues,
            curve=positions.curve,
            life=life,
            coupon=coupon,
            monthly_growth=1 + coupon / 12,
            floats=~np.isnan(margin),
            margin=margin,
            prepays=rules["on_s_curve"]
            | (sum(np.abs(rules[name]) for name in ("base", "slope", "square", "minimum")) > 0),
            market_rate=valuation.par_yields(rules["rate_curve"], rules["rate_term"]),
            book_yield=self.fit.earned_yield,
            monthly_spread=np.exp(-spread / 12),
            price_scale=scale,
        )
        lasting = np.arange(len(left)) <= months[:, None]
        by_month = {"balance": deals.balances, "book": book, "default_rate": deals.default_rates()}
        each_month = records(**{name: values.T[lasting] for name, values in by_month.items()})
        self._deals = DealSchedule(each_deal, rules, each_month, valuation.timeline.months)

    def _run(self, books: Books) -> UnitRun:
        schedule, count, project = self._deals, len(self._deals.deals), pinned(project_deals)
        packs, bills = books.packs, books.economy.treasury_bill
        state = DealState(table(packs, count, 1.0), table(packs, count), table(packs, self._queued))
        return UnitRun(
            lambda step, units: project(step, schedule, state, books.curves, bills, units),
            lambda step, curves, values: value_deals(step, schedule, state, curves, values),
        )


def _priced_balances(deals: Deals) -> Floats:
    """By [half-year, record], the balances that the kernel's valuation supposes on the valuation date."""
    starts, balloon = np.arange(0, len(deals.balances) - 1, 6)[:, None], deals.rules["balloon"]
    staying = np.sqrt(1 - deals.burnt_out(deals.speeds(), 1.0) * deals.openness(starts + 4))
    staying *= np.where((starts < balloon) & (balloon <= starts + 6), deals.extended(), 1.0)
    closing = deals.balances[np.minimum(starts[:, 0] + 6, len(deals.balances) - 1)]
    return np.vstack([deals.balances[:1], closing * np.cumprod(staying, axis=0)])
