"""The [spreads] and [assets] tables: what assets yield, and how each class behaves."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, Tag, model_validator

from adequa.tasks.study.calls import Calls
from adequa.tasks.study.deals import DealTypes
from adequa.tasks.study.portfolio import DerivativePricing, Pledges, SaleCosts
from adequa.tasks.study.prepayment import Prepayment
from adequa.tasks.study.section import InputPath, Rate, Rating, Section, Share, by_shape
from adequa.tasks.study.terms import Year
from adequa.tasks.study.vendor import VendorCashFlows

AssetKind = Literal["bond", "floater", "structured", "mortgage", "stock", "real_estate", "other_invested"]

_ByTerm = Annotated[
    Annotated[float, Tag("<number>")] | Annotated[dict[Year, float], Field(min_length=1), Tag("<table>")],
    by_shape('a number, or a table by term such as { "1" = 0.005, "10" = 0.01 }'),
]
SpreadTable = Annotated[
    Annotated[dict[Rating, _ByTerm], Field(min_length=1), Tag("<table>")]
    | Annotated[InputPath, Tag("<text>")],
    by_shape("a table by rating, or a file"),
]

ILLUSTRATIVE_SPREADS: dict[str, Any] = {
    "1.A": {"1": 0.0020, "10": 0.0045, "30": 0.0060},
    "1.C": {"1": 0.0030, "10": 0.0060, "30": 0.0075},
    "1.F": {"1": 0.0045, "10": 0.0080, "30": 0.0095},
    "2.B": {"1": 0.0075, "10": 0.0120, "30": 0.0135},
    "3.B": {"1": 0.0170, "10": 0.0230},
    "4.B": 0.0340,
    "5.B": 0.0750,
}
"""For a profit test, which has no valuation date for a table to belong to."""


class Spreads(Section):
    """Spreads over Treasury par yields, by rating and term. A rating that is not listed takes the nearest."""

    basis: Literal["added", "multiplied"] = "added"
    """Whether the figures are added to the Treasury yield, or are multiples of it, such as 1.2."""
    current: SpreadTable | None = None
    """Today's spreads, as in `A = 0.008` or `A = { "1" = 0.005, "10" = 0.01 }`, or a file in the NAIC's
    layout. By default, VM-20's Tables F and G as they are shipped."""
    long_term: SpreadTable | None = None
    """The spreads that today's grade to. By default those that you give stay as they are, and VM-20's grade
    to its Tables H and I in yearly steps, by year 4."""
    grade_years: Annotated[float, Field(gt=0, le=50)] = 5.0
    """The years that the grading takes."""
    swaps: Literal["treasury", "vm20"] = "treasury"
    """The curve that derivatives float on and are valued on: Treasury's, or that plus VM-20's Table J."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.long_term is None:
            self.refuse("grade_years", "without long_term")
        if self.basis == "multiplied" and self.current is None:
            raise ValueError("current: the shipped spreads are added ones. Write multiples in the study.")
        for key, table in (("current", self.current), ("long_term", self.long_term)):
            if self.basis == "multiplied" and table is not None and not isinstance(table, dict):
                raise ValueError(f"{key}: a file holds added spreads. Write multiples in the study.")
            for rating, by_term in table.items() if isinstance(table, dict) else ():
                for value in by_term.values() if isinstance(by_term, dict) else [by_term]:
                    self._check_figure(f"{key}.{rating}", value)
        return self

    def _check_figure(self, key: str, value: float) -> None:
        if self.basis == "added" and not -0.05 <= value <= 0.3:
            fix = f"For {value:g}%, write {value / 100:g}."
            raise ValueError(f"{key}: {value:g} is not a decimal spread. {fix}")
        if self.basis == "multiplied" and not 0.5 <= value <= 10:
            raise ValueError(f"{key}: {value:g} is not a multiple. For 120% of the yield, write 1.2.")


class Mortgages(Section):
    """Mortgage loans."""

    rating: Rating = "2.A"
    """The bond rating whose spreads and defaults serve for a loan with none."""
    prepayment: Prepayment = Prepayment()
    """By default, Tulin and Deakins' example."""


class Structured(Section):
    """Mortgage-backed and asset-backed securities."""

    average_life: Annotated[float, Field(ge=0.25, le=30)] = 6.0
    """In years, on today's curve, for holdings whose file gives none."""
    prepayment: Prepayment = Prepayment()
    """Here the slope applies to the fall in the market rate since the valuation date."""


class Equity(Section):
    """Stock or real estate. By default it follows New York's drop and recovery."""

    total_return: Rate = 0.055
    """The yearly return, income included."""
    income: Rate = 0.02
    """The part of that return that is paid in cash."""
    drop: Share = 0.2
    """A fall at once, after which the first year earns nothing. With 0 it earns from the start."""
    follows_index: bool | Literal["when_random"] = False
    """Earn the total return of the equity index in every scenario, or with `"when_random"` only in the
    stochastic sets that draw it. `total_return` is then the return that crediting rates expect."""
    beta: Annotated[float, Field(gt=0, le=1)] = 1.0
    """The share of the value that follows the index. The rest earns `total_return`."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.follows_index:
            self.refuse("beta", "without follows_index")
        if self.follows_index is True:
            self.refuse("drop", 'while the index is followed in every scenario, and not "when_random"')
        return self


def _check_price(price: float) -> float:
    if not 1 <= price <= 1.5:
        raise ValueError(f"{price:g} is not a price for 1 of par. For 102% of par, write 1.02.")
    return price


CallPrice = Annotated[float, AfterValidator(_check_price)]


class Assets(Section):
    """How the asset classes behave."""

    expense_rate: Rate = 0.001
    """Investment expenses, as a yearly share of book value."""
    sale_cost: Annotated[Share, Field(lt=0.5)] = 0.0025
    """The share of market value that a sale costs."""
    sale_costs: SaleCosts = SaleCosts()
    """The same, for the classes that differ."""
    pledged: Pledges = Pledges()
    """Pledged holdings."""
    derivatives: DerivativePricing = DerivativePricing()
    """Caps, floors and swaptions."""
    unknown_term: Annotated[int, Field(ge=1, le=100)] = 30
    """The years given to a holding with no maturity date, or with one long past."""
    calls: Calls = Calls()
    """Calls of bonds."""
    mortgages: Mortgages = Mortgages()
    """Mortgage loans."""
    structured: Structured = Structured()
    """Structured securities."""
    deals: DealTypes = DealTypes()
    """Each type of deal."""
    cash_flows: VendorCashFlows | None = None
    """A vendor's cash flows for some of the holdings."""
    stock: Equity = Equity()
    """Common and preferred stock."""
    real_estate: Equity = Equity()
    """Real estate."""
    other_invested: Equity = Equity()
    """Schedule BA holdings, other than those with a coupon and a maturity date, which are bonds."""

    def sale_cost_of(self, kind: str) -> float:
        own: float | None = getattr(self.sale_costs, kind)
        return self.sale_cost if own is None else own
