"""Reads the cash flows and balances that an outside system projected, and lays them on the steps.

A row's flows are paid at its `year`, which may be a fraction. Its balances stand until the next row.
"""

from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats
from adequa.engine.assets import outside as assets
from adequa.engine.errors import InputError
from adequa.engine.liabilities import outside as liabilities
from adequa.engine.scenario_flows import ScenarioFlows
from adequa.engine.scenarios import new_york
from adequa.engine.timeline import Timeline
from adequa.tasks.inputs.extract.columns import Column
from adequa.tasks.inputs.extract.typed import read_typed
from adequa.tasks.inputs.findings import stop_on_errors

_RECEIVED = ("interest", "principal", "premiums")
_NEEDED = ("book_value", "market_value", "reserve")
_BALANCES = (*_NEEDED, "tax_reserve")
_SETTLED_AS = {"other_benefits": "reserve", "principal": "market_value"}
_OUTGO = (
    "death_benefits",
    "surrender_benefits",
    "annuity_benefits",
    "other_benefits",
    "dividends",
    "expenses",
)


def outside_assets(
    path: Path, timeline: Timeline, horizon: int, custom: Collection[str] | None = None
) -> assets.OutsideAssets:
    """Given the names of the study's `custom` scenarios, a file that names an unknown scenario is refused."""
    frame = _read(path, assets.ITEMS, custom)
    flows = _by_path(path, frame, assets.ITEMS, timeline, horizon)
    last_rows = frame.groupby("scenario").tail(1)
    cut_short = last_rows["year"][last_rows["book_value"] != 0]
    return assets.OutsideAssets(flows, timeline, min([timeline.years, *cut_short]))


def outside_block(
    path: Path, timeline: Timeline, horizon: int, custom: Collection[str] | None = None
) -> liabilities.OutsideBlock:
    items = tuple(liabilities.ITEMS)
    frame = _read(path, items, custom)
    # A block that is ceded has every sign turned, that of its reserve too.
    for item in (item for item in _OUTGO if frame[item].sum() < 0 <= frame["reserve"].sum()):
        raise InputError(
            f"{path.name}: the {item} add up to less than 0. Give what is paid as positive amounts."
        )
    frame = frame.fillna({"tax_reserve": frame["reserve"]})
    return liabilities.OutsideBlock(_by_path(path, frame, items, timeline, horizon))


def _read(path: Path, items: tuple[str, ...], custom: Collection[str] | None) -> pd.DataFrame:
    needed = [item for item in items if item in _NEEDED]
    columns = [Column("scenario", "text"), Column("year", "number", aliases=("time",), required=True)]
    columns += [Column(item, "money", required=item in needed) for item in items if item != "early"]
    typed = read_typed(path, columns, "cash flows")
    stop_on_errors(typed.findings)
    frame, known = typed.frame, [column.name for column in columns]
    for name in frame.columns.difference(["file", "line", *known]):
        fix = f"Remove it, or name it one of: {', '.join(known)}."
        raise InputError(f"{path.name}: the column {name!r} would not be projected. {fix}")
    if frame.empty:
        raise InputError(f"{path.name} has no rows. Give at least year 0, with the opening balances.")
    frame = frame.assign(scenario=_path_names(path, frame["scenario"].fillna(""), custom))
    blank = frame[["year", *needed]].isna().any(axis=1)
    for line in frame["line"][blank | (frame["year"] < 0) | frame.duplicated(["scenario", "year"])]:
        raise InputError(
            f"{path.name}, line {line}: each row needs {' and '.join(needed)}, and a year from 0 that is "
            "new for its scenario."
        )
    return frame.sort_values("year")


def _path_names(path: Path, written: "pd.Series[str]", custom: Collection[str] | None) -> "pd.Series[str]":
    """The names as the catalogue has them. Blank rows would stand in for a misspelt one in silence."""
    names = {}
    for name in written.unique():
        if name.isdecimal():
            names[name] = str(int(name))
        elif name.lower() in new_york.NAMES:
            names[name] = name.lower()
        elif name and custom is not None and name not in custom and (written == "").any():
            known = ", ".join([*new_york.NAMES, *custom])
            raise InputError(
                f"{path.name}: there is no scenario {name!r}. Use a path's number, or one of: {known}."
            )
        else:
            names[name] = name
    return written.map(names)


def _by_path(
    path: Path, frame: pd.DataFrame, items: tuple[str, ...], timeline: Timeline, horizon: int
) -> ScenarioFlows:
    columns = {item: frame[item].fillna(0.0).to_numpy(dtype=float) for item in items if item != "early"}
    # A month written as 0.083 or 0.0833 is a month.
    times, by_path = np.round(12 * frame["year"].to_numpy(dtype=float), 2) / 12, {}
    for name, rows in frame.groupby("scenario").indices.items():
        amounts = {item: values[rows] for item, values in columns.items()}
        _check_ends(f"{path.name}, scenario {name or '(blank)'}", times[rows], amounts, horizon)
        on_steps = _on_steps(*_settled(times[rows], amounts), timeline)
        by_path[str(name)] = np.column_stack([on_steps[item] for item in items])
    flows = ScenarioFlows(path.name, by_path)
    if any(not np.array_equal(steps[0], flows.opening) for steps in by_path.values()):
        raise InputError(f"{path.name}: year 0 differs between scenarios. Start each from the same balances.")
    return flows


def _check_ends(source: str, times: Floats, amounts: dict[str, Floats], horizon: int) -> None:
    if times[0] > 0 or any(values[0] for item, values in amounts.items() if item not in _BALANCES):
        raise InputError(f"{source}: give a row for year 0, with the opening balances and no cash flows.")
    if times[-1] < horizon and any(values[-1] for item, values in amounts.items() if item in _BALANCES):
        raise InputError(
            f"{source}: it ends at year {times[-1]:g} with a balance left. Extend it to year {horizon}, or "
            "to a balance of 0."
        )


def _settled(times: Floats, amounts: dict[str, Floats]) -> tuple[Floats, dict[str, Floats]]:
    """The rows, and one a month after the last in which any reserve is paid and any asset is sold."""
    paid = {flow: amounts[balance][-1] for flow, balance in _SETTLED_AS.items() if balance in amounts}
    last_row = {item: np.append(values, paid.get(item, 0.0)) for item, values in amounts.items()}
    return np.append(times, times[-1] + 1 / 12), last_row


def _on_steps(times: Floats, amounts: dict[str, Floats], timeline: Timeline) -> dict[str, Floats]:
    step, size = timeline.step_of(times), timeline.steps + 1
    flows = {item: values for item, values in amounts.items() if item not in _BALANCES}
    received = sum(values if item in _RECEIVED else -values for item, values in flows.items())
    flows["early"] = received * (step * timeline.length - times)
    latest = np.searchsorted(times, timeline.times + 1e-9) - 1
    balances = {item: values[latest] for item, values in amounts.items() if item in _BALANCES}
    return balances | {
        item: np.bincount(step, values, size)[:size].astype(float) for item, values in flows.items()
    }
