"""What a reader or a check has to say about an input, as rows of one frame."""

from collections.abc import Iterable
from functools import cache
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

KEPT, LEFT_OUT = "column_kept", "column_left_out"
"""The rules of the notes that say which of a policy file's own columns are stored."""
UNREAD = "unread_column"
"""The rule of a finding whose value is a plan, and whose amount is the reserve that a column touches."""
_CODE_RULES = ("unknown_code", "unknown_plan", "unknown_segment")
_MOST_CODES = 100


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
    return pd.concat(filled, ignore_index=True) if filled else _none().copy()


@cache
def _none() -> pd.DataFrame:
    return findings("", "note", "", [])


def describe(found: pd.DataFrame, examples: int = 5) -> str:
    """The findings as text: grouped, errors first, with the first few lines of each group."""
    text = []
    for severity in SEVERITIES:
        chosen = found[found["severity"] == severity]
        listed = chosen["rule"].isin([KEPT, LEFT_OUT])
        chosen, of_columns = chosen[~listed], chosen[listed]
        keys = chosen[["file", "column", "message", "fix"]].fillna("")
        for (file, column, message, fix), rows in chosen.groupby([keys[key] for key in keys], sort=False):
            place = ", ".join(filter(None, [str(file), f"column {column}" if column else ""]))
            text.append(f"{severity}: {place or rows['source'].iloc[0]}: {message} {fix}".rstrip())
            shown = rows[rows["line"].notna() | rows["value"].notna()]
            if (rule := rows["rule"].iloc[0]) == UNREAD:
                text.append(_plans(shown, examples))
            else:
                text += _codes(shown) if rule in _CODE_RULES else _examples(shown, examples)
        for message, rows in of_columns.groupby("message", sort=False):
            place = f"policies, column{'s' if len(rows) > 1 else ''} {', '.join(rows['column'])}"
            text.append(f"{severity}: {place}: {message!s} {rows['fix'].fillna('').iloc[0]}".rstrip())
    return "\n".join(text)


def _examples(rows: pd.DataFrame, most: int) -> list[str]:
    text = []
    for line, value in zip(rows["line"][:most], rows["value"][:most], strict=True):
        parts = ["" if pd.isna(line) else f"line {line}", "" if pd.isna(value) else repr(value)]
        text.append("    " + ": ".join(filter(None, parts)))
    return text + [f"    and {len(rows) - most:,} more"] * (len(rows) > most)


def _plans(rows: pd.DataFrame, most: int) -> str:
    plans = [
        str(plan) if pd.isna(amount) else f"{plan} {amount:,.0f}"
        for plan, amount in zip(rows["value"][:most], rows["amount"][:most], strict=True)
    ]
    plans += [f"and {len(rows) - most:,} more plans"] * (len(rows) > most)
    reserve = f"{rows['amount'].sum():,.0f} of reserve in " if rows["amount"].notna().any() else ""
    return f"    It touches {reserve}{'; '.join(plans)}"


def _codes(rows: pd.DataFrame) -> list[str]:
    """Each different value once, the commonest first, with its first line and its number of rows."""
    counts = rows.groupby("value", dropna=False, sort=False)["value"].transform("size")
    firsts = rows.assign(rows=counts).drop_duplicates("value")
    firsts = firsts.sort_values("rows", ascending=False, kind="stable")
    text = _examples(firsts, _MOST_CODES)
    for place, count in enumerate(firsts["rows"][:_MOST_CODES]):
        text[place] += f" ({count:,} {'row' if count == 1 else 'rows'})"
    return text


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
