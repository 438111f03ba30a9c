"""The keys of a profit test's case file. Money is for one policy, and rates are yearly decimals."""

from collections.abc import Mapping
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from adequa.engine.errors import InputError
from adequa.engine.pricing.decrements import Treatment
from adequa.tasks.study.equity import OptionPrices
from adequa.tasks.study.mortality import Mortality
from adequa.tasks.study.plans import (
    DeferredAnnuityPlan,
    GicPlan,
    IndexedAnnuityPlan,
    IndexLinkedAnnuityPlan,
    UniversalLifePlan,
)
from adequa.tasks.study.section import Amount, Listed, Rate, Section, Share
from adequa.tasks.study.sources import TableSource

Product = Literal[
    "endowment",
    "term",
    "whole_life",
    "annuity",
    "deferred_annuity",
    "indexed_annuity",
    "index_linked_annuity",
    "universal_life",
    "gic",
]
ACCOUNT_PRODUCTS = ("deferred_annuity", "indexed_annuity", "index_linked_annuity", "universal_life", "gic")
Account = Annotated[
    DeferredAnnuityPlan | IndexedAnnuityPlan | IndexLinkedAnnuityPlan | UniversalLifePlan | GicPlan,
    Field(discriminator="product"),
]
_SET_ELSEWHERE = {
    "mortality": "Give it as experience.mortality",
    "expenses": "Give them under [expenses]",
    "commission": "Give it as expenses.commission",
    "reinsurance": "Give it under [reinsurance]",
    **dict.fromkeys(("segment", "loans", "dac_rate"), "Remove it"),
}
"""Keys of a study's plan that a case has its own place for, or no use for."""
Years = Annotated[int, Field(ge=1, le=120)]
Money = Annotated[float, Field(gt=0, le=1e15)]
Frequency = Literal[1, 2, 4, 12]
Loading = Annotated[float, Field(ge=0, le=2)]
CalendarYear = Annotated[int, Field(ge=1, le=2200)]


class Contract(Section):
    """The policy. In a model office, these stand for whatever the file of model points leaves out."""

    product: Product | None = None
    """The kind of contract."""
    issue_age: Annotated[float, Field(ge=0, le=120)] | None = None
    """The age at issue, in years."""
    sex: Literal["M", "F"] | None = None
    """Needed by tables that differ by sex."""
    smoker: bool = False
    """Chooses among tables by smoker status."""
    face_amount: Money | None = None
    """The sum insured."""
    term_years: Years | None = None
    """The years of cover, or of an annuity's payments. An account is paid out then. Without it, an annuity
    or an account is for life."""
    premium_years: Years | None = None
    """The years of premiums: 1 for a single premium. By default 1 for annuities and GICs, and otherwise the
    whole term."""
    premium_frequency: Frequency = 1
    """Premiums a year, paid in advance. More than 1 needs monthly steps."""
    annual_payment: Money | None = None
    """An annuity's payments in their first year."""
    payment_frequency: Frequency = 1
    """An annuity's payments a year. More than 1 needs monthly steps."""
    deferral_months: Annotated[int, Field(ge=0, le=1200)] | None = None
    """Months from issue to an annuity's first payment: 0 pays in advance. By default it pays in arrears."""
    certain_years: Annotated[int, Field(ge=0, le=120)] = 0
    """Years of an annuity's payments that are made whether or not the annuitant lives."""
    payment_increase: Rate = 0.0
    """The yearly rise in an annuity's payments."""
    credited_rate: Rate | None = None
    """The effective rate first credited to an account."""


