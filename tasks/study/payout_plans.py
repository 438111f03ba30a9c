"""The keys of payout annuities and investment contracts."""

from dataclasses import replace
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from adequa.tasks.study.mortality import Mortality
from adequa.tasks.study.plan_bases import Frequency, ModelledPlan
from adequa.tasks.study.product_facts import ANNUITY_DAC_RATE, Likeness, ProductFacts
from adequa.tasks.study.section import Amount, Rate, Section, Share


class Deferral(Section):
    """For deferred income and group annuities: what happens before the first payment. With this table, a
    certain period or a refund starts only if a life reaches that payment."""

    death_benefit: Literal["none", "premium"] = "none"
    """What is paid if the contract ends by death before then: nothing, or the `single_premium`."""
    survivor_keeps: bool = True
    """Whether the second life still gets the survivor's share, from the first payment, if the annuitant dies
    before it. With false, the contract ends on that death."""
    early_retirement: list[Share] = Field(default_factory=list, max_length=20)
    """The shares who start one year early, two years early and so on. The rest start on their date."""
    early_reduction: Share = 0.0
    """The share of the payment that is lost for each of those years."""
    lump_sums: Share = 0.0
    """The share who take a lump sum when their payments would start."""
    lump_sum_ratio: Annotated[Amount, Field(gt=0, le=2)] = 1.0
    """That sum, over the value of the payments on the reserve's table and rate."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.lump_sums:
            self.refuse("lump_sum_ratio", "without lump_sums")
        if not self.early_retirement:
            self.refuse("early_reduction", "without early_retirement")
        if sum(self.early_retirement) > 1 + 1e-9:
            raise ValueError("early_retirement adds up to over 1. Give each year's share of all the lives.")
        if self.early_reduction * len(self.early_retirement) >= 1:
            raise ValueError("early_reduction leaves nothing for the earliest start. Give one year's share.")
        return self


class Floating(Section):
    """For funding agreements: the rate is a Treasury yield, as it is quoted, plus a margin."""

    term: Annotated[float, Field(gt=0, le=30)] = 0.25
    """The term of that yield, in years."""
    margin: Rate | None = None
    """The margin, for contracts whose extract gives no `floating_margin`. By default it is what the credited
    rate has over today's yield."""
    reset_months: Annotated[int, Field(ge=1, le=120)] = 3
    """Months between resets, counted from issue."""
    minimum: Rate = 0.0
    """A floor on the rate."""
    maximum: Rate | None = None
    """A cap on the rate."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.maximum is not None and self.minimum > self.maximum:
            raise ValueError(f"the minimum {self.minimum:g} is above the maximum {self.maximum:g}.")
        return self


class PayoutAnnuityPlan(ModelledPlan):
    """Payout annuities or structured settlements."""

    facts = ProductFacts(
        title="Payout annuity",
        line="annuity",
        dac_rate=ANNUITY_DAC_RATE,
        columns=("issue_age", "sex", "duration_months", "annual_payment"),
        has_fund=False,
        has_face=False,
        may_be_certain=True,
        new_york=("payout_mortality", "payout_addition"),
        likeness=Likeness(
            size="annual_payment",
            cost_slope=0.0,
            units={
                "attained_age": 4.0,
                "joint_attained_age": 6.0,
                "duration_months": 240.0,
                "certain_months_left": 36.0,
                "deferral_months": 36.0,
                "valuation_rate": 0.01,
                "payment_increase": 0.005,
                "survivor_share": 0.4,
                "refund_months_left": 24.0,
            },
        ),
    )

    product: Literal["payout_annuity"]
    """The kind of plan."""
    mortality: Mortality = Mortality(table="2012_iar")
    """Expected deaths."""
    valuation_mortality: Mortality = Mortality(table="2012_iar")
    """The table of the reserve, which is the present value of the payments."""
    payment_frequency: Frequency = 12
    """Payments a year."""
    reduces_on: Literal["annuitant", "either"] = "annuitant"
    """Whose death cuts a joint annuity to the survivor's share, for policies whose extract does not say."""
    refund: Literal["none", "cash", "instalment"] = "none"
    """Whether the last death brings what the payments fall short of the `single_premium`, as one sum or as
    further payments. It is for policies whose extract does not say."""
    deferral: Deferral | None = None
    """Deaths, early retirements and lump sums before the first payment."""

    @property
    def likeness(self) -> Likeness:
        likeness = super().likeness
        if self.refund == "none" and not (self.deferral and self.deferral.death_benefit == "premium"):
            return likeness
        return replace(likeness, units={**likeness.units, "premium_months_left": 24.0})

    @property
    def needs_valuation_rate(self) -> bool:
        return True

    @model_validator(mode="after")
    def _check(self) -> Self:
        if isinstance(self.commission, list):
            raise ValueError("commission: there is only a single premium, so give one share.")
        self.expenses.refuse("per_surrender", "on payments that cannot be surrendered")
        return self


class GicPlan(ModelledPlan):
    """Guaranteed investment contracts. With a valuation rate, the reserve is at least the payments' value."""

    facts = ProductFacts(
        title="Investment contract",
        line="annuity",
        dac_rate=0.0,
        columns=("duration_months", "account_value", "credited_rate", "term_years"),
        has_fund=True,
        has_face=False,
        may_be_certain=False,
        new_york=(),
        likeness=Likeness(
            size="account_value",
            cost_slope=0.0,
            units={
                "duration_months": 2.0,
                "credited_rate": 0.01,
                "valuation_rate": 0.01,
                "floating_margin": 0.01,
            },
        ),
    )

    product: Literal["gic"]
    """The kind of plan."""
    interest: Literal["compound", "simple"]
    """Whether interest stays until maturity, or is paid out."""
    interest_frequency: Frequency = 1
    """How many times a year a simple contract pays it. Its rate is compounded as often."""
    floating: Floating | None = None
    """Makes the rate float. The extract's credited rate holds until the next reset."""
    fund: Literal["with_interest", "principal"] = "with_interest"
    """Whether the account value of a simple contract holds the interest since its last payment, or is the
    principal alone, to which that interest is then added."""
    withdrawals: Share = 0.0
    """Withdrawals at book value, such as benefit payments, as a yearly share of the fund."""

    @property
    def needs_valuation_rate(self) -> bool:
        return False

    @property
    def needed_columns(self) -> list[str]:
        return [name for name in super().needed_columns if name != "credited_rate" or not self.floating]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if isinstance(self.commission, list):
            raise ValueError("commission: there is only a single deposit, so give one share.")
        self.expenses.refuse("per_death per_surrender", "on a contract that is held to its term")
        if self.interest == "compound":
            self.refuse("fund", "on compound interest, which is always in the fund")
            self.refuse("interest_frequency", "on compound interest, whose rate is effective")
        if self.floating:
            self.refuse("valuation_rate", "on a floating rate, whose reserve is the fund")
        return self
