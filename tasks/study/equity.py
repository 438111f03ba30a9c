"""The [equity] table: the path of the equity index in each scenario, and the prices of options on it."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from adequa.engine.economy import UsualIndex
from adequa.engine.option_market import OptionMarket
from adequa.engine.scenarios.equity import MARKETS, NEW_YORK, Market, StatedPath
from adequa.tasks.study.scenarios import OwnName
from adequa.tasks.study.section import Section

Growth = Annotated[float, Field(gt=-1, le=1)]


class IndexPath(Section):
    """A path of your own for the price of the index. Stock that follows it earns the dividend yield too."""

    move: Growth = 0.0
    """An immediate move, such as -0.3 for a fall of 30%."""
    growth: Growth | Annotated[list[Growth], Field(min_length=1)]
    """The growth in a year, or a list by projection year whose last one continues."""


class EquityGenerator(Section):
    """The Academy's stochastic log volatility model of total returns. It is independent of interest rates."""

    market: Literal["us", "international", "small", "aggressive"] = "us"
    """Which of the Academy's sets of parameters to use."""
    drift: Annotated[float, Field(ge=-0.2, le=0.2)] = MARKETS["us"].drift
    """The continuous total return when there is no volatility."""
    volatility_multiple: Annotated[float, Field(ge=0, le=3)] = 1.0
    """A factor on the volatility. With 0 every path earns the drift."""

    @property
    def parameters(self) -> Market:
        return MARKETS[self.market]._replace(drift=self.drift, volatility_multiple=self.volatility_multiple)


class OptionPrices(Section):
    """What options on the index are priced on."""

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


class EquitySection(OptionPrices):
    """The equity index, which indexed products follow, and stock and real estate may."""

    paths: Annotated[list[str], Field(min_length=1)] = Field(default=["drop"])
    """The index's paths: New York's `drop`, `boom_bust` and `growth`, or your own. Every stated scenario
    follows the first. Those that count towards the verdict are run again on each of the others."""
    custom: dict[OwnName, IndexPath] = Field(default_factory=dict)
    """Your own paths, by name."""
    random: bool = True
    """Whether each random rate path has a random index, drawn or imported. If not, it has the first path."""
    academy: EquityGenerator = EquityGenerator()
    """The generator of the index, unless `scenarios.stochastic.file.index` imports it."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name in self.custom.keys() & NEW_YORK:
            raise ValueError(f"custom.{name} has the name of one of New York's paths. Choose another.")
        known = [*NEW_YORK, *self.custom]
        for name in set(self.paths).difference(known):
            raise ValueError(f"paths: {name!r} is no path of the index. Use any of: {', '.join(known)}.")
        if not self.random:
            self.refuse("academy", "while random is false")
        return self

    def stated(self, name: str) -> UsualIndex:
        """New York gives one rate for each path, so it serves as the index's growth and as stock's return."""
        if name in NEW_YORK:
            return UsualIndex(NEW_YORK[name])
        own = self.custom[name]
        growth = tuple(own.growth) if isinstance(own.growth, list) else (own.growth,)
        return UsualIndex(StatedPath(own.move, growth), self.dividend_yield)
