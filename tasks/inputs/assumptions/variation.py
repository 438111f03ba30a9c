"""Finds the row of each policy in the tables that vary within its plan, and reports on the tables."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from adequa.engine.errors import InputError
from adequa.tasks.inputs.assumptions.conditions import column_values, meets
from adequa.tasks.inputs.findings import combine, findings
from adequa.tasks.inputs.merging import Merger, number_sets
from adequa.tasks.study.resolved import (
    CONDITIONS,
    Case,
    Place,
    Remark,
    columns_varied_by,
    narrowest,
    varied_values,
)
from adequa.tasks.study.study import Study


def conditions_met(study: Study, policies: pd.DataFrame) -> "pd.Series[str]":
    """For each policy of a plan whose keys vary, the list in JSON of the plan's conditions that it meets."""
    labels = np.full(len(policies), None, dtype=object)
    values = {
        column: column_values(policies, column, study.valuation_date)
        for column in columns_varied_by(study.variations.values())
    }
    for code, places in policies.groupby("plan").indices.items():
        cases = [case for of_key in study.variations.get(str(code), {}).values() for case in of_key]
        conditions = sorted({condition for case in cases for condition in case.where.items()})
        if not conditions:
            continue
        of_plan = {column: values[column].iloc[places] for column in {column for column, _ in conditions}}
        alike = number_sets(of_plan.values(), len(places))
        first = {column: each.iloc[Merger(alike).first] for column, each in of_plan.items()}
        met = np.column_stack([meets(first[column], text) for column, text in conditions])
        names = np.array([f"{column} = {text}" for column, text in conditions], dtype=object)
        patterns, inverse = np.unique(met, axis=0, return_inverse=True)
        texts = np.array([json.dumps(list(names[row]), ensure_ascii=False) for row in patterns], dtype=object)
        labels[places] = texts[inverse.ravel()][alike]
    return pd.Series(labels, policies.index, dtype="str")


def variants(study: Study, code: str, rows: pd.DataFrame) -> Iterator[tuple[Study, pd.DataFrame]]:
    """The rows of one plan, in sets that have the same assumptions, each with the study as it is for
    them: one in which the plan has their values, checked like any others."""
    variations = study.variations.get(code)
    if not variations:
        yield study, rows
        return
    if columns_varied_by([variations]) and not (CONDITIONS in rows and rows[CONDITIONS].notna().all()):
        raise InputError(f"The cells of plan {code} do not say which rows of its tables they take.")
    # Between two runs that are compared, a key may have one case, for cells of a plan that did not vary.
    labels = rows[CONDITIONS].fillna("[]") if CONDITIONS in rows else pd.Series("[]", rows.index)
    alike: dict[str, list[str]] = {}
    for label in labels.unique():
        values = varied_values(variations, label)
        if values is None:
            raise InputError(f"The tables of plan {code} have no row for some of its policies.")
        alike.setdefault(json.dumps(values), []).append(label)
    for text, same in sorted(alike.items()):
        yield study.varied(code, json.loads(text)), rows[labels.isin(same).to_numpy()]


def table_findings(study: Study, policies: pd.DataFrame) -> pd.DataFrame:
    """What resolving the tables had to say, and the policies and rows that do not pair off."""
    remarks = list(study.resolved.remarks) if study.resolved else []
    found: list[pd.DataFrame] = []
    unused: dict[Place, Case] = {
        case.place: case
        for of_plan in study.variations.values()
        for cases in of_plan.values()
        for case in cases
        if case.where
    }
    labels = (
        conditions_met(study, policies) if study.variations else pd.Series(None, policies.index, dtype="str")
    )
    alike: dict[Any, Any] = policies.groupby([policies["plan"], labels]).indices
    for (code, label), places in alike.items():
        met = set(json.loads(label))
        for key, cases in study.variations[code].items():
            fitting = narrowest(cases, met)
            for case in fitting:
                unused.pop(case.place, None)
            if not fitting:
                found.append(_no_row(study, policies.iloc[places], key, cases))
            for other in fitting[1:]:
                agree = other.given == fitting[0].given
                how = "the same value" if agree else "different values"
                message = f"Two rows give {key} for the same policies, with {how}."
                fix = "Remove one, or make one the narrower in both its plans and its conditions."
                said = f"{_shown(other)}, and {fitting[0].place}: {_shown(fitting[0])}"
                remarks.append(
                    Remark("warning" if agree else "error", "claimed_twice", message, fix, other.place, said)
                )
    message = "Nothing uses this row: no policy in force takes it."
    remarks += [
        Remark("warning", "unused_row", message, "", place, _shown(case)) for place, case in unused.items()
    ]
    return combine([_as_findings(list(dict.fromkeys(remarks))), *found])


def _shown(case: Case) -> str:
    return ", ".join(case.conditions) or "every policy"


def _no_row(study: Study, rows: pd.DataFrame, key: str, cases: list[Case]) -> pd.DataFrame:
    value = "plan " + rows["plan"]
    for column in columns_varied_by([{key: cases}]):
        own = column_values(rows, column, study.valuation_date)
        value += f", {column} " + own.astype("str").fillna("(blank)").str.removesuffix(".0")
    sheets = " or ".join(dict.fromkeys(case.place.sheet for case in cases))
    return findings(
        "policies",
        "error",
        "no_row",
        f"{sheets} has no row that gives {key} for this policy.",
        "Add its row, or a row that says All.",
        file=rows["file"],
        line=rows["line"],
        value=value,
        amount=rows["reserve"].fillna(rows["account_value"]),
    )


def _as_findings(remarks: list[Remark]) -> pd.DataFrame:
    places = [remark.place for remark in remarks]
    cells = [re.fullmatch(r"([A-Z]+)(\d+)", place.cell) if place.table else None for place in places]
    values = [
        ": ".join(filter(None, [f"cell {cell[0]}" if cell else remark.place.cell, remark.value])) or None
        for remark, cell in zip(remarks, cells, strict=True)
    ]
    frame = findings(
        "tables",
        "note",
        "",
        [remark.message for remark in remarks],
        [remark.fix or None for remark in remarks],
        file=[place.sheet or None for place in places],
        line=[cell and int(cell[2]) for cell in cells],
        column=[cell and cell[1] for cell in cells],
        value=values,
    )
    return frame.assign(
        severity=pd.Series([remark.severity for remark in remarks], dtype="str"),
        rule=pd.Series([remark.rule for remark in remarks], dtype="str"),
    )
