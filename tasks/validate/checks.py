"""The validation stage: runs every suite, sets immaterial bad rows aside, and meets the control totals."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import BaseModel

from adequa.tasks.findings import combine, findings, stop_on_errors
from adequa.tasks.inputs import Inputs, own_cells
from adequa.tasks.study.study import Study
from adequa.tasks.validate.ages import age_rules
from adequa.tasks.validate.holding_rules import holding_rules
from adequa.tasks.validate.materiality import judge_bad_rows
from adequa.tasks.validate.own import own_findings
from adequa.tasks.validate.policy_rules import needed_values, policy_rules, products_of
from adequa.tasks.validate.reconciliation import missed_controls, with_set_aside
from adequa.tasks.validate.suite import GIVEN, Headings, Rule, run_rules
from adequa.tasks.validate.table_rules import (
    curve_rows,
    curve_rules,
    mortality_findings,
    rating_table_findings,
)

_CELL = ["file", "line", "column"]


def validate_inputs(study: Study, inputs: Inputs) -> Inputs:
    """The inputs without the rows set aside. Any other error raises one InputError that lists them all."""
    reviewed = review_inputs(study, inputs)
    stop_on_errors(reviewed.findings)
    return reviewed


def review_inputs(study: Study, inputs: Inputs) -> Inputs:
    """As `validate_inputs`, but errors are only listed among the findings."""
    tables = _table_findings(study, inputs)
    has_tables = not ((tables["source"] == "mortality") & (tables["severity"] == "error")).any()
    read, reconciliation = inputs.findings, inputs.reconciliation
    parts, kept = [], {}
    for source in ("holdings", "policies"):
        rows, headings = getattr(inputs, source).drop(columns="cell_id"), inputs.headings.get(source, {})
        if source == "holdings":
            built_in = run_rules(
                source, rows, holding_rules(rows, study.valuation_date, study.segments), headings
            )
        else:
            built_in = _policy_findings(study, rows, headings, has_tables)
        by_reader = read[read["source"] == source]
        own = own_findings(source, rows, study.validation.expectations, headings)
        found = combine([by_reader, _without_unreadable(built_in, by_reader), own])
        bad, found = judge_bad_rows(source, rows, found, study.validation.materiality)
        reconciliation = with_set_aside(reconciliation, source, rows[bad])
        kept[source] = own_cells(rows[~bad] if bad.any() else rows)
        parts.append(found)
    controls = missed_controls(reconciliation, study.validation.control_totals)
    return replace(
        inputs,
        holdings=kept["holdings"],
        asset_cells=kept["holdings"],
        policies=kept["policies"],
        cells=kept["policies"],
        findings=combine([*parts, controls, read[~read["source"].isin(list(kept))], tables]),
        reconciliation=reconciliation,
    )


def _policy_findings(
    study: Study, policies: pd.DataFrame, headings: Headings, has_tables: bool
) -> pd.DataFrame:
    product = products_of(policies, study.plans)
    found = [*_missing_values(policies, product, headings)]
    found.append(
        run_rules(
            "policies", policies, policy_rules(policies, product, study.plans, study.segments), headings
        )
    )
    on_a_life = policies["life_contingent"].fillna(True).astype(bool) | (product != "payout_annuity")
    lives = policies[
        ["plan", "issue_age", "sex", "smoker", "joint_issue_age", "joint_sex", "duration_months"]
    ]
    for plan, rows in lives[on_a_life].groupby("plan") if has_tables else ():
        if basis := getattr(study.plans.get(str(plan)), "mortality", None):
            rules = age_rules(str(plan), rows, basis, study.valuation_date)
            found.append(run_rules("policies", policies, rules, headings))
    return combine(found)


def _missing_values(policies: pd.DataFrame, product: Any, headings: Headings) -> Iterator[pd.DataFrame]:
    """A blank is a fault of its row. A column that a file lacks is one fault of the file."""
    for name, needs in needed_values(policies, product):
        for file, read in headings.items():
            if name not in read:
                in_file = policies["file"] == file
                if (needs & in_file).any() and policies[name][in_file].isna().all():
                    message = (
                        f"There is no column for {name}, and {(needs & in_file).sum():,} policies need it."
                    )
                    fix = f"Add it, map a heading to it with columns.{name}, or set constants.{name}."
                    yield findings(
                        "policies", "error", "missing_column", message, fix, file=file, column=name
                    )
                    needs = needs & ~in_file
        message = "The value is blank, and the policy cannot be projected without it."
        rule = Rule(f"missing_{name}", "error", name, GIVEN, message, "Fill it in.", policies[name][needs])
        yield run_rules("policies", policies, [rule], headings)


def _without_unreadable(found: pd.DataFrame, by_reader: pd.DataFrame) -> pd.DataFrame:
    """A cell that could not be read is blank. Its reader has said why."""
    unreadable = by_reader[(by_reader["severity"] == "error") & by_reader["line"].notna()]
    if unreadable.empty:
        return found
    return found[~pd.MultiIndex.from_frame(found[_CELL]).isin(pd.MultiIndex.from_frame(unreadable[_CELL]))]


def _table_findings(study: Study, inputs: Inputs) -> pd.DataFrame:
    curve = curve_rows(inputs.curve, study.curve.file and study.curve.file.name)
    found = [
        run_rules("curve", curve, curve_rules(curve), {}),
        own_findings("curve", curve, study.validation.expectations, {}),
        mortality_findings(
            [plan.mortality for plan in study.plans.values() if getattr(plan, "mortality", None)]
        ),
    ]
    for source in ("spreads", "defaults"):
        found += [
            rating_table_findings(source, path) for path in dict.fromkeys(_paths(getattr(study, source)))
        ]
    return combine(found)


def _paths(keys: Any) -> Iterator[Path]:
    if isinstance(keys, Path):
        yield keys
    elif isinstance(keys, BaseModel | Mapping):
        for value in dict(keys).values():
            yield from _paths(value)
