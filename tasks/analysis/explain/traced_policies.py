"""Finds a plan, a cell or a policy in a run, and the parts that follow it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats
from adequa.engine.company.posting import Plan, Tie
from adequa.engine.errors import InputError
from adequa.engine.ledger import LINES
from adequa.engine.trace import TracedPart
from adequa.tasks.inputs.prepared import Inputs
from adequa.tasks.model.company import Model
from adequa.tasks.model.plans import basis_of, build_plan, projected_variants, segment_of
from adequa.tasks.model.rules import RulesApplied
from adequa.tasks.model.treaties import cedes_yrt, without_ceded_yrt
from adequa.tasks.study.study import Study

_LEFT_OUT = ("no_policies", "future_issue")


@dataclass(frozen=True, eq=False)
class Followed:
    """It is the sum of its parts' lines, each times its weight. `records` are its input rows."""

    parts: list[TracedPart]
    weights: Sequence[float | Floats]
    records: pd.DataFrame
    notes: list[str] = field(default_factory=list)

    def total(self, traced: Floats) -> Floats:
        """[step, Line], from the parts' [part, step, Line]."""
        return np.asarray(sum(weight * lines for weight, lines in zip(self.weights, traced, strict=True)))


def follow_plan(model: Model, name: str) -> Followed:
    parts = [
        TracedPart(place, plan)
        for place, segment in enumerate(model.company.segments)
        for plan in segment.plans
        if plan.name == name
    ]
    if not parts:
        known = ", ".join(dict.fromkeys(model.liabilities.summary["plan"]))
        raise InputError(f"The run projects no plan {name!r}. It has: {known}.")
    return Followed(parts, [1.0] * len(parts), pd.DataFrame(), _treaty_notes(parts))


def _treaty_notes(parts: Sequence[TracedPart]) -> list[str]:
    plans = (traced.part for traced in parts if isinstance(traced.part, Plan))
    kept = dict.fromkeys(one.treaty for plan in plans for one in plan.cessions if one.keeps_assets)
    return [
        f"Its share under treaty {name} is shown as ceded. The treaty's account holds that share's reserve "
        "and assets, and the segment's statements include both."
        for name in kept
    ]


def follow_cell(model: Model, inputs: Inputs, cell: int) -> Followed:
    rows = inputs.cells[inputs.cells["cell_id"] == cell]
    if rows.empty:
        raise InputError(f"The run has {len(inputs.cells):,} cells, numbered from 1, and no cell {cell}.")
    return _follow_rows(model, rows, f"Cell {cell}")


def follow_policy(model: Model, inputs: Inputs, policy: str) -> Followed:
    policies = inputs.policies
    rows = named_rows(policies, policy, ["policy_id"])
    if rows.empty:
        raise InputError(
            f"The run has no policy {policy!r} in force. Give its policy_id, or its place as FILE:LINE."
        )
    followed = _follow_rows(model, rows, f"Policy {policy}")
    for cell, count in policies["cell_id"][policies["cell_id"].isin(rows["cell_id"])].value_counts().items():
        if count > 1:
            followed.notes.append(
                f"The run projected this policy within cell {cell}, of {count:,} rows. Here it is projected "
                "on its own terms, beside the real segment. The cell's figures are the ones in the results."
            )
    return followed


def named_rows(frame: pd.DataFrame, name: str, columns: list[str]) -> pd.DataFrame:
    """The rows with the name in the first of the columns that has it, or else the row at FILE:LINE."""
    for column in columns:
        if (found := frame[column].isin([name])).any():
            return frame[found]
    file, _, line = name.rpartition(":")
    return frame[frame["file"].isin([file]) & (frame["line"].astype(str) == line)]


def rules_on(model: Model, source: str, cells: "pd.Series[int]") -> pd.DataFrame:
    """The rules by which the model filled gaps in the cells."""
    rules = model.rules.by_cell()
    return rules[(rules["source"] == source) & rules["cell_id"].isin(cells)].drop_duplicates("rule")


def rule_notes(rules: pd.DataFrame) -> list[str]:
    return [f"Rule {rule}: {how}" for rule, how in zip(rules["rule"], rules["treatment"], strict=True)]


def _parts_of_plans(model: Model, rows: pd.DataFrame) -> Iterator[tuple[int, Plan, Study, pd.DataFrame]]:
    """The rows that share a plan's assumptions, with their segment's place and their part of the plan."""
    for (segment, name), of_plan in rows.groupby(["segment", "plan"]):
        place = list(model.study.segments).index(str(segment))
        parts = list(
            zip(model.company.segments[place].plans, model.liabilities.cells[str(segment)], strict=True)
        )
        for varied, alike in projected_variants(model.study, str(name), of_plan):
            real = next(plan for plan, cells in parts if cells["cell_id"].isin(alike["cell_id"]).any())
            yield place, real, varied, alike


def _follow_rows(model: Model, rows: pd.DataFrame, label: str) -> Followed:
    """A row borrows the plan's share of its cash value, and runs its reserve's tie off at the plan's pace.

    The pace is what the whole plan's reserve gains from holding the row's tie, over holding none.
    """
    study, rules = model.study, rules_on(model, "policies", rows["cell_id"])
    for note in rule_notes(rules[rules["rule"].isin(_LEFT_OUT)]):
        raise InputError(f"{label} is not projected. {note}")
    parts, weights, tied = [], [], 0.0
    segments = [
        segment_of(study, plan) if pd.isna(segment) else segment
        for plan, segment in zip(rows["plan"], rows["segment"], strict=True)
    ]
    for place, real, varied, alike in _parts_of_plans(model, rows.assign(segment=segments)):
        segment = model.company.segments[place].name
        basis = basis_of(varied, segment, real.name, model.liability_basis, model.liabilities.horizons)
        own = build_plan(varied, real.name, alike, basis, RulesApplied())
        own = own if cedes_yrt(real) else without_ceded_yrt(own)
        untied, tie = real.tied(Tie()), own.posting.tie
        pieces = [(replace(untied, product=own.product), np.ones(LINES))]
        if tie.reserve or tie.tax_reserve:
            pieces += [(real.tied(tie), np.ones(LINES)), (untied, -np.ones(LINES))]
        parts += [TracedPart(place, plan) for plan, _ in pieces]
        weights += [weight for _, weight in pieces]
        tied += tie.reserve
    notes = rule_notes(rules) + _treaty_notes(parts)
    if np.round(tied, 2):
        notes.append(
            f"The extract's reserve less the computed one is {tied:,.2f}. It is held too, and runs off with "
            "the whole plan's reserve."
        )
    return Followed(parts, weights, rows, notes)
