"""What differs between the studies and the inputs of two runs."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from adequa.tasks.analysis.past import PastRun
from adequa.tasks.storage.folder.provenance import file_hash
from adequa.tasks.study.plan_keys import with_key
from adequa.tasks.study.study import Study

EXTRACTS = ("holdings", "policies", "curve")
_ABSENT = "(none)"
_TOTALS = {
    "holdings": ("asset_class", ["book_value", "par_value", "fair_value"]),
    "policies": (
        "plan",
        ["count", "reserve", "account_value", "face_amount", "annual_premium", "annual_payment"],
    ),
}
_NAMED_BY = {"holdings": ("identifier", "description"), "policies": ("policy_id", "plan")}
_PLACES = ["file", "line", "cell_id"]


def settings(study: Study) -> dict[str, Any]:
    """Every key with its default filled in. A file that the run keeps a copy of is known by its contents."""

    def plain(value: Any, extract: bool) -> Any:
        if isinstance(value, Mapping):
            return {key: plain(inner, extract) for key, inner in value.items()}
        if isinstance(value, list | tuple):
            return [plain(inner, extract) for inner in value]
        if isinstance(value, Path):
            return value.name if extract else f"{value.name} (sha256 {_digest(value)})"
        return value

    keys = study.model_dump(exclude={"variations", "resolved"})
    for code, variations in study.variations.items():
        for key, cases in variations.items():
            by_policies = {
                ", ".join(case.conditions) or "otherwise": case.file or case.value for case in cases
            }
            keys["plans"][code] = with_key(keys["plans"][code], key, by_policies)
    keys["set_aside"] = study.resolved.set_aside if study.resolved else {}
    # The tables are compared by their cells, whatever else in their files has changed.
    return {key: plain(value, key in (*EXTRACTS, "tables")) for key, value in keys.items()}


def _digest(path: Path) -> str:
    # A scenario file that no scenario uses is not copied.
    return file_hash(path)[:12] if path.is_file() else "unknown"


def changed_settings(first: Study, second: Study) -> pd.DataFrame:
    rows = _changes(settings(first), settings(second), "")
    return pd.DataFrame(rows, columns=["key", "first", "second"])


def _changes(first: Any, second: Any, key: str) -> Iterator[tuple[str, str, str]]:
    if first == second:
        return
    if _are_tables(first) and _are_tables(second):
        first, second = (dict(enumerate(tables, start=1)) for tables in (first, second))
    if isinstance(first, dict) and isinstance(second, dict):
        for name in first | second:
            yield from _changes(first.get(name), second.get(name), f"{key}.{name}" if key else name)
    else:
        yield key, _shown(first), _shown(second)


def _are_tables(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(item, dict) for item in value)


def _shown(value: Any) -> str:
    if value is None:
        return _ABSENT
    text = (
        json.dumps(value, default=str, ensure_ascii=False) if isinstance(value, dict | list | bool) else value
    )
    return "(a table)" if isinstance(value, dict) and len(text) > 80 else str(text)


def changed_curve(first: PastRun, second: PastRun) -> pd.DataFrame:
    """Empty if the curves are the same."""
    curves = first.inputs.curve, second.inputs.curve
    tenors = np.union1d(curves[0].tenors, curves[1].tenors)
    before, after = (curve.at(tenors) for curve in curves)
    table = pd.DataFrame(
        {"tenor_years": tenors, "first_rate": before, "second_rate": after, "change_in_rate": after - before}
    )
    return table if (before != after).any() else table[:0]


def changed_totals(first: PastRun, second: PastRun) -> pd.DataFrame:
    """The totals that differ, of holdings by class and policies by plan, and the rows that came and went."""
    tables = []
    for source, (by, measures) in _TOTALS.items():
        frames = [getattr(run.inputs, source) for run in (first, second)]
        totals = [
            frame.assign(rows=1.0).groupby(by)[["rows", *measures]].sum().astype(float).stack()
            for frame in frames
        ]
        table = (
            pd.concat(totals, axis=1, keys=["first", "second"])
            .fillna(0.0)
            .sort_index(level=0, sort_remaining=False)
        )
        table = table.rename_axis(["group", "measure"]).reset_index()
        table = table[~np.isclose(table["first"], table["second"], rtol=1e-12, atol=0.0)]
        tables += [
            rows.assign(source=source)
            for rows in (table, _turnover(frames[0], frames[1], source))
            if len(rows)
        ]
    columns = ["source", "group", "measure", "first", "second"]
    table = pd.concat(tables, ignore_index=True)[columns] if tables else pd.DataFrame(columns=columns)
    return table.assign(change=table["second"] - table["first"])


def _turnover(first: pd.DataFrame, second: pd.DataFrame, source: str) -> pd.DataFrame:
    """Rows with no namesake in the other run, and rows whose namesake differs in any column."""
    shared = [column for column in first.columns if column in second.columns and column not in _PLACES]
    name, otherwise = _NAMED_BY[source]
    names = [frame[name].fillna(frame[otherwise]).fillna("") for frame in (first, second)]
    hashes = [pd.util.hash_pandas_object(frame[shared], index=False) for frame in (first, second)]
    counts: dict[str, list[float]] = {"rows in this run only": [], "rows altered": []}
    for own, other in ((0, 1), (1, 0)):
        known = names[own].isin(names[other])
        counts["rows in this run only"].append(float((~known).sum()))
        counts["rows altered"].append(float((known & ~hashes[own].isin(hashes[other])).sum()))
    rows = [("all", measure, *both) for measure, both in counts.items() if any(both)]
    return pd.DataFrame(rows, columns=["group", "measure", "first", "second"])


def same_rows(first: pd.DataFrame, second: pd.DataFrame) -> bool:
    """Whether two sets of cells are the same but for where they were read."""
    before, after = (frame.drop(columns=["file", "line"]).reset_index(drop=True) for frame in (first, second))
    return before.equals(after) or (before.empty and after.empty)
