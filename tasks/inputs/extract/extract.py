"""What a reader of holdings or policies hands on: one frame for all the files, with what was found."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from adequa.engine.errors import InputError
from adequa.tasks.inputs.extract.columns import Column
from adequa.tasks.inputs.extract.sheet import Origin
from adequa.tasks.inputs.extract.typed import AS_TEXT, TypedTable
from adequa.tasks.inputs.findings import combine


@dataclass(frozen=True, eq=False)
class Extract:
    """The files' records are `frame` and `set_aside` together. The latter has a `reason` column.

    `control_totals` are those stated in the files. `headings` is, by file, the heading that each standard
    column was read from. A row with an unreadable cell stays in `frame`, with an error in `findings`.
    """

    frame: pd.DataFrame
    findings: pd.DataFrame
    control_totals: pd.DataFrame
    set_aside: pd.DataFrame
    headings: dict[str, dict[str, str]]
    origins: list[Origin]


def standard_frame(table: TypedTable, frame: pd.DataFrame, columns: Sequence[Column]) -> pd.DataFrame:
    """The standard columns in order, and then the file's others."""
    standard = [column.name for column in columns if not column.auxiliary]
    chosen = frame[["file", "line", *standard, *table.others]]
    return chosen.rename(
        columns={name: name.removeprefix(AS_TEXT) for name in table.others if name[:5] == AS_TEXT}
    )


def join_extracts(parts: Sequence[Extract]) -> Extract:
    if len(parts) == 1:
        return parts[0]
    names = [name for part in parts for name in part.headings]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"Two of the files are both {name}. List each once, and give each its own name.")
    # A database cannot tell columns apart by letter case.
    spellings: dict[str, str] = {}

    def stacked(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
        alike = [
            frame.rename(columns=lambda name: spellings.setdefault(name.casefold(), name)) for frame in frames
        ]
        return pd.concat(alike, ignore_index=True)

    return Extract(
        stacked([part.frame for part in parts]),
        combine(part.findings for part in parts),
        pd.concat([part.control_totals for part in parts], ignore_index=True),
        stacked([part.set_aside for part in parts]),
        {name: headings for part in parts for name, headings in part.headings.items()},
        [origin for part in parts for origin in part.origins],
    )
