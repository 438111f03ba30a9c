"""The keys of universal life."""

from dataclasses import replace
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from adequa.tasks.study.behaviour import RateFormula
from adequa.tasks.study.guarantees import SecondaryGuarantee
from adequa.tasks.study.index_crediting import IndexCrediting
from adequa.tasks.study.mortality import Mortality
from adequa.tasks.study.plan_bases import FundPlan, not_a_share
from adequa.tasks.study.product_facts import LIFE_DAC_RATE, Likeness, ProductFacts
from adequa.tasks.study.section import Amount, AmountsByYear, Share, SharesByYear

# Its fund is small, so the rates that are credited matter less than how long the guarantee holds.
_GUARANTEED_UNITS = {
    "attained_age": 5.0,
    "months_to_anniversary": 48.0,
    "months_to_premium": 5.0,
    "credited_rate": 0.02,
    "funded_share": 0.2,
    "unaided_share": 0.25,
    "lasting_share": 0.1,
    "paying_share": 0.2,
    "premiums_per_face": 0.1,
    "balance_per_face": 0.12,
}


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
    monthly_rate: Literal["compound", "twelfth"] = "compound"
    """A month's cost of insurance, in the fund and in a shadow account: 1 - (1 - q)^(1/12), or q / 12."""
    amount_at_risk: Literal["plain", "discounted", "discounted_after_fees"] = "plain"
    """The death benefit less the fund. The benefit may first be discounted for a month at the guaranteed
    rate, and the fund may then be taken after the fees."""
    valuation_mortality: Mortality = Mortality(table="2017_cso")
    """The table of the CRVM expense allowance, and of the reserve for a secondary guarantee."""
    load: SharesByYear = 0.0
    """The share of each premium that is kept, or a list by policy year."""
    fee: AmountsByYear = 0.0
    """Money a year taken from each policy's fund, or a list by policy year."""
    fee_per_1000: AmountsByYear = 0.0
    """The same for each 1,000 of the face amount in the extract."""
    withdrawals: SharesByYear = 0.0
    """The share of the fund that is withdrawn in a year, or a list by policy year. Withdrawals bear no
    surrender charge, and never exceed the cash value."""
    withdrawal_amount: AmountsByYear = 0.0
    """Money a year that is withdrawn from each policy, in monthly parts, or a list by policy year."""
    withdrawal_fee: Amount = 0.0
    """Money taken from the fund with each of those monthly parts."""
    withdrawals_reduce_face: bool = True
    """A level death benefit falls by each withdrawal."""
    suspension: RateFormula = RateFormula()
    """The yearly rate at which premiums stop on policies that stay in force."""
    surrender_charges: list[Amount] = Field(default_factory=list)
    """Shares of the basis below, by policy year. After the list there is no charge."""
    surrender_charge_basis: Literal["account_value", "annual_premium", "face_amount"] = "account_value"
    """What the surrender charges are a share of."""
    surrender_charges_fall: Literal["yearly", "monthly"] = "yearly"
    """With `monthly`, each charge is that of the year's start, and falls in a straight line to the next."""
    death_benefit: Literal["level", "increasing"] = "level"
    """The face amount, or the face amount and the fund."""
    corridor: bool = True
    """Keep the death benefit at the multiple of the fund that section 7702(d) sets."""
    reserve: Literal["account_value", "cash_value", "crvm"] = "account_value"
    """`crvm` is the fund less what is left of the expense allowance. It is never below the cash value."""
    secondary_guarantee: SecondaryGuarantee | None = None
    """A guarantee that the policy will not lapse. The reserve is then at least that of AG 38."""
    index: IndexCrediting | None = None
    """Makes the plan indexed universal life. `crediting` is then that of its fixed account."""
    indexed_share: Share = 1.0
    """The share of net premiums that goes to the indexed account. It is also today's share of the fund, for
    policies whose extract gives none."""

    @property
    def needs_valuation_rate(self) -> bool:
        return self.reserve == "crvm" or self.secondary_guarantee is not None

    @property
    def likeness(self) -> Likeness:
        usual = super().likeness
        return (
            replace(usual, units={**usual.units, **_GUARANTEED_UNITS}) if self.secondary_guarantee else usual
        )

    @property
    def follows_index(self) -> bool:
        return self.index is not None and self.index.projection == "index"

    @property
    def mortality_bases(self) -> dict[str, Mortality]:
        unused = () if self.needs_valuation_rate else ("valuation_mortality",)
        bases = {key: basis for key, basis in super().mortality_bases.items() if key not in unused}
        if self.secondary_guarantee and self.secondary_guarantee.cost_of_insurance:
            bases["secondary_guarantee.cost_of_insurance"] = self.secondary_guarantee.cost_of_insurance
        return bases

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.needs_valuation_rate:
            self.refuse("valuation_rate valuation_mortality", f"with the {self.reserve} reserve")
        if self.suspension.base == "vm22":
            raise ValueError("suspension.base: give rates by policy year.")
        highest = max(self.surrender_charges, default=0)
        if highest > (3 if self.surrender_charge_basis == "annual_premium" else 1):
            raise not_a_share("surrender_charges", highest)
        if not self.surrender_charges:
            self.refuse("surrender_charge_basis surrender_charges_fall", "without surrender_charges")
        if not np.any(self.withdrawal_amount):
            self.refuse("withdrawal_fee", "without withdrawal_amount")
        if self.death_benefit == "increasing":
            self.refuse("withdrawals_reduce_face", "on an increasing death benefit")
        if self.secondary_guarantee and np.max(self.load) >= 1:
            raise not_a_share("load", 1)
        return self

    @model_validator(mode="after")
    def _check_index(self) -> Self:
        if self.index is None:
            self.refuse("indexed_share", "without index")
        elif self.index.method == "monthly_sum":
            raise ValueError("index.method: universal life cannot credit a monthly sum. Choose another.")
        elif self.index.current_rate is None:
            raise ValueError(
                f"index.{self.index.rate_key}: give the rate of the segments that are open today."
            )
        return self
