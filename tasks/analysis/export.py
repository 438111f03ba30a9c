"""Writes an analysis's tables as a workbook or as CSV files. No file or sheet is named from users' text."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from adequa.engine.errors import InputError
from adequa.tasks.output.spreadsheets import FACTOR, MONEY, write_csv, write_workbook

_FRACTIONS = ("discount_factor", "share_better", "share_worse")


def is_rate(column: str) -> bool:
    return column.endswith("_rate") or column.startswith("treasury_")


def require_ending(path: Path | None, option: str, *endings: str) -> None:
    if path and path.suffix.lower() not in endings:
        raise InputError(f"{option} {path}: the name must end in {' or '.join(endings)}.")


def write_sheets(path: Path, sheets: Mapping[str, pd.DataFrame], about: Sequence[str]) -> None:
    filled = {name: frame for name, frame in sheets.items() if len(frame)}
    formats = {
        column: "0.000%" if is_rate(column) else FACTOR if column in _FRACTIONS else MONEY
        for name, frame in filled.items()
        for column in frame.select_dtypes("float").columns
        if name != "Records" or is_rate(column)
    }
    write_workbook(path, {"About": pd.DataFrame({"about": about}), **filled}, formats)


def write_folder(folder: Path, prefix: str, tables: Mapping[str, pd.DataFrame], about: Sequence[str]) -> None:
    for name, frame in {"about": pd.DataFrame({"about": about}), **tables}.items():
        path = folder / f"{prefix}_{name}.csv"
        # An empty table is written too, or an earlier command's rows would pass for this one's.
        write_csv(path, frame)
