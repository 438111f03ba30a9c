"""Paths of the equity index: stated ones, such as New York's, and those of the Academy's model."""

import math
from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Floats
from adequa.engine.compiling import kernel

SHOCKS = 2


class StatedPath(NamedTuple):
    """An immediate `move`, and then the `growth` of each year, the last of which continues."""

    move: float = 0.0
    growth: tuple[float, ...] = (0.0,)

    def by_month(self, months: int) -> Floats:
        """The index at months 0 to `months`. Each month of a year grows by (1 + its growth)^(1 / 12)."""
        yearly = np.array(self.growth)[np.minimum(np.arange(months) // 12, len(self.growth) - 1)]
        return np.cumprod(np.append(1 + self.move, (1 + yearly) ** (1 / 12)))


NEW_YORK = {
    "drop": StatedPath(-0.2, (0.0, 0.055)),
    "boom_bust": StatedPath(0.0, (*[0.2] * 5, *[-0.15] * 5, 0.04)),
    "growth": StatedPath(0.0, (0.12,)),
}
"""The three equity scenarios of New York's Special Considerations letter for 2026, items 11 and 12."""


class Market(NamedTuple):
    """A market in the stochastic log volatility model. The Academy's symbol for each is beside it."""

    volatility_target: float  # tau
    reversion: float  # phi
    volatility_of_volatility: float  # sigma v
    correlation: float  # rho
    drift: float  # A
    drift_of_volatility: float  # B
    drift_of_variance: float  # C
    starting_volatility: float
    least_volatility: float
    most_expected_volatility: float
    most_volatility: float
    volatility_multiple: float = 1.0


MARKETS = {
    "us": Market(0.12515, 0.35229, 0.32645, -0.2488, 0.055, 0.56, -0.9, 0.1476, 0.0305, 0.3, 0.7988),
    "international": Market(
        0.14506, 0.41676, 0.32634, -0.1572, 0.055, 0.466, -0.9, 0.1688, 0.0354, 0.3, 0.4519
    ),
    "small": Market(0.16341, 0.3632, 0.35789, -0.2756, 0.055, 0.67, -0.95, 0.2049, 0.0403, 0.4, 0.9463),
    "aggressive": Market(
        0.20201, 0.35277, 0.34302, -0.2843, 0.055, 0.715, -1.0, 0.2496, 0.0492, 0.55, 1.1387
    ),
}
"""Table 6 of the Academy's Pre-Packaged Scenarios (2005)."""


def total_returns(market: Market, shocks: Floats) -> Floats:
    """What 1 grows to with its dividends, by [path, month], from independent shocks [path, month - 1, 2]."""
    wealth = np.ones((shocks.shape[0], shocks.shape[1] + 1))
    _walk(market, shocks, wealth)
    return wealth


@kernel
def _walk(market: Market, shocks: Floats, wealth: Floats) -> None:
    """v is the log of the yearly volatility, and z1 and z2 are normal shocks with the correlation rho.

    v' = min((1 - phi) * v + phi * ln tau, the most expected) + sigma v * z1, held within its bounds
    s  = exp(v') * the volatility multiple
    the month's log return = (A + B * s + C * s^2) / 12 + s * z2 / sqrt(12)
    """
    target, expected = math.log(market.volatility_target), math.log(market.most_expected_volatility)
    least, most = math.log(market.least_volatility), math.log(market.most_volatility)
    independent = math.sqrt(1 - market.correlation**2)
    for path in range(shocks.shape[0]):
        log_volatility = math.log(market.starting_volatility)
        for month in range(shocks.shape[1]):
            first = shocks[path, month, 0]
            second = market.correlation * first + independent * shocks[path, month, 1]
            log_volatility = min(log_volatility + market.reversion * (target - log_volatility), expected)
            log_volatility = min(max(log_volatility + market.volatility_of_volatility * first, least), most)
            volatility = math.exp(log_volatility) * market.volatility_multiple
            drift = (
                market.drift
                + (market.drift_of_volatility + market.drift_of_variance * volatility) * volatility
            )
            log_return = drift / 12 + volatility * second / math.sqrt(12)
            wealth[path, month + 1] = wealth[path, month] * math.exp(log_return)
