"""Writes the tables of a profit test or a lapse study as CSV files or as a workbook."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from adequa.engine.errors import InputError
from adequa.tasks.output.spreadsheets import FACTOR, MONEY, PERCENT, write_csv, write_workbook

_RATES = ("margin", "irr", "lapse_rate", "expected_rate", "actual_to_expected")
_FACTORS = ("in_force", "deaths", "disablements", "surrenders", "value", "coefficient", "standard_error")


def write_tables(
    prefix: str,
    tables: Mapping[str, pd.DataFrame],
    notes: Sequence[str],
    folder: Path | None,
    workbook: Path | None,
) -> None:
    """A CSV file in the folder, and a sheet in the workbook, for each table that has rows.

    The prefix keeps a file from overwriting an input such as points.csv or experience.csv.
    """
    if workbook and workbook.suffix.lower() != ".xlsx":
        raise InputError(f"A workbook's name must end in .xlsx, or Excel will not open it. Got {workbook}.")
    everything = {**tables, "notes": pd.DataFrame({"note": notes})}
    filled = {name: frame for name, frame in everything.items() if len(frame)}
    if folder:
        for name, frame in filled.items():
            write_csv(folder / f"{prefix}_{name}.csv", frame)
    if workbook:
        fractions = [str(name) for frame in filled.values() for name in frame.select_dtypes("float")]
        formats = (
            dict.fromkeys(fractions, MONEY) | dict.fromkeys(_FACTORS, FACTOR) | dict.fromkeys(_RATES, PERCENT)
        )
        write_workbook(workbook, filled, formats)
