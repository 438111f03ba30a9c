"""What the stages outside the engine must know of a product. Each plan's class declares it, in full."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

LineOfBusiness = Literal["life", "annuity", "health"]
ExperienceRule = Literal[
    "dynamic_lapse",
    "low_rate_lapse",
    "term_lapse",
    "secondary_guarantee_lapse",
    "payout_mortality",
    "living_benefit_lapse",
]
"""New York's rules for particular products, which a company's own credible experience may replace."""

# Internal Revenue Code section 848(c): the shares of premiums that are capitalised.
ANNUITY_DAC_RATE, LIFE_DAC_RATE = 0.0209, 0.092


@dataclass(frozen=True, kw_only=True)
class Likeness:
    """What makes two policies of a product alike. It steers where cells are cut, and no assumption."""

    size: Literal["account_value", "face_amount", "annual_payment"]
    """The amount that the cash flows follow. It weights a cell's means."""
    units: Mapping[str, float]
    """By feature, a change that bends a result by about as much as any other unit does."""
    cost_slope: float
    """For a product whose lives the grouping cannot value itself: the yearly growth with age of the cost of
    deaths (Gompertz). It raises a cell's age above the mean. It is 0 for any other."""


@dataclass(frozen=True, kw_only=True)
class ProductFacts:
    """No fact has a default, so none can be left out."""

    title: str
    """Its name in the report."""
    line: LineOfBusiness | None
    """Its line of business, or None if the product does not tell."""
    dac_rate: float
    """The share of premiums that is capitalised for tax."""
    columns: tuple[str, ...]
    """The columns that every policy needs. A new issue may give its single premium as its fund."""
    has_fund: bool
    """Whether a policy has an account value, against which its cash value and reserve are checked."""
    has_face: bool
    """Whether a policy has a face amount."""
    may_be_certain: bool
    """Whether a policy may be paid on no life, or on two."""
    new_york: tuple[ExperienceRule | Literal["ten_year_run", "payout_addition"], ...]
    """Those of New York's rules for particular products that are for this one."""
    likeness: Likeness | None
    """How policies are grouped. None for a product that has no rows in the extract."""
