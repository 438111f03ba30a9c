"""Each segment's surplus: year by year, at its horizon, and once its business has run off."""

from dataclasses import dataclass

import numpy as np

from adequa.engine.arrays import Flags, Floats, Ints
from adequa.engine.company.run_off import LITTLE
from adequa.engine.ledger import Line

MEASURED = (
    Line.DISCOUNT_FACTOR,
    Line.PV_RELEASED,
    Line.BOOK_ASSETS,
    Line.RESERVE,
    Line.SURPLUS,
    Line.ENDING_SURPLUS,
    Line.CASH,
    Line.POLICIES,
)
"""The balances from which surplus is measured."""
# A surplus below this share of the largest balance sheet so far is rounding, and counts as none.
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Surplus:
    """Each field is by [segment, lane], and the first four also by year.

    Released profits count as if they had been kept, and had grown at the discount rate. Dividends do not.
    """

    book: Floats
    """Book surplus, up to the company's horizon."""
    factors: Floats
    """The discount factors of those years."""
    pv_book: Floats
    """The present value of book surplus, through the run-off too. It stays as it is after a lane's end."""
    factors_to_end: Floats
    """The discount factors in it."""
    horizon_factor: Floats
    pv_book_at_horizon: Floats
    reserve_at_horizon: Floats
    wound_up: Floats
    """What winding the segment up at its horizon would leave."""
    pv_run_off: Floats
    """The present value of what is left if it is wound up in `last_year` instead, once little is left."""
    last_year: Ints
    pv_profits: Floats
    """The lesser of the two present values, each with that of the dividends paid until then."""

    @property
    def pv_wound_up(self) -> Floats:
        return self.wound_up * self.horizon_factor

    @property
    def pv_ending(self) -> Floats:
        """A loss after the horizon counts, and a profit after it does not."""
        return np.minimum(self.pv_wound_up, self.pv_run_off)


def surplus_of(
    balances: Floats, horizons: Ints, last_years: Ints, released: bool, runs_off: bool = False
) -> Surplus:
    """`balances` are the MEASURED lines by [segment, lane, year, line]."""
    years = np.arange(balances.shape[2])
    kept = years <= horizons.max()
    factors = balances[:, :, kept, 0]
    until_end = np.minimum(years, last_years[..., None])[..., None]
    factor, paid_out, assets, reserve, book, ending, cash, policies = np.moveaxis(
        np.take_along_axis(balances, until_end, 2), -1, 0
    )
    with_dividends = ending * factor + paid_out
    accumulated = paid_out / factor * released
    rounding = _ROUNDING * np.maximum.accumulate(np.abs(assets) + np.abs(reserve), axis=-1)
    book, ending = (
        np.where(np.abs(amount + accumulated) < rounding, 0.0, amount + accumulated)
        for amount in (book, ending)
    )

    def at_horizon(by_year: Floats) -> Floats:
        return by_year[np.arange(len(horizons)), :, horizons]

    pv_run_off = ending[..., -1] * factor[..., -1]
    if runs_off:
        idle = _only_invests_loans(np.abs(reserve) * factor, policies, cash, assets, rounding)
        when = idle.argmax(axis=2)[..., None]
        sooner = np.take_along_axis(ending * factor, when, 2)[..., 0]
        pv_run_off = np.where(idle.any(axis=2), np.minimum(pv_run_off, sooner), pv_run_off)
    return Surplus(
        book=book[..., kept] * (factor[..., kept] / factors),
        factors=factors,
        pv_book=book * factor,
        factors_to_end=factor,
        horizon_factor=at_horizon(factor),
        pv_book_at_horizon=at_horizon(book * factor),
        reserve_at_horizon=at_horizon(reserve),
        wound_up=at_horizon(ending),
        pv_run_off=pv_run_off,
        last_year=last_years,
        pv_profits=np.minimum(at_horizon(with_dividends), with_dividends[..., -1]),
    )


def _only_invests_loans(
    pv_reserve: Floats, policies: Floats, cash: Floats, assets: Floats, rounding: Floats
) -> Flags:
    """The year-ends from which little business is ever left, and at which loans still finance assets.

    A run-off ends at the first, since what such loans earn until a distant horizon is no profit of the
    business.
    """
    gone = np.ones(cash.shape, dtype=bool)
    for size in (pv_reserve, policies):
        still_to_come = np.maximum.accumulate(size[..., ::-1], axis=2)[..., ::-1]
        gone &= still_to_come <= LITTLE * still_to_come[..., :1]
    gone[..., 0] = False
    has_had_reserves = pv_reserve.max(axis=2, keepdims=True) > 0
    return np.asarray(gone & has_had_reserves & (cash < -rounding) & (assets - cash > rounding))


def phase_one_scores(book_surplus: Floats, one_year_rates: Floats, tax_rate: float) -> Floats:
    """The C-3 Phase I score: minus the least over year-ends t of surplus(t) x pv(t), where

        pv(t) = 1 / product over the years up to t of (1 + 1.05 x (1 - tax rate) x one-year Treasury rate)

    (American Academy of Actuaries, Phase I report, 1999). The rates are by [lane, year], at its start.
    """
    factors = 1 / np.cumprod(1 + 1.05 * (1 - tax_rate) * one_year_rates, axis=1)
    return np.asarray(-(book_surplus[:, :, 1:] * factors).min(axis=2))
