"""Sega's C-1 factors for assets whose risk is a fall in price, and Cody's charge for the capital.

Sections are those of Sega, A Practical C-1 (1986). Section III says how to treat each kind of asset and gives
no formulas, so those for it are Adequa's own. A deviate z is the standard normal quantile of the confidence
level: 1.645 for 95%. Factors are shares of today's value.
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
        """The value z deviations above the median: exp(mu + z * sqrt(beta^2 * s2 + e2)) (section II).

            s2 = ln(1 + (deviation / mean)^2),   e2 = ln(1 + (specific deviation / mean)^2)
            mu = ln(mean) - (s2 + e2) / 2

        e2 is the specific risk of Hickman's discussion. With none, this is Sega's formula.
        """
        market = math.log1p((self.deviation / self.mean) ** 2)
        specific = math.log1p((self.specific_deviation / self.mean) ** 2)
        centre = math.log(self.mean) - (market + specific) / 2
        return math.exp(centre + deviate * math.sqrt(self.beta**2 * market + specific))

    def factor(self, deviate: float) -> float:
        """The C-1 factor: max(mean - the value z deviations below the median, 0) (section II)."""
        return max(self.mean - self.value_at(-deviate), 0.0)


def exchange_factor(volatility: float, years: float, deviate: float) -> float:
    """For a currency, or a floater's index against Treasuries (sections III.2 and III.3).

    It is the factor of a lognormal price with a mean of 1 and a deviation of volatility * sqrt(years).
    """
    return Lognormal(1.0, volatility * math.sqrt(years)).factor(deviate)


def basis_factor(volatility: float, years: float, deviate: float) -> float:
    """For a hedge (section III.1): z * volatility * sqrt(years). A price difference is taken as normal."""
    return volatility * math.sqrt(years) * deviate


def either_defaults(first_rate: float, second_rate: float, periods_per_year: int) -> float:
    """The yearly default rate of a swapped bond, which fails with its issuer or the counterparty (III.4).

    The two are independent in each of f periods a year, which gives first + second - first * second / f.
    """
    return first_rate + second_rate - first_rate * second_rate / periods_per_year


def written_option_factor(kind: str, underlying: Lognormal, strike: float, deviate: float) -> float:
    """The writer's loss before the premium (section III.5), for 1 of the underlying today, as is the strike.

    With `low` and `high` the underlying's values z deviations below and above its median:

        written put:   max(strike - low, 0)
        written call:  max(high - strike, 0)
        covered call:  the underlying's own factor + max(low - strike, 0)
    """
    low, high = underlying.value_at(-deviate), underlying.value_at(deviate)
    return {
        "written_put": max(strike - low, 0.0),
        "written_call": max(high - strike, 0.0),
        "covered_call": underlying.factor(deviate) + max(low - strike, 0.0),
    }[kind]


def capital_charge(factor: float, target_return: float, earned_rate: float) -> float:
    """The yearly charge in pricing of Cody's discussion, for 1 of assets: factor * (target - earned rate)."""
    return factor * (target_return - earned_rate)
