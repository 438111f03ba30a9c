"""Finds the policies whose ages their plan's mortality table does not cover."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats
from adequa.engine.errors import InputError
from adequa.engine.mortality import LIFETIME_YEARS
from adequa.tasks.group.merging import Merger, number_sets
from adequa.tasks.mortality import death_rates
from adequa.tasks.study.mortality import Mortality
from adequa.tasks.validate.suite import Rule, above

_LIVES = (("issue_age", "sex"), ("joint_issue_age", "joint_sex"))


def age_rules(plan: str, policies: pd.DataFrame, basis: Mortality, as_of: date) -> Iterator[Rule]:
    """Checked policy by policy, because a cell's mean age would hide an age outside the table."""
    for age, sex in _LIVES:
        lives = policies[policies[age].between(0, 120) & policies[sex].notna()]
        if lives.empty:
            continue
        keys = {"issue_age": lives[age], "sex": lives[sex], "smoker": lives["smoker"] & (age == "issue_age")}
        cohort = number_sets(keys.values(), len(lives))
        distinct = pd.DataFrame(keys).iloc[Merger(cohort).first].assign(policy_id="", duration_months=0)
        covered = pd.Series(_years_covered(distinct, basis, as_of)[cohort], lives.index)
        fix = f"Correct the age, or choose another table for plans.{plan}.mortality."
        message = f"The mortality basis of plan {plan} has no rates for this age and sex."
        yield Rule("age_outside_table", "error", age, above(0), message, fix, covered, "policy_id")
        years_left = (covered - lives["duration_months"] // 12)[covered > 0]
        if age == "issue_age":
            message = f"The life is now older than the last age of the table of plan {plan}."
            yield Rule("age_past_table", "error", age, above(0), message, fix, years_left, "policy_id")


def _years_covered(lives: pd.DataFrame, basis: Mortality, as_of: date) -> Floats:
    """Policy years to the table's end, or 0 with no rates. A refusal is of one life: halving finds all."""
    try:
        certain_death = death_rates(basis, lives, as_of, LIFETIME_YEARS) >= 1
    except InputError:
        if len(lives) == 1:
            return np.zeros(1)
        half = len(lives) // 2
        return np.concatenate([_years_covered(part, basis, as_of) for part in (lives[:half], lives[half:])])
    return np.where(certain_death.any(axis=1), certain_death.argmax(axis=1) + 1.0, LIFETIME_YEARS)
