"""The [segments.NAME] tables: each segment's starting assets and its investment strategy."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from adequa.tasks.study.assets import AssetKind, CallPrice
from adequa.tasks.study.basis import Horizon
from adequa.tasks.study.portfolio import HedgeProgramme
from adequa.tasks.study.product_facts import LineOfBusiness
from adequa.tasks.study.section import (
    Amount,
    AmountsByYear,
    InputPath,
    Rate,
    Rating,
    Section,
    Share,
    SharesByYear,
)


class Purchase(Section):
    """Something that new cash buys, at par."""

    asset_class: Literal["bond", "mortgage", "structured", "stock", "real_estate", "cash"] = "bond"
    """What it is. Cash earns the three-month Treasury rate."""
    weight: SharesByYear = 1.0
    """Its share of new cash, or a list by projection year whose last one continues."""
    first_weight: Share | None = None
    """Its share of the cash on the valuation date, if that differs."""
    rating: Rating = "1.F"
    """Sets its spread and its defaults."""
    term: Annotated[int, Field(ge=1, le=50)] = 10
    """Years to maturity, or the average life of a structured security."""
    spread: Rate | None = None
    """Its spread over Treasuries at every term, in place of its rating's."""
    call_after: Annotated[int, Field(ge=1)] | None = None
    """Years until a bond can first be called."""
    call_price: CallPrice = 1.0
    """The price then, for 1 of par. It falls to par at maturity."""
    amortisation_years: Annotated[int, Field(ge=1, le=50)] | None = None
    """The period of a mortgage's level payments. By default it pays only interest."""
    limit: Annotated[float, Field(gt=0)] | None = None
    """The most money put in any one bond. Trials then test each. With none, purchases default as expected."""
    market_size: AmountsByYear | None = None
    """How many such bonds exist, or a list by projection year whose last one continues. Once the segment has
    bought and holds `limit` of each, further money goes to the next bond in the list."""
    industry: str | None = None
    """Its industry, for the rules of default scenarios."""
    expense_rate: Rate | None = None
    """Its investment expenses, if they differ from `assets.expense_rate`."""
    negative_cost: Annotated[Share, Field(lt=0.5)] = 0.0
    """The share of par that is lost on a negative investment in it."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        reason = f"on {self.asset_class}"
        if self.asset_class != "bond":
            self.refuse("call_after call_price limit market_size negative_cost", reason)
        if self.asset_class != "mortgage":
            self.refuse("amortisation_years", reason)
        if self.asset_class in ("stock", "real_estate", "cash"):
            self.refuse(
                "rating term spread industry" + " expense_rate" * (self.asset_class == "cash"), reason
            )
        if self.limit is None:
            self.refuse("market_size", "without limit")
        if self.call_after is None:
            self.refuse("call_price", "without call_after")
        elif self.call_after >= self.term:
            raise ValueError(f"call_after must be less than the term, which is {self.term}.")
        return self

    def weight_in(self, year: int) -> float:
        """Year 0 is the valuation date."""
        if year == 0 and self.first_weight is not None:
            return self.first_weight
        weights = self.weight if isinstance(self.weight, list) else [self.weight]
        return weights[min(max(year, 1), len(weights)) - 1]


class Borrowing(Section):
    """Loans to the segment. It borrows without limit once it has nothing left to sell."""

    spread: Rate = 0.01
    """The cost above the three-month Treasury rate."""
    rate: Rate | None = None
    """A fixed cost instead."""
    limit: Share | None = None
    """When shortfalls are borrowed, the most that is, as a share of the reserves. The rest is sold."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.rate is not None:
            self.refuse("spread", "beside rate")
        return self


