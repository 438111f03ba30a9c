"""Draws the lives and contract dates of a sample plan, and finds the cohorts that share a reserve factor."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats, Ints
from adequa.engine.mortality import LIFETIME_YEARS
from adequa.tasks.examples.sample.market import VALUATION_DAY, rounded, treasury_then
from adequa.tasks.inputs.merging import Merger, number_sets
from adequa.tasks.inputs.mortality import death_rates
from adequa.tasks.study.mortality import Mortality

_OLDEST = 96
_CORPORATE_SPREAD = 0.015


class Ages(NamedTuple):
    mean: float
    deviation: float
    youngest: int
    oldest: int


def draw_lives(
    count: int, random: np.random.Generator, ages: Ages, years_in_force: dict[float, float]
) -> pd.DataFrame:
    """Lives by sex, issue age and duration. `years_in_force` weights the business by duration."""
    knots = 12 * np.array(list(years_in_force))
    months = np.arange(max(int(knots[0]), 1), int(knots[-1]))
    weights = np.interp(months, knots, list(years_in_force.values()))
    duration = random.choice(months, count, p=weights / weights.sum())
    # Few who were old at issue are still in force after many years.
    oldest = np.minimum(ages.oldest, _OLDEST - duration // 12)
    age = np.round(random.normal(ages.mean - duration / 60, ages.deviation, count))
    age = np.where(age > oldest, 2 * oldest - age, age)
    age = np.clip(np.where(age < ages.youngest, 2 * ages.youngest - age, age), ages.youngest, oldest)
    sex = pd.Series(["F", "M"]).take(random.integers(0, 2, count)).reset_index(drop=True)
    return pd.DataFrame({"sex": sex, "issue_age": age.astype(np.int64), "duration_months": duration})


def draw_amounts(count: int, random: np.random.Generator, mean: float, skew: float, step: float) -> Floats:
    return np.maximum(rounded(random.lognormal(np.log(mean) - skew**2 / 2, skew, count), step), step)


def valuation_rates(lives: pd.DataFrame, weight: float) -> Floats:
    """The Standard Valuation Law's formula, on a corporate yield for the year of issue."""
    corporate = treasury_then(lives["duration_months"] // 12 + 0.5, 10) + _CORPORATE_SPREAD
    return rounded(0.03 + weight * (corporate - 0.03), 0.0025)


def cohorts(lives: pd.DataFrame, keys: str) -> tuple[pd.DataFrame, Ints]:
    """One life of each cohort that shares these columns, and the cohort of every life."""
    cohort = number_sets((lives[key] for key in keys.split()), len(lives))
    return lives.iloc[Merger(cohort).first].reset_index(drop=True), cohort


def table_rates(table: str, lives: pd.DataFrame, years: int = LIFETIME_YEARS) -> Floats:
    known = lives.assign(policy_id="sample", smoker=False)
    return death_rates(Mortality(table=table), known, VALUATION_DAY, years)


def between_anniversaries(
    values: Floats, cohort: Ints, months: Ints, premium: Floats | float = 0.0
) -> Floats:
    """Interpolate values by [cohort, anniversary], with what is unearned of a premium paid at the last."""
    year, part = months // 12, months % 12 / 12
    return np.asarray((1 - part) * (values[cohort, year] + premium) + part * values[cohort, year + 1])
