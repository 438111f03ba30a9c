"""Streams the yields out of a scenario file in any of the known layouts, a block of rows at a time."""

import csv
import gzip
import re
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from adequa.engine.arrays import Floats, Ints
from adequa.engine.curves import TREASURY_TENORS
from adequa.engine.errors import InputError
from adequa.tasks.inputs.extract.tenors import tenor_years

_BLOCK_BYTES = 1 << 21
_TIDIED_BYTES = 50_000_000
INDEX = 0.0
"""Stands for the equity index where a tenor would."""
_SCENARIO = ("scenario", "scen", "scenario_id", "scenario_number", "path", "trial", "simulation")
# The months in one unit of each heading of time. None stands for the file's step.
_TIME = {
    "month": 1,
    "months": 1,
    "year": 12,
    "years": 12,
    "time": None,
    "period": None,
    "step": None,
    "t": None,
}
_TENOR = ("tenor", "tenor_years", "term", "maturity")
_RATE = ("rate", "yield", "par_yield", "value")
_LAYOUTS = (
    "A scenario file is a folder of the Academy's UST_3m.csv to UST_30y.csv, a GOES file, or a table with "
    "the headings scenario and month (or year), then either tenor and rate or one heading for each tenor."
)


class NotPlainError(InputError):
    """A table is not plain enough to be streamed, though it may be readable whole."""


class Columns(NamedTuple):
    """Places among the headings. A long table has `tenor_and_rate`, and a wide one has `by_tenor`.

    Either may have INDEX in `by_tenor`.
    """

    scenario: int
    time: int
    tenor_and_rate: tuple[int, int] | None
    by_tenor: dict[float, int]

    @property
    def text(self) -> list[int]:
        return [self.scenario, *(self.tenor_and_rate or ())[:1]]

    @property
    def numbers(self) -> list[int]:
        return [self.time, *(self.tenor_and_rate or ())[1:], *self.by_tenor.values()]


class Yields(NamedTuple):
    """Yields of one tenor. `scenarios` holds places in `names`, and `times` is in the file's own unit."""

    tenor: float
    names: list[str]
    scenarios: Ints
    times: Floats
    values: Floats


@dataclass(frozen=True)
class Layout:
    name: str
    files: list[Path]
    months_per_time: int | None
    yields: Iterator[Yields]


def open_layout(path: Path, index: str | None = None) -> Layout:
    """Recognise a file or folder. Nothing more is read until its yields, and any index, are asked for."""
    if is_academy_set(path):
        return _academy_files(path if path.is_dir() else path.parent, index)
    with _reading(path):
        parquet = is_parquet(path)
        first, separator = (pyarrow.parquet.read_schema(path).names, "") if parquet else _first_row(path)
    if not parquet and len(first) == 2 + len(TREASURY_TENORS) and first[:2] == ["1", "0"]:
        headings = ["scenario", "period", *map(str, TREASURY_TENORS)]
        return _table(_Table(path, headings, separator, headed=False), index)
    if not parquet and _all_numbers(first):
        _refuse_fund_factors(path, first)
        raise InputError(f"{path.name} has no headings, and its name gives no tenor. {_LAYOUTS}")
    return _table(_Table(path, first, separator, headed=True), index)


def is_academy_set(path: Path) -> bool:
    return path.is_dir() or bool(_file_tenor(path))


def is_parquet(path: Path) -> bool:
    with _reading(path), path.open("rb") as file:
        return file.read(4) == b"PAR1"


@dataclass(frozen=True)
class _Table:
    """A delimited file, or with no separator a Parquet file."""

    path: Path
    headings: list[str]
    separator: str
    headed: bool

    def blocks(self, text: Sequence[int], numbers: Sequence[int]) -> Iterator[list[Any]]:
        """The columns at these places: text as Arrow dictionaries, then numbers as arrays."""
        kinds = dict.fromkeys(text, pa.string()) | dict.fromkeys(numbers, pa.float64())
        with _reading(self.path):
            for batch in self._batches(kinds):
                columns = [
                    column.cast(kind) for column, kind in zip(batch.columns, kinds.values(), strict=True)
                ]
                for place, column in zip(kinds, columns, strict=True):
                    if column.null_count:
                        raise NotPlainError(
                            f"{self.path.name} has a blank in column {place + 1}. Fill it in."
                        )
                yield [
                    column.dictionary_encode() if place in text else column.to_numpy()
                    for place, column in zip(kinds, columns, strict=True)
                ]

    def _batches(self, kinds: dict[int, Any]) -> Iterator[Any]:
        if not self.separator:
            names = [self.headings[place] for place in kinds]
            with pyarrow.parquet.ParquetFile(self.path) as file:
                yield from (batch.select(names) for batch in file.iter_batches(columns=names))
            return
        # Arrow's own streaming reader reads ahead of a slow consumer, so the file is cut into blocks here.
        names = [str(place) for place in range(len(self.headings))]
        types = {str(place): kind for place, kind in kinds.items()}
        options = {
            "read_options": pyarrow.csv.ReadOptions(
                column_names=names, use_threads=False, block_size=1 << 24
            ),
            "parse_options": pyarrow.csv.ParseOptions(delimiter=self.separator),
            "convert_options": pyarrow.csv.ConvertOptions(
                column_types=types, include_columns=list(types), strings_can_be_null=True, null_values=[""]
            ),
        }
        with _open(self.path) as file:
            if self.headed:
                file.readline()
            while block := file.read(_BLOCK_BYTES) + file.readline():
                if block.strip():
                    yield from pyarrow.csv.read_csv(pa.BufferReader(block), **options).to_batches()


