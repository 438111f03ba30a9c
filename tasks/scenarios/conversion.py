"""Converts a scenario file, read once and in any order, into a Parquet file with a row for each path."""

import hashlib
import json
import math
import tempfile
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.parquet

from adequa.engine.arrays import Floats, Ints
from adequa.engine.errors import InputError
from adequa.tasks.scenarios.index_levels import IndexForm, form_of, has_dividends, levels
from adequa.tasks.scenarios.layouts import INDEX, Layout, NotPlainError, Yields, can_be_tidied, open_layout
from adequa.tasks.study.generators import ScenarioFile

FORMAT = 1
METADATA_KEY = b"adequa.scenarios"
PATHS_PER_GROUP = 16
_MOST_TENORS = 200
# Yields that average more than this are in percent. As decimals, they would average 40%.
_PERCENT_ABOVE = 0.4


@dataclass(frozen=True)
class Contents:
    """What a converted file holds. `months` are the times kept, and `last_month` the source's last."""

    format: int
    source: str
    sha256: str
    layout: str
    unit: Literal["decimal", "percent"]
    count: int
    tenors: list[float]
    months: list[int]
    last_month: int
    lowest_start: list[float]
    highest_start: list[float]
    mean_start: list[float]
    lowest_rate: float
    highest_rate: float
    index: str | None = None
    index_form: IndexForm | None = None
    index_has_dividends: bool = False


def convert(keys: ScenarioFile, months: int, target: Path) -> None:
    """Write the paths, as decimals, up to a year past `months`."""
    try:
        _convert(keys, open_layout(keys.path, keys.index), months, target)
    except NotPlainError:
        if not can_be_tidied(keys.path):
            raise
        from adequa.tasks.scenarios.tidying import tidied_layout

        with tempfile.TemporaryDirectory(dir=target.parent) as folder:
            _convert(keys, tidied_layout(keys.path, Path(folder), keys.index), months, target)


def _convert(keys: ScenarioFile, layout: Layout, months: int, target: Path) -> None:
    if layout.months_per_time and "months_per_step" in keys.model_fields_set:
        raise InputError(f"{keys.path.name} gives its times in months or years. Remove months_per_step.")
    with tempfile.TemporaryDirectory(dir=target.parent) as folder:
        grid = _Grid(keys.path.name, Path(folder), months + 13)
        for yields in layout.yields:
            grid.add(yields, layout.months_per_time or keys.months_per_step)
        _write(grid, keys, layout, target)


class _Grid:
    """Yields [scenario, month] on disk, in a file for each tenor. NaN marks one that has not been seen."""

    def __init__(self, source: str, folder: Path, width: int) -> None:
        self.source, self.folder, self.width = source, folder, width
        self.names: dict[str, int] = {}
        self.lengths: dict[float, int] = {}
        self.months_seen = np.zeros(width, dtype=bool)
        self.last_month, self.count, self.total = 0, 0, 0.0
        self.lowest, self.highest = math.inf, -math.inf

    def add(self, yields: Yields, months_per_time: int) -> None:
        months = self._months(yields.times * months_per_time)
        if not np.isfinite(yields.values).all():
            raise InputError(f"{self.source} has a {_named(yields.tenor)} that is no number. Mend it.")
        self.last_month = max(self.last_month, int(months.max(initial=0)))
        if yields.tenor != INDEX:
            self.count, self.total = self.count + months.size, self.total + float(np.abs(yields.values).sum())
            self.lowest = float(yields.values.min(initial=self.lowest))
            self.highest = float(yields.values.max(initial=self.highest))
        places = np.array([self.names.setdefault(name.strip(), len(self.names)) for name in yields.names])
        kept = months < self.width
        if kept.any():
            self.months_seen[months[kept]] = True
            self._store(
                yields.tenor, places[yields.scenarios[kept]] * self.width + months[kept], yields.values[kept]
            )

    def read(self, tenor: float, scenarios: Sequence[int]) -> Floats:
        yields = np.full((len(scenarios), self.width), np.nan)
        with self._file(tenor).open("rb") as file:
            for row, scenario in zip(yields, scenarios, strict=True):
                file.seek(scenario * row.nbytes)
                file.readinto(row.data)
        return yields

    def _store(self, tenor: float, cells: Ints, values: Floats) -> None:
        if tenor not in self.lengths and len(self.lengths) == _MOST_TENORS:
            raise InputError(f"{self.source} has over {_MOST_TENORS} tenors. Check its tenor column.")
        with self._file(tenor).open("ab") as file:
            unseen = np.full(self.width, np.nan).tobytes()
            file.writelines(unseen for _ in range(self.lengths.get(tenor, 0), len(self.names)))
        self.lengths[tenor] = len(self.names)
        stored = np.memmap(self._file(tenor), dtype=np.float64, mode="r+")
        ordered = np.sort(cells)
        repeated = np.concatenate([cells[~np.isnan(stored[cells])], ordered[1:][np.diff(ordered) == 0]])
        earlier = stored[cells]
        stored[cells] = values
        if tenor == INDEX:  # a long table repeats it on the row of each tenor
            repeated = cells[(stored[cells] != values) | (~np.isnan(earlier) & (earlier != values))]
        del stored
        if repeated.size:
            scenario, month = divmod(int(repeated[0]), self.width)
            raise InputError(
                f"{self.source} gives the {_named(tenor)} of scenario {list(self.names)[scenario][:40]} "
                f"twice at month {month}. Remove one."
            )

    def _months(self, months: Floats) -> Ints:
        wrong = ~((months >= 0) & (months <= 12_000)) | (
            np.abs(np.nan_to_num(months, posinf=0) % 1 - 0.5) < 0.45
        )
        if wrong.any():
            raise InputError(
                f"{self.source} has a time of {months[wrong][0]:g} months. Count whole months or years "
                "from 0 at the valuation date."
            )
        return np.round(months).astype(np.int64)

    def _file(self, tenor: float) -> Path:
        return self.folder / repr(tenor)


