"""Sega's C-1 factors for assets whose risk is a fall in price, and Cody's charge for the capital.

A deviate is the standard normal quantile of the confidence level: 1.645 for 95%.
"""

import math
from typing import NamedTuple


class Lognormal(NamedTuple):
    """What 1 invested is worth at the horizon: its mean, and its deviation when beta is 1."""

    mean: float
    deviation: float
    beta: float = 1.0
    specific_deviation: float = 0.0

    def value_at(self, deviate: float) -> float:
        """The value so many deviations above the median. Hickman's specific risk adds to the variance."""
        market = math.log1p((self.deviation / self.mean) ** 2)
        specific = math.log1p((self.specific_deviation / self.mean) ** 2)
        centre = math.log(self.mean) - (market + specific) / 2
        return math.exp(centre + deviate * math.sqrt(self.beta**2 * market + specific))

    def factor(self, deviate: float) -> float:
        """The shortfall from the expected value that must be covered."""
        return max(self.mean - self.value_at(-deviate), 0.0)


def exchange_factor(volatility: float, years: float, deviate: float) -> float:
    """For a currency, or a floater's index against Treasuries: a lognormal price with no drift."""
    return Lognormal(1.0, volatility * math.sqrt(years)).factor(deviate)


def basis_factor(volatility: float, years: float, deviate: float) -> float:
    """For a hedge: the basis is a difference of prices, so it is taken as normal."""
    return volatility * math.sqrt(years) * deviate


def either_defaults(first_rate: float, second_rate: float, periods_per_year: int) -> float:
    """The yearly default rate of a swapped bond, which fails with its issuer or with the counterparty."""
    return first_rate + second_rate - first_rate * second_rate / periods_per_year


def written_option_factor(kind: str, underlying: Lognormal, strike: float, deviate: float) -> float:
    """The writer's loss before the premium. The loss and the strike are per 1 of the underlying today."""
    low, high = underlying.value_at(-deviate), underlying.value_at(deviate)
    return {
        "written_put": max(strike - low, 0.0),
        "written_call": max(high - strike, 0.0),
        "covered_call": underlying.factor(deviate) + max(low - strike, 0.0),
    }[kind]


def capital_charge(factor: float, target_return: float, earned_rate: float) -> float:
    """Cody's yearly charge in pricing, per 1 of assets: what the surplus must earn beyond its own income."""
    return factor * (target_return - earned_rate)
