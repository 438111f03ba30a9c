"""The keys of registered index-linked annuities."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from adequa.tasks.study.behaviour import MarketRate
from adequa.tasks.study.index_crediting import Hedge
from adequa.tasks.study.mortality import Mortality
from adequa.tasks.study.plan_bases import SensitivePlan
from adequa.tasks.study.product_facts import ANNUITY_DAC_RATE, Likeness, ProductFacts
from adequa.tasks.study.section import Amount, Rate, Section, Share, SharesByYear

_Declared = Annotated[Amount, Field(le=10)]


class LinkedIndex(Section):
    """At the end of each term the base is credited with the index's return without dividends, within a limit
    on gains and a protection from losses. The company declares one rate anew for each term."""

    years: Annotated[int, Field(ge=1, le=10)] = 1
    """The length of a term. Terms follow one another from issue."""
    buffer: Annotated[Share, Field(gt=0)] | None = None
    """The first part of a fall, which the company bears. Give this or the floor."""
    floor: Share | None = None
    """The most that the owner can lose, such as 0.1."""
    method: Literal["cap", "participation", "step", "dual_step"] = "cap"
    """The rate that is declared. A participation has no cap. A step rate is paid in full unless the index
    fell, and a dual step rate unless it fell through the buffer."""
    cap: _Declared | None = None
    """The cap on the whole of this term, for policies whose extract gives no `index_rate`."""
    participation: Annotated[_Declared, Field(gt=0)] | None = None
    """The share of a gain that counts. Under a cap it is fixed, and 1 by default. If it is the declared rate,
    it is this term's, for policies whose extract gives no `participation_rate`."""
    step: Share | None = None
    """This term's step rate, for policies whose extract gives no `index_rate`."""
    guaranteed: _Declared = 0.0
    """The lowest rate that the contract lets the company declare."""
    renewal: Literal["earned", "budget", "kept"] = "earned"
    """Each new term's rate is the one whose options cost 1 - (1 + i) ^ -years. Here i is the earned rate less
    `less`, or the stated `budget`. With `kept`, each policy's rate stays as it is, whatever it costs."""
    less: Rate = 0.0
    """The spread that the company keeps of the earned rate."""
    budget: Rate | None = None
    """The yearly rate that is spent on options."""
    hedge: Hedge = Hedge()
    """The options that the company holds. Those of policies that leave are sold."""

    @property
    def rate_key(self) -> str:
        return self.method.removeprefix("dual_")

    @property
    def current_rate(self) -> float | None:
        rate: float | None = getattr(self, self.rate_key)
        return rate

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.buffer is None) == (self.floor is None):
            raise ValueError("give one of buffer and floor, such as buffer = 0.1.")
        if self.method == "dual_step" and self.buffer is None:
            raise ValueError("a dual step is paid down to the buffer. Give buffer in place of floor.")
        unused = {"cap": "step", "participation": "cap step", "step": "cap participation"}
        self.refuse(unused[self.rate_key], f"with the {self.method} method")
        idle = {"earned": "budget", "budget": "less", "kept": "budget less guaranteed"}
        self.refuse(idle[self.renewal], f'with renewal = "{self.renewal}"')
        if self.renewal == "budget" and self.budget is None:
            raise ValueError('renewal = "budget" needs the yearly budget, such as budget = 0.02.')
        if self.current_rate is not None and self.current_rate < self.guaranteed:
            raise ValueError(f"{self.rate_key} {self.current_rate:g} is below the guaranteed rate.")
        if self.cap is not None and self.years + 1 <= self.cap < 10:
            raise ValueError(
                f"cap: {self.cap:g} is not a decimal. Write {self.cap / 100:g}, or 10 for no cap."
            )
        return self