class Premium(Section):
    """How the yearly (or single) premium is set."""

    method: Literal["given", "equivalence", "irr", "npv", "npv_after_capital", "margin"] | None = None
    """By default `given` where there is an amount or a column of premiums, and otherwise `equivalence`."""
    amount: Money | None = None
    """The premium, for the method `given`."""
    target: float | None = None
    """The IRR or margin as a decimal, or the NPV of one policy at the risk rate."""
    shared_by: list[str] | None = None
    """Model points that agree in these columns share one premium rate and meet the target together.
    `[]` gives one rate for all. By default each point is priced alone."""

    @model_validator(mode="after")
    def _check_target(self) -> Self:
        aimed = self.method not in (None, "given", "equivalence")
        if aimed != (self.target is not None):
            raise ValueError(
                "a target goes with the method irr, npv, npv_after_capital or margin. Give both."
            )
        if self.method in ("irr", "margin") and not -0.5 <= (self.target or 0) <= 1:
            raise ValueError(
                f"the target {self.target:g} is not a decimal from -0.5 to 1. For 10%, write 0.1."
            )
        return self


class ExperienceBasis(Section):
    """What is expected to happen."""

    mortality: Mortality | None = None
    """The expected mortality. Only a GIC goes without."""
    earned_rate: Listed[Rate]
    """The effective rate earned on assets before tax, or a list by policy year whose last one continues."""
    market_yield: Rate | None = None
    """The level yield that an account's market rate is taken from. By default the first earned rate."""
    equity: OptionPrices = OptionPrices()
    """The prices of the options behind an indexed account."""
    surrender_rates: Listed[Share] = Field(default=[0.0])
    """The yearly rate of surrender or lapse, or a list by policy year."""
    decrements: Treatment = "double"
    """How deaths, disablements and surrenders compete: `double` spreads each over the step, `single` adds
    them unadjusted, and `sequential` takes them in that order, as the valuation engine does."""


class Expenses(Section):
    """Expenses and commissions, paid at the start of a step."""

    initial: Amount = 0.0
    """For each policy, at issue."""
    initial_on_face: Share = 0.0
    """A share of the face amount, at issue."""
    maintenance: Amount = 0.0
    """For each policy in force, a year, the first included."""
    inflation: Rate = 0.0
    """The yearly rise in maintenance."""
    on_premium: Listed[Share] = Field(default=[0.0])
    """A share of each premium, such as premium tax, or a list by policy year."""
    on_fund: Share = 0.0
    """A yearly share of an account's opening value."""
    commission: Listed[Loading] = Field(default=[0.0])
    """A share of each premium, or a list by policy year whose last one continues."""
    trail_commission: Share = 0.0
    """A yearly commission on an account's opening value."""


class ValueBasis(Section):
    """A net premium basis."""

    mortality: Mortality | None = None
    """By default the expected mortality."""
    interest: Rate | None = None
    """The effective rate. By default the first year's earned rate."""
    zillmer: Amount = 0.0
    """The Zillmer adjustment of the method `net_level`, for each policy."""
    zillmer_on_face: Share = 0.0
    """A further Zillmer adjustment, as a share of the face amount."""

    @model_validator(mode="after")
    def _zillmer_needs_net_level(self) -> Self:
        if (self.zillmer or self.zillmer_on_face) and getattr(self, "method", None) != "net_level":
            raise ValueError("a Zillmer adjustment belongs to the method net_level. Remove one or the other.")
        return self


class ReserveBasis(ValueBasis):
    """The reserves. Sensitivities leave this basis as it is."""

    method: Literal["net_level", "crvm", "none"] = "net_level"
    """The formula."""
    floor: Literal["none", "zero", "surrender_value"] = "none"
    """The least reserve. CRVM is never negative."""


class SurrenderBasis(ValueBasis):
    """The surrender values, which are never negative."""

    method: Literal["net_level", "nonforfeiture", "none"] = "net_level"
    """The formula: `nonforfeiture` is the adjusted premium method of the Standard Nonforfeiture Law."""


class Disability(Section):
    """A rider that pays part of the face amount early, on total and permanent disablement."""

    rates: Annotated[dict[Annotated[int, Field(ge=0, le=120)], Share], Field(min_length=1)]
    """Yearly incidence by attained age, on straight lines between the ages. Cover ends after the last."""
    share: Share = 1.0
    """The share of the face amount that is advanced."""


