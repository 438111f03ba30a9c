"""The keys that the plans of several products share."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from adequa.tasks.study.behaviour import (
    Crediting,
    Expenses,
    Lapses,
    MarketRate,
    PolicyLoans,
    Reinsurance,
)
from adequa.tasks.study.mortality import Mortality
from adequa.tasks.study.product_facts import Likeness, ProductFacts
from adequa.tasks.study.section import AmountsByYear, Rate, Section, Share

Frequency = Literal[1, 2, 4, 12]


def not_a_share(key: str, value: float) -> ValueError:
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

    @property
    def follows_index(self) -> bool:
        """Whether its benefits turn on the path of the equity index."""
        return False

    @property
    def is_equity_linked(self) -> bool:
        """Whether its contract is linked to the index, even if a short cut projects it without one."""
        return self.follows_index or getattr(self, "index", None) is not None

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
    def renews(self) -> bool:
        """Whether its contracts run in terms, each of which starts its charges or its index credit anew."""
        return False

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
            raise not_a_share("commission", highest)
        if not self.facts.has_face:
            self.expenses.refuse("at_issue_per_1000", "on a plan with no face amount")
        return self


class SensitivePlan(ModelledPlan):
    takes_vm22_lapses: ClassVar[bool] = False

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
        self.lapses.check_ways(self)
        self.loans.check_use(self.lapses)
        if self.premium_frequency == 12:
            self.refuse("premium_due_today", "on monthly premiums")
        if not self.takes_vm22_lapses and self.lapses.base == "vm22":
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
        if self.lapses.shock and not self.charge_years and not self.renews:
            self.lapses.refuse("shock", "without surrender_charges")
        if not self.surrender_charges:
            self.refuse("bailout_rate free_withdrawal", "without surrender_charges")
            self.crediting.refuse("fixed_during_surrender_charge", "without surrender_charges")
        return self
