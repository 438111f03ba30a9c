"""The payments of bullets, amortising loans and sinking funds, from terms in years. Calls are ignored."""

from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Floats, Ints
from adequa.engine.assets.bond_math import CashFlows

_INSTANT = 1e-9  # Years. It keeps a term of whole periods from gaining a payment by rounding.


class Terms(NamedTuple):
    """One entry for each bond. Times are years from now, and NaN means that the bond has no such feature."""

    principal: Floats
    coupon_rate: Floats
    payments_per_year: Floats
    years: Floats
    amortisation_years: Floats
    sinking_start: Floats
    sinking_rate: Floats


def promised_payments(terms: Terms) -> CashFlows:
    """Payment dates run back from maturity, and the next one carries a whole period's interest."""
    counts = np.maximum(np.ceil(terms.years * terms.payments_per_year - _INSTANT), 1).astype(np.int64)
    bond = np.repeat(np.arange(counts.size), counts)
    number = np.arange(bond.size) - np.repeat(np.cumsum(counts) - counts, counts) + 1
    each = Terms(*(column[bond] for column in terms))
    years = each.years - (counts[bond] - number) / each.payments_per_year
    after = np.where(number == counts[bond], 0, _amortised(each, number) * _unsunk(each, years))
    before = np.where(number == 1, 1, np.roll(after, 1))
    principal = each.principal * (before - after)
    interest = each.principal * before * each.coupon_rate / each.payments_per_year
    return CashFlows(counts.size, bond, years, interest, principal, 1 / each.payments_per_year)


def annuity(rate: Floats, periods: Floats) -> Floats:
    """The value of 1 at the end of each period."""
    divisor = np.where(rate == 0, 1, rate)
    return np.where(rate == 0, periods, -np.expm1(-periods * np.log1p(rate)) / divisor)


def _amortised(terms: Terms, paid: Ints) -> Floats:
    """The share of a level-payment loan that is owed after so many payments."""
    periods = np.maximum(terms.amortisation_years * terms.payments_per_year, 1)
    rate = terms.coupon_rate / terms.payments_per_year
    owed = annuity(rate, np.maximum(periods - paid, 0)) / annuity(rate, periods)
    return np.where(np.isnan(periods), 1, owed)


def _unsunk(terms: Terms, years: Floats) -> Floats:
    """The share of today's par that a sinking fund has left. It retires par on its start's anniversaries."""
    start = terms.sinking_start
    first = np.where(start > _INSTANT, start, start + np.floor(_INSTANT - start) + 1)
    instalments = np.maximum(np.floor(years - first + _INSTANT) + 1, 0)
    return np.asarray(np.maximum(1 - np.nan_to_num(instalments * terms.sinking_rate), 0))
