"""Reads an allocation of holdings among segments."""

from pathlib import Path

import pandas as pd

from adequa.tasks.inputs.extract.columns import Column, names
from adequa.tasks.inputs.extract.typed import read_typed
from adequa.tasks.inputs.findings import combine, stop_on_errors

ALLOCATION_COLUMNS = (
    Column(
        "holding",
        "text",
        "Its identifier, or its description if it has none.",
        names("identifier, cusip"),
        True,
    ),
    Column("source_line", "text", "FILE:LINE, for one of several lines of that name. Blank for them all."),
    Column("segment", "text", "The segment that takes some of it.", required=True),
    Column("share", "share", "The share that the segment takes. By default all of it."),
    Column("book_value", "money", "The book value of that share, for information."),
)


def read_allocation(path: Path) -> pd.DataFrame:
    table = read_typed(path, ALLOCATION_COLUMNS, "allocation")
    # A name that a spreadsheet would take for a formula is written after an apostrophe.
    text = {
        name: table.frame[name].fillna("").str.replace(r"^'(?=[=+\-@])", "", regex=True)
        for name in ("holding", "source_line", "segment")
    }
    rows = table.frame.assign(share=table.frame["share"].fillna(1.0), **text)
    total = rows.groupby(["holding", "source_line"])["share"].transform("sum")
    faults = {
        "The row needs a holding and a segment.": (rows["segment"] == "")
        | (rows["holding"] + rows["source_line"] == ""),
        "The share is below 0.": rows["share"] < 0,
        "The shares of this holding add to more than all of it.": total > 1 + 1e-6,
        "This holding is given to the same segment twice.": rows.duplicated(list(text)),
    }
    found = [
        table.report("error", "allocation", message, "Correct the row.", rows=chosen, value=rows["holding"])
        for message, chosen in faults.items()
    ]
    stop_on_errors(combine([table.findings, *found]))
    return rows[["file", "line", *text, "share"]]
