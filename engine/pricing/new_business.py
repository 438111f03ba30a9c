"""Lays years of sales over each other, to show the capital that a new-business plan needs."""

from dataclasses import dataclass

import numpy as np

from adequa.engine.arrays import Floats


@dataclass(frozen=True, eq=False)
class SalesPlan:
    """By calendar year from the first sale until the last policy has run off.

    `transfers` is [calendar year, year of issue]. `capital_need` is the most, at the end of any step of the
    year, that shareholders have put in and not had back: allocated capital less transfers to date.
    """

    transfers: Floats
    capital_need: Floats


def sales_plan(transfers: Floats, capital: Floats, volumes: Floats, steps_per_year: int) -> SalesPlan:
    """The plan's transfers and capital (de Oude, "New Business Projections (2)").

        transfer(t) = sum over years of issue y of volume(y) * one policy's transfer(t - y)
        need(t)     = max(allocated capital(t), summed in the same way, - all transfers up to t, 0)

    `transfers` and `capital` are by step for one policy. Each year's policies are sold at its start.
    """
    years = len(transfers) // steps_per_year + len(volumes) - 1
    by_issue = np.zeros((years * steps_per_year, len(volumes)))
    held = np.zeros(years * steps_per_year)
    for year, volume in enumerate(volumes):
        span = slice(year * steps_per_year, year * steps_per_year + len(transfers))
        by_issue[span, year] = volume * transfers
        held[span] += volume * capital
    need = np.maximum(held - np.cumsum(by_issue.sum(axis=1)), 0.0)
    return SalesPlan(
        transfers=by_issue.reshape(years, steps_per_year, -1).sum(axis=1),
        capital_need=need.reshape(years, steps_per_year).max(axis=1),
    )
