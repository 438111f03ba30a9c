"""Opens any source as sheets of text cells. The format is told from the content, not from the name."""

import io
from datetime import date
from pathlib import Path
from typing import TypeAlias

from adequa.engine.errors import InputError
from adequa.tasks.inputs.extract import limits
from adequa.tasks.inputs.extract.delimited import read_delimited
from adequa.tasks.inputs.extract.sheet import Sheet
from adequa.tasks.inputs.extract.workbook import read_workbook
from adequa.tasks.study.sources import TableSource

Source: TypeAlias = TableSource | Path | str
Row: TypeAlias = tuple[int, list[str]]

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_ARCHIVES = (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf", b"\x28\xb5\x2f\xfd")


def as_source(source: Source) -> TableSource:
    return source if isinstance(source, TableSource) else TableSource(file=Path(source))


def read_sheets(source: TableSource, as_of: date | None = None) -> list[Sheet]:
    """The sheets that have anything in them. Only a workbook can have more than one."""
    if source.file is None:
        from adequa.tasks.inputs.extract.database import read_query

        _refuse_keys(source, "a query", "sheet", "encoding", "separator", "header_line")
        return [read_query(source, as_of)]
    try:
        sheets = _read_file(source.file, source)
    except OSError as error:
        raise unreadable(source.file, error) from None
    filled = [sheet for sheet in sheets if not all(column.blank().all() for column in sheet.columns)]
    if not filled:
        raise InputError(f"{sheets[0].name if sheets else source.file.name} is empty. Check the export.")
    return filled


def unreadable(path: Path, error: OSError) -> InputError:
    return InputError(f"{path} cannot be read: {error.strerror or error}. Check the path.")


def filled_rows(sheet: Sheet) -> list[Row]:
    limits.check_shape(sheet.name, len(sheet.lines), len(sheet.columns), limits.SMALL_TABLE_CELLS)
    return [(line, row) for line, row in zip(sheet.lines.tolist(), sheet.rows(), strict=True) if any(row)]


def several_sheets(sheets: list[Sheet], key: str = "sheet") -> InputError:
    titles = ", ".join(str(sheet.title) for sheet in sheets)
    return InputError(
        f"{Path(sheets[0].origin.path).name} has several sheets that could be the table: {titles}. "
        f"Name one with {key}, or save it as a file of its own."
    )


def _read_file(path: Path, source: TableSource) -> list[Sheet]:
    with io.BufferedReader(io.FileIO(path)) as stream:
        limits.check_bytes(path.name, path.stat().st_size, limits.FILE_BYTES)
        start = stream.peek(8)
        if start.startswith(_WORKBOOKS):
            _refuse_keys(source, "a workbook", "encoding", "separator")
            return read_workbook(path, source.sheet)
        if start.startswith(b"PAR1"):
            _refuse_keys(source, "Parquet", "sheet", "encoding", "separator", "header_line")
            # Its library loads clients for every cloud store, which other formats can do without.
            from adequa.tasks.inputs.extract.parquet import read_parquet

            return [read_parquet(path)]
        if start.startswith(_ARCHIVES):
            raise InputError(f"{path.name} is compressed. Unpack it first.")
        _refuse_keys(source, "a text file", "sheet")
        return [read_delimited(path, stream, source)]


def _refuse_keys(source: TableSource, kind: str, *keys: str) -> None:
    for key in keys:
        if getattr(source, key) is not None:
            raise InputError(
                f"{source.file or source.url} is {kind}, to which {key} does not apply. Remove it."
            )
