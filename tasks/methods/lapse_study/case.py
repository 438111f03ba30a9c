"""The keys of a lapse study."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from adequa.tasks.study.section import Listed, Section, Share
from adequa.tasks.study.sources import TableSource

Term = Literal["gap", "gap_squared", "surrender_charge"]


class LapseCase(Section):
    """A lapse study."""

    experience: TableSource
    """A policy census, or grouped experience: any table with an exposure column."""
    start: date | None = None
    """A census's policy years count if they begin on or after this day. By default all do."""
    end: date | None = None
    """The last day that a census observes. By default the latest date in it."""
    whole_years: bool = False
    """Leave out a census's policy years that the end cuts short."""
    lapse_statuses: Listed[str] | None = None
    """A census's statuses that mean a lapse. By default the usual words for a lapse or a surrender."""
    market_rates: TableSource | None = None
    """The rate of competing policies, by calendar month: the columns date and market_rate."""
    surrender_charges: list[Share] | None = None
    """Charges by policy year as shares of the fund, and none after the last, where the table has none."""
    plan_surrender_charges: dict[str, list[Share]] = Field(default_factory=dict)
    """The same for each plan that differs."""
    by: Listed[str] | None = None
    """Columns to show lapse rates by, beside policy year and plan. `a+b` crosses two."""
    bands: dict[str, Annotated[list[float], Field(min_length=1)]] = Field(default_factory=dict)
    """For a column of numbers, the values at which a new band begins, as in `age = [50, 60, 70]`."""
    terms: list[Term] | None = None
    """The formula's terms beside its base. By default all that the data has."""
    dummies: Listed[str] | None = None
    """Columns whose values each add an amount to the rate."""
    plan_effects: bool = True
    """Whether the plan is such a column."""
    variables: Listed[str] | None = None
    """Columns of numbers, such as issue age or size, that each add a multiple of themselves."""
    base_years: Annotated[int, Field(ge=1)] | None = None
    """Policy years from this one on share one base rate: 1 gives a constant. By default each has its own."""
    minimum: Annotated[Share, Field(lt=1)] = 0.0
    """The least yearly rate that the formula gives. It is stated, not fitted."""

    @model_validator(mode="after")
    def _check_period(self) -> Self:
        if self.start and self.end and self.start >= self.end:
            raise ValueError(f"start ({self.start}) must be before end ({self.end}).")
        return self
