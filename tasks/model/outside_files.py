"""Reads the cash flows and balances that an outside system projected, and lays them on the steps.

A row's flows are paid at its `year`, which may be a fraction. Its balances stand from then until the next row.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats
from adequa.engine.assets import outside as assets
from adequa.engine.errors import InputError
from adequa.engine.liabilities import outside as liabilities
from adequa.engine.scenario_flows import ScenarioFlows
from adequa.engine.timeline import Timeline
from adequa.tasks.extract.columns import Column
from adequa.tasks.extract.typed import read_typed
from adequa.tasks.findings import stop_on_errors
from adequa.tasks.model.rules import numbers

_RECEIVED = ("interest", "principal", "premiums")
_BALANCES = ("book_value", "market_value", "reserve", "tax_reserve")
_OPTIONAL_BALANCES = {"tax_reserve": "reserve"}


def outside_assets(path: Path, timeline: Timeline) -> assets.OutsideAssets:
    return assets.OutsideAssets(_read(path, assets.ITEMS, timeline), timeline)


def outside_block(path: Path, timeline: Timeline) -> liabilities.OutsideBlock:
    return liabilities.OutsideBlock(_read(path, tuple(liabilities.ITEMS), timeline))


def _read(path: Path, items: tuple[str, ...], timeline: Timeline) -> ScenarioFlows:
    needed = [item for item in items if item in _BALANCES and item not in _OPTIONAL_BALANCES]
    columns = [Column("scenario", "text"), Column("year", "number", aliases=("time",), required=True)]
    columns += [Column(item, "money", required=item in needed) for item in items if item != "early"]
    typed = read_typed(path, columns, "cash flows")
    stop_on_errors(typed.findings)
    frame = typed.frame
    unknown = set(frame.columns) - {"file", "line", *(column.name for column in columns)}
    if unknown:
        known = ", ".join(column.name for column in columns)
        raise InputError(
            f"{path.name}: the column {min(unknown)!r} would not be projected. Remove it, or name it one of: {known}."
        )
    bad = (
        frame[["year", *needed]].isna().any(axis=1)
        | (frame["year"] < 0)
        | frame.duplicated(["scenario", "year"])
    )
    if bad.any():
        line = frame["line"][bad].iloc[0]
        raise InputError(
            f"{path.name}, line {line}: each row needs {' and '.join(needed)}, and a year from 0 that is new for its scenario."
        )
    frame = frame.fillna({item: frame[other] for item, other in _OPTIONAL_BALANCES.items() if item in items})
    groups = frame.sort_values("year").groupby(frame["scenario"].fillna(""))
    by_path = {
        str(name): _on_steps(f"{path.name}, scenario {name or '(blank)'}", rows, items, timeline)
        for name, rows in groups
    }
    flows = ScenarioFlows(path.name, by_path)
    if any(not np.array_equal(steps[0], flows.opening) for steps in by_path.values()):
        raise InputError(
            f"{path.name}: year 0 differs between scenarios. Every scenario starts from the same balances."
        )
    return flows


def _on_steps(source: str, rows: pd.DataFrame, items: tuple[str, ...], timeline: Timeline) -> Floats:
    time = np.round(12 * numbers(rows, "year"), 2) / 12
    amounts = {item: numbers(rows, item, 0.0) for item in items if item != "early"}
    if time[0] > 0 or any(values[0] for item, values in amounts.items() if item not in _BALANCES):
        raise InputError(f"{source}: give a row for year 0, with the opening balances and no cash flows.")
    if time[-1] < timeline.years and any(values[-1] for item, values in amounts.items() if item in _BALANCES):
        raise InputError(
            f"{source}: it ends at year {time[-1]:g} with a balance left. Extend it to year {timeline.years}, or to a balance of 0."
        )
    step = timeline.step_of(time)
    net = sum(
        values * (1 if item in _RECEIVED else -1) for item, values in amounts.items() if item not in _BALANCES
    )
    amounts["early"] = net * (step * timeline.length - time)
    latest = np.searchsorted(time, timeline.times + 1e-9) - 1
    size = timeline.steps + 1
    return np.column_stack(
        [
            amounts[item][latest] if item in _BALANCES else np.bincount(step, amounts[item], size)[:size]
            for item in items
        ]
    )
