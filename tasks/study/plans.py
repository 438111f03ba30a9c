"""The [plans.NAME] tables: the terms and the assumptions of each plan code of the extract."""

from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal, Self, get_args

from pydantic import Field, model_validator

from adequa.tasks.study.behaviour import (
    Crediting,
    Expenses,
    Lapses,
    MarketRate,
    PolicyLoans,
    RateFormula,
    Reinsurance,
)
from adequa.tasks.study.mortality import Mortality
from adequa.tasks.study.product_facts import ANNUITY_DAC_RATE, LIFE_DAC_RATE, Likeness, ProductFacts
from adequa.tasks.study.section import Amount, AmountsByYear, InputPath, Rate, Section, Share, SharesByYear

Frequency = Literal[1, 2, 4, 12]


def _not_a_share(key: str, value: float) -> ValueError:
    return ValueError(f"{key}: {value:g} is not a share. For {value:g}%, write {value / 100:g}.")


class BasePlan(Section):
    facts: ClassVar[ProductFacts]

    segment: str | None = None
    """The segment of policies whose extract names none. It may be left out if the study has only one."""
    reinsurance: Reinsurance = Reinsurance()
    """A quota share of the plan."""
    dac_rate: Share | None = None
    """The share of premiums capitalised for tax. By default 2.09% for annuities, 9.2% for life insurance
    and 0 for investment contracts and files of cash flows. Write 0 for qualified business."""

    @property
    def new_york_rules(self) -> tuple[str, ...]:
        return self.facts.new_york

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        if "product" in cls.model_fields and "facts" not in vars(cls):
            raise TypeError(f"{cls.__name__} must declare `facts`: what the other stages need to know of it.")


class ModelledPlan(BasePlan):
    expenses: Expenses = Expenses()
    """Maintenance and issue expenses."""
    commission: AmountsByYear = 0.0
    """A share of each premium, or a list by policy year whose last one continues."""
    valuation_rate: Rate | None = None
    """The reserve's rate of interest, for policies whose extract gives none."""

    @property
    def likeness(self) -> Likeness:
        if self.facts.likeness is None:
            raise TypeError(f"{type(self).__name__} has policies, so its facts need a likeness.")
        return self.facts.likeness

    @property
    def mortality_bases(self) -> dict[str, Mortality]:
        """The bases that the plan uses, by key."""
        return {key: value for key, value in self if isinstance(value, Mortality)}

    @property
    def needs_valuation_rate(self) -> bool:
        """Whether its reserve is a present value, which has a rate of interest."""
        raise TypeError(f"{type(self).__name__} must say whether its reserve needs a valuation rate.")

    @property
    def needed_columns(self) -> list[str]:
        """The columns that each of its policies needs. Rates of death that are listed need no age or sex."""
        needed = list(self.facts.columns)
        if all(basis.rates is not None or basis.table == "none" for basis in self.mortality_bases.values()):
            # The corridor of a fund under a face amount goes by age, whatever the mortality.
            by_age = self.facts.has_fund and self.facts.has_face
            needed = [name for name in needed if name != "sex" and (by_age or name != "issue_age")]
        return needed + ["valuation_rate"] * (self.needs_valuation_rate and self.valuation_rate is None)

    @model_validator(mode="after")
    def _check_commission(self) -> Self:
        highest = max(self.commission) if isinstance(self.commission, list) else self.commission
        if highest >= 2:
            raise _not_a_share("commission", highest)
        if not self.facts.has_face:
            self.expenses.refuse("at_issue_per_1000", "on a plan with no face amount")
        return self


class SensitivePlan(ModelledPlan):
    market_rate: MarketRate = MarketRate()
    """What competitors credit."""
    lapses: Lapses
    """The yearly lapse rate and its shocks."""
    loans: PolicyLoans = PolicyLoans()
    """Policy loans."""
    premium_frequency: Frequency = 12
    """Premiums a year, counted from the issue date."""
    premium_due_today: Literal["paid", "unpaid"] = "paid"
    """Whether a row's fund or reserve already holds a premium that fell due in its current policy month.
    Write `unpaid` for model points that stand just before an anniversary. Monthly premiums are collected."""

    @model_validator(mode="after")
    def _check_behaviour(self) -> Self:
        if self.premium_frequency == 12:
            self.refuse("premium_due_today", "on monthly premiums")
        if not isinstance(self, DeferredAnnuityPlan) and self.lapses.base == "vm22":
            raise ValueError(
                "lapses.base: VM-22's table is for deferred annuities. Give rates by policy year."
            )
        return self


class FundPlan(SensitivePlan):
    crediting: Crediting
    """How the credited rate is reset."""
    guaranteed_rate: Rate = 0.0
    """The minimum credited rate, for policies whose extract gives none."""
    guarantee_years: Annotated[int, Field(ge=0, le=50)] = 0
    """Years from issue for which the first rate holds, for policies whose extract gives no months left."""
    bailout_rate: Rate | None = None
    """The surrender charge is waived while the credited rate is below this."""
    surrender_charges: list[Share] = Field(default_factory=list)
    """Shares of the account value, by policy year. After the list there is no charge."""

    @property
    def charge_years(self) -> int:
        """The last policy year that has a surrender charge, or 0."""
        return max((year for year, charge in enumerate(self.surrender_charges, 1) if charge), default=0)

    @model_validator(mode="after")
    def _check_bailout(self) -> Self:
        if self.bailout_rate is None:
            self.crediting.refuse("hold_bailout", "without the plan's bailout_rate")
            self.lapses.refuse("shock_at_bailout", "without the plan's bailout_rate")
        if self.lapses.shock and not self.charge_years:
            self.lapses.refuse("shock", "without surrender_charges")
        if not self.surrender_charges:
            self.refuse("bailout_rate free_withdrawal", "without surrender_charges")
            self.crediting.refuse("fixed_during_surrender_charge", "without surrender_charges")
        return self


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
            raise _not_a_share("surrender_charges", highest)
        if not self.surrender_charges:
            self.refuse("surrender_charge_basis", "without surrender_charges")
        return self


