"""What a reader or a check has to say about an input, as rows of one frame."""

from collections.abc import Iterable
from typing import Any, Literal

import numpy as np
import pandas as pd

from adequa.engine.errors import InputError

Severity = Literal["error", "warning", "note"]
SEVERITIES: tuple[Severity, ...] = ("error", "warning", "note")

_TYPES = {
    "source": "str",
    "severity": "str",
    "rule": "str",
    "file": "str",
    "line": "Int64",
    "column": "str",
    "value": "str",
    "message": "str",
    "fix": "str",
    "amount": "float64",
}
_LONGEST_VALUE = 200


def findings(
    source: str,
    severity: Severity,
    rule: str,
    message: Any,
    fix: Any = None,
    *,
    file: Any = None,
    line: Any = None,
    column: Any = None,
    value: Any = None,
    amount: Any = None,
) -> pd.DataFrame:
    """One finding, or one for each item where any argument is a sequence. Empty sequences give none.

    Keep the value out of the message, so that findings of one kind group together.
    """
    given = dict(
        zip(_TYPES, (source, severity, rule, file, line, column, value, message, fix, amount), strict=True)
    )
    rows = next((len(item) for item in given.values() if pd.api.types.is_list_like(item)), 1)
    frame = pd.DataFrame({name: _spread(item, rows, _TYPES[name]) for name, item in given.items()})
    return frame.assign(value=frame["value"].str.slice(0, _LONGEST_VALUE))


def combine(parts: Iterable[pd.DataFrame] = ()) -> pd.DataFrame:
    """All the findings in one frame, which has its columns even when there are none."""
    filled = [part for part in parts if len(part)]
    return pd.concat(filled, ignore_index=True) if filled else findings("", "note", "", [])


def describe(found: pd.DataFrame, examples: int = 5) -> str:
    """The findings as text: grouped, errors first, with the first few lines of each group."""
    text = []
    for severity in SEVERITIES:
        chosen = found[found["severity"] == severity]
        keys = chosen[["file", "column", "message", "fix"]].fillna("")
        for (file, column, message, fix), rows in chosen.groupby([keys[key] for key in keys], sort=False):
            place = ", ".join(filter(None, [str(file), f"column {column}" if column else ""]))
            text.append(f"{severity}: {place or rows['source'].iloc[0]}: {message} {fix}".rstrip())
            shown = rows[rows["line"].notna() | rows["value"].notna()]
            for line, value in zip(shown["line"][:examples], shown["value"][:examples], strict=True):
                parts = ["" if pd.isna(line) else f"line {line}", "" if pd.isna(value) else repr(value)]
                text.append("    " + ": ".join(filter(None, parts)))
            if len(shown) > examples:
                text.append(f"    and {len(shown) - examples:,} more")
    return "\n".join(text)


def stop_on_errors(found: pd.DataFrame) -> None:
    """Raise one InputError that lists every kind of error, if there are any."""
    errors = found[found["severity"] == "error"]
    if len(errors):
        count = "1 error" if len(errors) == 1 else f"{len(errors):,} errors"
        raise InputError(f"The input has {count}.\n{describe(errors)}")


def _spread(item: Any, rows: int, dtype: str) -> "pd.Series[Any]":
    if pd.api.types.is_list_like(item):
        return pd.Series(item).reset_index(drop=True).astype(pd.api.types.pandas_dtype(dtype))
    return pd.Series([item], dtype=dtype).take(np.zeros(rows, dtype=np.intp)).reset_index(drop=True)
