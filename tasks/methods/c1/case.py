"""The keys of a C-1 case file."""

from collections import Counter
from datetime import date
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from adequa.engine.ratings import notch
from adequa.tasks.model.credible_terms import LONGEST_TERM_YEARS
from adequa.tasks.study.assets import Assets
from adequa.tasks.study.defaults import Defaults
from adequa.tasks.study.section import Amount, Rate, Rating, Section, Share
from adequa.tasks.study.sources import CurveSection, HoldingsSection

# Beyond this, an expected yield can pass the highest that the bond arithmetic seeks.
_HIGHEST_DEFAULT_RATE = 0.7


def _confidence(level: float) -> float:
    if not 0.5 <= level < 1:
        fix = f" For {level:g}%, write {level / 100:g}." if 50 <= level < 100 else ""
        raise ValueError(f"{level:g} is not a confidence level from 0.5 to below 1.{fix}")
    return level


def _default_rate(rate: float) -> float:
    if rate > _HIGHEST_DEFAULT_RATE:
        raise ValueError(
            f"a default rate is a decimal up to {_HIGHEST_DEFAULT_RATE}. For {rate:g}%, write {rate / 100:g}."
        )
    return rate


Positive = Annotated[float, Field(gt=0)]
Years = Annotated[float, Field(gt=0, le=LONGEST_TERM_YEARS)]
Count = Annotated[int, Field(ge=1, le=10_000)]
Confidence = Annotated[float, AfterValidator(_confidence)]
Coupon = Annotated[Rate, Field(ge=0)]
DefaultRate = Annotated[Share, AfterValidator(_default_rate)]


def _require_whole_periods(years: float, payments_per_year: int) -> None:
    periods = years * payments_per_year
    if round(periods) < 1 or abs(periods - round(periods)) > 1e-3:
        raise ValueError(
            f"{years:g} years is no whole number of periods at {payments_per_year} payments a year."
        )


class Position(Section):
    name: Annotated[str, Field(min_length=1)]
    """A name of its own. It also keys the position's random numbers."""

    amount: Positive = 100
    """The market value, in money. For a future, a currency or a written option, that of the underlying."""


class Credit(Position):
    count: Count = 1
    """The number of equal bonds, each from another issuer. One bond is valued exactly, and more by trials."""

    coupon_rate: Coupon
    """The yearly coupon, as a decimal."""

    payments_per_year: Literal[1, 2, 4, 12] = 2
    """The number of coupons a year. Each period is one chance of default."""

    default_rate: DefaultRate
    """The probability of default in a period, times the periods in a year."""

    loss_rate: Share | None = None
    """The share lost on default. By default the case's."""

    risk_premium: Rate | None = None
    """The market's yearly reward for bearing the risk, as a decimal. By default Sega's E - R."""

    price: Positive | None = None
    """The market price per 100 of par, which the factor is a share of. By default Sega's P_Y."""

    rating: Rating | None = None
    """The designation or agency rating. It serves only to show the NAIC's charge."""


class Bond(Credit):
    years: Years
    """The term in years. For a callable bond, the term if it is never called."""

    @model_validator(mode="after")
    def _whole_periods(self) -> Self:
        _require_whole_periods(self.years, self.payments_per_year)
        return self


class Floater(Credit):
    payments_per_year: Literal[1, 2, 4, 12] = 4
    """The number of resets a year."""

    years: Years | None = None
    """The term, for which it counts as a bond at its current coupon. With none, Sega's rule applies: it is
    such a bond until its next reset."""

    index_volatility: Share = 0
    """The yearly deviation of its price from the index's spread over Treasuries, as a decimal."""

    @model_validator(mode="after")
    def _whole_periods(self) -> Self:
        if self.years is not None:
            _require_whole_periods(self.years, self.payments_per_year)
        return self


class Swap(Bond):
    counterparty_default_rate: DefaultRate
    """The default rate of the swap's counterparty. `default_rate` is that of the bond's issuer."""


class Equity(Position):
    beta: Annotated[float, Field(ge=-10, le=10)] = 1
    """The response of its return to its market's."""

    specific_volatility: Share = 0
    """The yearly deviation of the return that the market does not explain, as a decimal."""