class Bonuses(Section):
    """Additions to the face amount. Reserves and surrender values hold those declared so far."""

    reversionary: Listed[Share] = Field(default=[0.0])
    """The rate declared at the end of each policy year, or a list by policy year."""
    compound: bool = True
    """Whether bonuses are also declared on earlier bonuses."""
    terminal: Share = 0.0
    """A share of the face amount and its bonuses, added on death, disablement or maturity."""


class Reinsurance(Section):
    """A quota share on original terms."""

    quota_share: Share = 0.0
    """The share of premiums, benefits and reserves that is ceded."""
    allowance: Listed[Loading] = Field(default=[0.0])
    """The reinsurer's allowance as a share of ceded premiums, or a list by policy year."""


class Tax(Section):
    """Tax on each step's profit."""

    rate: Annotated[Share, Field(lt=1)] = 0.0
    """The rate. A loss is relieved at once against the company's other profits."""


class Capital(Section):
    """Capital allocated on top of the reserve, net of reinsurance."""

    on_reserve: Share = 0.0
    """A share of the greater of each step's opening and closing reserves."""
    on_premium: Share = 0.0
    """A share of the policy year's premiums."""
    on_face: Share = 0.0
    """A share of the face amount in force."""


class Design(Section):
    """One plan: its contract and its bases."""

    contract: Contract = Contract()
    premium: Premium = Premium()
    experience: ExperienceBasis
    expenses: Expenses = Expenses()
    reserves: ReserveBasis = ReserveBasis()
    surrender_values: SurrenderBasis | None = None
    disability: Disability | None = None
    bonuses: Bonuses = Bonuses()
    reinsurance: Reinsurance = Reinsurance()
    tax: Tax = Tax()
    capital: Capital = Capital()
    account: Account | None = None
    """The terms of an account value product, with the keys of a plan in a study."""

    @model_validator(mode="before")
    @classmethod
    def _complete_account(cls, keys: Any) -> Any:
        account = keys.get("account") if isinstance(keys, Mapping) else None
        if not isinstance(account, Mapping):
            return keys
        for key in account.keys() & _SET_ELSEWHERE:
            raise ValueError(f"account.{key} has no place in a profit test. {_SET_ELSEWHERE[key]}.")
        if isinstance(account.get("market_rate"), Mapping) and "rating" in account["market_rate"]:
            raise ValueError(
                "account.market_rate.rating: there is one yield here. Set experience.market_yield."
            )
        contract, experience = (keys.get(name) for name in ("contract", "experience"))
        named = (
            {"product": contract["product"]}
            if isinstance(contract, Mapping) and "product" in contract
            else {}
        )
        account = {**named, **account}
        if account.get("product") not in ACCOUNT_PRODUCTS:
            raise ValueError(
                f"[account] is for the products {', '.join(ACCOUNT_PRODUCTS)}. Choose one, or remove it."
            )
        if account["product"] != "gic" and isinstance(experience, Mapping):
            if experience.get("mortality") is None:
                raise ValueError('an account needs experience.mortality, such as "2012_iam". Add it.')
            account["mortality"] = experience["mortality"]
        if account["product"] == "indexed_annuity" and isinstance(index := account.get("index"), Mapping):
            if "hedge" in index or index.get("projection", "budget") != "budget":
                raise ValueError(
                    "account.index: a profit test has no path of the index, so it credits what the options "
                    "cost. Remove hedge and projection."
                )
            account["index"] = {**index, "projection": "budget"}
        return {**keys, "account": account}


