"""Products whose payments no scenario changes. They are added up over their cells once, month by month."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from adequa.engine.arrays import Floats
from adequa.engine.books import Books, Opening, Product
from adequa.engine.curves import BOOTSTRAPPED_NODES, bootstrap
from adequa.engine.lanes import Table
from adequa.engine.ledger import FIRST_BALANCE, PLAN_LINES, Line
from adequa.engine.liabilities.plan import Expenses
from adequa.engine.market import PAR_NODES, Valuation

_BENEFITS = [Line.DEATH_BENEFITS, Line.SURRENDER_BENEFITS, Line.ANNUITY_BENEFITS, Line.MATURITY_BENEFITS]


@dataclass(frozen=True, eq=False)
class MonthlyTotals:
    """`lines` is [month, plan line], from the valuation date to the last payment and at least the horizon.

    Flows fall at the month's end. `issued` counts the new policies of each month.
    """

    lines: Floats
    issued: Floats


class FixedFlows(Product):
    """At the horizon, later payments and expenses are valued on the Treasury curve plus `ending_spread`."""

    def __init__(
        self,
        totals: MonthlyTotals,
        opening: Opening,
        expenses: Expenses,
        commission: float,
        valuation: Valuation,
        ending_spread: float,
    ):
        self.opening, self._valuation, self._ending_spread = opening, valuation, ending_spread
        timeline, lines = valuation.timeline, totals.lines.copy()
        fund = np.append(0.0, np.maximum(lines[:-1, Line.ACCOUNT_VALUE], lines[:-1, Line.RESERVE]))
        lines[:, Line.EXPENSES] = lines[:, Line.PREMIUMS] * expenses.of_premium + fund * expenses.of_fund / 12
        lines[:, Line.COMMISSIONS] = lines[:, Line.PREMIUMS] * commission + fund * expenses.trail / 12
        at_todays_prices = np.append(0.0, lines[:-1, Line.POLICIES]) * expenses.per_policy / 12
        at_todays_prices += totals.issued * expenses.at_issue
        outgo = lines[:, [*_BENEFITS, Line.COMMISSIONS, Line.EXPENSES]].sum(axis=1) - lines[:, Line.PREMIUMS]
        lines[:, Line.EARLY_CASH] = -outgo * (-np.arange(len(lines)) % timeline.months) / 12

        horizon = 12 * timeline.years
        firsts = np.append(0, np.arange(1, horizon + 1, timeline.months))
        self._steps = np.add.reduceat(lines[: horizon + 1], firsts)
        self._steps[:, FIRST_BALANCE:PLAN_LINES] = lines[
            : horizon + 1 : timeline.months, FIRST_BALANCE:PLAN_LINES
        ]
        self._inflated = np.add.reduceat(at_todays_prices[: horizon + 1], firsts)
        self._later = [_on_nodes(amounts[horizon + 1 :]) for amounts in (outgo, at_todays_prices)]

    def start(self, books: Books, ledger: Table) -> Callable[[int], None]:
        prices, last = books.economy.price_index, self._valuation.timeline.steps

        def advance(step: int) -> None:
            ledger[:] += self._steps[step, :, None]
            ledger[:, Line.EXPENSES] += self._inflated[step] * prices[:, step]
            if step == last:
                owed = self._owed(books.curves.par[:, :PAR_NODES], prices[:, step])
                ledger[:, Line.OWED_ABOVE_RESERVE] += owed - self._steps[step, Line.RESERVE]

        return advance

    def _owed(self, treasury: Floats, prices: Floats) -> Floats:
        outgo, upkeep = self._later
        nodes = np.minimum(np.arange(1, len(outgo)), BOOTSTRAPPED_NODES)
        factors = bootstrap(
            self._valuation.semiannual(treasury[:, nodes] + self._ending_spread).transpose(0, 2, 1)
        )
        owed = np.zeros_like(prices)
        for node in range(len(outgo)):
            owed += (outgo[node] + upkeep[node] * prices) * factors[..., node]
        return owed


def _on_nodes(monthly: Floats) -> Floats:
    """Share payments in months 1, 2, ... between the half-year nodes on either side."""
    node, beyond = np.divmod(np.arange(1, len(monthly) + 1), 6)
    size = len(monthly) // 6 + 2
    return np.asarray(
        np.bincount(node, monthly * (1 - beyond / 6), size)
        + np.bincount(node + 1, monthly * beyond / 6, size),
        dtype=float,
    )


def sum_in_chunks(
    cells: int, months: int, chunk_lines: Callable[[slice], dict[Line, Floats]]
) -> tuple[Floats, dict[Line, Floats]]:
    """Add up lines that come as [month, cell], a few cells at a time. Also gives each cell's month 0."""
    lines, first = np.zeros((months + 1, PLAN_LINES)), []
    for start in range(0, cells, 512):
        chunk = chunk_lines(slice(start, start + 512))
        for line, values in chunk.items():
            lines[:, line] += values.sum(axis=1)
        first.append({line: values[0].copy() for line, values in chunk.items()})
    return lines, {line: np.concatenate([chunk[line] for chunk in first]) for line in first[0]}
