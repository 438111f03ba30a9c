"""What assets are worth on the valuation date, and how that answers to a parallel move in yields."""

from collections.abc import Iterable

import numpy as np

from adequa.engine.books import AssetClass, Books, empty_lots
from adequa.engine.company.company import Company
from adequa.engine.default_draws import draws_for
from adequa.engine.durations import SHIFT, level_paths
from adequa.engine.economy import Economy
from adequa.engine.lanes import table
from adequa.engine.ledger import LINES, Carried
from adequa.engine.market import Market


class Appraiser:
    """For any asset class that is no longer than the company's own. `name` is that of the level scenario."""

    def __init__(self, company: Company, name: str):
        valuation, timeline = company.valuation, company.valuation.timeline
        paths = level_paths(valuation.curve, 12 * timeline.years, np.zeros(1))
        self._economy = economy = Economy(valuation, paths, company.inflation)
        longest = max((held.longest_term for one in company.segments for held in one.holdings), default=0.0)
        self._markets = [
            Market(valuation, economy.tenors, economy.treasury, longest, shift)
            for shift in (0.0, SHIFT, -SHIFT)
        ]
        for market in self._markets:
            market.move_to(0)
        self._draws, self._name = draws_for(None, company.stress, economy, timeline), name

    def value_and_fall(self, classes: Iterable[AssetClass]) -> tuple[float, float]:
        """The market value, and that value times its effective duration: (V- - V+) / (2 * SHIFT)."""
        ledger, carried, values = table(1, LINES), table(1, len(Carried)), np.zeros(3)
        books = Books(self._economy, self._markets[0].curves, self._draws, (self._name,), ledger, carried)
        for held in classes:
            run = held.start(books, empty_lots(1, len(held.lots)))
            run.advance(0)
            for place, market in enumerate(self._markets):
                appraised = empty_lots(1, len(held.lots))
                run.appraise(0, market.curves, appraised)
                values[place] += appraised.market[0, :, 0].sum()
        return float(values[0]), float(values[2] - values[1]) / (2 * SHIFT)