class SegmentSection(Section):
    """Its holdings are those that name it. If none does, it shares the holdings that name no segment."""

    line: LineOfBusiness | None = None
    """Its line of business: `life`, `annuity` or `health`. By default that of its products, if they agree."""
    years: Horizon | None = None
    """Its own horizon, in place of `projection.years`."""
    starting_assets: Literal["pro_rata", "as_given"] = "pro_rata"
    """A slice of its holdings that equals its reserves and IMR, less the assets below that are not
    invested, or all of them. Segments that share holdings as given divide them by their reserves."""
    asset_cash_flows: InputPath | None = None
    """Further assets, as an outside system projected them: a table with `year`, `interest`, `principal`,
    `book_value`, `market_value` and perhaps `scenario`. They are never sold."""
    strategy: Literal["mix", "duration", "optimise"] = "mix"
    """`mix` buys by the weights. `duration` steers new cash to the target duration at the highest yield.
    `optimise` also sells to that end: Tulin and Deakins' linear programme."""
    buy: Annotated[list[Purchase], Field(min_length=1)] = Field(default=[Purchase()])
    """What new cash can buy, each under `[[segments.NAME.buy]]`."""
    hedges: list[HedgeProgramme] = Field(default_factory=list)
    """Derivatives that it buys, each under `[[segments.NAME.hedges]]`."""
    target_duration: AmountsByYear | None = None
    """In years, or a list by projection year. By default, that of the outgo left in the level scenario."""
    shortfall: Literal["sell", "borrow", "negative_investment"] = "sell"
    """How missing cash is found. A negative investment is the mix, bought in negative amounts."""
    sale_order: Literal["pro_rata", "oldest", "newest", "shortest", "longest"] = "pro_rata"
    """The order of sales, by step of purchase or by maturity. The starting holdings are equally old."""
    sell_first: list[AssetKind] = Field(default_factory=list)
    """Classes that are sold before the others, in this order."""
    borrowing: Borrowing = Borrowing()
    """The terms of borrowing."""
    imr: float = 0.0
    """The opening interest maintenance reserve, in money. It may be negative."""
    imr_years: Annotated[int, Field(ge=1, le=50)] = 10
    """The years over which it is released, evenly."""
    avr: Amount = 0.0
    """The opening asset valuation reserve, in money. It meets only default losses."""
    tax_loss_carried: Amount = 0.0
    """Operating losses brought forward, in money."""
    deferred_tax_asset: Amount | None = None
    """The admitted deferred tax asset that arises from this business, in money. By default it is the tax rate
    times `dac_balance`, and under New York's rules also times the reserve less the tax reserve."""
    dac_balance: Amount = 0.0
    """Acquisition costs that were capitalised for tax and are not yet amortised, in money."""
    dac_years: Annotated[int, Field(ge=1, le=15)] = 8
    """The years over which that balance is amortised, evenly."""
    net_deferred_premiums: Amount = 0.0
    """The net deferred and uncollected premiums that stand against its reserves, after reinsurance."""
    dividend_share: Share = 0.0
    """The share of each year's profit that is paid to shareholders."""
    surplus_kept: Share = 0.0
    """Dividends leave at least this much surplus, as a share of the reserves."""

    @model_validator(mode="after")
    def _check_strategy(self) -> Self:
        only_bonds = all(purchase.asset_class == "bond" for purchase in self.buy)
        if self.strategy == "mix":
            self.refuse("target_duration", "with the mix strategy")
            longest = max(len(p.weight) if isinstance(p.weight, list) else 1 for p in self.buy)
            for year in [*range(1, longest + 1), 0]:
                total = sum(purchase.weight_in(year) for purchase in self.buy)
                if abs(total - 1) > 1e-6:
                    when = f"in year {year}" if year else "on the valuation date"
                    raise ValueError(f"buy: the weights add to {total:g} {when}. Make them add to 1.")
        elif not only_bonds or self.shortfall == "negative_investment":
            raise ValueError(
                f"the {self.strategy} strategy buys only bonds, and makes no negative investments."
            )
        for purchase in self.buy:
            if self.strategy != "mix":
                purchase.refuse("weight first_weight market_size", f"with the {self.strategy} strategy")
            if self.shortfall != "negative_investment":
                purchase.refuse("negative_cost", 'unless shortfall is "negative_investment"')
        if self.shortfall == "negative_investment":
            self.refuse("sale_order sell_first", "when nothing is sold")
            if not only_bonds:
                raise ValueError("negative investments need a mix of bonds only.")
        return self

    @model_validator(mode="after")
    def _check_switches(self) -> Self:
        for purchase, following in zip(self.buy, [*self.buy[1:], None], strict=True):
            if purchase.market_size is not None and (following is None or following.asset_class != "bond"):
                raise ValueError(
                    "buy: a bond with a market_size must be followed by the bond to switch to. Add one, with "
                    "weight = 0 if it serves only for that."
                )
        return self

    @model_validator(mode="after")
    def _check_accounts(self) -> Self:
        if self.shortfall != "borrow":
            self.borrowing.refuse("limit", 'unless shortfall is "borrow"')
        if not self.imr:
            self.refuse("imr_years", "without imr")
        if not self.dac_balance:
            self.refuse("dac_years", "without dac_balance")
        if not self.dividend_share:
            self.refuse("surplus_kept", "without dividend_share")
        return self