def meaning(heading: str) -> str | float | None:
    """What a heading stands for: a known word, or a tenor in years."""
    key = _key(heading)
    return key if key in (*_SCENARIO, *_TIME, *_TENOR, *_RATE) else tenor_years(key.removesuffix("_coupon"))


def find_columns(name: str, headings: list[str], index: str | None = None) -> Columns:
    keys, of_index = [_key(heading) for heading in headings], {}
    if index:
        if keys.count(_key(index)) != 1:
            others = [
                heading for heading in headings if meaning(heading) is None and "yield" not in _key(heading)
            ]
            raise NotPlainError(
                f"{name} needs one column headed {index!r} for the equity index. Beside its yields it has: "
                f"{', '.join(others)[:400] or 'none'}."
            )
        of_index[INDEX] = keys.index(_key(index))
        keys[of_index[INDEX]] = ""
    scenario, time, tenor, rate = (
        next((keys.index(word) for word in words if word in keys), None)
        for words in (_SCENARIO, _TIME, _TENOR, _RATE)
    )
    columns = [(years, place) for place, key in enumerate(keys) if isinstance(years := meaning(key), float)]
    if not columns and any(key.endswith("yield_spot") for key in keys):
        raise InputError(f"{name} has spot yields only. Export it with the Coupon yields as well.")
    if scenario is None or time is None or not (columns or (tenor is not None and rate is not None)):
        raise NotPlainError(f"{name} is headed {', '.join(headings[:8])[:200]}. {_LAYOUTS}")
    if tenor is not None and rate is not None:
        return Columns(scenario, time, (tenor, rate), of_index)
    if len(dict(columns)) < len(columns):
        raise InputError(f"{name} has two columns for one tenor. Remove one.")
    return Columns(scenario, time, None, dict(sorted(columns)) | of_index)


def can_be_tidied(path: Path) -> bool:
    """Whether the file is a table of text or a workbook, and small enough to be read whole."""
    if is_academy_set(path) or path.suffix.lower() == ".gz" or is_parquet(path):
        return False
    return path.stat().st_size <= _TIDIED_BYTES


def _table(table: _Table, index: str | None) -> Layout:
    scenario, time, tenor_and_rate, places = find_columns(table.path.name, table.headings, index)
    keys = [_key(heading) for heading in table.headings]
    months = _TIME[keys[time]]
    if tenor_and_rate:
        yields = _long_yields(table, scenario, time, *tenor_and_rate)
        of_index = _wide_yields(table, scenario, time, places) if places else ()
        return Layout("long table", [table.path], months, chain(yields, of_index))
    goes = any(key.endswith("yield_coupon") for key in keys)
    if goes and places.keys() >= set(TREASURY_TENORS):
        # The Treasury quotes 11 of its 33 tenors, and the rest would treble the size.
        places = {years: place for years, place in places.items() if years < 1 or years in TREASURY_TENORS}
    return Layout(
        "GOES" if goes else "wide table", [table.path], months, _wide_yields(table, scenario, time, places)
    )


def _wide_yields(table: _Table, scenario: int, time: int, places: dict[float, int]) -> Iterator[Yields]:
    for names, times, *columns in table.blocks([scenario], [time, *places.values()]):
        for tenor, values in zip(places, columns, strict=True):
            yield Yields(tenor, names.dictionary.to_pylist(), names.indices.to_numpy(), times, values)


