"""Mortality tables, and their rates laid out by record and policy year.

A rate is the yearly probability of death. Column 0 is the first policy year. Tested against the
published 2012 IAR example and the shipped tables' own figures.
"""

from dataclasses import dataclass, replace

import numpy as np

from adequa.engine.arrays import Floats, Ints
from adequa.engine.errors import InputError

LIFETIME_YEARS = 125
"""Policy years enough to reach the end of any table from any issue age."""


class AgeOutsideTableError(InputError):
    """An issue age that a table has no rates for. `record` is its place among the ages given."""

    def __init__(self, message: str, record: int = 0) -> None:
        super().__init__(message)
        self.record = record


@dataclass(frozen=True, eq=False)
class MortalityTable:
    """Ultimate rates by attained age, and select rates by [issue age, duration] with NaN for no rate."""

    name: str
    first_age: int
    ultimate: Floats
    select: Floats | None = None
    select_first_age: int = 0

    @property
    def last_age(self) -> int:
        return self.first_age + len(self.ultimate) - 1

    def ultimate_only(self) -> "MortalityTable":
        return replace(self, select=None)

    def rates(self, issue_age: int) -> Floats:
        """The rates for policy years 1, 2, ... to the table's end: select, and then ultimate."""
        rates = self._joined(issue_age)
        if not len(rates):
            raise AgeOutsideTableError(self._outside(issue_age))
        return rates

    def issue_ages(self) -> list[int]:
        """Those that have a rate for every policy year. Preferred tables leave out children."""
        return [age for age in range(LIFETIME_YEARS + 25) if len(self._joined(age))]

    def _joined(self, issue_age: int) -> Floats:
        """Empty when the table does not cover the issue age."""
        if issue_age < 0:
            return np.empty(0)
        row = issue_age - self.select_first_age
        select = self.select[row] if self.select is not None and 0 <= row < len(self.select) else np.empty(0)
        places = issue_age - self.first_age + np.arange(max(self.last_age - issue_age + 1, len(select)))
        within = (places >= 0) & (places < len(self.ultimate))
        rates = np.full(len(places), np.nan)
        rates[within] = self.ultimate[places[within]]
        rates[: len(select)] = np.where(np.isnan(select), rates[: len(select)], select)
        known = np.flatnonzero(~np.isnan(rates))
        unbroken = len(known) and known[-1] == len(known) - 1
        return rates[: len(known)] if unbroken else np.empty(0)

    def _outside(self, issue_age: float) -> str:
        ages = self.issue_ages()
        covered = f"issue ages {ages[0]} to {ages[-1]}" if ages else "no issue age"
        age = "a missing issue age" if np.isnan(issue_age) else f"issue age {issue_age:g}"
        return f"The table {self.name} has no rates for {age}. It covers {covered}."


@dataclass(frozen=True, eq=False)
class Improvement:
    """The yearly fall in mortality after `base_year`, by attained age. One rate makes a flat scale.

    The scale's first and last rates hold beyond its ends. `decimals` rounds each improved rate.
    With `first_year`, the rates are by [attained age, calendar year] from that year.
    """

    base_year: int
    rates: Floats
    first_age: int = 0
    decimals: int | None = None
    last_year: int = 9999
    """The last calendar year in which rates fall."""
    first_year: int | None = None

    def applied(self, base_rates: Floats, issue_ages: Ints, first_years: Ints) -> Floats:
        """Improve [record, policy year]. `first_years` is the calendar year of each first policy year.

            q(age, year) = q(age, base year) * (1 - scale(age))^max(year - base year, 0)

        By calendar year, the power becomes the product of 1 - scale(age, z) for z = base year + 1 ... year:
        a year's rate leads into that year, as in the Society of Actuaries' Scale MP.

        Each rate starts from the base year's, never from a rounded one, as the 2012 IAR rule requires.
        """
        durations = np.arange(base_rates.shape[1])
        elapsed = np.maximum(np.minimum(first_years[:, None] + durations, self.last_year) - self.base_year, 0)
        rows = (issue_ages[:, None] + durations - self.first_age).clip(0, len(self.rates) - 1)
        if self.first_year is None:
            factors = (1 - self.rates[rows]) ** elapsed
        else:
            years = self.base_year + np.arange(elapsed.max(initial=0) + 1)
            yearly = 1 - self.rates.take(years - self.first_year, axis=1, mode="clip")
            yearly[:, 0] = 1.0
            factors = yearly.cumprod(axis=1)[rows, elapsed]
        improved: Floats = base_rates * factors
        if self.decimals is None:
            return improved
        # Halves round up. The small term keeps an exact half from falling short in binary.
        unit = 10.0**self.decimals
        return np.floor(improved * unit + 0.5 + 1e-7) / unit


def rates_by_policy_year(
    table: MortalityTable,
    issue_ages: Floats,
    years: int,
    multiplier: float | Floats = 1.0,
    improvement: Improvement | None = None,
    first_years: Ints | None = None,
) -> Floats:
    """Rates as [record, policy year]: min(multiplier * the table's rate after improvement, 1).

    At an issue age x + s between whole ages, the rate is (1 - s) * that of x + s * that of x + 1. The rate is
    1 past the table's end, and no multiplier (one, or one for each policy year) or improvement moves a rate
    of 1. Improvement needs the calendar year of each first policy year.
    """
    if improvement is not None and first_years is None:
        raise ValueError("Improvement needs the calendar year of each record's first policy year.")
    ages = np.asarray(issue_ages, dtype=float)
    absurd = ~((ages >= 0) & (ages <= 2 * LIFETIME_YEARS))
    if absurd.any():
        record = int(absurd.argmax())
        raise AgeOutsideTableError(table._outside(ages[record]), record)
    # Each record reads two whole ages. Rates are worked out once for each distinct age and calendar year.
    whole = np.stack([np.floor(ages), np.ceil(ages)]).astype(np.int64)
    span = 2 * LIFETIME_YEARS + 1
    calendar = 0 if improvement is None or first_years is None else first_years
    cohorts, places = np.unique(calendar * span + whole, return_inverse=True)
    cohort_years, cohort_ages = np.divmod(cohorts, span)
    base = np.ones((len(cohorts), years))
    covered = np.ones(len(cohorts), dtype=bool)
    for age in np.unique(cohort_ages):
        joined, chosen = table._joined(int(age)), cohort_ages == age
        base[chosen, : len(joined)] = joined[:years]
        covered[chosen] = len(joined) > 0
    if not covered.all():
        record = int(covered[places].all(axis=0).argmin())
        raise AgeOutsideTableError(table._outside(ages[record]), record)
    improved = base if improvement is None else improvement.applied(base, cohort_ages, cohort_years)
    adjusted = np.where(base >= 1, 1.0, np.minimum(improved * multiplier, 1.0))
    rates: Floats = adjusted[places[0]]
    between = np.flatnonzero(whole[0] != whole[1])
    rates[between] += (ages - whole[0])[between, None] * (adjusted[places[1][between]] - rates[between])
    return rates


def multiplied(rates: Floats, multiplier: float | Floats) -> Floats:
    """Rates times a multiplier, at most 1. The rate of 1 that closes a table stays."""
    return np.where(rates >= 1, 1.0, np.minimum(rates * multiplier, 1.0))


def step_rates(annual_rates: Floats, steps_per_year: int) -> Floats:
    """The rate for each step, 1 - (1 - q)^(1 / steps a year): a constant force within the year."""
    return annual_rates if steps_per_year == 1 else 1 - (1 - annual_rates) ** (1 / steps_per_year)
