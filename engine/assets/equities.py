"""Stock and real estate, carried at market value, with a stated return or that of the equity index.

All holdings of one kind share their return, so they are one record, and each purchase is another.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Records
from adequa.engine.books import AssetClass, AssetRun, Books, Lots, lots_of, records
from adequa.engine.compiling import lane_kernel, pinned
from adequa.engine.economy import Economy
from adequa.engine.lanes import Table, each, lesser, rows, table, where
from adequa.engine.ledger import Line
from adequa.engine.market import Curves
from adequa.engine.timeline import Timeline


@dataclass(frozen=True)
class Returns:
    """Yearly rates. `total` includes the `income` that is paid in cash.

    With a `drop`, as New York asks, the value falls by it at once and earns nothing for the first year.

    In the lanes that follow the index, the share `beta` of the value earns the index's total return, and the
    rest earns `total`. Those are all lanes, or with `when_random` only those whose index is random.
    """

    total: float
    income: float
    drop: float
    expense_rate: float
    sale_cost: float
    beta: float = 0.0
    when_random: bool = False


class Following(NamedTuple):
    """1 in the lanes that follow the index, what 1 then becomes in each step, and the part paid in cash."""

    follows: Table
    growth: Table
    income: float


class Equities(AssetClass):
    def __init__(self, kind: str, returns: Returns, timeline: Timeline, held: tuple[float, float] | None):
        """`held` is the book and the fair value of the starting holdings. With None these are purchases."""
        self.kind, self._held, self._returns, self._timeline = kind, held, returns, timeline
        bought = np.array([-1]) if held else np.arange(timeline.steps + 1)
        self.lots = lots_of(bought, np.full(len(bought), 2 * timeline.steps), 0.0, returns.sale_cost)
        self.opening_book = held[0] if held else 0.0
        self._by_age = _by_age(returns, timeline)

    def earning(self, total_return: float) -> "Equities":
        """The same assets at a flat return, with no drop."""
        flat = replace(
            self._returns,
            total=total_return,
            income=min(self._returns.income, total_return),
            drop=0.0,
            beta=0.0,
        )
        return Equities(self.kind, flat, self._timeline, self._held)

    def _following(self, economy: Economy) -> "Following":
        returns, length = self._returns, self._timeline.length
        follows = table(economy.packs, 1, float(returns.beta > 0))
        if not returns.beta:
            return Following(follows, table(economy.packs, self._timeline.steps + 1, 1.0), 0.0)
        growth = returns.beta * economy.stock_growth + (1 - returns.beta) * (1 + returns.total) ** length
        return Following(
            economy.index_is_random if returns.when_random else follows, growth, returns.income * length
        )

    def start(self, books: Books, lots: Lots) -> AssetRun:
        own = slice(lots.first, lots.first + len(self.lots))
        net_return = self._returns.total - self._returns.expense_rate
        # A lot is its own record here, and a sale has already reduced it.
        if self._held:
            lots.book[:, own], lots.market[:, own] = (value * lots.keep[:, own] for value in self._held)

        step_lots, following = pinned(_advance), self._following(books.economy)

        def advance(step: int) -> None:
            step_lots(
                step, 1 if self._held else step, self._by_age, following, net_return, lots, books.ledger
            )

        def appraise(step: int, curves: Curves, appraised: Lots) -> None:
            # Appraisals are of what was held before this step's sales.
            keep = lots.keep[:, own]
            appraised.market[:, own] = lots.market[:, own] / np.where(keep > 0, keep, 1.0)
            appraised.income[:, own] = appraised.market[:, own] * net_return

        def buy(step: int, amounts: Table, row: int) -> None:
            lots.book[:, lots.first + step] = lots.market[:, lots.first + step] = amounts[:, row]
            lots.income[:, lots.first + step] = amounts[:, row] * net_return
            books.ledger[:, Line.PURCHASES] += amounts[:, row]

        return AssetRun(advance, appraise, None if self._held else buy)


def _by_age(returns: Returns, timeline: Timeline) -> Records:
    """For each step since the purchase, what becomes of 1 of opening value.

        income = income rate * h,   growth = (1 + total return)^h - income,   expense = expense rate * h

    With a drop, growth is 1 - drop in the first step and 1 in the rest of the first year, which has no
    income. That is the pattern of New York's Special Considerations letter for 2025, item 2.
    """
    age = np.arange(timeline.steps + 1)
    earning = age > (timeline.steps_per_year if returns.drop else 0)
    income = earning * returns.income * timeline.length
    growth = np.where(earning, (1 + returns.total) ** timeline.length - income, 1 - returns.drop * (age == 1))
    return records(growth=growth, income=income, expense=(age > 0) * returns.expense_rate * timeline.length)


@lane_kernel
def _advance(
    step: int,
    count: int,
    by_age: Records,
    following: Following,
    net_return: float,
    lots: Lots,
    ledgers: Table,
) -> None:
    """Income and expenses are shares of the opening market value, which is then multiplied by the growth.

    The gain is the closing market value less the opening book value, and the book value moves to market.
    """
    for pack in range(len(ledgers)):
        ledger, book, market = rows(ledgers, pack), rows(lots.book, pack), rows(lots.market, pack)
        follows, with_index = rows(following.follows, pack)[0] > 0, rows(following.growth, pack)[step]
        paid = lesser(with_index, following.income)
        for bought in range(count):
            lot, age = lots.first + bought, step - bought
            income, growth = each(by_age[age]["income"]), each(by_age[age]["growth"])
            if age > 0:
                income, growth = where(follows, paid, income), where(follows, with_index - paid, growth)
            ledger[Line.INVESTMENT_INCOME] += market[lot] * income
            ledger[Line.INTEREST_RECEIVED] += market[lot] * income
            ledger[Line.INVESTMENT_EXPENSES] += market[lot] * by_age[age]["expense"]
            market[lot] *= growth
            if age > 0:
                ledger[Line.EQUITY_GAINS] += market[lot] - book[lot]
                book[lot] = market[lot]
            rows(lots.income, pack)[lot] = market[lot] * net_return
