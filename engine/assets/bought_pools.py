"""Mortgages and structured securities bought during the projection: one record for each step.

Each is bought at par, at the yield of its average life.
"""

import numpy as np

from adequa.engine.arrays import Floats
from adequa.engine.assets.loans import Loans
from adequa.engine.assets.offers import Offer
from adequa.engine.assets.pool_schedules import PoolLayout, start_pools
from adequa.engine.assets.pools import PoolState, buy_pool
from adequa.engine.books import AssetClass, AssetRun, Books, Lots, lots_of
from adequa.engine.lanes import Table, table
from adequa.engine.market import Valuation


class BoughtPools(AssetClass):
    def __init__(self, kind: str, offer: Offer, loans: Loans, balances: Floats, valuation: Valuation):
        """`loans` has one record, and every purchase follows its `balances`, whatever its coupon.

        A purchase's coupon is the day's par yield at the average life, which is the mean time to the
        repayment of 1 of principal. Its cash flows are those of any pool, in `pools.py`. It has no limit by
        issuer, so in trials it loses the expected share of its balance, at any step.
        life_share = average life / term to maturity, and sets the period over which the IMR releases a gain.
        """
        self.kind, steps = kind, np.arange(valuation.timeline.steps + 1)
        balances, ones = np.repeat(balances, len(steps), axis=1), np.ones(len(steps))
        lives = loans.market_terms(balances)
        credit, at_par = offer.capped_credit(valuation, lives[0, 0]), np.ones_like(balances)
        expenses = offer.expense_rate * ones
        layout = PoolLayout(loans, balances, lives, at_par, credit, expenses, ones, valuation.timeline)
        life_share = 12 * lives[0, 0] / layout.months[0]
        self.lots = lots_of(steps, steps + layout.last_steps, life_share, offer.sale_cost)
        self.longest_term = loans.maturity.max() / 12

        age = steps[:, None] - steps
        step, pool = np.nonzero((age > 0) & (age <= layout.last_steps))
        pools, terms = layout.pools(steps, offer.curve), layout.terms(step, pool, step - pool)
        self._schedule = layout.schedule(step, pools, terms, len(steps), bought=True)
        self._when_bought = layout.terms(steps, steps, np.zeros_like(steps))
        self.live_records = len(step)

    def start(self, books: Books, lots: Lots) -> AssetRun:
        schedule, state = self._schedule, PoolState(*(table(books.packs, len(self.lots)) for _ in range(2)))

        def buy(step: int, amounts: Table, row: int) -> None:
            terms = self._when_bought[step]
            buy_pool(step, amounts, row, terms, schedule, state, books.curves, lots, books.ledger)

        return start_pools(self, schedule, state, books, lots)._replace(buy=buy)
