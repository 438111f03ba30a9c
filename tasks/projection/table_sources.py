"""Adds to the list of assumptions the cell that each came from, and a row for each value that varies."""

import json
from typing import Any

import pandas as pd

from adequa.tasks.model.company import Model
from adequa.tasks.model.new_york import rules_applied
from adequa.tasks.study.resolved import CONDITIONS, Place, narrowest


def with_table_sources(listed: pd.DataFrame, model: Model) -> pd.DataFrame:
    """The amount of a value that varies is the extract's reserve, or else the fund, of its policies."""
    study = model.study
    if study.resolved is None:
        return listed

    def source(place: Place) -> str | None:
        note = study.tables[place.table].source if place.table else None
        return None if not (place.table and place.cell) else f"{note} ({place})" if note else str(place)

    places = {
        f"plans.{code}.{key}": source(place)
        for code, of_plan in study.resolved.places.items()
        for key, place in of_plan.items()
    }
    listed = listed.assign(source=listed["source"].fillna(listed["key"].map(places)))
    if not study.variations:
        return listed
    parts = (rows for of_segment in model.liabilities.cells.values() for rows in of_segment)
    cells = pd.concat(rows[["plan", CONDITIONS, "reserve", "account_value"]] for rows in parts)
    held = cells["reserve"].fillna(cells["account_value"]).groupby([cells["plan"], cells[CONDITIONS]]).sum()
    rows: dict[tuple[str, str], list[object]] = {}
    amounts: dict[tuple[str, str], float] = {}
    origin = "illustrative" if study.illustrative else "user"
    by_conditions: dict[Any, Any] = held.to_dict()
    for (code, label), amount in by_conditions.items():
        for key, cases in study.variations[code].items():
            if key.startswith("mortality.") and "payout_mortality" in rules_applied(
                study, code, study.plans[code]
            ):
                continue  # New York's table is projected in its place, and is listed
            case = narrowest(cases, json.loads(label))[0]
            name = (f"plans.{code}.{key}", ", ".join(case.conditions) or "otherwise")
            value = case.file.name if case.file else "the default" if case.value is None else case.value
            shown = value if isinstance(value, str) else json.dumps(value)
            rows[name] = [f"{name[0]} ({name[1]})", shown, True, origin, source(case.place)]
            amounts[name] = amounts.get(name, 0.0) + amount
    columns = ["key", "value", "stated", "origin", "source", "amount"]
    varied = pd.DataFrame([[*row, amounts[name]] for name, row in rows.items()], columns=columns)
    return pd.concat([listed[~listed["key"].isin({key for key, _ in rows})], varied], ignore_index=True)
