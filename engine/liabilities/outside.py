"""Any other block, whose cash flows and reserves an outside system projected."""

from collections.abc import Callable

import numpy as np

from adequa.engine.books import Books, Opening, Product
from adequa.engine.lanes import Table
from adequa.engine.ledger import Line
from adequa.engine.scenario_flows import ScenarioFlows

ITEMS = {
    "premiums": Line.PREMIUMS,
    "death_benefits": Line.DEATH_BENEFITS,
    "surrender_benefits": Line.SURRENDER_BENEFITS,
    "annuity_benefits": Line.ANNUITY_BENEFITS,
    "other_benefits": Line.MATURITY_BENEFITS,
    "dividends": Line.POLICYHOLDER_DIVIDENDS,
    "commissions": Line.COMMISSIONS,
    "expenses": Line.EXPENSES,
    "early": Line.EARLY_CASH,
    "reserve": Line.RESERVE,
    "tax_reserve": Line.TAX_RESERVE,
}


class OutsideBlock(Product):
    """Each step's amounts go to the ledger as they were given for the lane's rate path."""

    def __init__(self, flows: ScenarioFlows):
        self._flows, opening = flows, dict(zip(ITEMS, flows.opening[:, None], strict=True))
        self.opening = Opening(
            np.zeros(1), np.zeros(1), opening["reserve"], opening["tax_reserve"], np.ones(1)
        )
        active = np.any([amounts.any(axis=1) for amounts in flows.by_path.values()], axis=0)
        self.lasts_until = int(np.flatnonzero(active).max(initial=0))

    def start(self, books: Books, ledger: Table) -> Callable[[int], None]:
        amounts, lines = self._flows.in_lanes(books.paths), list(ITEMS.values())

        def advance(step: int) -> None:
            ledger[:, lines] += amounts[:, step]

        return advance
