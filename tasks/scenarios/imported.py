"""Reads any batch of paths from an imported set, which is converted the first time that it is opened."""

import functools
import json
import tempfile
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow.parquet

from adequa.engine.arrays import Floats
from adequa.engine.curves import ParCurve
from adequa.engine.errors import InputError
from adequa.engine.scenarios.interpolation import at_tenors, by_month
from adequa.tasks.scenarios.conversion import FORMAT, METADATA_KEY, PATHS_PER_GROUP, Contents, convert
from adequa.tasks.scenarios.layouts import fund_file, is_academy_set, is_parquet
from adequa.tasks.study.generators import ScenarioFile

_CONVERTING = threading.Lock()


@dataclass(frozen=True)
class ImportedSet:
    """A converted file. One made for this process lasts as long as its `scratch` folder is held."""

    path: Path
    contents: Contents
    scratch: tempfile.TemporaryDirectory[str] | None = None

    @property
    def count(self) -> int:
        return self.contents.count

    def paths(self, numbers: Sequence[int], curve: ParCurve, months: int) -> Floats:
        """Par yields [path, month, tenor] at the curve's tenors. Month 0 is that curve itself."""
        tenors, times = np.array(self.contents.tenors), np.array(self.contents.months)
        stated = self._read("par_yields", numbers, (times.size, tenors.size))
        curves = at_tenors(tenors, stated, curve.tenors)
        curves[:, 0] = curve.yields
        return by_month(times / 12, curves, months, "ramps")

    @property
    def has_index(self) -> bool:
        return self.contents.index is not None

    def index(self, numbers: Sequence[int], months: int) -> Floats:
        """The equity index [path, month] as far as the file goes. It grows steadily between the file's
        times."""
        times = np.array(self.contents.months)
        logs, wanted = (
            np.log(self._read("index", numbers, times.shape)),
            np.arange(min(months, times[-1]) + 1),
        )
        return np.array([np.exp(np.interp(wanted, times, path)) for path in logs])

    def _read(self, name: str, numbers: Sequence[int], shape: tuple[int, ...]) -> Floats:
        groups, rows = np.divmod(np.array(numbers) - 1, PATHS_PER_GROUP)
        stated = np.empty((len(numbers), *shape))
        with pyarrow.parquet.ParquetFile(self.path) as file:
            for group in np.unique(groups):
                column = file.read_row_group(group, [name], use_threads=False).column(0)
                values = column.combine_chunks().flatten().to_numpy().reshape(-1, *shape)
                stated[groups == group] = values[rows[groups == group]]
        return stated


def open_set(keys: ScenarioFile, curve: ParCurve, most_months: int, needed: int | None = None) -> ImportedSet:
    """The set, once it is seen to cover the months that are needed and to start from the curve."""
    imported, months = converted(keys, most_months), min(needed or most_months, most_months)
    contents = imported.contents
    if contents.last_month < months and not keys.hold_last:
        raise InputError(
            f"The scenario file {contents.source} is too short: it runs to month {contents.last_month}, and "
            f"the projection to month {months}. Shorten projection.years, or in [scenarios.stochastic.file] "
            "set hold_last = true, or months_per_step if its steps are longer than a month."
        )
    if contents.months[-1] < min(months, contents.last_month):
        raise InputError(
            f"The scenario file {contents.source} has no curve from month {months} to {months + 12}, where "
            "the projection ends. Give a curve at least every year, in the file as it was first made."
        )
    starts = np.array([contents.lowest_start, contents.highest_start])
    today = curve.at(contents.tenors)
    gaps = np.abs(starts - today).round(10)
    side, tenor = np.unravel_index(gaps.argmax(), gaps.shape)
    if gaps.max() > keys.start_tolerance:
        raise InputError(
            f"The scenario file {contents.source} starts from another curve: its {contents.tenors[tenor]:g}-"
            f"year yield is {starts[side, tenor]:.3%}, and the valuation curve's is {today[tenor]:.3%}. Use "
            "the set for the valuation date, or raise scenarios.stochastic.file.start_tolerance."
        )
    return imported


def converted(keys: ScenarioFile, months: int) -> ImportedSet:
    """The file itself if it is a converted one, or else a conversion that is kept while it is unchanged."""
    folder = keys.path if keys.path.is_dir() else keys.path.parent
    try:
        files = [keys.path, *sorted(folder.glob("[Uu][Ss][Tt]_*"))]
        if keys.index and is_academy_set(keys.path):
            files.append(fund_file(folder, keys.index))
        version = tuple((file.stat().st_mtime_ns, file.stat().st_size) for file in files)
    except OSError as error:
        raise InputError(f"{keys.path} cannot be read: {error.strerror}.") from None
    with _CONVERTING:
        return _converted(keys, months, version)


@functools.lru_cache(maxsize=2)
def _converted(keys: ScenarioFile, months: int, _version: object) -> ImportedSet:
    if keys.path.is_file() and (contents := _contents(keys.path)):
        if keys.index is None:
            return ImportedSet(keys.path, replace(contents, index=None))
        if keys.index != contents.index:
            raise InputError(
                f"{keys.path.name} was converted without the index {keys.index!r}. Use the file that it was "
                f"made from, {contents.source}."
            )
        stated = keys.index_has_dividends
        return ImportedSet(
            keys.path, contents if stated is None else replace(contents, index_has_dividends=stated)
        )
    scratch = tempfile.TemporaryDirectory(prefix="adequa-scenarios-")
    target = Path(scratch.name, "scenarios.parquet")
    try:
        convert(keys, months, target)
    except (InputError, OSError) as error:
        scratch.cleanup()
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"{keys.path.name} cannot be converted in {tempfile.gettempdir()}: {error.strerror or error}. "
            "Free some space there, or point TMPDIR at a larger disk."
        ) from None
    contents = _contents(target)
    assert contents is not None
    return ImportedSet(target, contents, scratch)


def _contents(path: Path) -> Contents | None:
    try:
        metadata = pyarrow.parquet.read_metadata(path).metadata if is_parquet(path) else None
    except (pyarrow.ArrowException, OSError):
        return None
    if not metadata or METADATA_KEY not in metadata:
        return None
    fields = json.loads(metadata[METADATA_KEY])
    if fields["format"] > FORMAT:
        raise InputError(f"{path.name} was written by a later release of Adequa. Upgrade to read it.")
    return Contents(**fields)