class Convertible(Bond, Equity):
    bond_value: Positive
    """Its worth as a straight bond, in money."""

    conversion_value: Positive
    """The worth of the shares that it converts into, in money."""

    equity_below: Amount = 0.15
    """The conversion premium, as a decimal, up to which it counts as equity. The default is illustrative."""

    bond_above: Amount = 1.0
    """The conversion premium, as a decimal, from which it counts as a bond. The default is illustrative."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.bond_value > self.amount:
            raise ValueError(f"bond_value ({self.bond_value:g}) cannot exceed amount ({self.amount:g}).")
        if self.equity_below >= self.bond_above:
            raise ValueError("equity_below must be less than bond_above.")
        return self


class BoughtOption(Position):
    """A call or put that is owned. Its amount is the premium, all of which may be lost."""


class WrittenOption(Equity):
    kind: Literal["covered_call", "written_call", "written_put"]
    """A covered call includes the stock, so leave that stock out of `equities`."""

    premium: Amount
    """The premium received, in money."""

    strike: Positive = 1
    """The strike as a multiple of the stock's price today. The option is taken to expire in a year."""


class Unhedged(Position):
    volatility: Share
    """The yearly deviation of the basis or the exchange rate, as a share of the amount."""

    years: Years = 1
    """The holding period in years."""


class Market(Section):
    mean_return: Rate
    """The expected total return over a year, as a decimal."""

    volatility: Share
    """The standard deviation of that return, as a decimal."""


class EquityMarket(Market):
    mean_return: Rate = 0.10
    """The expected total return over a year, as a decimal. The default is Sega's."""

    volatility: Share = 0.15
    """The standard deviation of that return, as a decimal. The default is Sega's."""


class RealEstateMarket(Market):
    mean_return: Rate = 0.07
    """The expected total return over a year, as a decimal. The default is illustrative."""

    volatility: Share = 0.10
    """The standard deviation of that return, as a decimal. The default is illustrative."""


class FactorTable(Section):
    coupon_rate: Coupon
    """The yearly coupon, as a decimal, paid twice a year."""

    default_rates: Annotated[dict[str, DefaultRate], Field(min_length=1)]
    """The rows: a name for each quality, and twice its half-yearly probability of default."""

    years: Annotated[list[Years], Field(min_length=1)] = Field(default=[1, 5, 10, 30])
    """The columns: terms in years."""

    counts: Annotated[list[Count], Field(min_length=1)] = Field(default=[1, 10, 50, 100])
    """The sizes of portfolio, in bonds."""

    @model_validator(mode="after")
    def _whole_periods(self) -> Self:
        for years in self.years:
            _require_whole_periods(years, 2)
        return self


class HoldingRules(Section):
    default_rates: Annotated[dict[str, DefaultRate], Field(min_length=1)] | None = None
    """Twice the half-yearly probability of default, by rating. Other ratings are interpolated by notch, and
    are flat beyond the ends. By default, Moody's cumulative rates for 1920 to 2009."""

    horizon_years: Years | None = None
    """Count only the defaults within so many years. By default, all to maturity."""

    floaters: Literal["reset", "maturity"] = "maturity"
    """Whether a floater is at risk until its next reset, which is Sega's rule, or until it matures."""

    unrated: Rating = Defaults().unrated
    """The designation of a bond that has none. The default is a study's."""

    unknown_term: Annotated[int, Field(ge=1, le=LONGEST_TERM_YEARS)] = Assets().unknown_term
    """The years given to a holding with no maturity date, or with one long past. The default is a study's."""

    average_life: Years = Assets().structured.average_life
    """In years, for a structured security whose file gives none. The default is a study's."""

    mortgage_category: Literal["CM1", "CM2", "CM3", "CM4", "CM5", "CM6", "CM7", "residential", "insured"] = (
        "CM2"
    )
    """The RBC category of a mortgage that has none. It defaults like the bond with the nearest RBC factor."""

    @field_validator("default_rates")
    @classmethod
    def _distinct_ratings(cls, rates: dict[str, float] | None) -> dict[str, float] | None:
        notches = [notch(rating) for rating in rates or {}]
        if 0 in notches or len(set(notches)) < len(notches):
            raise ValueError("give each rating once, and leave out exempt bonds, which never default.")
        return rates


