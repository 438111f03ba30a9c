"""The keys of fixed deferred annuities."""

from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from adequa.tasks.study.behaviour import MarketRate
from adequa.tasks.study.mortality import Mortality
from adequa.tasks.study.product_facts import ANNUITY_DAC_RATE, Likeness, ProductFacts
from adequa.tasks.study.riders import Rider, RiderPlan
from adequa.tasks.study.section import Rate, Section, Share, SharesByYear


class MarketValueAdjustment(Section):
    """Surrenders, and withdrawals above the free amount, are adjusted for the change in a yield since the
    term began. Without a `reference`, that is from the credited rate to the market rate."""

    limit: Annotated[Share, Field(gt=0)] = 0.1
    """The largest adjustment either way, as a share of the amount that is adjusted. Write 1 for no limit."""
    margin: Rate = 0.0
    """Added to the yield of the day."""
    reference: MarketRate | None = None
    """The index that the contract names. Its yield when the term began is the extract's `reference_yield`."""
    formula: Literal["compound", "linear"] = "compound"
    """((1 + yield then) / (1 + yield now)) ^ years left - 1, or (yield then - yield now) x years left."""
    spares_free_amount: bool | None = None
    """With true, the adjustment and the charge are each a share of the amount that is not free. With false,
    the whole value after the charge is adjusted. By default it is true with a `reference`."""
    within_charge: Literal["neither", "gains", "both"] = "neither"
    """Whether gains, or both gains and losses, are also limited to the rate of the surrender charge."""


class Renewal(Section):
    """At the end of each guarantee the contract starts a new one, with a new rate, charges and adjustment.
    In its first month it may be surrendered in full, and `lapses.shock` leaves then."""

    years: Annotated[int, Field(ge=1, le=20)] | None = None
    """The length of each new guarantee. By default it is `guarantee_years`."""
    surrender_charges: list[Share] | None = None
    """Shares of the account value, by year of each new term. By default they are those of the first."""
    lapses: SharesByYear | None = None
    """Base lapse rates by year of each new term. By default `lapses.base` runs on by policy year."""


class Nonforfeiture(Section):
    """The least that a surrender or a death pays: a share of premiums, less withdrawals, with interest.
    Today's is the extract's `minimum_value`."""

    rate: Annotated[Rate, Field(ge=0, le=0.06)]
    """Its rate of interest. The law's least is the five-year Treasury yield at issue less 1.25%, held between
    0.15% and 3%."""
    share: Annotated[Share, Field(gt=0)] = 0.875
    """The share of each premium that counts."""


class Annuitisation(Section):
    """Funds that are turned into payments leave at their value, with no surrender charge."""

    rates: SharesByYear
    """The yearly rate, or a list by policy year whose last one continues."""
    years: Annotated[int, Field(ge=1, le=50)] = 10
    """The years of payments that the fund buys."""
    guaranteed_rate: Rate = 0.0
    """The guaranteed interest in those payments. At a lower market rate, they cost more than the fund."""
    valuation_rate: Rate | None = None
    """The rate at which CARVM values those payments. By default it is the policy's valuation rate."""
    current_rates_guaranteed: bool = False
    """Whether the contract promises the company's purchase rates of the day. CARVM is then at least 93% of
    the fund, by section 6 of Actuarial Guideline XXXIII."""


