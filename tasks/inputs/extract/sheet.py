"""A rectangle of text cells: the one form that every file format is read into."""

import hashlib
import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from adequa.engine.arrays import Flags, Ints
from adequa.tasks.inputs.extract import limits

Text: TypeAlias = Any
"""An Arrow array of trimmed strings, with "" for a blank cell."""

SPACES = " \t\r\n\x0b\x0c\x1a\xa0\u2002\u2003\u2007\u2009\u200b\u200e\u200f\u202f\u2060\u3000\ufeff"
_CELLS_AT_ONCE = 500_000


@dataclass(frozen=True)
class Origin:
    """What was read, for the audit trail. For a query, the digest is of the rows that came back."""

    path: str
    sha256: str
    bytes: int

    @classmethod
    def of_file(cls, path: Path) -> "Origin":
        with path.open("rb") as stream:
            return cls(str(path), hashlib.file_digest(stream, "sha256").hexdigest(), stream.tell())


@dataclass(frozen=True, eq=False)
class ColumnTexts:
    """One column. `stored` marks what the file holds as a number, whose decimal mark is a point."""

    text: Text
    stored: Flags | None = None

    def select(self, rows: slice | Flags) -> "ColumnTexts":
        text = self.text[rows] if isinstance(rows, slice) else self.text.filter(pa.array(rows))
        return ColumnTexts(text, None if self.stored is None else self.stored[rows])

    def blank(self) -> Flags:
        return flags(pc.equal(self.text, ""))

    def at(self, rows: Ints) -> list[str]:
        return list(self.text.take(pa.array(rows, pa.int64())).to_pylist())


@dataclass(frozen=True, eq=False)
class Sheet:
    """Every row of a file, with its line as the user sees it.

    `widths` counts the cells written on each line of a text file. `headed` says that the first row is
    certainly the headings, as from Parquet or a query. `ends_abruptly` is a last line with no line end.
    """

    name: str
    origin: Origin
    columns: list[ColumnTexts]
    lines: Ints
    widths: Ints | None = None
    separator: str | None = None
    headed: bool = False
    ends_abruptly: bool = False
    notes: tuple[str, ...] = ()
    title: str | None = None

    def rows(self, count: int | None = None) -> list[list[str]]:
        columns = (column.text[:count].to_pylist() for column in self.columns)
        return [list(row) for row in zip(*columns, strict=True)]


def flags(truths: Any) -> Flags:
    return np.asarray(truths.fill_null(False).to_numpy(zero_copy_only=False), dtype=bool)


def matches(text: Text, pattern: str) -> Flags:
    return flags(pc.match_substring_regex(text, pattern))


def trimmed(text: Any) -> Text:
    return pc.utf8_trim(text.fill_null(""), SPACES)


def distinct(text: Text) -> tuple[Text, Ints]:
    """The different values of a column, and each cell's place among them."""
    values = pc.unique(text)
    return values, pc.index_in(text, value_set=values).to_numpy(zero_copy_only=False)


def cell_text(value: object) -> str:
    """A value from a workbook or a database, spelled so that nothing is lost."""
    if isinstance(value, str):
        return value
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else repr(value)
    if isinstance(value, Decimal):
        return format(value, "f")
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    if isinstance(value, date):
        return value.isoformat()
    return "" if value is None else str(value)


def text_columns(name: str, rows: Iterable[Sequence[str]]) -> list[Text]:
    """Turn rows of any lengths into columns, a block at a time."""
    chunks: list[list[Text]] = []
    count = 0
    remaining = iter(rows)
    while block := list(itertools.islice(remaining, _CELLS_AT_ONCE // max(len(chunks), 100))):
        width = max(len(chunks), *map(len, block))
        limits.check_shape(name, count + len(block), width)
        chunks += [[pa.repeat("", count)] for _ in range(width - len(chunks))]
        columns = itertools.zip_longest(*block, fillvalue="")
        for chunk, cells in itertools.zip_longest(chunks, columns, fillvalue=None):
            assert chunk is not None
            chunk.append(trimmed(pa.array(cells or [""] * len(block), pa.string())))
        count += len(block)
    return [pa.chunked_array(chunk, pa.string()) for chunk in chunks]


def value_columns(name: str, rows: Iterable[Sequence[object]]) -> list[ColumnTexts]:
    """Turn rows of typed values, all of one length, into columns."""
    stored = bytearray()

    def spelled(row: Sequence[object]) -> list[str]:
        stored.extend([type(value) in (float, int, Decimal) for value in row])
        return [cell_text(value) for value in row]

    columns = text_columns(name, map(spelled, rows))
    numbers = np.frombuffer(stored, dtype=bool)
    return [ColumnTexts(text, numbers[place :: len(columns)]) for place, text in enumerate(columns)]