class C1Case(Section):
    valuation_date: date | None = None
    """The date of the holdings and the curve. By default the quarter-end of the latest purchase."""

    confidence: Annotated[list[Confidence], Field(min_length=1)] = Field(default=[0.9, 0.95, 0.99])
    """One confidence level or a list of them, as decimals."""

    trials: Annotated[int, Field(ge=1, le=5_000_000)] = 100_000
    """The number of trials."""

    seed: Annotated[int, Field(ge=0)] = 1
    """The seed of the random numbers."""

    correlation: Share = 0.2
    """The correlation of any two issuers' health, shown beside independence. The default is illustrative."""

    loss_rate: Share = 0.6
    """The share of the risk-free value of the remaining payments that a default loses. Sega's is 0.6."""

    loss_rate_deviation: Share = 0
    """The standard deviation of that share, from one issuer's default to another's. With 0 it is fixed."""

    risk_free_rate: Rate | None = None
    """A flat yield, as a decimal. With neither this nor a curve, an illustrative 0.04."""

    target_return: Rate = 0.15
    """The return after tax that surplus must earn, as a decimal. The default is Cody's."""

    earned_rate: Rate = 0.05
    """What the assets behind surplus earn after tax, as a decimal. The default is Cody's."""

    curve: CurveSection | None = None
    """The Treasury curve, as in a study. A position in the case takes the par yield at its term."""

    holdings: HoldingsSection | None = None
    """Files of holdings, as in a study."""

    rules: HoldingRules = HoldingRules()
    """How those holdings are modelled."""

    equity_market: EquityMarket = EquityMarket()
    """The market for common stock."""

    real_estate_market: RealEstateMarket = RealEstateMarket()
    """The market for real estate."""

    bonds: list[Bond] = Field(default_factory=list)
    """Single bonds and uniform portfolios. Also mortgages, preferred stock and callable bonds."""

    floaters: list[Floater] = Field(default_factory=list)
    """Floating-rate notes."""

    swaps: list[Swap] = Field(default_factory=list)
    """Bonds swapped to another coupon, which is their `coupon_rate`."""

    convertibles: list[Convertible] = Field(default_factory=list)
    """Convertible bonds."""

    equities: list[Equity] = Field(default_factory=list)
    """Common stock."""

    real_estate: list[Equity] = Field(default_factory=list)
    """Equity real estate."""

    bought_options: list[BoughtOption] = Field(default_factory=list)
    """Calls and puts that are owned. The amount is the premium."""

    written_options: list[WrittenOption] = Field(default_factory=list)
    """Calls and puts written on stock."""

    futures: list[Unhedged] = Field(default_factory=list)
    """The basis risk of futures and forwards used as hedges."""

    currencies: list[Unhedged] = Field(default_factory=list)
    """Unhedged currency exposures."""

    table: FactorTable | None = None
    """A table of factors by quality, term and size of portfolio."""

    @field_validator("confidence", mode="before")
    @classmethod
    def _one_or_many(cls, levels: object) -> object:
        return levels if isinstance(levels, list) else [levels]

    @field_validator("confidence")
    @classmethod
    def _rising(cls, levels: list[float]) -> list[float]:
        return sorted(set(levels))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        names = Counter(
            item.name
            for _, items in self
            if isinstance(items, list)
            for item in items
            if isinstance(item, Position)
        )
        if not (names or self.holdings or self.table):
            raise ValueError("there is nothing to value. Add [holdings], [[bonds]], [[equities]] or [table].")
        for name, count in names.items():
            if count > 1:
                raise ValueError(f"{count} positions are named {name!r}. Give each a name of its own.")
        if self.curve and self.risk_free_rate is not None:
            raise ValueError("give a risk-free rate or a curve, not both.")
        if self.curve and self.curve.rates is None and not (self.valuation_date or self.holdings):
            raise ValueError("a curve file needs a date: give valuation_date or --as-of.")
        if self.valuation_date and not (self.holdings or self.curve):
            raise ValueError("a valuation date is for holdings or a curve, and there are none. Remove it.")
        if "rules" in self.model_fields_set and not self.holdings:
            raise ValueError("[rules] is for holdings, and there are none. Remove it, or add [holdings].")
        if self.target_return < self.earned_rate:
            raise ValueError(
                "target_return must be at least earned_rate, or capital would cost less than nothing."
            )
        return self
