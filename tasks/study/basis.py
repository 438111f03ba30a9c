"""The tables that hold for the whole company: the projection, tax, discounting and the test of adequacy."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, Tag, model_validator

from adequa.tasks.study.section import Amount, Rate, Section, Share, SharesByYear, by_shape

STEPS_PER_YEAR = {"monthly": 12, "quarterly": 4, "annual": 1}
USUAL_YEARS = 30
RUN_OFF = "run_off"

Horizon = Annotated[
    Annotated[int, Field(ge=1, le=100), Tag("<number>")] | Annotated[Literal["run_off"], Tag("<text>")],
    by_shape('whole years, or "run_off"'),
    BeforeValidator(lambda years: int(years) if isinstance(years, str) and years.isdecimal() else years),
]


class Projection(Section):
    """The steps, the horizon and the conventions."""

    step: Literal["monthly", "quarterly", "annual"] = "quarterly"
    """The length of a step. Results are kept by year."""
    years: Horizon = USUAL_YEARS
    """The horizon, up to which results are kept. With `"run_off"`, each segment's is the year in which little
    of its business is left at level rates."""
    little_left: Annotated[Share, Field(gt=0, lt=1)] = 0.01
    """For such a horizon, the share of the segment's reserves and of its policies that counts as little."""
    benefit_timing: Literal["monthly", "step_end"] = "monthly"
    """Whether deaths and surrenders are paid through a step, as monthly steps pay them, or at its end."""
    profits: Literal["retained", "paid_out", "released"] = "retained"
    """With `paid_out`, each year's profit leaves and no loss is made good: New York's test of the release of
    profits. With `released`, profits leave at every step and losses are made good, so that assets equal
    liabilities, as in Tulin and Deakins."""
    ending: Literal["value", "surrender", "wind_up"] = "value"
    """With `value`, a segment ends with the lesser of what winding it up at the horizon would leave and what
    running its business off does. With `wind_up` it is only wound up, so a later loss is missed. With
    `surrender`, it is wound up after all policies that can lapse have done so in the last step."""
    ending_spread: Rate = 0.0
    """Added to the last Treasury curve to value the payout annuities, contracts and term insurance that
    remain."""
    new_business: bool = False
    """Project the extract's future issues, which have negative durations. Otherwise they are left out."""
    tie_reserves: bool = True
    """Hold the extract's reserve on the valuation date, and run its difference from the computed one off."""
    unexplained_reserves: Literal["released", "paid"] = "released"
    """Whether a reserve above the computed one runs off into profit, or is paid out with its interest. The
    verdict is also given the other way."""
    interest_maintenance_reserve: bool = True
    """Defer gains and losses on sales of bonds and mortgages through the IMR."""
    pricing: Literal["spot", "yield"] = "spot"
    """Discount each payment on the bootstrapped curve, or a whole bond at the par yield of its term."""
    compounding: Literal["semiannual", "annual"] = "semiannual"
    """How yields are quoted, and how often bonds that are bought pay."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.tie_reserves:
            self.refuse("unexplained_reserves", "unless tie_reserves is true")
        return self


class Discounting(Section):
    """How surplus is brought back to the valuation date."""

    method: Literal["earned", "short", "spot", "fixed"] = "earned"
    """The segment's earned rate after tax, the scenario's three-month rate, today's spot curve, or `rate`."""
    rate: Rate | None = None
    """The fixed effective yearly rate."""
    loss_rate: Rate | None = None
    """The fixed rate while the segment's accumulated profit is negative, if it differs."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.method != "fixed":
            self.refuse("rate loss_rate", 'unless method is "fixed"')
        elif self.rate is None:
            raise ValueError("the fixed method needs a rate. Add it.")
        return self


class Inflation(Section):
    """Growth of expenses that are stated in money. The defaults are New York's minimum."""

    rate: Rate = 0.01
    """The least yearly rate."""
    treasury_share: Share = 0.5
    """Inflation is also at least this share of the five-year Treasury yield. With 0 it is just `rate`."""


class Tax(Section):
    """Federal income tax, segment by segment."""

    rate: Share = 0.21
    """The rate. With 0 there is no tax."""
    losses: Literal["carry_forward", "credit"] = "carry_forward"
    """Whether a loss waits for the segment's own later income, or earns a refund at once."""
    loss_limit: Share = 0.8
    """The share of a year's income that losses brought forward may offset."""
    default_losses: Literal["capital", "ordinary"] = "capital"
    """Capital losses offset only capital gains, for five years."""
    reserve_share: Share = 0.9281
    """The tax reserve is this share of the statutory one, but at least the cash value. Annuities certain
    and investment contracts keep the whole."""
    dac: bool = True
    """Capitalise a share of premiums, and amortise it over 15 years."""
    carry_back_years: Annotated[int, Field(ge=0, le=5)] = 0
    """An operating loss first recovers the tax of so many earlier years of the projection."""
    capital_carry_back_years: Annotated[int, Field(ge=0, le=5)] = 0
    """A net capital loss first recovers the tax on the gains of so many earlier years of the projection."""
    differential_earnings_rate: SharesByYear = 0.0
    """For a mutual company's surplus tax: the share of its equity that is added to each year's taxable
    income, or a list by projection year whose last one continues."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.losses == "credit":
            keys = "loss_limit default_losses carry_back_years capital_carry_back_years"
            self.refuse(keys, "when losses earn a credit")
        return self


class Criteria(Section):
    """When the reserves count as adequate. A scenario passes if its ending surplus is not negative."""

    scenarios: Annotated[list[str], Field(min_length=1)] | None = None
    """The deterministic scenarios that count. By default New York's test: 1 to 4, and modified 5 to 7."""
    must_pass: Annotated[int, Field(ge=1)] | None = None
    """How many of them must pass. By default all."""
    interim: list[str] = Field(default_factory=list)
    """Scenarios in which book surplus may not be negative at any year-end, with volatile assets at a flat
    4%. New York adds `ny1`."""
    each_segment: bool = False
    """Whether each segment must pass alone. By default segments may support one another."""
    each_line: bool = False
    """Whether each line of business must pass alone. New York asks it, unless it has approved otherwise."""


class Multipliers(Section):
    """Factors on the assumptions of all plans and assets."""

    lapse: Amount = 1.0
    """On lapse rates, after their floors and caps, and on shock lapses."""
    mortality: Amount = 1.0
    """On expected deaths."""
    expense: Amount = 1.0
    """On the plans' expenses, but not on commissions."""
    defaults: Amount = 1.0
    """On default rates."""
    spreads: Amount = 1.0
    """On spreads over Treasuries. Today's fair values stay as they are."""
