"""What a run and `adequa inspect` do with an imported scenario file."""

import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from adequa.engine.company.run_off import LONGEST_YEARS
from adequa.engine.curves import TREASURY_TENORS, ParCurve
from adequa.engine.errors import InputError
from adequa.engine.scenarios.review import Limits, breaches, statistics
from adequa.tasks.output.spreadsheets import writing
from adequa.tasks.scenarios.imported import converted
from adequa.tasks.study.generators import PathReview, ScenarioFile
from adequa.tasks.study.reading import check_keys

if TYPE_CHECKING:
    from adequa.tasks.study.study import Study

_INSPECTED_MONTHS = 360
_PATHS_AT_ONCE = 256


def convert_scenario_file(study: "Study", folder: Path) -> "Study":
    """Put an imported set into a folder as one compact file, and give the study that points at it."""
    stochastic = study.scenarios.stochastic
    if stochastic.file is None or stochastic.generator != "file" or not stochastic.has_rate_paths:
        return study
    imported = converted(
        stochastic.file, 12 * (LONGEST_YEARS if study.projection.ending == "value" else study.scenario_years)
    )
    target = folder / "scenario_set.parquet"
    if imported.path.resolve() != target.resolve():
        with writing(target):
            shutil.copyfile(imported.path, target)
    stochastic = stochastic.model_copy(update={"file": stochastic.file.model_copy(update={"path": target})})
    return study.model_copy(
        update={"scenarios": study.scenarios.model_copy(update={"stochastic": stochastic})}
    )


def inspect_scenarios(path: Path, settings: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """How a scenario file is understood, with a review of its first 30 years."""
    keys = {key.rpartition("file.")[2]: value for key, value in (settings or {}).items()}
    for key in keys.keys() - {"unit", "months_per_step", "index", "index_has_dividends"}:
        raise InputError(
            f"--set {key} does not apply to reading scenarios. Set unit, months_per_step, index or "
            "index_has_dividends."
        )
    imported = converted(check_keys(ScenarioFile, keys | {"path": path}, "--set", None), _INSPECTED_MONTHS)
    contents = imported.contents
    start = ParCurve(np.array(contents.tenors), np.array(contents.mean_start))
    curve = ParCurve(np.array(TREASURY_TENORS), start.at(TREASURY_TENORS))
    months, limits = min(contents.months[-1], _INSPECTED_MONTHS), PathReview().limits
    broken, ten_year, ends = [], [], []
    for first in range(1, contents.count + 1, _PATHS_AT_ONCE):
        numbers = range(first, min(first + _PATHS_AT_ONCE, contents.count + 1))
        monthly = imported.paths(numbers, curve, months)
        curves = monthly[:, ::12]
        broken.append(breaches(limits, curve.tenors, curves).any(axis=1))
        ends += [monthly.min(axis=(0, 1)), monthly.max(axis=(0, 1))]
        ten_year.append(curves[:, :, TREASURY_TENORS.index(10.0)].copy())
    by_limit, by_year = np.concatenate(broken), statistics(np.concatenate(ten_year))
    shown = ("mean", "standard_deviation", "minimum", "percentile_5", "percentile_95", "maximum")
    columns = [f"{tenor:g}-year yield" for tenor in TREASURY_TENORS]
    index = imported.index([1], months)[0] if imported.has_index else None
    return {
        "layout": contents.layout,
        "count": contents.count,
        "months": contents.last_month,
        "unit": contents.unit,
        "lowest_rate": contents.lowest_rate,
        "highest_rate": contents.highest_rate,
        "tenors": contents.tenors,
        "starting_rates": {
            f"{tenor:g}": rate for tenor, rate in zip(start.tenors, contents.mean_start, strict=True)
        },
        "sample_rows": [
            {"scenario": 1, "month": month}
            | dict(zip(columns, rates.tolist(), strict=True))
            | ({} if index is None else {"equity index": float(index[month])})
            for month, rates in enumerate(imported.paths(range(1, 2), curve, months)[0])
            if month in (0, 1, 12, months)
        ],
        "ranges": [
            {"column": column, "lowest": float(rates.min()), "highest": float(rates.max())}
            for column, rates in zip(columns, np.transpose(ends), strict=True)
        ],
        "unreasonable_paths": int(by_limit.any(axis=1).sum()),
        "review": [
            {"rule": rule, "limit": limit, "paths_breaking": int(count)}
            for rule, limit, count in zip(Limits._fields, limits, by_limit.sum(axis=0), strict=True)
        ],
        "ten_year_yield": [
            {"year": year} | {name: float(by_year[name][year]) for name in shown}
            for year in (0, 1, 2, 3, 5, 10, 20, 30)
            if 12 * year <= months
        ],
    }
