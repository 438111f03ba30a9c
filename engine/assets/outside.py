"""Assets whose cash flows and values an outside system projected. They are held to maturity."""

import numpy as np

from adequa.engine.books import AssetClass, AssetRun, Books, Lots, lots_of
from adequa.engine.ledger import Line
from adequa.engine.market import Curves
from adequa.engine.scenario_flows import ScenarioFlows
from adequa.engine.timeline import Timeline

ITEMS = ("interest", "principal", "early", "book_value", "market_value")


class OutsideAssets(AssetClass):
    """Income in a step is interest + principal + closing book value - opening book value.

    Tulin and Deakins suggest this treatment for assets that a model cannot project (section I.E).
    """

    kind = "outside"

    def __init__(self, flows: ScenarioFlows, timeline: Timeline, known_years: float):
        """After `known_years` the flows are those of a sale, which tell nothing of what the assets earn."""
        self._flows, self._timeline = flows, timeline
        self._known_steps = max(int(known_years * timeline.steps_per_year), timeline.steps_per_year)
        self.lots = lots_of(-1, np.array([2 * timeline.steps]), 0.0, 0.0, sellable=False)
        self.opening_book = float(flows.opening[ITEMS.index("book_value")])

    def start(self, books: Books, lots: Lots) -> AssetRun:
        interest, principal, early, book, market = self._flows.in_lanes(books.paths).transpose(2, 1, 0, 3)
        income = interest + principal + np.diff(book, axis=0, prepend=book[:1])
        timeline = self._timeline
        # Payments may be yearly, so the earned rate takes the income of the whole year ahead.
        so_far = np.cumsum(income[: self._known_steps + 1], axis=0)
        yearly = so_far[timeline.steps_per_year :] - so_far[: -timeline.steps_per_year]

        def advance(step: int) -> None:
            books.ledger[:, Line.INTEREST_RECEIVED] += interest[step]
            books.ledger[:, Line.MATURITIES] += principal[step]
            books.ledger[:, Line.EARLY_CASH] += early[step]
            books.ledger[:, Line.INVESTMENT_INCOME] += income[step]
            lots.book[:, lots.first], lots.market[:, lots.first] = book[step], market[step]
            lots.income[:, lots.first] = yearly[min(step, len(yearly) - 1)]

        def appraise(step: int, curves: Curves, appraised: Lots) -> None:
            appraised.market[:, lots.first] = market[step]

        return AssetRun(advance, appraise)
