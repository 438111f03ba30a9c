"""Reads a company's table of cash values, or of the values of paid-up additions, for a plan's cells."""

from pathlib import Path

import numpy as np
import pandas as pd

from adequa.engine.arrays import Flags, Floats
from adequa.engine.errors import InputError
from adequa.engine.liabilities.stated_values import StatedValues
from adequa.engine.mortality import LIFETIME_YEARS
from adequa.tasks.inputs.extract.columns import Column, names
from adequa.tasks.inputs.extract.policy_columns import POLICY_COLUMNS
from adequa.tasks.inputs.extract.typed import read_typed
from adequa.tasks.inputs.findings import stop_on_errors
from adequa.tasks.inputs.merging import floats
from adequa.tasks.model.plan_cells import PlanCells

_ANNIVERSARIES = np.arange(LIFETIME_YEARS + 1)
_CLASSES = ("plan", "sex", "smoker")
_VALUES = "cash_values_per_1000, cash_value_per_1000, cv_per_1000, value_per_1000, cash value, CV, value, NSP"
_COLUMNS = (
    *(column for column in POLICY_COLUMNS if column.name in (*_CLASSES, "issue_age")),
    Column("policy_year", "whole", aliases=names("year, duration, end of policy year, anniversary")),
    Column("attained_age", "whole", aliases=names("age")),
    Column("per_1000", "number", aliases=names(_VALUES), required=True),
)


def stated_values(table: list[float] | Path | None, cells: PlanCells, chosen: Flags) -> StatedValues:
    """The values of the chosen cells. The others have none."""
    rows, row = [np.full(len(_ANNIVERSARIES), np.nan)], np.zeros(len(chosen), dtype=np.int64)
    if isinstance(table, list):
        rows.append(_by_anniversary(np.arange(1.0, len(table) + 1), np.array(table) / 1000))
        row[chosen] = 1
    elif table is not None:
        frame = _read(table)
        classes = [name for name in _CLASSES if frame[name].notna().any()]
        lives = cells.frame.assign(smoker=cells.frame["smoker"].fillna(False)).reset_index(drop=True)
        ages = cells.needed("issue_age")
        for _, alike in lives[chosen].groupby(classes or "plan", dropna=False):
            own, first = frame, alike.iloc[0]
            for name in classes:
                own = own[own[name].isna() | own[name].isin([first[name]])]
            distinct, place = np.unique(ages[alike.index], return_inverse=True)
            values = _at_ages(table.name, own, distinct)
            lacking = np.isin(np.arange(len(row)), alike.index[np.isnan(values[place, 1])])
            cells.refuse(
                lacking, f"has no values in {table.name} for its plan, sex, smoking and age. Add them."
            )
            row[alike.index] = len(rows) + place
            rows.extend(values)
    return StatedValues(np.array(rows), row)


def _read(path: Path) -> pd.DataFrame:
    typed = read_typed(path, _COLUMNS, "cash values")
    stop_on_errors(typed.findings)
    by_issue = {"issue_age", "policy_year"} <= typed.given
    if not by_issue and "attained_age" not in typed.given:
        raise InputError(f"{path.name} needs the columns issue_age and policy_year, or else attained_age.")
    frame, keys = typed.frame, ["issue_age", "policy_year"] if by_issue else ["attained_age"]
    faults = {
        f"has a blank in {' or '.join([*keys, 'per_1000'])}. Fill it in": frame[[*keys, "per_1000"]]
        .isna()
        .any(axis=1),
        "has a value that is not from 0 to 1,000. Give it for 1,000 of face": ~frame["per_1000"].between(
            0, 1000
        ),
        "has a negative age or year. Correct it": (frame[keys] < 0).any(axis=1),
    }
    for fault, rows in faults.items():
        if rows.any():
            raise InputError(f"{path.name}, line {frame['line'][rows].iloc[0]}, {fault}.")
    if not frame["per_1000"].max() > 1:
        raise InputError(f"{path.name} has no value above 1. Give the values for 1,000 of face amount.")
    return frame[["line", *_CLASSES, *keys, "per_1000"]].sort_values(keys)


def _by_anniversary(years: Floats, values: Floats) -> Floats:
    """Years that are skipped lie on a straight line, from 0 at issue. A value of the whole face continues."""
    if years[0] > 0:
        years, values = np.append(0.0, years), np.append(0.0, values)
    return np.asarray(np.interp(_ANNIVERSARIES, years, values, right=1.0 if values[-1] == 1 else np.nan))


def _at_ages(name: str, table: pd.DataFrame, ages: Floats) -> Floats:
    """By [age, anniversary], on a straight line between the table's ages, and NaN outside them."""
    keys = [key for key in ("issue_age", "policy_year", "attained_age") if key in table]
    if (twice := table.duplicated(keys)).any():
        raise InputError(
            f"{name}, line {table['line'][twice].iloc[0]}, gives a second value for one policy and year. "
            "Tell the rows apart by plan, sex or smoker, or give each plan a file."
        )
    if table.empty:
        return np.full((len(ages), len(_ANNIVERSARIES)), np.nan)
    if "attained_age" in table:
        known, values = floats(table["attained_age"]), floats(table["per_1000"]) / 1000
        found = np.interp(
            ages[:, None] + _ANNIVERSARIES, known, values, right=1.0 if values[-1] == 1 else np.nan
        )
        return np.where(ages[:, None] + 1 < known[0], np.nan, found)
    known = np.unique(floats(table["issue_age"]))
    rows = np.array(
        [
            _by_anniversary(floats(own["policy_year"]), floats(own["per_1000"]) / 1000)
            for _, own in table.groupby("issue_age")
        ]
    )
    place = np.interp(ages, known, np.arange(len(known)))
    younger, older = rows[np.floor(place).astype(np.int64)], rows[np.ceil(place).astype(np.int64)]
    outside = (ages < known[0]) | (ages > known[-1])
    return np.where(outside[:, None], np.nan, younger + (place % 1)[:, None] * (older - younger))
