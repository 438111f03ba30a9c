"""The promised payments of many bonds, end to end in flat arrays. Options in the bonds are ignored."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Floats, Ints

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


@dataclass(frozen=True, eq=False)
class Payments:
    """One entry for each payment, by bond and then by date."""

    bond: Ints
    years: Floats
    amounts: Floats
    principal: Floats

    @property
    def last(self) -> Ints:
        """The place of each bond's final payment."""
        return np.cumsum(np.bincount(self.bond)) - 1

    def by_bond(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self.bond, values), dtype=float)

    def average_lives(self) -> Floats:
        return self.by_bond(self.principal * self.years) / self.by_bond(self.principal)

    def yields(self, prices: Floats, payments_per_year: Floats) -> Floats:
        """The yield of each bond at its price, compounded as often as it pays."""
        force = np.zeros_like(prices)
        # The logarithm of a price is convex and nearly straight in the force, so Newton needs few steps.
        for _ in range(50):
            values = self.amounts * np.exp(-force[self.bond] * self.years)
            totals = self.by_bond(values)
            gaps = np.log(totals / prices)
            force += gaps * totals / self.by_bond(values * self.years)
            if np.abs(gaps).max() < 1e-12:
                break
        return payments_per_year * np.expm1(force / payments_per_year)


def promised_payments(terms: Terms) -> Payments:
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
    return Payments(bond, years, principal + interest, principal)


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
    return np.maximum(1 - np.nan_to_num(instalments * terms.sinking_rate), 0)
