"""Reads a scenario table that cannot be streamed, such as a workbook, with the common table reader."""

from dataclasses import replace
from pathlib import Path

from adequa.engine.errors import InputError
from adequa.tasks.inputs.extract.columns import Column
from adequa.tasks.inputs.extract.grid import as_source
from adequa.tasks.inputs.extract.table import read_table
from adequa.tasks.inputs.extract.typed import type_table
from adequa.tasks.inputs.findings import stop_on_errors
from adequa.tasks.scenarios.layouts import Layout, find_columns, meaning, open_layout


def tidied_layout(path: Path, folder: Path, index: str | None) -> Layout:
    """The layout of a plain copy of the table, which is written in the folder."""
    # A bare number may head a tenor, but it is no sign of a row of headings.
    table = read_table(path, lambda cell: meaning(cell) if any(map(str.isalpha, cell)) else None)
    found = find_columns(path.name, table.headings, index)
    places = {Column(table.headings[place], "text"): place for place in found.text}
    places |= {Column(table.headings[place], "number"): place for place in found.numbers}
    typed = type_table(table, list(places), as_source(path), "scenarios", places=places)
    stop_on_errors(typed.findings)
    for column, place in places.items():
        values = typed.frame[column.name]
        for line in typed.frame["line"][values.isna()][:1]:
            raise InputError(f"{path.name}, line {line}: {column.name} is blank. Fill it in.")
        if column.kind == "number" and "%" in "".join(table.columns[place].text.to_pylist()):
            for line in typed.frame["line"][values.abs() > 1][:1]:
                raise InputError(
                    f"{path.name}, line {line}: {column.name} lacks the % sign that others have. Add it."
                )
    copy = folder / path.name
    typed.frame[[column.name for column in places]].to_parquet(copy, index=False)
    return replace(open_layout(copy, index), files=[path])
