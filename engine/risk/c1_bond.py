"""Sega's quantities for one bond, in closed form, with the corrections of the paper's discussion.

Sections and symbols are those of Sega, A Practical C-1 (1986). A(k) is the payment in period k, alpha the
probability of default in a period, lambda the loss rate, and R the risk-free rate. In formulas, rates are for
one period. A yearly rate is that times the periods in a year. Prices are per 100 of par.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from adequa.engine.arrays import Floats
from adequa.engine.assets.bond_math import CashFlows
from adequa.engine.risk.c1_defaults import Exposure, level_defaults
from adequa.engine.risk.c1_payments import PaymentTerms, annuity, promised_payments


@dataclass(frozen=True)
class RiskyBond:
    """A bullet bond whose probability of default is the same in every period."""

    coupon_rate: float
    years: float
    default_rate: float
    loss_rate: float
    risk_free_rate: float
    payments_per_year: int = 2
    market_risk_premium: float | None = None

    @property
    def terms(self) -> PaymentTerms:
        terms = (100, self.coupon_rate, self.payments_per_year, self.years, np.nan, 0, 0)
        return PaymentTerms(*(np.array([term], dtype=float) for term in terms))

    @cached_property
    def payments(self) -> CashFlows:
        return promised_payments(self.terms)

    @cached_property
    def exposure(self) -> Exposure:
        """Payment k puts lambda * A(k) * (1 + R)^-k at stake, with the probability 1 - (1 - alpha)^k."""
        defaults = level_defaults(self.default_rate, self.payments_per_year, self.payments.time)
        return Exposure(defaults, self.loss_rate * self._present_values(self.risk_free_rate))

    @property
    def risk_free_price(self) -> float:
        """P_R = sum of A(k) * (1 + R)^-k (section I.1)."""
        return self.price(self.risk_free_rate)

    @property
    def default_probabilities(self) -> Floats:
        """The probability that default comes in period t: alpha * (1 - alpha)^(t - 1) (section I.1)."""
        return np.diff(self.exposure.probabilities, prepend=0)

    @property
    def losses(self) -> Floats:
        """The loss from default in period t: P_R - V_t = lambda * sum over k >= t of A(k) * (1 + R)^-k."""
        return np.cumsum(self.exposure.stakes[::-1])[::-1]

    @property
    def expected_price(self) -> float:
        """P_E = P_R - sum over periods of the probability of default * its loss (section I.1)."""
        return self.risk_free_price - float(self.default_probabilities @ self.losses)

    @property
    def loss_deviation(self) -> float:
        """sqrt(mean of loss^2 - (mean loss)^2), which Wurzburger's discussion prefers to a quantile."""
        chances, losses = self.default_probabilities, self.losses
        return float(np.sqrt(np.maximum(chances @ losses**2 - (chances @ losses) ** 2, 0)))

    @cached_property
    def expected_yield(self) -> float:
        """E, which solves P_E = sum of A(k) * (1 + E)^-k (section I.1)."""
        return float(_yields(self.payments, self.terms, np.array([self.expected_price]))[0])

    @property
    def risk_premium(self) -> float:
        """pi = E - R (section I.1), or the market's if it is known, as Shiu's discussion has it after Pye."""
        if self.market_risk_premium is not None:
            return self.market_risk_premium
        return self.expected_yield - self.risk_free_rate

    @property
    def default_premium(self) -> float:
        """D = alpha * (lambda + R + pi) / (1 - alpha) (section I.2)."""
        periods = self.payments_per_year
        mean_yield = self.risk_free_rate + self.risk_premium
        return periods * float(
            default_spread(self.default_rate / periods, self.loss_rate, mean_yield / periods)
        )

    @property
    def promised_yield(self) -> float:
        """Y = R + pi + D (section I.2)."""
        return self.risk_free_rate + self.risk_premium + self.default_premium

    @property
    def fair_price(self) -> float:
        """P_Y = sum of A(k) * (1 + Y)^-k (section I.2)."""
        return self.price(self.promised_yield)

    @property
    def yearly_spread(self) -> float:
        """D as Exhibit 2 has it, with yearly rates in the formula."""
        values = self._present_values(self.risk_free_rate)
        return float(yearly_spreads(self.payments, self.terms, self.exposure, values, self.loss_rate)[0])

    @property
    def floor(self) -> float:
        """The least factor of Elstein's discussion: see `floor_factor`."""
        return float(floor_factor(self.yearly_spread, self.coupon_rate, self.years, self.loss_rate))

    def corrected_yield(self, risk_premium: float) -> float:
        """Y = (R + pi + alpha * lambda) / (1 - alpha * lambda), from Mereu's discussion.

        With no risk premium it prices the bond close to P_E, and at P_E over one period.
        """
        expected_loss = self.default_rate * self.loss_rate
        return (self.risk_free_rate + risk_premium + expected_loss) / (
            1 - expected_loss / self.payments_per_year
        )

    def price(self, yield_rate: float) -> float:
        """The sum of A(k) * (1 + y)^-k, where y is the yearly yield over the payments in a year."""
        return float(self._present_values(yield_rate).sum())

    def reserve(self, confidence: float) -> float:
        """P_R - P_x (section I.3): the least amount that covers the loss with this confidence.

        It is the loss in the first period by which the probability of default is above 1 - confidence, or 0.
        """
        return float(np.append(self.losses, 0)[self._periods_within(confidence)])

    def last_row_reserve(self, confidence: float) -> float:
        """The reading of Sega's Exhibit 1: the loss in the last period whose defaults fit in the tail."""
        if not self.default_rate:
            return 0.0
        return float(self.losses[max(self._periods_within(confidence) - 1, 0)])

    def tail_expectation(self, confidence: float) -> float:
        """The mean loss over the worst x = 1 - confidence of outcomes, a measure that Sega does not use.

        CTE = sum over payments of stake * min(the probability that it is lost, x) / x
        """
        tail = 1 - confidence
        return float(np.minimum(self.exposure.probabilities, tail) @ self.exposure.stakes / tail)

    def _periods_within(self, confidence: float) -> int:
        return int(np.sum(self.exposure.probabilities <= 1 - confidence + 1e-12))

    def _present_values(self, yield_rate: float) -> Floats:
        periods = self.payments.time * self.payments_per_year
        return self.payments.amount * (1 + yield_rate / self.payments_per_year) ** -periods


