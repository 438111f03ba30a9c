"""A few rows of a table as it is understood, and each column's range, so that a misread is seen."""

from typing import Any

import numpy as np
import pandas as pd

_ROWS = 5
_MOST_CODES = 8


def overview(rows: pd.DataFrame) -> dict[str, list[dict[str, Any]]]:
    """The rows are spread from the first to the last. A column that is blank throughout is left out."""
    filled = rows.dropna(axis="columns", how="all")
    chosen = filled.iloc[np.unique(np.linspace(0, len(rows) - 1, min(_ROWS, len(rows))).astype(int))]
    return {
        "sample_rows": [
            {str(name): _plain(value) for name, value in row.items()} for row in chosen.to_dict("records")
        ],
        "ranges": [_range(filled[name]) for name in filled if name != "line"],
    }


def _range(column: "pd.Series[Any]") -> dict[str, Any]:
    values = column.dropna()
    found = {"column": column.name, "filled": len(values), "distinct": values.nunique()}
    if values.dtype.kind in "fiM":
        ends = {"lowest": values.min(), "median": values.median(), "highest": values.max()}
        return found | {name: _plain(value) for name, value in ends.items()} | {"values": None}
    counts = values.value_counts()
    # Ids and descriptions differ from row to row, and have no range worth showing.
    codes = ", ".join(f"{str(code)[:40]} ({count:,})" for code, count in counts.head(_MOST_CODES).items())
    shown = (
        None
        if len(counts) > _MOST_CODES and counts.max() < 3
        else codes + ", ..." * (len(counts) > _MOST_CODES)
    )
    return found | dict.fromkeys(("lowest", "median", "highest")) | {"values": shown}


def _plain(value: Any) -> Any:
    if pd.isna(value):
        return None
    if isinstance(value, float) and value.is_integer() and abs(value) < 1000:
        return int(value)
    return value.date() if isinstance(value, pd.Timestamp) else value
