"""The table of a plan that gives its lifetime withdrawal rider."""

from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, Tag, model_validator

from adequa.engine.liabilities.indexed_lives import NEVER, Payouts, Starts
from adequa.tasks.study.mortality import Mortality
from adequa.tasks.study.plan_bases import FundPlan
from adequa.tasks.study.product_facts import Likeness
from adequa.tasks.study.section import Amount, Listed, Rate, Section, Share, by_shape

_Age = Annotated[int, Field(ge=0, le=120)]
_Small = Annotated[Rate, Field(ge=0, le=0.25)]

_RULES = ("living_benefit_lapse", "payout_mortality")
"""New York's rules for a plan that has a rider."""

_LIKENESS = Likeness(
    size="account_value",
    cost_slope=0.0,
    units={
        "attained_age": 2.0,
        "duration_months": 24.0,
        "months_to_anniversary": 4.0,
        "guarantee_months": 6.0,
        "credited_rate": 0.008,
        "guaranteed_rate": 0.008,
        "valuation_rate": 0.004,
        "fund_per_base": 0.05,
        "income_per_base": 0.003,
        "rollup_base_per_base": 0.1,
        "rollup_rate": 0.005,
        "rider_fee": 0.003,
        "years_to_income": 1.0,
        "joint_attained_age": 3.0,
        "minimum_share": 0.2,
        "fixed_per_fund": 0.15,
        "index_ratio": 0.1,
    },
)


class Rider(Section):
    """A guaranteed lifetime withdrawal benefit. On each anniversary the fee is taken, the benefit base grows,
    and any income is paid: from the fund while that lasts, and then by the company, for life."""

    fee: _Small = 0.0
    """A yearly share of the benefit base, for policies whose extract gives no `rider_fee`."""
    fee_from: Literal["fixed_first", "both"] = "fixed_first"
    """Whether the fee empties the fixed account first, or comes from both accounts in proportion."""
    rollup_rate: Annotated[
        Annotated[_Small, Tag("<number>")] | Annotated[list[_Small], Field(min_length=1), Tag("<list>")],
        by_shape("a decimal, or a list of them by year"),
    ] = 0.0
    """The yearly growth of the base until income starts, for policies whose extract gives none, or a list by
    policy year whose last one continues."""
    rollup: Literal["compound", "simple"] = "compound"
    """Whether that is a share of the base itself, or of the premium less withdrawals."""
    stack: Annotated[Amount, Field(le=5)] = 0.0
    """This multiple of each year's index credit and interest is added to the base too."""
    rollup_years: Annotated[int, Field(ge=1, le=100)] | None = None
    """The policy year after which the roll-up and the stacking stop. By default they last until income."""
    credit_share: Annotated[Share, Field(gt=0)] = 1.0
    """The share of the index credit that reaches the fund, where the contract stacks the rest."""
    step_up: Literal["yearly", "at_start", "none"] = "yearly"
    """When the base is raised to the fund, if that is higher. A yearly one also raises an income."""
    payout_ages: Listed[_Age]
    """The first age of each band of payouts. Income cannot start before the first."""
    payout_rates: Listed[Annotated[_Small, Field(gt=0)]]
    """For each band, the share of the base that is paid each year. The age at the start fixes it."""
    joint_reduction: Annotated[Rate, Field(ge=0)] = 0.0
    """What is taken off those rates for two lives. The younger one's age counts."""
    start_ages: Listed[_Age] | None = None
    """For each cohort, the age at which its income starts."""
    start_years: Listed[Annotated[int, Field(ge=1, le=100)]] | None = None
    """For each cohort, the policy year at whose end its income starts. With ages too, the sooner holds."""
    start_shares: Listed[Annotated[Share, Field(gt=0)]] | None = None
    """Each cohort's share of the policies. By default they are equal. What they leave of 1 never starts."""
    income_taken: Annotated[Amount, Field(gt=0, le=2)] = 1.0
    """What owners take while the fund lasts, as a multiple of the income. An excess lowers the guarantee."""
    moves_lapses: bool = True
    """Whether lapses are multiplied by VM-22's factor for the guarantee's value over the fund."""
    valuation_margin: Annotated[Rate, Field(ge=0, le=0.05)] = 0.0
    """Added to the valuation rate for income after the fund is empty, which the law puts in Plan Type A."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.payout_ages) != len(self.payout_rates):
            raise ValueError("payout_ages and payout_rates need one value each for every band.")
        if any(later <= earlier for earlier, later in pairwise(self.payout_ages)):
            raise ValueError("payout_ages must rise. Give the first age of each band.")
        if self.joint_reduction >= min(self.payout_rates):
            raise ValueError("joint_reduction leaves no payout. For half a point, write 0.005.")
        if not (self.start_ages or self.start_years):
            raise ValueError("say when income starts, with start_ages or start_years, such as [65, 70, 75].")
        if len({len(each) for each in (self.start_ages, self.start_years, self.start_shares) if each}) > 1:
            raise ValueError("start_ages, start_years and start_shares need one value each for every cohort.")
        if sum(self.start_shares or ()) > 1 + 1e-9:
            raise ValueError(f"start_shares add up to {sum(self.start_shares or ()):g}, which is above 1.")
        return self

    @property
    def payouts(self) -> Payouts:
        return Payouts(np.array(self.payout_ages, dtype=float), np.array(self.payout_rates))

    @property
    def starts(self) -> Starts:
        count = len(self.start_ages or self.start_years or ())
        ages, years = (np.array(each or [NEVER] * count) for each in (self.start_ages, self.start_years))
        return Starts(ages.astype(float), years, np.array(self.start_shares or [1 / count] * count))


class RiderPlan(FundPlan):
    """A plan that may have a `rider`. Each subclass declares that key, with `valuation_mortality`."""

    @property
    def _has_rider(self) -> bool:
        return getattr(self, "rider", None) is not None

    @property
    def new_york_rules(self) -> tuple[str, ...]:
        return super().new_york_rules + _RULES * self._has_rider

    @property
    def likeness(self) -> Likeness:
        return _LIKENESS if self._has_rider else super().likeness

    @property
    def mortality_bases(self) -> dict[str, Mortality]:
        is_used = self.needs_valuation_rate and (self._has_rider or self.is_equity_linked)
        return {key: basis for key, basis in super().mortality_bases.items() if is_used or key == "mortality"}

    @property
    def needed_columns(self) -> list[str]:
        by_age = self._has_rider or (self.is_equity_linked and self.lapses.base == "vm22")
        return list(dict.fromkeys(super().needed_columns + ["issue_age"] * by_age))

    def check_anniversaries(self, where: str) -> None:
        """Refuse the keys that neither an indexed annuity nor one with a rider is projected with."""
        self.refuse("premium_frequency premium_due_today", f"{where}, which has one premium")
        if isinstance(self.commission, list):
            raise ValueError("commission: there is only a single premium, so give one share.")
        if self._has_rider and not self.needs_valuation_rate:
            raise ValueError('only CARVM holds anything for a rider. Write reserve = "carvm".')
        unmodelled = {
            "bailout_rate": self.bailout_rate is not None,
            "lapses.shock_at_first_cut": self.lapses.shock_at_first_cut,
            'lapses.formula = "general"': self.lapses.formula == "general",
            **{key: getattr(self, key, None) for key in ("annuitisation", "renewal")},
            "premium_persistency": "premium_persistency" in self.model_fields_set,
            "free_on_surrender = false": not getattr(self, "free_on_surrender", True),
        }
        for key in (key for key, stated in unmodelled.items() if stated):
            raise ValueError(f"{key} is not modelled {where}. Remove it.")
