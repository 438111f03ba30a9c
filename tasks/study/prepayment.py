"""Tulin and Deakins' prepayment formula, which several tables of [assets] share."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from adequa.tasks.study.section import Amount, Section, Share

Speed = Annotated[Share, Field(le=0.99)]
"""A yearly rate of repayment."""


class Prepayment(Section):
    """The yearly prepayment rate: base + slope x saving + square x saving x |saving|, within bounds. The
    saving is the coupon less the rate at which the borrower could refinance."""

    base: Share = 0.05
    """The rate when the coupon equals the market rate."""
    slope: Amount = 7.0
    """Points of prepayment for each point by which the coupon is above the market rate."""
    square: Amount = 0.0
    """The weight of the squared saving. At 100, a saving of 2 points adds 4 points."""
    minimum: Share = 0.02
    """The lowest yearly rate."""
    maximum: Speed = 0.5
    """The highest yearly rate."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.minimum <= self.base <= self.maximum:
            raise ValueError(
                f"base {self.base:g} must lie between minimum {self.minimum:g} and maximum {self.maximum:g}."
            )
        return self