class TraditionalLifePlan(SensitivePlan):
    """Whole life, endowment or term insurance."""

    facts = ProductFacts(
        title="Traditional life",
        line="life",
        dac_rate=LIFE_DAC_RATE,
        columns=("issue_age", "sex", "duration_months", "face_amount", "annual_premium"),
        has_fund=False,
        has_face=True,
        may_be_certain=False,
        new_york=("term_lapse",),
        likeness=Likeness(
            size="face_amount",
            cost_slope=0.0,
            units={
                "attained_age": 4.0,
                "duration_months": 18.0,
                "credited_rate": 0.005,
                # Cash values curve with this rate, so at a mean rate they would be too low.
                "valuation_rate": 0.002,
                "reserve_per_face": 0.03,
            },
        ),
    )

    product: Literal["traditional_life"]
    """The kind of plan."""
    cover: Literal["whole_life", "endowment", "term"]
    """Term insurance pays nothing at its end, and has no cash values."""
    term_years: Annotated[int, Field(ge=1, le=120)] | None = None
    """The term of an endowment or of level term, for policies whose extract gives none."""
    premium_years: Annotated[int, Field(ge=1, le=120)] | None = None
    """The years of premiums, for policies whose extract gives none. By default the whole term."""
    renewal_premiums: list[Annotated[float, Field(gt=1)]] = Field(default_factory=list)
    """For each year that term cover goes on after its level term, the premium over the level premium."""
    mortality: Mortality
    """Expected deaths."""
    valuation_mortality: Mortality = Mortality(table="2017_cso")
    """The table of reserves and cash values."""
    cash_value_rate: Rate | None = None
    """The nonforfeiture rate. By default it is 125% of the valuation rate."""
    dividend_rate: Crediting | None = None
    """Makes the plan participate. The excess of this rate over the valuation rate is paid on the reserve, and
    its gap to the market rate drives lapses. Today's is the extract's credited rate."""
    dividends_per_1000: AmountsByYear = 0.0
    """Further yearly dividends for each 1,000 of face amount, or a list by policy year."""
    reserve: Literal["crvm", "net_level", "cash_value"] = "crvm"
    """The statutory reserve. It is never below the cash value."""

    @property
    def needs_valuation_rate(self) -> bool:
        return True

    @property
    def needed_columns(self) -> list[str]:
        return super().needed_columns + ["term_years"] * (
            self.cover != "whole_life" and self.term_years is None
        )

    @property
    def new_york_rules(self) -> tuple[str, ...]:
        return self.facts.new_york if self.cover == "term" else ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        unused = {
            "term": "cash_value_rate loans",
            "endowment": "renewal_premiums",
            "whole_life": "renewal_premiums term_years",
        }
        self.refuse(unused[self.cover], f"on {self.cover} cover")
        self.lapses.refuse("shock_at_bailout surrender_charge", "on a plan with no surrender charge")
        if not self.renewal_premiums:
            self.lapses.refuse("shock", "without renewal_premiums: the cover simply ends")
        if self.dividend_rate is None:
            self.refuse("dividends_per_1000", "without dividend_rate")
            if "slope" not in self.loans.model_fields_set:
                self.refuse("market_rate", "without dividend_rate or loans.slope")
            self.lapses.refuse(
                "formula linear curved power symmetric shock_at_first_cut", "without dividend_rate"
            )
        else:
            self.dividend_rate.refuse("hold_bailout fixed_during_surrender_charge", "on dividends")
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
        if self.interest == "compound":
            self.refuse("fund", "on compound interest, which is always in the fund")
        return self


class CashFlowPlan(BasePlan):
    """Any other block, as a file of projected cash flows and reserves. Rows of the extract with its name,
    or that it `replaces`, are set aside."""

    facts = ProductFacts(
        title="Outside cash flows",
        line=None,
        dac_rate=0.0,
        columns=(),
        has_fund=False,
        has_face=False,
        may_be_certain=False,
        new_york=(),
        likeness=None,
    )

    product: Literal["cash_flows"]
    """The kind of plan."""
    file: InputPath
    """A table with `year`, `reserve`, and any of `scenario`, `premiums`, `death_benefits`,
    `surrender_benefits`, `annuity_benefits`, `other_benefits`, `dividends`, `commissions`, `expenses` and
    `tax_reserve`."""
    replaces: list[str] = Field(default_factory=list)
    """Further plan codes or patterns of the extract that these cash flows stand for."""


PolicyPlan = DeferredAnnuityPlan | UniversalLifePlan | TraditionalLifePlan | PayoutAnnuityPlan | GicPlan
Plan = Annotated[PolicyPlan | CashFlowPlan, Field(discriminator="product")]

PRODUCTS: dict[str, ProductFacts] = {
    get_args(plan.model_fields["product"].annotation)[0]: plan.facts
    for plan in (*get_args(PolicyPlan), CashFlowPlan)
}
"""By the name that a study gives as `product`."""
