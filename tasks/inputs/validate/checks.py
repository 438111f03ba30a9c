"""The validation stage: runs every suite, sets immaterial bad rows aside, and meets the control totals."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import BaseModel

from adequa.tasks.inputs.assumptions.treaties import treaty_findings
from adequa.tasks.inputs.extract.derivatives import read_derivatives
from adequa.tasks.inputs.extract.personal_columns import personal_heading
from adequa.tasks.inputs.extract.personal_values import without_personal_values
from adequa.tasks.inputs.findings import combine, stop_on_errors
from adequa.tasks.inputs.prepared import Inputs, own_cells
from adequa.tasks.inputs.reconciliation import missed_controls, with_set_aside
from adequa.tasks.inputs.validate.holding_rules import holding_rules
from adequa.tasks.inputs.validate.materiality import judge_bad_rows
from adequa.tasks.inputs.validate.own import own_findings
from adequa.tasks.inputs.validate.plan_needs import age_rules, by_needs, missing_values
from adequa.tasks.inputs.validate.policy_rules import policy_rules
from adequa.tasks.inputs.validate.privacy import Privacy
from adequa.tasks.inputs.validate.suite import Headings, Rule, run_rules
from adequa.tasks.inputs.validate.table_rules import (
    curve_rows,
    curve_rules,
    mortality_findings,
    rating_table_findings,
)
from adequa.tasks.inputs.validate.unread_columns import unread_columns
from adequa.tasks.study.named_columns import columns_checked, columns_in_use
from adequa.tasks.study.plans import CashFlowPlan, PolicyPlan
from adequa.tasks.study.study import Study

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
        by_reader = read[read["source"] == source]
        if source == "holdings":
            built_in = run_rules(
                source, rows, holding_rules(rows, study.valuation_date, study.segments), headings
            )
            own = own_findings(source, rows, study.validation.expectations, headings)
            found = combine([by_reader, _without_unreadable(built_in, by_reader), own])
        else:
            rows, found = _review_policies(study, rows, headings, by_reader, has_tables)
        bad, found = judge_bad_rows(source, rows, found, study.validation.materiality)
        reconciliation = with_set_aside(reconciliation, source, headings, rows[bad])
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


def _policy_plans(study: Study) -> dict[str, PolicyPlan]:
    return {name: plan for name, plan in study.plans.items() if not isinstance(plan, CashFlowPlan)}


def _review_policies(
    study: Study, policies: pd.DataFrame, headings: Headings, by_reader: pd.DataFrame, has_tables: bool
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The policies as they may be stored, and all their findings. The checks see every column."""
    privacy = Privacy(policies, headings, study.policies, columns_in_use(study), columns_checked(study))
    policies, of_ids = privacy.with_safe_ids(policies)
    private = {*privacy.personal, *privacy.left_out}
    built_in = _without_unreadable(_policy_findings(study, policies, headings, has_tables), by_reader)
    own = own_findings("policies", policies, study.validation.expectations, headings, private)
    unread = unread_columns(policies, headings, {*privacy.personal, *columns_in_use(study)})
    found = combine([by_reader, of_ids, built_in, own, treaty_findings(study, policies)])
    read = {heading for names in headings.values() for heading in names.values()}
    private |= {heading for heading in read if personal_heading(heading)}
    found = combine([without_personal_values(found, private), unread, privacy.decisions()])
    return policies.drop(columns=privacy.left_out), found


def _policy_findings(
    study: Study, policies: pd.DataFrame, headings: Headings, has_tables: bool
) -> pd.DataFrame:
    plans, found, ages = _policy_plans(study), list[pd.DataFrame](), list[Rule]()
    for varied, rows in by_needs(study, plans, policies):
        found += missing_values(rows, varied, headings)
        ages += age_rules(rows, varied, study.valuation_date) if has_tables else ()
    rules = chain(policy_rules(policies, plans, study.segments), ages)
    return combine([*found, run_rules("policies", policies, rules, headings)])


def _without_unreadable(found: pd.DataFrame, by_reader: pd.DataFrame) -> pd.DataFrame:
    """A cell that could not be read is blank. Its reader has said why."""
    unreadable = by_reader[(by_reader["severity"] == "error") & by_reader["line"].notna()]
    if unreadable.empty:
        return found
    return found[~pd.MultiIndex.from_frame(found[_CELL]).isin(pd.MultiIndex.from_frame(unreadable[_CELL]))]


def _table_findings(study: Study, inputs: Inputs) -> pd.DataFrame:
    curve = curve_rows(inputs.curve, study.curve.file.name if study.curve.file else None)
    bases = [basis for plan in _policy_plans(study).values() for basis in plan.mortality_bases.values()]
    bases += [treaty.rates for treaty in study.treaties.values() if treaty.rates]
    found = [
        run_rules("curve", curve, curve_rules(curve), {}),
        own_findings("curve", curve, study.validation.expectations, {}),
        mortality_findings(bases),
    ]
    if study.derivatives:
        found.append(read_derivatives(study.derivatives, study.valuation_date, study.segments).findings)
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
