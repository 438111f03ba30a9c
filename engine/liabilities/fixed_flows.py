"""Products whose payments no scenario changes. They are added up over their cells once, month by month."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from adequa.engine.arrays import Floats, Ints
from adequa.engine.books import Books, Opening, Product
from adequa.engine.lanes import Table
from adequa.engine.ledger import BALANCES, LINES, OUTGO, PREMIUMS, Line
from adequa.engine.liabilities.cells import Cells
from adequa.engine.liabilities.later_payments import LaterPayments
from adequa.engine.liabilities.plan import Expenses, Setting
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
    """`lines` is [month, Line], from the valuation date to the last payment and at least the timeline's end.

    Flows fall at the month's end. Expenses on the fund are a share of the line `fund`. `FixedFlows` adds
    the single premiums, and the plan's expenses and commissions, to any that the lines have already.
    `deaths` is the number of them in each month, if the product is on lives.
    """

    cells: Deposits
    lines: Floats
    opening: Opening
    fund: Line
    deaths: Floats | float = 0.0


def monthly_lines(last_months: Ints, timeline: Timeline) -> Floats:
    """Empty lines that are long enough."""
    return np.zeros((max(int(last_months.max()), 12 * timeline.years) + 1, LINES))


class FixedFlows(Product):
    """A plan whose monthly totals are summed into steps.

        early cash = -sum over the step's months of net outgo * years from the month's end to the step's

    If it is wound up, it owes the present value of its later payments and expenses, as in the first case
    study of Tulin and Deakins, section II.
    """

    is_valued = True

    def __init__(
        self,
        totals: MonthlyTotals,
        expenses: Expenses,
        commission: float,
        setting: Setting,
        ending_spread: float,
    ):
        self.opening, timeline = totals.opening, setting.timeline
        lines, at_todays_prices = _with_costs(totals, expenses, commission)
        outgo = lines[:, OUTGO].sum(axis=1) - lines[:, PREMIUMS].sum(axis=1)
        lines[:, Line.EARLY_CASH] = -outgo * (-np.arange(len(lines)) % timeline.months) / 12

        within = 12 * timeline.years + 1
        first_months = np.append(0, np.arange(1, within, timeline.months))
        self._steps = np.add.reduceat(lines[:within], first_months)
        self._steps[:, BALANCES] = lines[: within : timeline.months, BALANCES]
        self._at_todays_prices = np.add.reduceat(at_todays_prices[:within], first_months)
        ending = np.array([outgo, at_todays_prices])
        self._later = LaterPayments(ending, np.zeros_like(ending), setting, ending_spread)

    def start(self, books: Books, ledger: Table) -> Callable[[int], None]:
        prices, value_later = books.economy.price_index, self._later.start(books, ledger)

        def advance(step: int) -> None:
            ledger[:] += self._steps[step, :, None]
            ledger[:, Line.EXPENSES] += self._at_todays_prices[step] * prices[:, step]
            value_later(step)

        return advance


def _with_costs(totals: MonthlyTotals, expenses: Expenses, commission: float) -> tuple[Floats, Floats]:
    """The lines with premiums and their costs, and by month the expenses that follow prices.

    expenses          = premiums * of_premium + opening fund * of_fund / 12
    commissions       = premiums * commission + opening fund * trail / 12
    at today's prices = opening policies * per_policy / 12 + policies issued * at_issue + deaths * per_death
    """
    cells, lines = totals.cells, totals.lines.copy()
    premiums, issued = (
        np.bincount(cells.first_month, amounts, len(lines))
        for amounts in (cells.single_premium, cells.count * cells.issued)
    )
    fund, policies = (np.append(0.0, lines[:-1, line]) for line in (totals.fund, Line.POLICIES))
    lines[:, Line.PREMIUMS] += premiums
    lines[:, Line.EXPENSES] += premiums * expenses.of_premium + fund * expenses.of_fund / 12
    lines[:, Line.COMMISSIONS] += premiums * commission + fund * expenses.trail / 12
    upkeep = policies * expenses.per_policy / 12
    return lines, upkeep + issued * expenses.at_issue + totals.deaths * expenses.per_death
