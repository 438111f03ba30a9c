"""The keys of fixed deferred annuities."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from adequa.tasks.study.mortality import Mortality
from adequa.tasks.study.plan_bases import (
    FundPlan,
)
from adequa.tasks.study.product_facts import ANNUITY_DAC_RATE, Likeness, ProductFacts
from adequa.tasks.study.section import Rate, Section, Share, SharesByYear


class MarketValueAdjustment(Section):
    """Surrenders within the current guarantee and the charge period are multiplied by
    ((1 + credited rate) / (1 + market rate + margin)) to the power of the years of guarantee left."""

    limit: Annotated[Share, Field(gt=0)] = 0.1
    """The largest adjustment either way, as a share of the surrender value."""
    margin: Rate = 0.0
    """Added to the market rate."""


class Annuitisation(Section):
    """Funds that are turned into payments leave at their value, with no surrender charge."""

    rates: SharesByYear
    """The yearly rate, or a list by policy year whose last one continues."""
    years: Annotated[int, Field(ge=1, le=50)] = 10
    """The years of payments that the fund buys."""
    guaranteed_rate: Rate = 0.0
    """The guaranteed interest in those payments. At a lower market rate, they cost more than the fund."""


class DeferredAnnuityPlan(FundPlan):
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
    """The share of the account value that may be taken each year without charge, on a surrender too."""
    withdrawals: SharesByYear = 0.0
    """Partial withdrawals as a yearly share of the account value, or a list by policy year."""
    premium_persistency: SharesByYear = 1.0
    """A list of flexible premiums by policy year, relative to one another. Today's are the extract's."""
    market_value_adjustment: MarketValueAdjustment | None = None
    """The adjustment of surrenders, if the plan has one."""
    annuitisation: Annuitisation | None = None
    """Conversions to payments."""
    reserve: Literal["account_value", "cash_value", "carvm"] = "account_value"
    """The statutory reserve. It is never below the cash value."""

    @property
    def needs_valuation_rate(self) -> bool:
        return self.reserve == "carvm"

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.lapses.refuse("selection", "on an annuity")
        if not isinstance(self.premium_persistency, list):
            self.refuse("premium_persistency", "as one number, unlike a list such as [1, 0.9, 0.8]")
        elif any(later > earlier == 0 for earlier, later in pairwise(self.premium_persistency)):
            raise ValueError(
                "premium_persistency: premiums that have stopped cannot resume. End the list at its 0."
            )
        if self.reserve != "carvm":
            self.refuse("valuation_rate", f"with the {self.reserve} reserve")
        return self
