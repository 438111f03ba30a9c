"""The [equity] table: the path of the equity index in each scenario, and the prices of options on it."""

from typing import Annotated

from pydantic import Field

from adequa.engine.option_market import OptionMarket
from adequa.tasks.study.section import Section


class EquitySection(Section):
    """The equity index, which indexed products follow, and stock and real estate may."""

    dividend_yield: Annotated[float, Field(ge=0, le=0.1)] = 0.015
    """The continuous yield by which the index's total return exceeds the growth of its price."""
    implied_volatility: Annotated[float, Field(gt=0, le=1)] = 0.16
    """The yearly volatility at which an option at the money is priced."""
    skew: Annotated[float, Field(ge=0, le=1)] = 0.0
    """The fall in that volatility for each rise in the strike. At 0.25, a strike 8% higher is priced at 2
    points less."""

    @property
    def options(self) -> OptionMarket:
        return OptionMarket(self.dividend_yield, self.implied_volatility, self.skew)
