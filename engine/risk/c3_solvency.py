"""Alpert's year-by-year view: what a given amount of capital earns, and how often it is enough.

The capital stands beside the block at the after-tax 1-year Treasury rate. Profits that the block releases
join it, and losses that the block calls for come out of it.

The measures are the columns of the table in his discussion of Mereu, A Guide to Quantifying C-3 Risk. He
gives no formulas, so these are Adequa's own.
"""

from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Floats

# A shortfall smaller than this share of the starting reserve is rounding.
_ROUNDING = 1e-9


class YearlyBalances(NamedTuple):
    """Each is [lane, year], from year 0. The rate is effective, after tax, and for the year that follows."""

    reserve: Floats
    surplus: Floats
    profit: Floats
    profit_released: Floats
    net_cash_flow: Floats
    capital_rate: Floats


class Solvency(NamedTuple):
    """Each is [lane]. The sums are over the years in which the block holds a reserve."""

    capital: Floats
    years: Floats
    years_with_positive_cash_flow: Floats
    years_solvent: Floats
    earnings: Floats
    equity_years: Floats


def solvency(block: YearlyBalances, capital_share: float) -> Solvency:
    """The outcome with capital at a share of the first reserve that the block holds.

        fund(0)     = capital + profit released(0)
        interest(t) = fund(t - 1) * capital rate(t - 1)
        fund(t)     = fund(t - 1) + interest(t) + profit released(t)
        equity(t)   = fund(t) + the block's surplus(t)

    A year is solvent if equity >= 0, and has a positive cash flow if net cash flow + interest >= 0. Earnings
    are the sum of profit + interest, and `equity_years` that of opening equity. Their ratio is the return on
    equity.
    """
    held = block.reserve > 0
    first_reserve = np.maximum(block.reserve[np.arange(len(held)), held.argmax(axis=1)], 0)
    capital = capital_share * first_reserve
    growth = np.cumprod(np.column_stack([np.ones(len(held)), 1 + block.capital_rate[:, :-1]]), axis=1)
    fund = growth * (capital[:, None] + np.cumsum(block.profit_released / growth, axis=1))
    interest = (fund * block.capital_rate)[:, :-1]
    equity = fund + block.surplus
    in_force = held[:, :-1] | held[:, 1:]
    least = -_ROUNDING * first_reserve[:, None]

    def total(by_year: Floats) -> Floats:
        return np.asarray(np.where(in_force, by_year, 0.0).sum(axis=1))

    return Solvency(
        capital=capital,
        years=total(np.ones(in_force.shape)),
        years_with_positive_cash_flow=total(1.0 * (block.net_cash_flow[:, 1:] + interest >= least)),
        years_solvent=total(1.0 * (equity[:, 1:] >= least)),
        earnings=block.profit[:, 0] + total(block.profit[:, 1:] + interest),
        equity_years=total(equity[:, :-1]),
    )
