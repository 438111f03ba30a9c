"""How loans are scheduled to repay, and how they prepay."""

from dataclasses import dataclass

import numpy as np

from adequa.engine.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Prepayment:
    """The prepayment formula of Tulin and Deakins, section I.D. All rates are yearly decimals."""

    base: float = 0.0
    slope: float = 0.0
    minimum: float = 0.0
    maximum: float = 0.0
    square: float = 0.0

    def rates(self, saving: Floats) -> Floats:
        """base + slope * saving + square * saving * |saving|, within the minimum and maximum."""
        return np.clip(
            self.base + saving * (self.slope + self.square * np.abs(saving)), self.minimum, self.maximum
        )


@dataclass(frozen=True, eq=False)
class Loans:
    """How each record repays. It makes level payments over `amortisation` months, or pays only interest if
    that is infinite, and repays the rest after `maturity` months.

    A `margin` that is not NaN makes it float. If `anchored`, it prepays at the base rate at today's market
    rates, whatever its price.
    """

    maturity: Ints
    amortisation: Floats
    margin: Floats
    prepayment: Prepayment
    anchored: bool = False

    @property
    def floats(self) -> Flags:
        return ~np.isnan(self.margin)

    def balances(self, coupon: Floats) -> Floats:
        """The scheduled share of today's balance, by [month, record], to a year past the end.

            balance(m) = (1 - v^(n - m)) / (1 - v^n),   v = 1 / (1 + coupon / 12)

        n is the months of amortisation. The share is 1 for a loan that pays only interest, and 0 from
        maturity.
        """
        months, level = np.arange(self.maturity.max() + 13)[:, None], np.isfinite(self.amortisation)
        force, length = monthly_force(coupon), np.where(level, np.maximum(self.amortisation, 1e-6), 1.0)
        left = np.expm1(-force * np.maximum(length - months, 0.0)) / np.expm1(-force * length)
        return np.where(months < self.maturity, np.where(level, left, 1.0), 0.0)

    def market_terms(self, balances: Floats) -> Floats:
        """By [month, record], the term in years at which its market rate is read.

        It is the average life left, the sum of B(k) / B(m) / 12 over months k >= m, where B is the balance
        after prepayments at the base rate. An `anchored` loan keeps today's term.
        """
        left = after_prepayments(balances, self.prepayment.base)
        to_come = np.cumsum(left[::-1], axis=0)[::-1] / 12
        lives = np.divide(to_come, left, out=np.zeros_like(left), where=left > 0)
        return np.broadcast_to(lives[0], lives.shape) if self.anchored else lives


def whole_months(years: Floats) -> Ints:
    return np.maximum(np.rint(12 * years), 1).astype(np.int64)


def monthly_force(coupon: Floats) -> Floats:
    """ln(1 + coupon / 12). It is kept off zero, at which the formula for a level payment has only a limit."""
    return np.log1p(np.where(np.abs(coupon) < 1e-9, 1e-9, coupon) / 12)


def after_prepayments(balances: Floats, yearly_rates: Floats | float) -> Floats:
    """By [month, record]: scheduled balance * (1 - yearly prepayment rate)^(month / 12)."""
    staying = (1 - np.asarray(yearly_rates)) ** (np.arange(len(balances))[:, None] / 12)
    return np.asarray(balances * np.maximum(staying, 1e-100))


def average_lives(balances: Floats, yearly_rates: Floats | float) -> Floats:
    """The weighted average life in years: the sum over months of the balance after prepayments, over 12."""
    return np.asarray(after_prepayments(balances, yearly_rates).sum(axis=0) / 12)