class Shock(Section):
    """Changes to experience. Premiums and the bases of reserves and surrender values stay."""

    mortality_factor: Amount = 1.0
    """Multiplies death rates."""
    surrender_factor: Amount = 1.0
    """Multiplies surrender rates."""
    disability_factor: Amount = 1.0
    """Multiplies disablement rates."""
    expense_factor: Amount = 1.0
    """Multiplies expenses, but not commissions."""
    interest_shift: Rate = 0.0
    """Adds to the earned rate."""
    market_shift: Rate = 0.0
    """Adds to the market yield from just after issue. Only accounts respond to it."""
    inflation_shift: Rate = 0.0
    """Adds to the inflation of expenses."""
    volume_factor: Amount = 1.0
    """Multiplies the count of every model point."""
    mix: dict[str, dict[str, Amount]] = Field(default_factory=dict)
    """Multiplies the counts of points by their value in a column, as in `{ sex = { M = 1.2, F = 0.8 } }`."""


class Sensitivities(Section):
    """Each value is tried alone. The keys mean what they do in a scenario."""

    mortality_factor: Listed[Amount] | None = None
    surrender_factor: Listed[Amount] | None = None
    disability_factor: Listed[Amount] | None = None
    expense_factor: Listed[Amount] | None = None
    interest_shift: Listed[Rate] | None = None
    market_shift: Listed[Rate] | None = None
    inflation_shift: Listed[Rate] | None = None
    volume_factor: Listed[Amount] | None = None


class ModelPoints(TableSource):
    """The table of model points."""

    by: list[str] | None = None
    """The columns to show cross-subsidies by. By default plan, product, sex and smoker, where they vary."""


class NewBusiness(Section):
    """A plan of sales, each year in the mix of the model points."""

    volumes: Annotated[list[Amount], Field(min_length=1, max_length=100)]
    """Policies sold at the start of each year."""
    first_year: CalendarYear = 1
    """The calendar year of the first sales."""


class Case(Design):
    """A profit test."""

    name: str = "Profit test"
    """The title of the results."""
    risk_rate: Rate
    """The effective rate that shareholders require."""
    step: Literal["annual", "monthly"] = "annual"
    """The length of a step."""
    claims: Literal["end", "middle"] = "end"
    """When in a step death and disability claims are paid."""
    issue_year: CalendarYear | None = None
    """The calendar year of issue. Needed when mortality improves."""
    model_points: ModelPoints | None = None
    plans: dict[str, Design] = Field(default_factory=dict)
    """For the model points of each plan, the keys that differ from those above."""
    sensitivities: Sensitivities = Sensitivities()
    scenarios: dict[str, Shock] = Field(default_factory=dict)
    """Named changes to several things at once."""
    new_business: NewBusiness | None = None

    @property
    def steps_per_year(self) -> int:
        return 12 if self.step == "monthly" else 1

    def issue_date(self, *keys: object) -> date:
        """The start of the year of issue, which matters only if a mortality basis in the keys improves."""
        if self.issue_year is None and any(isinstance(key, Mortality) and key.improves for key in keys):
            raise InputError("Mortality improves by calendar year. Add issue_year at the top of the case.")
        return date(self.issue_year or 2000, 1, 1)

    @model_validator(mode="before")
    @classmethod
    def _plans_inherit(cls, keys: Any) -> Any:
        if not isinstance(keys, Mapping) or not isinstance(keys.get("plans"), Mapping):
            return keys
        common = {name: keys[name] for name in Design.model_fields if name in keys}
        return {**keys, "plans": {name: _laid_over(common, plan) for name, plan in keys["plans"].items()}}

    @model_validator(mode="after")
    def _plans_need_points(self) -> Self:
        if self.plans and self.model_points is None:
            raise ValueError("[plans] is for the plans of model points. Add [model_points], or remove it.")
        return self


def _laid_over(common: Mapping[str, Any], plan: Any) -> Any:
    """A plan's keys replace the case's one by one. Its premium replaces the case's whole."""
    if not isinstance(plan, Mapping):
        return plan
    both = [
        name
        for name in plan
        if name != "premium" and isinstance(plan[name], Mapping) and isinstance(common.get(name), Mapping)
    ]
    return {**common, **plan, **{name: {**common[name], **plan[name]} for name in both}}
