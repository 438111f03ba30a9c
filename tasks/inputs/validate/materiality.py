"""Decides whether the bad rows of an input are few enough to set aside."""

import numpy as np
import pandas as pd

from adequa.engine.arrays import Flags
from adequa.tasks.inputs.findings import combine, findings

_MAIN_TOTALS = {
    "holdings": ["book_value", "fair_value"],
    "policies": ["reserve", "account_value", "face_amount", "annual_payment"],
}


def judge_bad_rows(
    source: str, rows: pd.DataFrame, found: pd.DataFrame, limit: float
) -> tuple[Flags, pd.DataFrame]:
    """The rows to set aside, and the findings with those rows' errors made warnings.

    Past the limit nothing is set aside, and one more finding says by how much.
    """
    bad = same_place(rows, found[found["severity"] == "error"])
    if not bad.any():
        return bad, found
    measure, share = _greatest_share(rows[_MAIN_TOTALS[source]], bad)
    count = int(bad.sum())
    held = f"{count:,} bad {'row holds' if count == 1 else 'rows hold'} {100 * share:.3g}% of the {measure}"
    if limit == 0 or share > limit or bad.all():
        message = f"{held}, and validation.materiality is {100 * limit:g}%."
        fix = "Correct them." if bad.all() else "Correct them, or raise the limit to set them aside."
        return np.zeros_like(bad), combine([found, findings(source, "error", "materiality", message, fix)])
    message = f"{held}, within the limit of {100 * limit:g}%: set aside, and not projected."
    found = excuse(found, rows[bad], "The row is set aside.")
    return bad, combine([found, findings(source, "warning", "set_aside", message)])


def excuse(found: pd.DataFrame, rows: pd.DataFrame, reason: str) -> pd.DataFrame:
    """Make the errors on these rows warnings, and say why."""
    excused = same_place(found, rows) & (found["severity"] == "error")
    return found.assign(
        severity=found["severity"].mask(excused, "warning"),
        message=found["message"].mask(excused, found["message"] + " " + reason),
    )


def same_place(rows: pd.DataFrame, others: pd.DataFrame) -> Flags:
    """Whether each row has the file and line of one of the others."""
    shared = np.zeros(len(rows), dtype=bool)
    for file, lines in others.dropna(subset="line").groupby("file")["line"]:
        shared |= ((rows["file"] == file) & rows["line"].isin(lines.astype("int64"))).to_numpy(dtype=bool)
    return shared


def _greatest_share(amounts: pd.DataFrame, bad: Flags) -> tuple[str, float]:
    """A bad row that gives no amount at all is taken to be of average size."""
    of_bad = amounts[bad].abs()
    shares = (of_bad.sum() / amounts.abs().sum()).dropna()
    if shares.empty:
        return "rows", float(bad.mean())
    unknown = of_bad.isna().all(axis=1).sum() / len(amounts)
    return str(shares.idxmax()).replace("_", " "), min(float(shares.max() + unknown), 1.0)