class InterimValue(Section):
    """What a death, a withdrawal or a surrender gets within a term, before any surrender charge."""

    method: Literal["portfolio", "discounted", "pro_rata"] = "portfolio"
    """`portfolio` is the base, less what is left of the options' first cost, plus their value now.
    `discounted` is the base discounted at the reference yield, plus their value. `pro_rata` credits the
    return so far, under the share of the cap, step rate and buffer that the time gone has earned."""
    reference: MarketRate | None = None
    """The yield that the contract names. With `portfolio`, it adjusts all but the options for its change
    since the term began, when it was the extract's `reference_yield`."""
    amortisation: Literal["straight_line", "repriced"] = "straight_line"
    """How the first cost runs off: evenly, or as the price for the time left in the term's first market."""
    trading_cost: Annotated[Share, Field(le=0.1)] = 0.0
    """What is taken off, as a share of the values of the options bought and sold, added together."""
    rebate: Annotated[Share, Field(le=0.1)] = 0.0
    """A share of the base that `discounted` adds back for expenses. It runs off evenly over the term."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        unused = {
            "portfolio": "rebate",
            "discounted": "amortisation trading_cost",
            "pro_rata": "reference amortisation trading_cost rebate",
        }
        self.refuse(unused[self.method], f"with the {self.method} method")
        if self.method == "discounted" and self.reference is None:
            raise ValueError("the discounted method needs its yield, such as reference = { terms = [5] }.")
        return self


class IndexLinkedAnnuityPlan(SensitivePlan):
    """A registered index-linked annuity, bought with one premium."""

    facts = ProductFacts(
        title="Index-linked annuity",
        line="annuity",
        dac_rate=ANNUITY_DAC_RATE,
        columns=("issue_age", "sex", "duration_months", "account_value"),
        has_fund=True,
        has_face=False,
        may_be_certain=False,
        new_york=("dynamic_lapse", "ten_year_run"),
        likeness=Likeness(
            size="account_value",
            cost_slope=0.0,
            units={
                "attained_age": 16.0,
                # The index on the day that a term ends decides its credit.
                "duration_months": 1.5,
                "index_ratio": 0.05,
                "index_rate": 0.1,
                "participation_rate": 0.2,
                "reference_yield": 0.01,
                "premium_per_fund": 0.2,
            },
        ),
    )

    product: Literal["index_linked_annuity"]
    """The kind of plan."""
    index: LinkedIndex
    """How each term is credited, renewed and hedged."""
    interim_value: InterimValue = InterimValue()
    """The value within a term."""
    fund: Literal["interim_value", "base"] = "interim_value"
    """Whether the extract's account value is today's interim value, or the base that the term's credit will
    be a share of."""
    mortality: Mortality = Mortality(table="2012_iam")
    """Expected deaths."""
    death_benefit: Literal["account_value", "return_of_premium"] = "account_value"
    """The interim value, or the `single_premium` if that is more. Withdrawals cut it in proportion."""
    surrender_charges: list[Share] = Field(default_factory=list)
    """Shares of the interim value, by policy year. After the list there is no charge."""
    free_withdrawal: Share = 0.0
    """The share of the interim value that may be taken each year without charge, on a surrender too."""
    withdrawals: SharesByYear = 0.0
    """Partial withdrawals as a yearly share of the interim value, or a list by policy year."""
    reserve: Literal["account_value", "cash_value"] = "account_value"
    """The `portfolio` value with no adjustment for yields or trading cost, or only the cash value."""

    @property
    def follows_index(self) -> bool:
        return True

    @property
    def renews(self) -> bool:
        return True

    @property
    def needs_valuation_rate(self) -> bool:
        return False

    @property
    def charge_years(self) -> int:
        """The last policy year that has a surrender charge, or 0."""
        return max((year for year, charge in enumerate(self.surrender_charges, 1) if charge), default=0)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if isinstance(self.commission, list):
            raise ValueError("commission: there is only a single premium, so give one share.")
        self.refuse("premium_frequency premium_due_today", "on a single premium")
        self.refuse("valuation_rate", f"with the {self.reserve} reserve")
        self.lapses.refuse("selection shock_at_first_cut shock_at_bailout", "on an index-linked annuity")
        if not self.charge_years:
            self.refuse("free_withdrawal", "without surrender_charges")
            self.lapses.refuse("shock", "without surrender_charges")
        return self
