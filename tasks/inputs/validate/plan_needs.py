"""Checks that each policy gives what its plan needs: values, and ages that the plan's tables cover."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date
from typing import Any, cast

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats
from adequa.engine.errors import InputError
from adequa.engine.mortality import LIFETIME_YEARS
from adequa.tasks.inputs.assumptions.variation import conditions_met, variants
from adequa.tasks.inputs.extract.policy_columns import GIVEN_BY
from adequa.tasks.inputs.findings import findings
from adequa.tasks.inputs.merging import Merger, number_sets
from adequa.tasks.inputs.mortality import death_rates
from adequa.tasks.inputs.validate.suite import GIVEN, Headings, Rule, above, run_rules
from adequa.tasks.study.mortality import Mortality
from adequa.tasks.study.plans import PolicyPlan
from adequa.tasks.study.resolved import CONDITIONS
from adequa.tasks.study.study import Study

_SIZES = ["account_value", "single_premium", "face_amount", "annual_payment"]
_LIVES = (("issue_age", "sex"), ("joint_issue_age", "joint_sex"))


def _on_a_life(policies: pd.DataFrame, plans: Mapping[str, PolicyPlan]) -> Any:
    payouts = [name for name, plan in plans.items() if plan.facts.may_be_certain]
    return policies["life_contingent"].fillna(True).astype(bool) | ~policies["plan"].isin(payouts)


def by_needs(
    study: Study, plans: Mapping[str, PolicyPlan], policies: pd.DataFrame
) -> Iterator[tuple[Mapping[str, PolicyPlan], pd.DataFrame]]:
    """The policies in sets, each with the plans as they are for it.

    Where a plan's tables or needed columns vary between its policies, each further kind goes to a further
    set.
    """
    sets, places = [dict(plans)], pd.Series(0, policies.index)
    varying = policies[policies["plan"].isin(list(study.variations.keys() & plans.keys()))]
    labelled = varying.assign(**{CONDITIONS: conditions_met(study, varying)}) if len(varying) else varying
    for code, rows in labelled.groupby("plan"):
        name = str(code)
        known = [_needs(plans[name])]
        # A policy that no row of a table fits is reported with the tables.
        with suppress(InputError):
            for varied, alike in variants(study, name, rows):
                plan = cast(PolicyPlan, varied.plans[name])
                if (needs := _needs(plan)) not in known:
                    known.append(needs)
                    sets += [dict(plans)] * (len(sets) < len(known))
                    sets[len(known) - 1][name] = plan
                places[alike.index] = known.index(needs)
    for place, of_set in enumerate(sets):
        yield of_set, policies[places == place] if len(sets) > 1 else policies


def _needs(plan: PolicyPlan) -> object:
    bases = {key: basis.model_dump(exclude={"multiplier"}) for key, basis in plan.mortality_bases.items()}
    return plan.needed_columns, bases


def missing_values(
    policies: pd.DataFrame, plans: Mapping[str, PolicyPlan], headings: Headings
) -> Iterator[pd.DataFrame]:
    """A blank is a fault of its row. A column that a file lacks is one fault of the file."""
    for file in policies["file"][~policies["plan"].isin(list(plans))].unique():
        if policies.loc[policies["file"] == file, _SIZES].isna().all(axis=None):
            message = "The file has no account values, single premiums, face amounts or payments to project."
            fix = "Add the column, or map a heading to it under columns."
            yield findings("policies", "error", "missing_amounts", message, fix, file=file)
    needed = {name: plan.needed_columns for name, plan in plans.items()}
    for name in dict.fromkeys(["plan", *(name for names in needed.values() for name in names)]):
        needs = policies["plan"].isin([plan for plan in plans if name in needed[plan]]) | (name == "plan")
        if name == "account_value":
            needs &= ~(policies["single_premium"].notna() & (policies["duration_months"] <= 0))
        elif name in ("issue_age", "sex"):
            needs &= _on_a_life(policies, plans)
        for file in (file for file, read in headings.items() if name not in read):
            in_file = policies["file"] == file
            if (lacking := (needs & in_file).sum()) and policies[name][in_file].isna().all():
                message = f"There is no column for {name}, and {lacking:,} of the policies need it."
                keys = " or ".join(f"columns.{each}" for each in (name, *GIVEN_BY.get(name, ())))
                fix = f"Add it, map a heading with {keys}, or set constants.{name}."
                yield findings("policies", "error", "missing_column", message, fix, file=file, column=name)
                needs &= ~in_file
        message = "The value is blank, and the policy cannot be projected without it."
        rule = Rule(f"missing_{name}", "error", name, GIVEN, message, "Fill it in.", policies[name][needs])
        yield run_rules("policies", policies, [rule], headings)


def age_rules(policies: pd.DataFrame, plans: Mapping[str, PolicyPlan], as_of: date) -> Iterator[Rule]:
    """Checked policy by policy, because a cell's mean age would hide an age outside the table.

    Each rule costs time. So a plan has rules of its own only where a finding will need to name it.
    """
    pooled: dict[tuple[str, str], list[Rule]] = {}
    for rule in _rules_by_plan(policies, plans, as_of):
        if (rule.measure <= 0).any():
            yield rule
        else:
            pooled.setdefault((rule.name, rule.column), []).append(rule)
    for alike in pooled.values():
        yield replace(alike[0], measure=pd.concat([rule.measure for rule in alike]))


def _rules_by_plan(policies: pd.DataFrame, plans: Mapping[str, PolicyPlan], as_of: date) -> Iterator[Rule]:
    columns = ["plan", "smoker", "duration_months", *_LIVES[0], *_LIVES[1]]
    for name, rows in policies.loc[_on_a_life(policies, plans), columns].groupby("plan"):
        bases = plans[str(name)].mortality_bases if name in plans else {}
        for age, sex in _LIVES:
            lives = rows[rows[age].between(0, 120) & rows[sex].notna()]
            if bases and len(lives):
                yield from _rules_of_plan(str(name), bases, lives, age, sex, as_of)


def _rules_of_plan(
    plan: str, bases: Mapping[str, Mortality], lives: pd.DataFrame, age: str, sex: str, as_of: date
) -> Iterator[Rule]:
    # A fractional age needs the whole ages on either side, whatever its fraction.
    rounded = (np.floor(lives[age]) + np.ceil(lives[age])) / 2
    keys = {"issue_age": rounded, "sex": lives[sex], "smoker": lives["smoker"] & (age == "issue_age")}
    cohort = number_sets(keys.values(), len(lives))
    distinct = pd.DataFrame(keys).iloc[Merger(cohort).first].assign(policy_id="", duration_months=0)
    years = np.min([_years_covered(distinct, basis, as_of) for basis in bases.values()], axis=0)
    covered = pd.Series(years[cohort], lives.index)
    fix = f"Correct the age, or choose another table under plans.{plan} ({', '.join(bases)})."
    message = f"A mortality table of plan {plan} has no rates for this age and sex."
    yield Rule("age_outside_table", "error", age, above(0), message, fix, covered, "policy_id")
    years_left = (covered - lives["duration_months"] // 12)[covered > 0]
    message = f"The life is now past the last age of a mortality table of plan {plan}."
    yield Rule("age_past_table", "error", age, above(0), message, fix, years_left, "policy_id")


def _years_covered(lives: pd.DataFrame, basis: Mortality, as_of: date) -> Floats:
    """Policy years to the table's end, or 0 with no rates. A refusal is of one life: halving finds all."""
    if basis.rates is not None:
        return np.full(len(lives), np.inf)
    try:
        certain_death = death_rates(basis, lives, as_of, LIFETIME_YEARS) >= 1
    except InputError:
        if len(lives) == 1:
            return np.zeros(1)
        half = len(lives) // 2
        return np.concatenate([_years_covered(part, basis, as_of) for part in (lives[:half], lives[half:])])
    return np.where(certain_death.any(axis=1), certain_death.argmax(axis=1) + 1.0, LIFETIME_YEARS)
