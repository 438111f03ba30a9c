"""The keys of universal life."""

from typing import Literal, Self

from pydantic import Field, model_validator

from adequa.tasks.study.behaviour import (
    RateFormula,
)
from adequa.tasks.study.mortality import Mortality
from adequa.tasks.study.plan_bases import FundPlan, not_a_share
from adequa.tasks.study.product_facts import LIFE_DAC_RATE, Likeness, ProductFacts
from adequa.tasks.study.section import Amount, SharesByYear


class UniversalLifePlan(FundPlan):
    """Universal life with flexible premiums."""

    facts = ProductFacts(
        title="Universal life",
        line="life",
        dac_rate=LIFE_DAC_RATE,
        columns=("issue_age", "sex", "duration_months", "account_value", "face_amount", "annual_premium"),
        has_fund=True,
        has_face=True,
        may_be_certain=False,
        new_york=("secondary_guarantee_lapse",),
        likeness=Likeness(
            size="face_amount",
            cost_slope=0.0,
            units={
                "attained_age": 6.0,
                "duration_months": 96.0,
                "months_to_anniversary": 4.0,
                "guarantee_months": 12.0,
                "credited_rate": 0.005,
                "guaranteed_rate": 0.005,
                "valuation_rate": 0.02,
                # The flows of policies add up only while all their funds last.
                "funded_share": 0.05,
                "account_value_per_face": 0.2,
                "annual_premium_per_face": 0.016,
                "single_premium_per_face": 0.1,
            },
        ),
    )

    product: Literal["universal_life"]
    """The kind of plan."""
    mortality: Mortality
    """Expected deaths."""
    cost_of_insurance: Mortality = Mortality(table="2017_cso")
    """The rates charged on the amount at risk."""
    valuation_mortality: Mortality = Mortality(table="2017_cso")
    """The table of the CRVM expense allowance."""
    load: SharesByYear = 0.0
    """The share of each premium that is kept, or a list by policy year."""
    fee: Amount = 0.0
    """Money a year taken from each policy's fund."""
    suspension: RateFormula = RateFormula()
    """The yearly rate at which premiums stop on policies that stay in force."""
    surrender_charges: list[Amount] = Field(default_factory=list)
    """Shares of the basis below, by policy year. After the list there is no charge."""
    surrender_charge_basis: Literal["account_value", "annual_premium", "face_amount"] = "account_value"
    """What the surrender charges are a share of."""
    death_benefit: Literal["level", "increasing"] = "level"
    """The face amount, or the face amount and the fund."""
    corridor: bool = True
    """Keep the death benefit at the multiple of the fund that section 7702(d) sets."""
    reserve: Literal["account_value", "cash_value", "crvm"] = "account_value"
    """`crvm` is the fund less what is left of the expense allowance. It is never below the cash value."""

    @property
    def needs_valuation_rate(self) -> bool:
        return self.reserve == "crvm"

    @property
    def mortality_bases(self) -> dict[str, Mortality]:
        unused = () if self.reserve == "crvm" else ("valuation_mortality",)
        return {key: basis for key, basis in super().mortality_bases.items() if key not in unused}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.reserve != "crvm":
            self.refuse("valuation_rate valuation_mortality", f"with the {self.reserve} reserve")
        if self.suspension.base == "vm22":
            raise ValueError("suspension.base: give rates by policy year.")
        highest = max(self.surrender_charges, default=0)
        if highest > (3 if self.surrender_charge_basis == "annual_premium" else 1):
            raise not_a_share("surrender_charges", highest)
        if not self.surrender_charges:
            self.refuse("surrender_charge_basis", "without surrender_charges")
        return self