def _named(tenor: float) -> str:
    return "value of the equity index" if tenor == INDEX else f"{tenor:g}-year yield"


def _write(grid: _Grid, keys: ScenarioFile, layout: Layout, target: Path) -> None:
    if not grid.months_seen[0]:
        raise InputError(
            f"{grid.source} has no yields at time 0. Each scenario must start with today's curve."
        )
    unit = keys.unit or ("percent" if grid.total / grid.count > _PERCENT_ABOVE else "decimal")
    scale = 100 if unit == "percent" else 1
    lowest, highest = grid.lowest / scale, grid.highest / scale
    if lowest < -0.2 or highest > 2:
        raise InputError(
            f"{grid.source}, read in {unit}, has yields from {lowest:.1%} to {highest:.1%}. Check the file, "
            "or set its unit."
        )
    tenors, months, names = (
        sorted(grid.lengths.keys() - {INDEX}),
        np.flatnonzero(grid.months_seen),
        list(grid.names),
    )
    if all(name.isdecimal() for name in names):
        names.sort(key=int)
    size = months.size * len(tenors)
    schema = pa.schema([("scenario", pa.string()), ("par_yields", pa.list_(pa.float64(), size))])
    form, with_dividends = None, False
    if keys.index:
        schema = schema.append(pa.field("index", pa.list_(pa.float64(), months.size)))
        form = form_of(grid.read(INDEX, range(min(len(names), 100)))[:, months], months, keys.index)
        with_dividends = has_dividends(keys, layout.name)
    starts = np.empty((len(names), len(tenors)))
    with pyarrow.parquet.ParquetWriter(target, schema, use_dictionary=False, store_schema=False) as writer:
        for first in range(0, len(names), PATHS_PER_GROUP):
            group = names[first : first + PATHS_PER_GROUP]
            places = [grid.names[name] for name in group]
            yields = np.stack([grid.read(tenor, places)[:, months] for tenor in tenors], axis=-1) / scale
            for path, time, tenor in np.argwhere(np.isnan(yields))[:1]:
                raise InputError(
                    f"{grid.source} lacks the {tenors[tenor]:g}-year yield of scenario {group[path][:40]} at "
                    f"month {months[time]}. Every scenario needs the same times and tenors: is it cut short?"
                )
            starts[first : first + len(group)] = yields[:, 0]
            columns = [yields.reshape(len(group), size)]
            if form:
                columns.append(levels(grid.read(INDEX, places)[:, months], form, group, months, grid.source))
            lists = [
                pa.FixedSizeListArray.from_arrays(pa.array(one.ravel()), one.shape[1]) for one in columns
            ]
            writer.write_table(pa.table([group, *lists], schema=schema))
        contents = Contents(
            format=FORMAT,
            source=grid.source,
            sha256=_digest(layout.files),
            layout=layout.name,
            unit=unit,
            count=len(names),
            tenors=tenors,
            months=months.tolist(),
            last_month=grid.last_month,
            lowest_start=starts.min(axis=0).tolist(),
            highest_start=starts.max(axis=0).tolist(),
            mean_start=starts.mean(axis=0).round(12).tolist(),
            lowest_rate=lowest,
            highest_rate=highest,
            index=keys.index,
            index_form=form,
            index_has_dividends=with_dividends,
        )
        writer.add_key_value_metadata({METADATA_KEY: json.dumps(asdict(contents))})


def _digest(files: Sequence[Path]) -> str:
    """The SHA-256 of the files, one after another."""
    digest = hashlib.sha256()
    for path in files:
        with path.open("rb") as file:
            while block := file.read(1 << 20):
                digest.update(block)
    return digest.hexdigest()