def default_spread(probability: ArrayLike, loss_rate: float, mean_yield: ArrayLike) -> Floats:
    """Sega's default premium D = alpha * (lambda + E) / (1 - alpha) (section I.2), for the mean yield E."""
    chance = np.asarray(probability, dtype=float)
    return np.asarray(chance * (loss_rate + np.asarray(mean_yield)) / (1 - chance))


def yearly_spreads(
    payments: CashFlows, terms: PaymentTerms, exposure: Exposure, present_values: Floats, loss_rate: float
) -> Floats:
    """D with yearly rates for each bond, from the level default rate that gives its chance of survival.

        yearly rate = f * (1 - survival^(1 / (f * years to maturity))), for f payments a year

    E is the yield at P_E = sum over payments of (present value - probability * stake).
    """
    periods = terms.payments_per_year
    expected_prices = payments.total(present_values - exposure.probabilities * exposure.stakes)
    survival = 1 - exposure.probabilities[np.cumsum(np.bincount(payments.record)) - 1]
    # The formula has a pole at a yearly rate of 1.
    rates = np.minimum(periods * (1 - survival ** (1 / (periods * payments.maturities()))), 0.99)
    return default_spread(rates, loss_rate, _yields(payments, terms, expected_prices))


def floor_factor(spread: ArrayLike, coupon_rate: ArrayLike, years: ArrayLike, loss_rate: float) -> Floats:
    """The least factor of Elstein's discussion: D * (1 - (1 + c)^-years) / c, at the coupon rate c.

    That is the default spread at each year's end, discounted. Adequa holds it to the loss rate, which is all
    that default can cost.
    """
    spreads = np.asarray(spread) * annuity(
        np.asarray(coupon_rate, dtype=float), np.asarray(years, dtype=float)
    )
    return np.asarray(np.clip(spreads, 0, loss_rate))


def _yields(payments: CashFlows, terms: PaymentTerms, prices: Floats) -> Floats:
    """Yields compounded as often as each bond pays, at prices that include accrued interest."""
    return terms.payments_per_year * np.expm1(payments.continuous_yields(prices) / terms.payments_per_year)
