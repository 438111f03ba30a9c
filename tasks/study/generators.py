"""The keys that choose and set a generator of interest rate paths."""

from typing import Literal

from pydantic import Field

from adequa.tasks.study.section import Rate, Section


class AcademyGenerator(Section):
    """The American Academy of Actuaries' generator."""

    mean_reversion_point: Rate = Field(default=0.0325, gt=0)
    """The 20-year yield to which paths revert, as a decimal."""


class RateGenerator(Section):
    """Where random interest rate paths come from."""

    generator: Literal["academy"] = "academy"
    """The source of the paths."""
    seed: int = Field(default=1, ge=0, lt=2**63)
    """The seed of the rate paths."""
    academy: AcademyGenerator = AcademyGenerator()
    """The Academy generator's settings."""
