"""The terms on which options on the equity index are priced."""

from typing import NamedTuple


class OptionMarket(NamedTuple):
    """The dividend yield is continuous. With K the strike over the index, an option's volatility is

    volatility - skew * (K - 1)
    """

    dividend_yield: float = 0.015
    volatility: float = 0.16
    skew: float = 0.0
