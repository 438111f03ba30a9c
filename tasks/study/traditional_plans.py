"""The keys of whole life, endowments and term insurance."""

from typing import Annotated, Literal, Self

from pydantic import Field, Tag, model_validator

from adequa.tasks.study.behaviour import (
    Crediting,
)
from adequa.tasks.study.mortality import Mortality
from adequa.tasks.study.plan_bases import SensitivePlan
from adequa.tasks.study.product_facts import LIFE_DAC_RATE, Likeness, ProductFacts
from adequa.tasks.study.section import Amount, AmountsByYear, InputPath, Rate, by_shape

ValuesPer1000 = Annotated[
    Annotated[list[Annotated[Amount, Field(le=1000)]], Field(min_length=1, max_length=125), Tag("<list>")]
    | Annotated[InputPath, Tag("<text>")],
    by_shape("a list by policy year, or a file"),
]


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
                "paid_up_additions_per_face": 0.2,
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
    cash_values_per_1000: ValuesPer1000 | None = None
    """The company's cash values at the end of each policy year, in place of the nonforfeiture minimum:
    a list, or a file with `issue_age`, `policy_year`, `per_1000` and any of `plan`, `sex` and `smoker`."""
    addition_values_per_1000: ValuesPer1000 | None = None
    """The same for paid-up insurance, which is also the price of additions. Its file may be by
    `attained_age`. By default it is the value of the benefits at the nonforfeiture rate."""
    dividend_rate: Crediting | None = None
    """Makes the plan participate. The excess of this rate over the valuation rate is paid on the reserve, and
    its gap to the market rate drives lapses. Today's is the extract's credited rate."""
    dividends_per_1000: AmountsByYear = 0.0
    """Further yearly dividends for each 1,000 of face amount, or a list by policy year."""
    dividend_option: Literal["cash", "paid_up_additions"] = "cash"
    """Dividends are paid through the year, or buy more cover on each anniversary."""
    additions_participate: bool = True
    """Paid-up additions get the dividend rate's excess on their own reserve."""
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
            "term": "cash_value_rate loans cash_values_per_1000 addition_values_per_1000 dividend_option",
            "endowment": "renewal_premiums",
            "whole_life": "renewal_premiums term_years",
        }
        self.refuse(unused[self.cover], f"on {self.cover} cover")
        for key in ("cash_values_per_1000", "addition_values_per_1000"):
            if isinstance(values := getattr(self, key), list) and 0 < max(values) <= 1:
                raise ValueError(f"{key}: no value is above 1. Give them for 1,000 of face amount.")
        self.lapses.refuse("shock_at_bailout surrender_charge", "on a plan with no surrender charge")
        if not self.renewal_premiums:
            self.lapses.refuse("shock", "without renewal_premiums: the cover simply ends")
        if self.dividend_rate is None:
            self.refuse("dividends_per_1000 dividend_option additions_participate", "without dividend_rate")
            if "slope" not in self.loans.model_fields_set:
                self.refuse("market_rate", "without dividend_rate or loans.slope")
            self.lapses.refuse(
                "formula linear curved power symmetric shock_at_first_cut", "without dividend_rate"
            )
        else:
            self.dividend_rate.refuse("hold_bailout fixed_during_surrender_charge", "on dividends")
        return self
