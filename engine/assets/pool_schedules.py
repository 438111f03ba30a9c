"""Lays out all about pools that no scenario changes, and starts them in a batch."""

from dataclasses import dataclass

import numpy as np

from adequa.engine.arrays import Floats, Ints, Records
from adequa.engine.assets.credit import Credit
from adequa.engine.assets.loans import Loans
from adequa.engine.assets.pools import PoolSchedule, PoolState, advance_pools, appraise_pools, price_pools
from adequa.engine.books import AssetRun, Books, Lots, Prices, records
from adequa.engine.compiling import pinned
from adequa.engine.lanes import table
from adequa.engine.market import Curves
from adequa.engine.timeline import Timeline


@dataclass(frozen=True, eq=False)
class PoolLayout:
    """`balances`, `lives` and `book`, which is for 1 of balance, are by [month, record].

    `weights` are those of the mean default rate of an issuer's holdings.
    """

    loans: Loans
    balances: Floats
    lives: Floats
    book: Floats
    credit: Credit
    expense_rate: Floats
    weights: Floats
    timeline: Timeline

    @property
    def months(self) -> Ints:
        """The months until each record is repaid."""
        return np.asarray((self.balances > 0).sum(axis=0))

    @property
    def last_steps(self) -> Ints:
        return -(-self.months // self.timeline.months)

    def pools(
        self,
        lot: Ints,
        curve: Ints | int,
        coupon: Floats | float = 0.0,
        spread: Floats | float = 0.0,
        price_scale: Floats | float = 1.0,
    ) -> Records:
        return records(
            lot=lot,
            curve=curve,
            coupon=coupon,
            floats=self.loans.floats,
            margin=self.loans.margin,
            spread=spread,
            half_year_spread=np.exp(-spread / 2),
            price_scale=price_scale,
            notch=self.credit.notch,
            issuer=self.credit.issuer,
            recovery=self.credit.recovery,
        )

    def terms(self, step: Ints, pool: Ints, age: Ints) -> Records:
        """What happens to 1 of opening balance, for some pools in some steps, at their ages in steps.

        With b the scheduled balance within the step, as a share of its opening balance:

            accrual      = sum of b at the start of each month / 12, the years for which the coupon is earned
            repaid       = 1 - b at the step's end
            amortisation = (1 - repaid) * closing book + repaid - opening book
            expense      = opening book * expense rate * accrual
            drag         = yearly cost of defaults + expense rate

        The accrual is also the exposure to default. `interest_early` is the mean of the years by which
        interest comes before the step's end, and `principal_early` the sum of each repayment times its years.
        """
        timeline, balances, book = self.timeline, self.balances, self.book
        end, year = age * timeline.months, timeline.year_of_step[step]
        start = np.maximum(end - timeline.months, 0)
        months = np.minimum(start[:, None] + np.arange(timeline.months + 1), end[:, None])
        path = balances[months, pool[:, None]] / balances[start, pool][:, None]
        earning = path[:, :-1] * (age > 0)[:, None] / 12
        early = np.arange(timeline.months)[::-1] / 12
        accrual, repaid = earning.sum(axis=1), 1 - path[:, -1]
        default_rate, sale_rate = self.credit.in_steps(pool, year, accrual, self.weights)
        return records(
            pool=pool,
            balance_row=pool * len(balances) + end,
            months_left=self.months[pool] - end,
            life=self.lives[end, pool],
            accrual=accrual,
            repaid=repaid,
            interest_early=(earning * early).sum(axis=1) / np.maximum(accrual, 1e-12),
            principal_early=(-np.diff(path) * early).sum(axis=1),
            opening_book=book[start, pool],
            book=book[end, pool],
            amortisation=(1 - repaid) * book[end, pool] + repaid - book[start, pool],
            last_period_spread=1.0,
            own_spread=0.0,
            accretion=0.0,
            accrued=0.0,
            arrears=0.0,
            expense=book[start, pool] * self.expense_rate[pool] * accrual,
            drag=self.credit.yearly_costs()[pool, year] + self.expense_rate[pool],
            default_rate=default_rate,
            sale_rate=sale_rate,
        )

    def schedule(self, step: Ints, pools: Records, terms: Records, lots: int, bought: bool) -> PoolSchedule:
        """`step` is that of each of the terms."""
        rule = self.loans.prepayment
        return PoolSchedule(
            np.searchsorted(step, np.arange(self.timeline.steps + 2)),
            pools,
            terms,
            np.ascontiguousarray(self.balances.T).ravel(),
            (
                float(rule.base),
                float(rule.slope),
                float(rule.square),
                float(rule.minimum),
                float(rule.maximum),
            ),
            self.timeline.steps_per_year,
            self.credit.salvage,
            lots,
            bought,
        )


def start_pools(
    owner: object, schedule: PoolSchedule, state: PoolState, books: Books, lots: Lots
) -> AssetRun:
    """The segments that share an `owner` share its prices."""
    price, step_pools = pinned(price_pools), pinned(advance_pools)
    if owner not in books.prices:
        books.prices[owner] = Prices(
            table(books.packs, 2 * len(schedule.pools)),
            lambda step, values: price(step, schedule, state, books.curves, values),
        )
    prices, bills = books.prices[owner], books.economy.treasury_bill

    def advance(step: int) -> None:
        step_pools(step, schedule, state, prices.at(step), bills, books.draws, lots, books.ledger)

    def appraise(step: int, curves: Curves, appraised: Lots) -> None:
        appraise_pools(step, schedule, state, curves, appraised)

    return AssetRun(advance, appraise)