def _long_yields(table: _Table, scenario: int, time: int, tenor: int, rate: int) -> Iterator[Yields]:
    for names, tenors, times, values in table.blocks([scenario, tenor], [time, rate]):
        labels, scenarios = names.dictionary.to_pylist(), names.indices.to_numpy()
        for place, label in enumerate(tenors.dictionary.to_pylist()):
            years = tenor_years(label)
            if not years:
                raise InputError(f"{table.path.name}: {label[:40]!r} is no tenor. Write years, or 3m or 10y.")
            rows = tenors.indices.to_numpy() == place
            yield Yields(years, labels, scenarios[rows], times[rows], values[rows])


def _academy_files(folder: Path, index: str | None) -> Layout:
    with _reading(folder):
        files = sorted((tenor, file) for file in folder.iterdir() if (tenor := _file_tenor(file)))
    tenors = [tenor for tenor, _ in files]
    missing = [f"{tenor:g}" for tenor in TREASURY_TENORS if tenors.count(tenor) != 1]
    if missing:
        raise InputError(
            f"{folder} needs one file for each of the Academy's ten tenors, UST_3m.csv to UST_30y.csv. "
            f"Check those for {', '.join(missing)} years."
        )
    if index:
        files.append((INDEX, fund_file(folder, index)))
    yields = (block for tenor, file in files for block in _academy_yields(tenor, file))
    return Layout("Academy", [file for _, file in files], None, yields)


def fund_file(folder: Path, name: str) -> Path:
    """The file of that name in the folder, in any case, with or without its ending."""
    others = sorted(file for file in folder.iterdir() if not _file_tenor(file))
    for file in others:
        if name.lower() in (file.name.lower(), file.name.lower().partition(".csv")[0]):
            return file
    raise InputError(
        f"{folder} has no file {name!r} for the equity index. Beside the Treasury files it has: "
        f"{', '.join(file.name for file in others)[:400] or 'none'}."
    )


def _academy_yields(tenor: float, path: Path) -> Iterator[Yields]:
    with _reading(path):
        first, separator = _first_row(path)
    if tenor != INDEX:
        _refuse_fund_factors(path, first)
    done, steps = 0, len(first) - (first[-1] == "")
    for columns in _Table(path, first, separator, headed=False).blocks([], range(steps)):
        count = len(columns[0])
        names = [str(done + row + 1) for row in range(count)]
        times = np.repeat(np.arange(steps, dtype=float), count)
        yield Yields(tenor, names, np.tile(np.arange(count), steps), times, np.concatenate(columns))
        done += count


def _refuse_fund_factors(path: Path, first: list[str]) -> None:
    if _all_numbers(first) and len(first) > 12 and float(first[0]) == 1 and 0.5 < float(first[1]) < 1.5:
        raise InputError(
            f"{path.name} holds a fund's accumulation factors, which start at 1, and not interest rates. "
            "Use the generator's Treasury files, UST_3m.csv to UST_30y.csv."
        )


def _first_row(path: Path) -> tuple[list[str], str]:
    with _open(path) as file:
        raw = file.readline(1 << 20)
    line = raw.decode("utf-8-sig", errors="replace").strip()
    if not line or b"\0" in raw or raw.startswith(b"PK\3\4") or "\r" in line:
        raise NotPlainError(
            f"{path.name} does not start with a line of text. Save it as CSV in UTF-8, or Parquet."
        )
    separator = max(",;\t|", key=line.count)
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator))], separator


def _open(path: Path) -> IO[bytes] | gzip.GzipFile:
    return gzip.open(path, "rb") if path.suffix.lower() == ".gz" else path.open("rb")


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path} cannot be read: {getattr(error, 'strerror', None) or error}.") from None
    except (pa.ArrowException, csv.Error) as error:
        # Arrow counts columns from 0, and rows from the start of the block.
        fault = re.sub(r"Row #\d+: ", "", str(error))[:200]
        fault = re.sub(r"CSV column #(\d+)", lambda found: f"column {int(found[1]) + 1}", fault)
        raise NotPlainError(
            f"{path.name} cannot be read. {fault}. Mend that row, or export the file again."
        ) from None


def _all_numbers(cells: list[str]) -> bool:
    number = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
    return all(number.fullmatch(cell) for cell in (cells[:-1] if cells[-1] == "" else cells))


def _key(heading: str) -> str:
    return re.sub(r"[^a-z0-9.]+", "_", heading.lower()).strip("_")


def _file_tenor(path: Path) -> float | None:
    found = re.fullmatch(r"(ust_\w+)\.csv(\.gz)?", path.name.lower())
    return tenor_years(found[1]) if found else None