class DeferredAnnuityPlan(RiderPlan):
    """A fixed deferred annuity."""

    takes_vm22_lapses = True
    facts = ProductFacts(
        title="Deferred annuity",
        line="annuity",
        dac_rate=ANNUITY_DAC_RATE,
        columns=("issue_age", "sex", "duration_months", "account_value"),
        has_fund=True,
        has_face=False,
        may_be_certain=False,
        new_york=("dynamic_lapse", "low_rate_lapse", "ten_year_run"),
        likeness=Likeness(
            size="account_value",
            cost_slope=0.0,
            units={
                "attained_age": 12.0,
                "duration_months": 48.0,
                # Resets and shock lapses fall in whole steps, so a mean month stands for a narrow range only.
                "months_to_anniversary": 3.0,
                "guarantee_months": 6.0,
                "credited_rate": 0.004,
                "guaranteed_rate": 0.004,
                "valuation_rate": 0.02,
            },
        ),
    )

    product: Literal["deferred_annuity"]
    """The kind of plan."""
    mortality: Mortality = Mortality(table="2012_iam")
    """Expected deaths, which are paid the account value. CARVM uses them too."""
    free_withdrawal: Share = 0.0
    """The share of the account value that may be taken each year without charge."""
    free_withdrawal_basis: Literal["account_value", "anniversary_value"] = "account_value"
    """Whether that share is of the day's account value, or of that of the last anniversary."""
    free_on_surrender: bool = True
    """Whether a full surrender gets what withdrawals have left of the year's free amount."""
    withdrawals: SharesByYear = 0.0
    """Partial withdrawals as a yearly share of the account value, or a list by policy year."""
    premium_persistency: SharesByYear = 1.0
    """A list of flexible premiums by policy year, relative to one another. Today's are the extract's."""
    market_value_adjustment: MarketValueAdjustment | None = None
    """The adjustment of surrenders, if the plan has one."""
    renewal: Renewal | None = None
    """New terms of guarantee, each with its own charges."""
    nonforfeiture: Nonforfeiture | None = None
    """The minimum value of the Standard Nonforfeiture Law."""
    annuitisation: Annuitisation | None = None
    """Conversions to payments."""
    rider: Rider | None = None
    """A lifetime withdrawal rider. Withdrawals are then made on anniversaries, until its income starts."""
    valuation_mortality: Mortality = Mortality(table="2012_iar")
    """With a rider, the table of CARVM."""
    reserve: Literal["account_value", "cash_value", "carvm"] = "account_value"
    """The statutory reserve. It is never below the cash value."""

    @property
    def needs_valuation_rate(self) -> bool:
        return self.reserve == "carvm"

    @property
    def likeness(self) -> Likeness:
        units, adjustment = dict(super().likeness.units), self.market_value_adjustment
        units |= {"reference_yield": 0.005} if adjustment and adjustment.reference else {}
        units |= {"minimum_per_fund": 0.03} if self.nonforfeiture else {}
        return replace(super().likeness, units=units)

    @property
    def renews(self) -> bool:
        return self.renewal is not None

    @property
    def renewal_years(self) -> int:
        """The length of each later guarantee, or 0 if the contract does not renew."""
        return (self.renewal.years or self.guarantee_years) if self.renewal else 0

    @property
    def renewal_charges(self) -> list[float]:
        stated = self.renewal.surrender_charges if self.renewal else []
        return self.surrender_charges if stated is None else stated

    @model_validator(mode="after")
    def _check_renewal(self) -> Self:
        if self.renewal is None:
            return self
        if not self.guarantee_years:
            raise ValueError("renewal needs guarantee_years, the length of the first term.")
        lists = {
            "surrender_charges": (self.surrender_charges, self.guarantee_years),
            "renewal.surrender_charges": (self.renewal_charges, self.renewal_years),
            "renewal.lapses": (self.renewal.lapses, self.renewal_years),
        }
        for key, (by_year, years) in lists.items():
            if isinstance(by_year, list) and any(by_year[years:]):
                raise ValueError(f"{key} run past the term of {years} years. Give at most {years} of them.")
        self.refuse("bailout_rate", "on a contract that renews")
        self.crediting.refuse("reset_months fixed_during_surrender_charge", "when each renewal sets the rate")
        return self

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.lapses.refuse("selection", "on an annuity")
        if self.rider:
            self.check_anniversaries("on an annuity with a rider")
        else:
            self.refuse("valuation_mortality", "without a rider")
        if not isinstance(self.premium_persistency, list):
            self.refuse("premium_persistency", "as one number, unlike a list such as [1, 0.9, 0.8]")
        elif any(later > earlier == 0 for earlier, later in pairwise(self.premium_persistency)):
            raise ValueError(
                "premium_persistency: premiums that have stopped cannot resume. End the list at its 0."
            )
        if self.reserve != "carvm":
            self.refuse("valuation_rate", f"with the {self.reserve} reserve")
            if self.annuitisation:
                self.annuitisation.refuse("valuation_rate current_rates_guaranteed", "without CARVM")
        if not self.free_withdrawal:
            self.refuse("free_withdrawal_basis free_on_surrender", "without free_withdrawal")
        if not self.free_on_surrender:
            self.refuse("free_withdrawal_basis", "when a surrender gets no free amount")
        if self.market_value_adjustment and not self.surrender_charges + self.renewal_charges:
            self.market_value_adjustment.refuse("within_charge", "without surrender_charges")
        return self
