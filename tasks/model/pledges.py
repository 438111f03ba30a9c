"""Parts of holdings: those that are pledged, and those that are allocated to a segment."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats
from adequa.engine.books import AssetClass
from adequa.engine.company.segment import Pledge
from adequa.tasks.model.holdings import AssetBasis, Portfolio, build_portfolio
from adequa.tasks.model.rules import numbers

_AMOUNTS = ("book_value", "par_value", "fair_value", "accrued_interest")


@dataclass(frozen=True, eq=False)
class SegmentAssets:
    """What a segment takes its slice of."""

    classes: tuple[AssetClass, ...]
    cash: float
    pledge: Pledge


def part_of(holdings: pd.DataFrame, shares: Floats) -> pd.DataFrame:
    """Each holding cut to its share. Those with none are left out."""
    return holdings.assign(**{name: holdings[name] * shares for name in _AMOUNTS})[shares > 0]


def free_and_pledged(holdings: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Cash is all free, since it is invested on the valuation date."""
    pledged = np.where(holdings["asset_class"] == "cash", 0.0, numbers(holdings, "pledged", 0.0))
    return part_of(holdings, 1 - pledged), part_of(holdings, pledged)


def segment_assets(
    holdings: pd.DataFrame, basis: AssetBasis, built: Portfolio | None = None
) -> SegmentAssets:
    """`built` is the portfolio of these very holdings on this basis, if there is one already."""
    free, pledged = free_and_pledged(holdings)
    portfolio = built if built and pledged.empty else build_portfolio(free, basis)
    unsold = () if pledged.empty else build_portfolio(pledged, basis).classes
    places = tuple(range(len(portfolio.classes), len(portfolio.classes) + len(unsold)))
    years = basis.section.pledged.years or np.inf
    pledge = Pledge(places, years * basis.valuation.timeline.steps_per_year)
    return SegmentAssets(portfolio.classes + unsold, portfolio.cash, pledge)
