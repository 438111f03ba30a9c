"""Products whose payments no scenario changes. They are added up over their cells once, month by month."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from adequa.engine.arrays import Floats, Ints
from adequa.engine.books import Books, Opening, Product
from adequa.engine.curves import BOOTSTRAPPED_NODES, bootstrap
from adequa.engine.lanes import Table
from adequa.engine.ledger import BALANCES, LINES, OUTGO, Line
from adequa.engine.liabilities.cells import Cells
from adequa.engine.liabilities.plan import Expenses
from adequa.engine.market import PAR_NODES, Valuation
from adequa.engine.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Deposits(Cells):
    """Cells that one premium bought. Only those that are `issued` are still to pay it."""

    single_premium: Floats

    @property
    def first_month(self) -> Ints:
        """Months from the valuation date to the issue, or 0."""
        return np.maximum(-self.duration_months, 0)


@dataclass(frozen=True, eq=False)
class MonthlyTotals:
    """`lines` is [month, Line], from the valuation date to the last payment and at least the horizon.

    Flows fall at the month's end. Expenses on the fund are a share of the line `fund`.
    """

    cells: Deposits
    lines: Floats
    opening: Opening
    fund: Line


def monthly_lines(last_months: Ints, timeline: Timeline) -> Floats:
    """Empty lines that are long enough."""
    return np.zeros((max(int(last_months.max()), 12 * timeline.years) + 1, LINES))


class FixedFlows(Product):
    """A plan whose monthly totals are summed into steps.

        early cash = -sum over the step's months of net outgo * years from the month's end to the step's

    At the horizon, what is still owed is the present value of later payments, as in the first case study of
    Tulin and Deakins, section II.
    """

    def __init__(
        self,
        totals: MonthlyTotals,
        expenses: Expenses,
        commission: float,
        valuation: Valuation,
        ending_spread: float,
    ):
        self.opening, self._valuation, self._ending_spread = totals.opening, valuation, ending_spread
        timeline = valuation.timeline
        lines, at_todays_prices = _with_costs(totals, expenses, commission)
        outgo = lines[:, OUTGO].sum(axis=1) - lines[:, Line.PREMIUMS]
        lines[:, Line.EARLY_CASH] = -outgo * (-np.arange(len(lines)) % timeline.months) / 12

        within = 12 * timeline.years + 1
        first_months = np.append(0, np.arange(1, within, timeline.months))
        self._steps = np.add.reduceat(lines[:within], first_months)
        self._steps[:, BALANCES] = lines[: within : timeline.months, BALANCES]
        self._at_todays_prices = np.add.reduceat(at_todays_prices[:within], first_months)
        self._later = [_on_nodes(amounts[within:]) for amounts in (outgo, at_todays_prices)]

    def start(self, books: Books, ledger: Table) -> Callable[[int], None]:
        prices, last = books.economy.price_index, self._valuation.timeline.steps

        def advance(step: int) -> None:
            ledger[:] += self._steps[step, :, None]
            ledger[:, Line.EXPENSES] += self._at_todays_prices[step] * prices[:, step]
            if step == last:
                owed = self._owed(books.curves.par[:, :PAR_NODES], prices[:, step])
                ledger[:, Line.OWED_ABOVE_RESERVE] += owed - self._steps[step, Line.RESERVE]

        return advance

    def _owed(self, treasury: Floats, prices: Floats) -> Floats:
        """By lane, the value at the horizon of all later payments and expenses.

            owed = sum over half-years t of (net outgo(t) + expenses at today's prices(t) * prices) * v(t)

        v is bootstrapped from the horizon's Treasury par yields plus `ending_spread`. Prices stay at the
        level of the last step.
        """
        outgo, upkeep = self._later
        nodes = np.minimum(np.arange(1, len(outgo)), BOOTSTRAPPED_NODES)
        par_yields = self._valuation.semiannual(treasury[:, nodes] + self._ending_spread)
        factors, owed = bootstrap(par_yields.transpose(0, 2, 1)), np.zeros_like(prices)
        for node in range(len(outgo)):
            owed += (outgo[node] + upkeep[node] * prices) * factors[..., node]
        return owed


def _with_costs(totals: MonthlyTotals, expenses: Expenses, commission: float) -> tuple[Floats, Floats]:
    """The lines with premiums and their costs, and by month the expenses that follow prices.

    expenses          = premiums * of_premium + opening fund * of_fund / 12
    commissions       = premiums * commission + opening fund * trail / 12
    at today's prices = opening policies * per_policy / 12 + policies issued * at_issue
    """
    cells, lines = totals.cells, totals.lines.copy()
    premiums, issued = (
        np.bincount(cells.first_month, amounts, len(lines))
        for amounts in (cells.single_premium, cells.count * cells.issued)
    )
    fund, policies = (np.append(0.0, lines[:-1, line]) for line in (totals.fund, Line.POLICIES))
    lines[:, Line.PREMIUMS] = premiums
    lines[:, Line.EXPENSES] = premiums * expenses.of_premium + fund * expenses.of_fund / 12
    lines[:, Line.COMMISSIONS] = premiums * commission + fund * expenses.trail / 12
    return lines, policies * expenses.per_policy / 12 + issued * expenses.at_issue


def _on_nodes(monthly: Floats) -> Floats:
    """Share payments in months 1, 2, ... between the half-year nodes on either side.

    One that is m months past a node puts m / 6 on the next, which interpolates its discount factor linearly.
    """
    node, beyond = np.divmod(np.arange(1, len(monthly) + 1), 6)
    later, size = monthly * beyond / 6, len(monthly) // 6 + 2
    return np.asarray(
        np.bincount(node, monthly - later, size) + np.bincount(node + 1, later, size), dtype=float
    )
