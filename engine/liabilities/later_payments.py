"""What is still owed on business that has no cash value, as 11 NYCRR 95.10(i) values it at the horizon:

    owed = max(sum over later payments and expenses, less premiums, of amount x discount factor, 0)

The factors are bootstrapped from the lane's Treasury curve plus a spread. Expenses in money stay at that
year's prices. The value is found at every year-end from the horizon on, since a run-off may end at any.
"""

from collections.abc import Callable

import numpy as np

from adequa.engine.arrays import Floats
from adequa.engine.books import Books, Product
from adequa.engine.compiling import lane_kernel, pinned
from adequa.engine.curves import BOOTSTRAPPED_NODES, LEAST_HALF_YEAR_FACTOR
from adequa.engine.default_draws import Draws
from adequa.engine.economy import Economy, Inflation
from adequa.engine.lanes import Table, each, greater, rows, table
from adequa.engine.ledger import LINES, OUTGO, PREMIUMS, Carried, Line
from adequa.engine.liabilities.plan import Setting
from adequa.engine.market import Curves, Market, Valuation, half_year_coupon, par_yield
from adequa.engine.scenarios.paths import RatePaths


class LaterPayments:
    def __init__(self, ending: Floats, starting: Floats, setting: Setting, spread: float):
        """Both are by [net outgo or expenses at today's prices, month].

        `ending` is paid as that month ends, and `starting` just after, as the next begins.
        """
        paid_off = int(np.flatnonzero(ending.any(axis=0) | starting.any(axis=0)).max(initial=0)) + 1
        self._spread, self._by_step = spread, {}
        for year in range(setting.years, setting.timeline.years + 1):
            later = (ending + starting)[:, 12 * year : max(paid_off, 12 * year + 1)]
            later[:, 0] = starting[:, 12 * year]
            self._by_step[year * setting.timeline.steps_per_year] = np.array([*map(_on_nodes, later)])

    def start(self, books: Books, ledger: Table) -> Callable[[int], None]:
        """A function of the step, to call once the plan's reserve is in its ledger."""
        prices, value = books.economy.price_index, pinned(_value)

        def record_what_is_owed(step: int) -> None:
            if step in self._by_step:
                value(step, self._by_step[step], self._spread, books.curves, prices, ledger)

        return record_what_is_owed


class WithoutCashValues(Product):
    """A product, such as term insurance, whose flows change with the scenario only through the price level.

    Its flows are found by running it once alone, in one lane at prices of 0 and in another at today's.
    """

    is_valued = True

    def __init__(self, product: Product, valuation: Valuation, setting: Setting, spread: float):
        self._product, self.opening, self.live_records = product, product.opening, product.live_records
        timeline, curve = valuation.timeline, valuation.curve
        paths = RatePaths(curve.tenors, np.tile(curve.yields, (1, 12 * timeline.years + 1, 1)))
        economy, ledger = Economy(valuation, paths, Inflation()), table(1, LINES)
        economy.price_index[:, :, 0] = 0.0
        curves, no_defaults = (
            Market(valuation, economy.tenors, economy.treasury, 0.0).curves,
            Draws(False, table(1, 1), table(1, 0)),
        )
        advance = product.start(
            Books(economy, curves, no_defaults, ("",), ledger, table(1, len(Carried))), ledger
        )
        ending, starting = np.zeros((2, 2, 12 * timeline.years + 1))
        for step in range(timeline.steps + 1):
            ledger.fill(0.0)
            advance(step)
            lines, month = ledger[0, :, :2], step * timeline.months
            # Cash that comes early in a step is shared between its start and its end, keeping its mean date.
            early = lines[Line.EARLY_CASH] / timeline.length
            ending[:, month] = lines[OUTGO, :].sum(axis=0) - lines[PREMIUMS, :].sum(axis=0) + early
            starting[:, max(month - timeline.months, 0)] -= early
        ending[1], starting[1] = ending[1] - ending[0], starting[1] - starting[0]
        self._later = LaterPayments(ending, starting, setting, spread)

    def start(self, books: Books, ledger: Table) -> Callable[[int], None]:
        advance, value_later = self._product.start(books, ledger), self._later.start(books, ledger)

        def advance_and_value(step: int) -> None:
            advance(step)
            value_later(step)

        return advance_and_value


def _on_nodes(monthly: Floats) -> Floats:
    """Share payments in months 0, 1, ... between the half-year nodes on either side."""
    node, beyond = np.divmod(np.arange(len(monthly)), 6)
    later, size = monthly * beyond / 6, len(monthly) // 6 + 2
    return np.asarray(
        np.bincount(node, monthly - later, size) + np.bincount(node + 1, later, size), dtype=float
    )


@lane_kernel
def _value(step: int, later: Floats, spread: float, curves: Curves, prices: Table, ledgers: Table) -> None:
    """`later` is by [outgo or expenses at today's prices, half-year node]."""
    for pack in range(len(ledgers)):
        ledger, price_level = rows(ledgers, pack), rows(prices, pack)[step]
        factor, annuity = each(1.0), each(0.0)
        owed = later[0, 0] + later[1, 0] * price_level
        for node in range(1, later.shape[1]):
            coupon = half_year_coupon(curves, par_yield(curves, pack, 0, node / 2) + spread)
            unpaid = 1.0 - coupon * annuity if node <= BOOTSTRAPPED_NODES else factor
            factor = greater(unpaid / (1.0 + coupon), LEAST_HALF_YEAR_FACTOR * factor)
            annuity += factor
            owed += (later[0, node] + later[1, node] * price_level) * factor
        ledger[Line.OWED_ABOVE_RESERVE] += greater(owed, 0.0) - ledger[Line.RESERVE]
