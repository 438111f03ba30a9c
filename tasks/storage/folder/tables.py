"""Stores frames as Parquet, in the types that the warehouse declares for them."""

import re
from collections.abc import Iterable, Mapping
from datetime import date, datetime
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from adequa.engine.errors import RunError
from adequa.sql.schema import run_tables
from adequa.tasks.storage.folder.checksums import CHECKSUMS
from adequa.tasks.storage.folder.damage import UNREADABLE, Damage
from adequa.tasks.storage.folder.files import DamageError, read_record

_ARROW_TYPES = {
    str: pa.string(),
    float: pa.float64(),
    int: pa.int64(),
    bool: pa.bool_(),
    date: pa.date32(),
    datetime: pa.timestamp("us"),
}


def declared(name: str, frame: pd.DataFrame) -> pa.Table:
    """The frame in its declared types. A table or column that the warehouse lacks is never dropped."""
    table = run_tables().get(name)
    if table is None:
        raise RunError(f"The warehouse declares no table {name}.")
    unknown = [str(column) for column in frame.columns if column not in table.c]
    if unknown:
        raise RunError(f"The warehouse's table {name} declares no column {', '.join(unknown)}.")
    columns = {}
    for column in frame.columns:
        kind = _ARROW_TYPES[table.c[column].type.python_type]
        values = frame[column]
        empty = kind != pa.float64() and values.isna().all()
        columns[column] = (
            pa.nulls(len(values), kind) if empty else pa.array(values, from_pandas=True).cast(kind)
        )
    return pa.table(columns)


def write_tables(folder: Path, tables: Mapping[str, pd.DataFrame]) -> None:
    for name, frame in tables.items():
        rows = declared(name, frame)
        # Dictionaries shrink text, and make floats three times slower to write.
        text = [field.name for field in rows.schema if field.type == pa.string()]
        with (folder / f"{name}.parquet").open("wb") as file:
            pq.write_table(rows, file, use_dictionary=text)


def read_table(path: Path) -> pa.Table:
    try:
        with pq.ParquetFile(path) as file:
            return file.read(use_threads=False)
    except (pa.ArrowInvalid, OSError, UnicodeError) as error:
        raise DamageError(f"{path} cannot be read ({error}). Restore it from a copy.") from None


def unreadable_tables(folders: Iterable[Path]) -> list[Damage]:
    """All the damage that can be found in folders with no checksums."""
    found = []
    for folder in folders:
        for path in [*stored_tables(folder).values(), *stored_tables(folder / "inputs").values()]:
            try:
                read_table(path)
            except DamageError:
                found.append(Damage(path, UNREADABLE))
    return found


def stored_tables(folder: Path) -> dict[str, Path]:
    """The tables that Adequa wrote there, and no file that has been put beside them."""
    if (folder / CHECKSUMS).exists():
        names = list(read_record(folder / CHECKSUMS)["files"])
    else:
        names = [path.name for path in folder.glob("*.parquet")]
    tables = (name for name in sorted(names) if re.fullmatch(r"[a-z][a-z0-9_]*\.parquet", name))
    return {name.removesuffix(".parquet"): folder / name for name in tables}
