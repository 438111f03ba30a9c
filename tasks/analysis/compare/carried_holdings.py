"""Carries the first run's holdings through a new date and a new curve, so that each step shows one cause."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats
from adequa.engine.books import AssetClass, empty_lots
from adequa.engine.curves import ParCurve
from adequa.engine.first_year import alone_at_level_rates
from adequa.engine.market import Valuation
from adequa.tasks.model.company import Model
from adequa.tasks.model.rules import numbers

_DATES = (
    "acquired_date",
    "maturity_date",
    "call_date",
    "sinking_start_date",
    "reinvestment_end_date",
    "lockout_end_date",
    "expected_maturity_date",
)
# Far enough that the model cuts the term short anyway, and near enough to be moved.
_LATEST = pd.Timestamp(9000, 1, 1)


def redated(holdings: pd.DataFrame, first: date, second: date) -> pd.DataFrame:
    """The holdings with as long to run from the second date as they had from the first."""
    if first == second:
        return holdings
    start, end = pd.Timestamp(first), pd.Timestamp(second)
    whole_months = start.day == end.day or (start.is_month_end and end.is_month_end)
    months = 12 * (end.year - start.year) + end.month - start.month
    moved = {}
    for column in _DATES:
        dates = holdings[column].mask(holdings[column] > _LATEST, _LATEST)
        later = dates + (pd.DateOffset(months=months) if whole_months else end - start)
        to_month_end = dates.dt.is_month_end & whole_months
        moved[column] = later.mask(to_month_end, later + pd.offsets.MonthEnd(0))
    return holdings.assign(**moved)


def repriced(model: Model, holdings: pd.DataFrame, curve: ParCurve) -> pd.DataFrame:
    """The model's holdings at the fair values that the new curve gives them at the same spreads.

    Left at their old values, they would be fitted with new spreads that undo the move in the curve. The
    engine values lots, so holdings of one class and year of maturity all move by the same share.
    """
    valuation, values = model.company.valuation, dict[int, float]()
    for portfolio in model.portfolios.values():
        for assets, cells in portfolio.cells.items():
            rows = portfolio.values[portfolio.values["cell_id"].isin(cells)]
            old, new = (_lot_values(assets, basis) for basis in (valuation, replace(valuation, curve=curve)))
            changes = np.divide(new, old, out=np.ones_like(old), where=old > 0)
            lots = np.searchsorted(assets.lots["matures"], valuation.timeline.step_of(numbers(rows, "term")))
            fair_value, accrued = numbers(rows, "fair_value"), numbers(rows, "accrued_interest")
            moved = (fair_value + accrued) * changes.take(lots, mode="clip") - accrued
            values |= dict(zip(rows["cell_id"], np.maximum(moved, 0.0), strict=True))
    return holdings.assign(
        fair_value=holdings["cell_id"].map(values).astype(float).fillna(holdings["fair_value"])
    )


def _lot_values(assets: AssetClass, valuation: Valuation) -> Floats:
    market, books = alone_at_level_rates(assets, valuation, "")
    market.move_to(0)
    lots = empty_lots(1, len(assets.lots))
    assets.start(books, lots).advance(0)
    return lots.market[0, :, 0]
