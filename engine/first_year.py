"""Steps one class of holdings alone through its first year, at level rates and with no trading."""

from typing import NamedTuple

import numpy as np

from adequa.engine.books import AssetClass, Books, empty_lots
from adequa.engine.default_draws import DefaultStress, draws_for
from adequa.engine.durations import level_paths
from adequa.engine.economy import Economy, Inflation
from adequa.engine.lanes import table
from adequa.engine.ledger import LINES, Carried, Line
from adequa.engine.market import Market, Valuation


class FirstYear(NamedTuple):
    """`mean_book` is the mean over the steps of their opening and closing book values, without accruals."""

    income: float
    principal: float
    mean_book: float


def alone_at_level_rates(assets: AssetClass, valuation: Valuation, name: str) -> tuple[Market, Books]:
    """The market and the books of one lane. `name` is the scenario whose outside cash flows serve."""
    timeline = valuation.timeline
    economy = Economy(valuation, level_paths(valuation.curve, 12 * timeline.years, np.zeros(1)), Inflation())
    market = Market(valuation, economy.tenors, economy.treasury, assets.longest_term)
    draws = draws_for(None, DefaultStress(), economy, timeline)
    return market, Books(economy, market.curves, draws, (name,), table(1, LINES), table(1, len(Carried)))


def first_year(assets: AssetClass, valuation: Valuation, name: str) -> FirstYear:
    market, books = alone_at_level_rates(assets, valuation, name)
    lots, balances = empty_lots(1, len(assets.lots)), []
    run = assets.start(books, lots)
    for step in range(valuation.timeline.steps_per_year + 1):
        market.move_to(step)
        run.advance(step)
        balances.append((lots.book - lots.accrued)[0, :, 0].sum())
    year = books.ledger[0, :, 0]
    mean_book = np.mean(np.add(balances[:-1], balances[1:])) / 2
    return FirstYear(year[Line.INVESTMENT_INCOME], year[Line.MATURITIES] + year[Line.CALLS], float(mean_book))
