"""The keys of payout annuities and investment contracts."""

from typing import Literal, Self

from pydantic import model_validator

from adequa.tasks.study.mortality import Mortality
from adequa.tasks.study.plan_bases import Frequency, ModelledPlan
from adequa.tasks.study.product_facts import ANNUITY_DAC_RATE, Likeness, ProductFacts
from adequa.tasks.study.section import Share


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
            units={"duration_months": 2.0, "credited_rate": 0.01, "valuation_rate": 0.01},
        ),
    )

    product: Literal["gic"]
    """The kind of plan."""
    interest: Literal["compound", "simple"]
    """Whether interest stays until maturity, or is paid on each anniversary."""
    fund: Literal["with_interest", "principal"] = "with_interest"
    """Whether the account value of a simple contract holds the interest since its last anniversary, or is the
    principal alone, to which that interest is then added."""
    withdrawals: Share = 0.0
    """Withdrawals at book value, such as benefit payments, as a yearly share of the fund."""

    @property
    def needs_valuation_rate(self) -> bool:
        return False

    @model_validator(mode="after")
    def _check(self) -> Self:
        if isinstance(self.commission, list):
            raise ValueError("commission: there is only a single deposit, so give one share.")
        self.expenses.refuse("per_death per_surrender", "on a contract that is held to its term")
        if self.interest == "compound":
            self.refuse("fund", "on compound interest, which is always in the fund")
        return self
