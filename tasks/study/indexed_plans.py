"""The keys of fixed indexed annuities."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from adequa.tasks.study.behaviour import Crediting, MarketRate
from adequa.tasks.study.deferred_plans import MarketValueAdjustment, Nonforfeiture
from adequa.tasks.study.index_crediting import IndexCrediting
from adequa.tasks.study.mortality import Mortality
from adequa.tasks.study.product_facts import ANNUITY_DAC_RATE, Likeness, ProductFacts
from adequa.tasks.study.riders import Rider, RiderPlan
from adequa.tasks.study.section import Rate, Section, Share, SharesByYear


class IndexedAdjustment(MarketValueAdjustment):
    """While there are surrender charges, what is not free is adjusted for the change in a yield since issue.
    Either way, the adjustment is at most what the value after charges has above the minimum value."""

    limit: Annotated[Share, Field(gt=0)] = 1.0
    """The largest adjustment either way, as a share of the amount that is adjusted."""
    reference: MarketRate = MarketRate()
    """The index that the contract names."""
    yield_at_issue: Rate | None = None
    """That index at issue, for policies whose extract gives no `reference_yield`. By default, today's."""


class Bonus(Section):
    """A share of the premium that is added to the fund at issue."""

    rate: Annotated[Share, Field(gt=0, le=0.5)]
    """That share."""
    vesting: list[Share] = Field(default_factory=list)
    """The share of it that is vested, by policy year. After the list all is. What leaves the fund beyond the
    free amount gives back (1 - vested) x rate / (1 + rate)."""


class IndexedAnnuityPlan(RiderPlan):
    """A fixed indexed annuity with one premium, a yearly indexed account and a fixed account."""

    takes_vm22_lapses = True
    facts = ProductFacts(
        title="Fixed indexed annuity",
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
                "attained_age": 8.0,
                "duration_months": 48.0,
                "months_to_anniversary": 3.0,
                "guarantee_months": 12.0,
                "credited_rate": 0.01,
                "guaranteed_rate": 0.008,
                "valuation_rate": 0.01,
                "minimum_share": 0.08,
                "fixed_per_fund": 0.2,
                "index_ratio": 0.05,
                "index_rate": 0.02,
                "participation_rate": 0.2,
                "reference_yield": 0.01,
            },
        ),
    )

    product: Literal["indexed_annuity"]
    """The kind of plan."""
    index: IndexCrediting
    """How the indexed account is credited and hedged."""
    crediting: Crediting = Crediting(strategy="fixed")
    """How the fixed account's rate is reset. By default each policy keeps its `credited_rate`."""
    fixed_share: Share = 0.0
    """The share of the fund in the fixed account, where the extract gives no `fixed_account_value`."""
    mortality: Mortality = Mortality(table="2012_iam")
    """Expected deaths, which are paid the greater of the fund and the minimum value."""
    valuation_mortality: Mortality = Mortality(table="2012_iar")
    """The table of CARVM."""
    bonus: Bonus | None = None
    """A premium bonus."""
    free_withdrawal: Share = 0.0
    """The share of the year's opening fund that may be taken without charge, on a surrender too."""
    withdrawals: SharesByYear = 0.0
    """The share of the fund that is withdrawn on each anniversary until any income starts, or a list by the
    policy year that it ends."""
    market_value_adjustment: IndexedAdjustment | None = None
    """The adjustment of surrenders and withdrawals, if the plan has one."""
    nonforfeiture: Nonforfeiture | None = None
    """The minimum guaranteed value."""
    rider: Rider | None = None
    """A lifetime withdrawal rider."""
    reserve: Literal["account_value", "cash_value", "carvm"] = "carvm"
    """`carvm` is that of Actuarial Guidelines XXXIII and XXXV. `account_value` is the fund, plus the value of
    this year's options less the unexpired part of their cost. Neither is below the cash value."""

    @property
    def follows_index(self) -> bool:
        return self.index.projection == "index"

    @property
    def needs_valuation_rate(self) -> bool:
        return self.reserve == "carvm"

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.check_anniversaries("on an indexed annuity")
        self.lapses.refuse("selection", "on an annuity")
        if self.reserve != "carvm":
            self.refuse("valuation_rate valuation_mortality", f"with the {self.reserve} reserve")
        if not self.charge_years:
            self.refuse("market_value_adjustment", "without surrender_charges, whose years it lasts for")
        return self
