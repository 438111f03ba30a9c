"""The tables for derivatives, pledged holdings, the costs of sales, and the allocation among segments."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from adequa.tasks.study.section import Amount, InputPath, Rate, Section, Share
from adequa.tasks.study.sources import TableSource

MOST_VOLATILITY = 0.05
_Years = Annotated[int, Field(ge=1, le=50)]
_SaleCost = Annotated[Share, Field(lt=0.5)] | None


class DerivativesSection(TableSource):
    """The swaps, caps, floors and swaptions held at the valuation date, as a file with one row for each."""

    @model_validator(mode="after")
    def _is_a_file(self) -> Self:
        if self.file is None:
            raise ValueError(
                "derivatives are read from a file, which the run keeps. Export the query to one."
            )
        return self


class DerivativePricing(Section):
    """The value of options on interest rates."""

    volatility: Annotated[Rate, Field(ge=0, le=MOST_VOLATILITY)] = 0.01
    """The yearly standard deviation of a rate, where 0.01 is 100 basis points. It serves for purchases, and
    for an option whose row gives neither a volatility nor a fair value."""


class HedgeProgramme(Section):
    """A derivative that a segment buys on the valuation date and then at intervals, and holds to its end."""

    kind: Literal["swap", "cap", "floor", "swaption"]
    """What it is."""
    position: Literal["pay_fixed", "receive_fixed"] | None = None
    """The company's side of a swap, or of the swap that a swaption gives."""
    notional: Annotated[Share, Field(gt=0)]
    """The notional of each purchase, as a share of the segment's reserve on that day."""
    term: _Years = 5
    """The years of the swap, cap or floor, or of the swap that a swaption gives."""
    expiry: _Years | None = None
    """The years until a swaption expires."""
    strike: Rate | None = None
    """Its strike or fixed rate. By default, the rate of the day plus `above_market`."""
    above_market: Rate = 0.0
    """What is added to the forward swap rate, or to the index of a cap or floor. It may be negative."""
    index_term: Annotated[int, Field(ge=1, le=30)] | None = None
    """The years of the par yield that a cap or floor is on. By default it is on the three-month rate."""
    every: _Years | None = None
    """The years between purchases. By default each is replaced as it expires."""
    last_year: Annotated[int, Field(ge=0)] | None = None
    """Nothing is bought after the end of this year. With 0 there is one purchase."""
    cost: Annotated[Share, Field(lt=0.1)] = 0.0
    """What a purchase costs above its value, as a share of the notional."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.kind in ("cap", "floor"):
            self.refuse("position", f"on a {self.kind}")
        elif self.position is None:
            raise ValueError(f'a {self.kind} needs a position: "pay_fixed" or "receive_fixed".')
        else:
            self.refuse("index_term", f"on a {self.kind}")
        if self.kind != "swaption":
            self.refuse("expiry", f"on a {self.kind}")
        elif self.expiry is None:
            raise ValueError("a swaption needs an expiry, in years.")
        if self.strike is not None:
            self.refuse("above_market", "beside strike")
        if self.last_year == 0:
            self.refuse("every", "with one purchase")
        return self


class SaleCosts(Section):
    """The share of market value that a sale costs, by class. One left out takes `assets.sale_cost`."""

    bond: _SaleCost = None
    """Fixed-rate bonds."""
    floater: _SaleCost = None
    """Bonds that float or amortise."""
    structured: _SaleCost = None
    """Structured securities."""
    mortgage: _SaleCost = None
    """Mortgage loans."""
    stock: _SaleCost = None
    """Stock."""
    real_estate: _SaleCost = None
    """Real estate."""
    other_invested: _SaleCost = None
    """Schedule BA holdings."""


class Haircuts(Section):
    """The share of a pledged holding's market value that the lender does not count, by class."""

    bond: Share = 0.1
    """Fixed-rate bonds."""
    floater: Share = 0.1
    """Bonds that float or amortise."""
    structured: Share = 0.113
    """Structured securities. The default is the Federal Home Loan Banks' mean for CMBS."""
    mortgage: Share = 0.297
    """Mortgage loans. The default is their mean for commercial mortgages."""
    stock: Share = 0.5
    """Stock."""
    real_estate: Share = 0.5
    """Real estate."""
    other_invested: Share = 1.0
    """Schedule BA holdings."""
    cash: Share = 0.0
    """Cash."""


class Pledges(Section):
    """The holdings that the column `pledged` marks. They pay as usual, but cannot be sold."""

    years: Annotated[int, Field(ge=1, le=100)] | None = None
    """The years after which they are released. By default they never are."""
    secured: Amount | None = None
    """What they secure, in money. The run warns if they are worth less after the haircuts."""
    haircuts: Haircuts = Haircuts()
    """The lender's haircuts."""


class AllocationSection(Section):
    """How the holdings that name no segment are shared among the segments that have none of their own."""

    method: Literal["pro_rata", "duration"] = "pro_rata"
    """Each takes a slice of all of them, or a selection with the duration of its liabilities."""
    durations: dict[str, Annotated[float, Field(ge=0, le=100)]] = Field(default_factory=dict)
    """By segment, a duration in years to match in place of that of its liabilities."""
    file: InputPath | None = None
    """An allocation to use as it stands, such as `adequa allocate` writes."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.file is not None:
            self.refuse("method", "beside file")
        if self.method != "duration":
            self.refuse("durations", 'unless method is "duration"')
        return self
